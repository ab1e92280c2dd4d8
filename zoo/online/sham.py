"""What the loop does when the cues mean nothing: false triggers, and a threshold to limit them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.errors import ZooError
from zoo.online.deciders import Decider
from zoo.online.engine import Attempt
from zoo.online.rule import Rule
from zoo.online.safety import Safety
from zoo.online.stream import Marker, Source
from zoo.online.windows import Cutter

_STEP_SECONDS = 1.0
_SESSIONS = 1000
_LEAST_WINDOWS = 5


@dataclass(frozen=True, eq=False)
class Sham:
    """The values of sham attempts, one each second through a stream, without the void ones."""

    name: str
    values: dict[str, np.ndarray]
    """For each class, (attempts,) values had it been the cue."""
    independent: float
    """How many of the windows could be laid side by side."""

    def hit_rate(self, threshold: float) -> float:
        return float(np.mean([values < threshold for values in self.values.values()]))


def sham_attempts(
    source: Source,
    decider: Decider,
    classes: Sequence[str],
    safety: Safety,
    seconds: float = np.inf,
) -> Sham:
    """Put the first `seconds` of a stream through the causal path, with a cue each second."""
    cutter, readings, placed = Cutter(decider, decider.limits(safety)), [], 0
    for chunk in source.chunks():
        due = int(chunk.times[-1] / _STEP_SECONDS) + 1
        cues = [Marker(index * _STEP_SECONDS, "") for index in range(placed, due)]
        placed = due
        for window in cutter.push(chunk, cues):
            if window.signals is not None and window.end <= seconds * decider.sfreq:
                values = decider.read(window.signals).values
                readings.append([values[name] for name in classes])
        if cutter.received >= seconds * decider.sfreq:
            break
    table = np.array(readings).reshape(-1, len(classes))
    table = table[np.isfinite(table).all(axis=1)]
    length = (decider.span[1] - decider.span[0]) / decider.sfreq
    independent = len(table) * min(1.0, _STEP_SECONDS / length)
    return Sham(source.name, dict(zip(classes, table.T, strict=True)), independent)


def sham_triggers(
    sham: Sham, attempts: Sequence[Attempt], rule: Rule, seed: int = 0
) -> np.ndarray | None:
    """Return the trigger counts of many sessions with the real one's timing, on sham attempts.

    Each shifts the whole schedule round the stream by a random time and shuffles the classes, so
    slow changes of the signal still join neighbouring attempts. A stream much shorter than the
    session would repeat a few sequences only, so its attempts are drawn independently instead.
    None if it is too short even for that.
    """
    if sham.independent < _LEAST_WINDOWS or not attempts:
        return None
    rng = np.random.default_rng(seed)
    table = np.stack(list(sham.values.values()))
    classes = np.array([list(sham.values).index(attempt.cue) for attempt in attempts])
    places = np.rint([attempt.onset / _STEP_SECONDS for attempt in attempts]).astype(int)
    turns = [attempt.turn for attempt in attempts]
    held = table.shape[1]
    shifts = rng.integers(
        held, size=(_SESSIONS, len(places) if np.ptp(places) > 1.25 * held else 1)
    )
    sessions = (table[rng.permutation(classes), (places + by) % held].tolist() for by in shifts)
    return np.array([rule.triggers(turns, values) for values in sessions])


def calibrated(rule: Rule, rest: Sham, per_minute: float, trial_seconds: float) -> Rule:
    """Return the rule with the threshold at which rest gives `per_minute` false triggers.

    The threshold is the quantile of the rest values at the hit rate which, in independent attempts
    `trial_seconds` apart, triggers that often.
    """
    most = 60 / (trial_seconds * rule.attempts)
    if not 0 < per_minute < most:
        raise ZooError(
            f"--false-triggers is {per_minute:g} a minute, but must lie between 0 and {most:.3g}, "
            "the rate at which every attempt is a hit."
        )
    hit_rate = rule.hit_rate_for(per_minute * trial_seconds / 60)
    needed = max(_LEAST_WINDOWS, 1 / hit_rate)
    if rest.independent < needed:
        raise ZooError(
            f"{rest.name} has sound signal for {rest.independent:.0f} separate attempts, and "
            f"{per_minute:g} false triggers a minute takes {np.ceil(needed):.0f}. "
            "Record more rest, or raise --false-triggers."
        )
    return replace(rule, threshold=float(np.quantile(list(rest.values.values()), hit_rate)))
