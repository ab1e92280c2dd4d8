"""A trained bundle as the loop's decider."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from zoo import channels
from zoo.bundles import Bundle
from zoo.bundles.recordings import cut_recording
from zoo.bundles.window import StreamCutter
from zoo.datasets.core.base import Recording
from zoo.datasets.core.cues import class_name
from zoo.errors import ZooError, listed
from zoo.online.deciders import Decider, Reading
from zoo.online.filters import butterworth
from zoo.online.stream import Source

# Bounds the memory, and the time of a decision, of a bundle that adapts.
_MOST_REMEMBERED = 60
Trial = tuple[np.ndarray, np.ndarray | None]


class BundleDecider(Decider):
    """The margin against the cued class: the best other probability minus its own.

    It is below 0 exactly when the model picks the cued class. A bundle that adapts to unlabelled
    trials gets the latest attempts.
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
        self._earlier: deque[Trial] = deque(maxlen=_MOST_REMEMBERED)
        self.sfreq = source.sfreq
        self.sos = butterworth(settings.band or (None, None), settings.filter_order, self.sfreq)
        whole = StreamCutter(bundle, source.channels, self.sfreq, source.name)
        self.picks = tuple(dict.fromkeys([*whole.picks, *whole.reference]))
        names = [source.channels[pick] for pick in self.picks]
        self.channels = tuple(map(channels.canonical, names))
        self._cut = StreamCutter(bundle, names, self.sfreq)
        self.span = (self._cut.span.start, self._cut.span.stop)
        self.task_samples = round((bundle.probe.inputs.shape[-1] - 1) * self.sfreq / layout.sfreq)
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
        return self._reading(self._predict([*self._earlier, self._cut(window)])[-1])

    def remember(self, window: np.ndarray) -> None:
        if self.adapts:
            self._earlier.append(self._cut(window))

    def offline(self, recordings: Sequence[Recording]) -> list[dict[int, Reading]]:
        cuts = [cut_recording(self._bundle, recording) for recording in recordings]
        whole = [(one.signals, one.baseline) for one in cuts if len(one.kept)]
        rows = iter(self._predict(whole) if whole else ())
        return [
            {int(at): self._reading(next(rows)) for at in recording.events["sample"].iloc[one.kept]}
            for recording, one in zip(recordings, cuts, strict=True)
        ]

    def _predict(self, trials: list[Trial]) -> np.ndarray:
        baselines = [baseline for _, baseline in trials if baseline is not None]
        signals = np.concatenate([signals for signals, _ in trials])
        return self._bundle.predict(signals, np.concatenate(baselines) if baselines else None)

    def _reading(self, row: np.ndarray) -> Reading:
        cued = {name: self.predicts.index(name) for name in self._classes}
        values = {name: float(np.delete(row, at).max() - row[at]) for name, at in cued.items()}
        return Reading(values, self.predicts[int(row.argmax())])
