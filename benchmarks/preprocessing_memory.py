"""Peak memory and time of preprocessing for 50 and for 500 subjects of Liu 2024's size.

Each subject is 40 trials of 8 s on 30 channels at 500 Hz, made as noise when it is read. Each size
runs in a process of its own, from an empty cache. The smaller runs before and after the larger,
which evens out a change in the machine's load. The larger needs 10 GB of scratch space.

    python benchmarks/preprocessing_memory.py [SMALL LARGE]
"""

import multiprocessing
import os
import resource
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from zoo.datasets.core.base import Dataset, Recording
from zoo.preprocessing.cohort import load_trials
from zoo.preprocessing.settings import Preprocess

TRIALS, CHANNELS, SAMPLES, SFREQ = 40, 30, 4000, 500.0


@dataclass(frozen=True, kw_only=True)
class Noise(Dataset):
    size: int

    @property
    def classes(self) -> tuple[str, ...]:
        return ("left_hand", "right_hand")

    @property
    def window(self) -> tuple[float, float]:
        return (0.0, 4.0)

    def available(self) -> list[str]:
        return [str(number) for number in range(1, self.size + 1)]

    def fingerprint(self, subject: str) -> str:
        return subject

    def recordings(self, subject: str) -> Iterator[Recording]:
        volts = np.random.default_rng(int(subject)).uniform(
            -1e-4, 1e-4, (CHANNELS, TRIALS * SAMPLES)
        )
        raw = mne.io.RawArray(volts, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
        starts = SAMPLES * np.arange(TRIALS)
        events = pd.DataFrame({"sample": starts + 1000, "target": self.classes * (TRIALS // 2)})
        yield Recording(raw, events, subject, seams=tuple(starts[1:]))


def measure(size: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        # One subject first, so that the imports that MNE puts off do not flatter the ratios.
        load_trials(Noise(name="warm", size=1, cache=Path(scratch)), Preprocess())
        start = os.times()
        trials = load_trials(Noise(name="noise", size=size, cache=Path(scratch)), Preprocess())
        end = os.times()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        assert len(trials) == size * TRIALS
        return {
            "trials (MB)": trials.signals.nbytes / 1e6,
            "peak memory (MB)": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
            "user (s)": end.user - start.user,
            "system (s)": end.system - start.system,
            "wall (s)": end.elapsed - start.elapsed,
        }


if __name__ == "__main__":
    small, large = [int(size) for size in sys.argv[1:]] or [50, 500]
    sizes = [small, large, small]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = pd.DataFrame(pool.map(measure, sizes, 1), [f"{size} subjects" for size in sizes])
    table = runs.groupby(level=0, sort=False).mean()
    table.loc["ratio"] = table.iloc[-1] / table.iloc[0]
    print(table.round(2).to_string())
