"""A trained bundle as the loop's decider."""

from collections import deque
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from zoo import channels
from zoo.bundles import Bundle
from zoo.bundles.recordings import cut_recording, find_channels
from zoo.datasets.core.base import Recording
from zoo.datasets.core.cues import class_name
from zoo.errors import ZooError, listed
from zoo.online.deciders import Decider, Reading
from zoo.online.filters import CausalFilter, butterworth
from zoo.online.stream import Source
from zoo.preprocessing.cutting import offsets

_RESAMPLING_MARGIN_SECONDS = 0.1
# Bounds the memory, and the time of a decision, of a bundle that adapts.
_MOST_REMEMBERED = 60


class BundleDecider(Decider):
    """The margin against the cued class: the best other probability minus its own.

    It is below 0 exactly when the model picks the cued class. Training ran the bundle's filter
    forward and backward. Here the forward pass runs on the stream, and the backward pass starts at
    the window's last sample: that undoes the phase shift, which would deform slow waves, without
    any later sample. A bundle that adapts to unlabelled trials gets the latest attempts.
    """

    measure = "margin"

    def __init__(self, source: Source, classes: Sequence[str], bundle: Bundle) -> None:
        layout, settings = bundle.layout, bundle.preprocess
        if not layout.classes:
            raise ZooError("The bundle predicts a point. The loop needs one that classifies cues.")
        if settings.cleaning:
            raise ZooError(
                "The bundle's preprocess.cleaning sees a whole recording, so it cannot run on a "
                "stream. Train it again without."
            )
        self._bundle, self._classes = bundle, tuple(classes)
        self.predicts = tuple(class_name(name) for name in layout.classes)
        if strange := [name for name in classes if name not in self.predicts]:
            raise ZooError(
                f"The bundle has no class {listed(strange)}. Map each cue to one of "
                f"{listed(layout.classes)}, as in --cue MARKER={layout.classes[0]}."
            )
        self.adapts = bundle.access.startswith("unlabelled")
        self._earlier: deque[np.ndarray] = deque(maxlen=_MOST_REMEMBERED)
        reference = bundle.reference_channels or settings.reference or ()
        reference = (reference,) if isinstance(reference, str) else reference
        inputs, subtracted = (
            find_channels(names, source.channels, source.name)
            for names in (layout.channels, reference)
        )
        self.picks = tuple(dict.fromkeys([*inputs, *subtracted]))
        self.channels = tuple(channels.canonical(source.channels[pick]) for pick in self.picks)
        self._reference = [self.picks.index(pick) for pick in subtracted]

        self.sfreq = source.sfreq
        self.sos = butterworth(settings.band or (None, None), settings.filter_order, self.sfreq)
        self._backward = CausalFilter(self.sos)
        self._ratio = Fraction(layout.sfreq / self.sfreq).limit_denominator(1000)
        window, before = (
            offsets(edges, layout.sfreq) if edges else np.arange(0)
            for edges in (settings.window, settings.baseline)
        )
        both = np.concatenate([before, window]) / layout.sfreq
        margin = 0 if self._ratio == 1 else _RESAMPLING_MARGIN_SECONDS
        first = round((both.min() - margin) * self.sfreq)
        self.span = (first, round((both.max() + margin) * self.sfreq) + 1)
        self.task_samples = round((len(window) - 1) / self._ratio)
        origin = round(first * self._ratio)
        self._window, self._baseline = window - origin, before - origin
        self.settings = {
            "decider": "bundle",
            "model": bundle.model.name,
            "dataset": bundle.origin.dataset,
            "classes": layout.classes,
            "channels": layout.channels,
            "band": settings.band,
            "window": settings.window,
            "simulated": bundle.simulated,
        }

    def read(self, window: np.ndarray) -> Reading:
        trials = np.stack([*self._earlier, self._trial(window)])
        split = len(self._baseline)
        return self._reading(self._bundle.predict(trials[..., split:], trials[..., :split])[-1])

    def remember(self, window: np.ndarray) -> None:
        if self.adapts:
            self._earlier.append(self._trial(window))

    def offline(self, recordings: Sequence[Recording]) -> list[dict[int, Reading]]:
        cuts = [cut_recording(self._bundle, recording) for recording in recordings]
        baselines = [one.baseline for one in cuts if one.baseline is not None]
        signals = np.concatenate([one.signals for one in cuts])
        baseline = np.concatenate(baselines) if baselines else None
        rows = iter(self._bundle.predict(signals, baseline) if len(signals) else ())
        return [
            {int(at): self._reading(next(rows)) for at in recording.events["sample"].iloc[one.kept]}
            for recording, one in zip(recordings, cuts, strict=True)
        ]

    def _trial(self, window: np.ndarray) -> np.ndarray:
        """Return the bundle's channels at its rate: the baseline, if any, then the window."""
        signals = window[: len(self._bundle.layout.channels)]
        if self._reference:
            signals = signals - window[self._reference].mean(axis=0)
        # The unknown future is taken to rest at the window's mean.
        self._backward.reset()
        self._backward(signals.mean(axis=1, keepdims=True))
        signals = self._backward(signals[:, ::-1])[:, ::-1]
        if self._ratio != 1:
            up, down = self._ratio.as_integer_ratio()
            signals = resample_poly(signals, up, down, axis=1, padtype="line")
        if len(self._baseline):
            signals = signals - signals[:, self._baseline].mean(axis=1, keepdims=True)
        return signals[:, np.concatenate([self._baseline, self._window])].astype(np.float32)

    def _reading(self, row: np.ndarray) -> Reading:
        cued = {name: self.predicts.index(name) for name in self._classes}
        values = {name: float(np.delete(row, at).max() - row[at]) for name, at in cued.items()}
        return Reading(values, self.predicts[int(row.argmax())])
