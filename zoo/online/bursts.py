"""Streams that arrive in bursts, as over Bluetooth: their true times, and their true gaps.

Such a driver often stamps samples when they arrive. A sample's *lag* is its stamp less the time
that the count of samples gives. Delay only adds to it, and passes; a lost sample adds to it for
good. So the lowest recent lag is the clock, and a gap is a rise from which the lag never returns.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from zoo.online.stream import Chunk

LONGEST_BURST_SECONDS = 2.0
_BLOCK_SECONDS = 0.25
_FLOOR_BLOCKS, _LEARNING_BLOCKS, _REMEMBERED_BLOCKS = 4, 20, 120
_STEADY_SECONDS = 5.0
_LONGEST_JITTER_SECONDS = 1.0


class Restamper:
    """Gives samples even stamps, and holds late ones back until it is clear that none is missing.

    Even stamps pass unchanged and at once.

    Args:
        sfreq: The nominal rate in Hz.
        max_gap: Seconds of lost signal that are no gap. Twice the stream's own jitter is added.
    """

    def __init__(self, sfreq: float, max_gap: float) -> None:
        self._sfreq, self._max_gap = sfreq, max_gap
        self._count, self._uneven_at = 0, -math.inf
        self._lag = self._floor = self._shown = math.nan
        # The lowest lag of each quarter second: of all samples, and of those that were given out.
        self._lows: deque[float] = deque(maxlen=_REMEMBERED_BLOCKS)
        self._floors: deque[float] = deque(maxlen=_FLOOR_BLOCKS)
        self._block, self._jitter = -math.inf, 0.0
        self._held: list[tuple[float, float]] = []
        self._signals: np.ndarray | None = None
        self._times: list[float] = []
        self._gaps: list[int] = []

    def push(self, signals: np.ndarray, stamps: np.ndarray) -> list[Chunk]:
        """Take (channels, samples) and their stamps. Return those that are settled; maybe none."""
        self._signals = signals if self._signals is None else np.hstack([self._signals, signals])
        for stamp in stamps.tolist():
            self._take(stamp)
        return self._settled()

    def flush(self) -> list[Chunk]:
        """Return the samples that are held back, as following a gap."""
        if self._held:
            self._start_anew()
        return self._settled()

    def _take(self, stamp: float) -> None:
        self._count += 1
        lag = stamp - self._count / self._sfreq
        step, self._lag = lag - self._lag if self._count > 1 else 0.0, lag
        steady = self._count - self._uneven_at > _STEADY_SECONDS * self._sfreq
        self._learn(stamp, lag)
        if not abs(step) <= self._max_gap:
            self._uneven_at = self._count
        elif steady:
            self._floor = lag
            self._floors.clear()
            if not self._held and not abs(lag - self._shown) > self._max_gap:
                self._shown = lag
                self._times.append(stamp)
                return
        tolerance = self._max_gap + 2 * self._jitter
        known_even = steady and self._count > _STEADY_SECONDS * self._sfreq
        set_back = self._floor - lag > (tolerance if known_even else _LONGEST_JITTER_SECONDS)
        if set_back and self._held:
            self._start_anew()
        self._held.append((stamp, lag))
        waited = max(stamp - self._held[0][0], len(self._held) / self._sfreq / 2)
        if not set_back and lag <= self._floor + tolerance:
            self._give_out()
        elif set_back or waited > LONGEST_BURST_SECONDS:
            self._start_anew()

    def _learn(self, stamp: float, lag: float) -> None:
        """Measure jitter by the falls of the lag, since a loss never makes it fall."""
        if abs(stamp - self._block) <= _LONGEST_JITTER_SECONDS and stamp < self._block:
            self._lows[-1] = min(self._lows[-1], lag)
            return
        falls = [a - b for a, b in pairwise(self._lows) if a - b < _LONGEST_JITTER_SECONDS]
        # Once there are enough, the largest is passed over: it may be a clock that was set.
        self._jitter = sorted([0.0, 0.0, *falls])[-1 if len(falls) < _LEARNING_BLOCKS else -2]
        if self._floors and self._floors[-1] < math.inf:
            self._floor = min(self._floors)
            self._floors.append(math.inf)
        self._lows.append(lag)
        self._block = stamp + _BLOCK_SECONDS

    def _give_out(self) -> None:
        lowest = min(lag for _, lag in self._held)
        self._floors.append(min(lowest, self._floors.pop() if self._floors else self._floor))
        self._floor = min(self._floor, lowest)
        # The stamps move toward the floor in steps that nobody will take for a gap.
        most = min(1 / self._sfreq, self._max_gap) / 2
        for stamp, lag in self._held:
            self._shown += max(-most, min(most, self._floor - self._shown))
            self._times.append(stamp - lag + self._shown)
        self._held.clear()

    def _start_anew(self) -> None:
        self._gaps.append(len(self._times))
        self._floor = self._shown = min(lag for _, lag in self._held)
        self._floors.clear()
        self._give_out()

    def _settled(self) -> list[Chunk]:
        if self._signals is None or not self._times:
            return []
        times, count = np.array(self._times), len(self._times)
        chunks = [
            Chunk(self._signals[:, a:b], times[a:b], fault="gap" if a in self._gaps else None)
            for a, b in pairwise(sorted({0, *self._gaps, count}))
        ]
        self._signals, self._times, self._gaps = self._signals[:, count:], [], []
        return chunks


class BurstLength:
    """How long an amplifier regularly keeps its samples, if that is longer than usual."""

    def __init__(self) -> None:
        self._waits: deque[tuple[float, float]] = deque(maxlen=5)

    def after(self, wait: float, now: float) -> float:
        """Note the seconds for which nothing came until `now`. Return the usual wait, or 0."""
        if wait > _BLOCK_SECONDS:
            self._waits.append((now - wait, wait))
        waits = [wait for _, wait in self._waits]
        # A hiccup now and then is no rhythm: the waits must fill most of the time.
        if len(waits) < 3 or sum(waits) < (now - self._waits[0][0]) / 2:
            return 0.0
        return min(float(np.median(waits)), LONGEST_BURST_SECONDS)
