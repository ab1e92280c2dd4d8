"""Corrections of p-values for the number of tests."""

import numpy as np
from numpy.typing import ArrayLike


def bonferroni(p_values: ArrayLike) -> np.ndarray:
    """Multiply by the number of tests. A NaN stays NaN and is not counted as a test."""
    p = np.asarray(p_values, dtype=float)
    return np.minimum(p * np.isfinite(p).sum(), 1.0)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Adjust by Holm's step-down method. A NaN stays NaN and is not counted as a test."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p, axis=None)[: np.isfinite(p).sum()]
    adjusted = np.full(p.size, np.nan)
    adjusted[order] = np.maximum.accumulate(p.ravel()[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).reshape(p.shape)
