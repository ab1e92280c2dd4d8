"""Where a trial lies round its cue, and how it is filtered: the same offline and in the loop."""

from functools import cache
from typing import Any

import mne
import numpy as np

from zoo.preprocessing.settings import Preprocess


def offsets(seconds: tuple[float, float], sfreq: float) -> np.ndarray:
    """Return the samples from the cue that some seconds cover, both ends included."""
    return np.arange(round(seconds[0] * sfreq), round(seconds[1] * sfreq) + 1)


def reach(settings: Preprocess, sfreq: float, margin: float = 0.0) -> range:
    """Return the samples from the cue that baseline and window span, `margin` seconds wider."""
    times = [*(settings.window or ()), *(settings.baseline or ())]
    return range(round((min(times) - margin) * sfreq), round((max(times) + margin) * sfreq) + 1)


def take_trial(
    signals: np.ndarray, cue: int, settings: Preprocess, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a trial's baseline and window, each (channels, time), less the baseline's mean.

    Args:
        signals: (channels, samples), filtered and at the trial's rate.
        cue: The cue's sample in `signals`. It may lie before the first.
        settings: With the window filled in. With no baseline, that array has no samples.
        sfreq: The trial's rate in hertz.
    """
    before, window = (
        # At another rate, a window that ends with the signal may round past it.
        signals.take(cue + offsets(edges, sfreq), axis=1, mode="clip") if edges else signals[:, :0]
        for edges in (settings.baseline, settings.window)
    )
    level = before.mean(axis=1, keepdims=True) if settings.baseline else 0
    return before - level, window - level


@cache
def filter_design(sfreq: float, band: tuple[float | None, ...], order: int) -> Any:
    """Design a filter once: that takes longer than running it over one trial."""
    asked = {"order": order, "ftype": "butter", "output": "sos"}
    return mne.filter.create_filter(
        None, sfreq, *band, method="iir", iir_params=asked, verbose="error"
    )
