"""The one comparison that the leaderboard and the report make: a paired t-test, uncorrected."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.results.stats.intervals import t_interval
from zoo.results.stats.paired import paired_t
from zoo.results.stats.samples import differences

ALPHA = 0.05


@dataclass(frozen=True)
class Contrast:
    """A mean difference over subjects, Student's 95% interval of it, and its two-sided p."""

    difference: float
    low: float
    high: float
    p: float
    n_subjects: int

    @property
    def clear(self) -> bool:
        """Whether p is under 0.05, which is when the interval leaves out 0."""
        return self.p < ALPHA


def contrast(first: pd.Series, second: pd.Series) -> Contrast:
    """Return `first - second`, from two scores indexed by subject. No third model enters it."""
    change = differences(first, second.reindex(first.index))
    if len(change) < 2:
        return Contrast(change[0] if len(change) else np.nan, np.nan, np.nan, np.nan, len(change))
    # A gap that is the same in every subject has an infinite t.
    p = float(np.nan_to_num(paired_t(change).p))
    return Contrast(float(change.mean()), *t_interval(change), p, len(change))
