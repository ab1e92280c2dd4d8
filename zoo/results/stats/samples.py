"""One value per subject, in the same order of subjects: what every statistic here takes.

A difference is always `first - second`. What cannot be computed (a test of one subject, the effect
size of identical arrays) is NaN.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# Scores such as 31/45 - 30/45 and 21/45 - 20/45 must tie, although their last bits differ.
SIGNIFICANT_DIGITS = 12


@dataclass(frozen=True)
class Outcome:
    """The result of one test on `n` subjects."""

    test: str
    statistic: float
    p: float
    n: int


def differences(first: ArrayLike, second: ArrayLike = 0.0) -> np.ndarray:
    """Return `first - second` for the subjects that have both. `second` may be one number."""
    left, right = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if left.ndim != 1 or right.shape not in ((), left.shape):
        raise ValueError(f"Need one value per subject, not shapes {left.shape} and {right.shape}.")
    both = np.isfinite(left) & np.isfinite(right)
    left, right = left[both], np.broadcast_to(right, both.shape)[both]
    scale = max(np.abs(left).max(initial=0), np.abs(right).max(initial=0)) or 1.0
    return np.round(left - right, SIGNIFICANT_DIGITS - int(np.ceil(np.log10(scale))))


def complete_rows(scores: ArrayLike, least_conditions: int) -> np.ndarray:
    table = np.asarray(scores, dtype=float)
    if table.ndim != 2 or table.shape[1] < least_conditions:
        raise ValueError(
            f"Need (subjects, conditions) with {least_conditions} conditions or more, "
            f"not shape {table.shape}."
        )
    return table[np.isfinite(table).all(axis=1)]
