"""Constructed streams whose ERD is known."""

from itertools import pairwise

import mne
import numpy as np
import pandas as pd

from zoo.datasets.core.base import Recording
from zoo.datasets.core.cues import Cues
from zoo.features.montage import NEURORING
from zoo.online.deciders import ErdDecider
from zoo.online.engine import ClosedLoop
from zoo.online.replay import Replay
from zoo.online.rule import Rule
from zoo.online.stream import Chunk, Marker

SFREQ = 100
CUES = Cues.parse(["go=right_hand"])


def session(gains, seed=0):
    """Return one chunk of 12 s trials. A 10 Hz sine has each gain from 4 to 9 s of its trial."""
    times = np.arange(len(gains) * 12 * SFREQ) / SFREQ
    attempt = (times % 12 >= 4) & (times % 12 < 9)
    envelope = np.where(attempt, np.repeat(gains, 12 * SFREQ), 1)
    phases = np.linspace(0, 2 * np.pi, 8, endpoint=False)[:, None]
    noise = np.random.default_rng(seed).normal(0, 0.3, (8, len(times)))
    signals = 20 * envelope * np.sin(2 * np.pi * 10 * times + phases) + noise
    return Chunk(signals, times, tuple(Marker(12.0 * n + 4, "go") for n in range(len(gains))))


def recording(chunk, names=NEURORING, seams=()):
    info = mne.create_info(list(names), SFREQ, "eeg")
    raw = mne.io.RawArray(chunk.signals * 1e-6, info, verbose="error")
    samples = [round(marker.time * SFREQ) for marker in chunk.markers]
    events = pd.DataFrame({"sample": samples, "event": [m.label for m in chunk.markers]})
    return Recording(raw, events, "constructed", seams=seams)


RING = Replay([recording(session([1]))])


def new_loop(safety=None, **rule):
    return ClosedLoop(ErdDecider(RING, CUES.classes), CUES, Rule(**rule), safety)


def decide(chunks, safety=None, **rule):
    loop = new_loop(safety, **rule)
    return [attempt for chunk in chunks for attempt in loop.push(chunk)] + loop.finish()


def outcomes(attempts):
    return [attempt.reason or attempt.outcome for attempt in attempts]


def cut_at(chunk, edges):
    """Split a chunk at some samples, giving each marker to the piece that holds it."""
    edges = [0, *sorted(edges), len(chunk.times)]
    places = np.searchsorted(chunk.times, [marker.time for marker in chunk.markers])
    return [
        Chunk(
            chunk.signals[:, start:stop],
            chunk.times[start:stop],
            tuple(m for m, at in zip(chunk.markers, places, strict=True) if start <= at < stop),
        )
        for start, stop in pairwise(edges)
    ]
