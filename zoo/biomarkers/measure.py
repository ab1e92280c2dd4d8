"""One recording to its biomarkers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from zoo.biomarkers import task
from zoo.biomarkers.rest import Spectrum, rest_indices
from zoo.biomarkers.rows import KEY, WHOLE
from zoo.biomarkers.signals import prepare
from zoo.datasets.core.base import Recording
from zoo.datasets.core.cues import HAND_OF_HEMISPHERE, Cues
from zoo.errors import ZooError, unknown
from zoo.features.montage import SIDES
from zoo.features.recovery import BASELINE, WINDOW
from zoo.io import marks
from zoo.progress import log


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The settings. With `cues` a recording is a task, and without them rest."""

    cues: Cues | None = None
    channels: tuple[str, ...] | None = None
    reference: str | None = None
    """None is the average at rest, and in a task the Laplacian where the montage allows."""
    highpass: float | None = None
    baseline: tuple[float, float] = BASELINE
    window: tuple[float, float] = WINDOW

    def __post_init__(self) -> None:
        steps = np.diff([*self.baseline, *self.window])
        shortest = task.SHORTEST_SECONDS
        if not (np.isfinite(steps).all() and (steps >= [shortest, 0, shortest]).all()):
            raise ZooError(
                f"The baseline {list(self.baseline)} s must end by the start of the window "
                f"{list(self.window)} s. Give each at least {shortest} s."
            )
        if self.highpass is not None and not 0.05 <= self.highpass <= 4:
            raise ZooError(f"--highpass is {self.highpass}, but must be from 0.05 to 4 Hz.")
        if self.cues and WHOLE in self.cues.classes:
            raise ZooError(f"'{WHOLE}' stands for all cues together. Give the class another name.")


@dataclass(frozen=True, eq=False)
class Measured:
    """The biomarkers of one recording, and what its plots need."""

    table: pd.DataFrame
    """`recording, segment, index, band, channel, value`."""
    channels: tuple[str, ...]
    seconds: float
    """The length of the sound signal."""
    spectrum: Spectrum | None = None
    ersp: dict[str, task.Ersp] = field(default_factory=dict)
    """By class of cue."""


def measure(
    recording: Recording, analysis: Analysis | None = None, lesion: str | None = None
) -> Measured:
    """Compute the indices of a recording from `zoo.datasets.core.cues.read_marked`.

    A right lesion is mirrored, so that odd electrodes are always ipsilesional. With any lesion,
    the hands' segments are named `paretic_hand` and `unaffected_hand`.
    """
    analysis = analysis or Analysis()
    if lesion not in (None, *SIDES):
        raise unknown("side of the lesion", lesion, SIDES)
    reference = analysis.reference or (None if analysis.cues else "average")
    cues = analysis.cues.select(recording) if analysis.cues else None
    signals = prepare(recording, analysis.channels, reference, lesion == "right", analysis.highpass)
    spectrum, maps = None, {}
    if cues is None:
        rows, spectrum = rest_indices(signals)
    else:
        if (rejected := marks.are_rejected(recording.raw, cues["sample"].to_numpy())).any():
            message = "%s marks %d trials as rejected. They are left out, but for --rejected keep."
            log.warning(message, recording.source, rejected.sum())
            cues = cues[~rejected]
        if lesion:
            hands = {
                hand: "paretic_hand" if side == lesion else "unaffected_hand"
                for side, hand in HAND_OF_HEMISPHERE.items()
            }
            cues = cues.assign(target=cues["target"].replace(hands))
        times = (analysis.baseline, analysis.window)
        rows = []
        for segment, samples in task.sound_cues(signals, cues, *times).items():
            rows += task.task_indices(signals, segment, samples, *times)
            if segment != WHOLE:
                maps[segment] = task.ersp(signals, samples, *times)
    table = pd.DataFrame(rows, columns=[*KEY, "value"])
    table.insert(0, "recording", recording.source)
    seconds = sum(stop - start for start, stop in signals.stretches) / signals.sfreq
    return Measured(table, signals.names, seconds, spectrum, maps)
