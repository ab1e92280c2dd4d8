"""Small recordings and cohorts for the tests of readers and of preprocessing."""

from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd

from zoo.datasets.core.base import Dataset, Recording
from zoo.files import digest
from zoo.targets import LOCAL

NAMES = ("C3", "Cz", "C4", "Pz")
CUES = (2.0, 6.0, 10.0, 14.0)


def noise(seed=0, names=NAMES, sfreq=100.0, seconds=20, labels=("T1", "T2", "T2", "T1")):
    """Return 10 µV of white noise, with an annotation every 4 s from 2 s."""
    data = 1e-5 * np.random.default_rng(seed).standard_normal((len(names), int(sfreq * seconds)))
    raw = mne.io.RawArray(data, mne.create_info(list(names), sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(2.0 + 4 * np.arange(len(labels)), 0.0, labels))


def save(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.name.endswith((".fif", ".fif.gz")):
        raw.save(path, overwrite=True, verbose="error")
    else:
        mne.export.export_raw(path, raw, overwrite=True, verbose="error")
    return path


def recording(raw, **options):
    marks = [mark for mark in raw.annotations if mark["description"] in ("T1", "T2")]
    events = pd.DataFrame(
        {
            "sample": [round((m["onset"] - raw.first_time) * raw.info["sfreq"]) for m in marks],
            "target": [mark["description"] for mark in marks],
        }
    )
    return Recording(raw, events, **{"source": "noise.edf", **options})


@dataclass(frozen=True, kw_only=True)
class Cohort(Dataset):
    """Recordings by subject. `reads` notes each time that a subject is read."""

    name: str = "cohort"
    held: dict = field(metadata=LOCAL)
    reads: list = field(default_factory=list, metadata=LOCAL)
    classes = ("T1", "T2")
    window = (0.0, 3.0)

    def available(self):
        return list(self.held)

    def fingerprint(self, subject):
        return digest([one.raw.get_data().tobytes().hex() for one in self.held[subject]])

    def recordings(self, subject):
        self.reads.append(subject)
        yield from self.held[subject]


def cohort(cache, *raws):
    """Make subjects "1", "2", ... of one recording each, or of a list of runs."""
    held = {
        str(number): [
            recording(raw, run=str(run), source=f"s{number}r{run}.edf")
            for run, raw in enumerate(runs if isinstance(runs, list) else [runs], start=1)
        ]
        for number, runs in enumerate(raws, start=1)
    }
    return Cohort(held=held, cache=cache)
