"""The spectral inputs of the hotspot networks (Choi et al. 2021 and 2025)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from zoo.errors import ZooError, unknown
from zoo.features.montage import allows_laplacian, derive
from zoo.features.spectra import Band, band_power, log_power, welch

BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 50.0),
    "full": (1.0, 50.0),
}


def log_band_power(
    signals: np.ndarray, sfreq: float, band: str | Band = "gamma", taper: str = "boxcar"
) -> np.ndarray:
    """Return the (trials, channels) logarithm of power in one band, from FFTs of one second."""
    return log_power(band_power(signals, sfreq, [_edges(band, sfreq)], taper=taper))[..., 0]


def log_spectrum(
    signals: np.ndarray, sfreq: float, band: str | Band = "gamma", taper: str = "boxcar"
) -> np.ndarray:
    """Return the (trials, channels, frequencies) logarithm of a band's density, at each hertz."""
    low, high = _edges(band, sfreq)
    frequencies, psd = welch(signals, sfreq, taper=taper)
    inside = (frequencies.round(2) >= low) & (frequencies.round(2) <= high)
    if not inside.any():
        raise ZooError(f"No frequency of the spectrum lies in {low:g} to {high:g} Hz. Widen it.")
    return log_power(psd[..., inside])


def erd_map(
    signals: np.ndarray,
    sfreq: float,
    channels: Sequence[str],
    baseline: np.ndarray | None = None,
    bands: Sequence[Band] = ((8, 13), (13, 20), (20, 30)),
) -> np.ndarray:
    """Return the (trials, channels, bands) logarithm of power over power at rest.

    Powers are those of the surface Laplacian, on a cap that is large enough for one.

    Args:
        signals: (trials, channels, time) microvolts.
        sfreq: In Hz.
        channels: Their names.
        baseline: The (trials, channels, time) microvolts before the cue.
        bands: Each one's edges in Hz.
    """
    if baseline is None:
        raise ZooError("This model compares each trial with rest. Set preprocess.baseline.")
    sharpen, edges = _laplacian(tuple(channels)), [_edges(band, sfreq) for band in bands]
    task, rest = (band_power(sharpen @ x, sfreq, edges, segment=0.5) for x in (signals, baseline))
    return np.asarray(log_power(task) - log_power(rest))


@lru_cache(maxsize=2)
def _laplacian(channels: tuple[str, ...]) -> np.ndarray:
    matrix = np.eye(len(channels), dtype=np.float32)
    if allows_laplacian(channels, channels):
        found = derive(channels, channels, "laplacian")
        matrix[:, found.picks] = found.weights
    return matrix


def _edges(band: str | Band, sfreq: float) -> Band:
    if isinstance(band, str) and band.lower() not in BANDS:
        raise unknown("band", band, BANDS)
    edges = BANDS[band.lower()] if isinstance(band, str) else band
    numbers = np.shape(edges) == (2,) and all(isinstance(edge, int | float) for edge in edges)
    if not numbers or not 0 <= edges[0] < edges[1] <= sfreq / 2:
        raise ZooError(
            f"model.input.band is {band}, but must be a band's name or [low,high], up to "
            f"{sfreq / 2:g} Hz. Change the band, or raise preprocess.sfreq."
        )
    return edges
