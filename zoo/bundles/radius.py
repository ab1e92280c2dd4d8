"""How far from a predicted hotspot the true one may lie, from errors on held-out subjects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.results.stats.metrics import patient_errors


@dataclass(frozen=True)
class Radius:
    """A ball round the mean prediction of one hand's trials."""

    mm: float
    coverage: float
    """The share of new subjects' hotspots that it should hold."""
    n_subjects: int
    n_trials: int
    """How many trials a hand's mean was usually taken over."""


def calibrated_radius(predictions: pd.DataFrame, coverage: float) -> Radius:
    """Return the conformal radius of predictions for subjects whom the model never saw.

    Each of n subjects weighs 1 / (n + 1), shared between their hands, and the last share stands
    for the new subject. So n subjects can vouch for n / (n + 1) at most, and no more is claimed.
    """
    errors = patient_errors(predictions).sort_values()
    subjects = pd.Series(errors.index.get_level_values("subject"))
    n_subjects = subjects.nunique()
    shares = np.cumsum(1 / subjects.map(subjects.value_counts()).to_numpy()) / (n_subjects + 1)
    coverage = min(coverage, n_subjects / (n_subjects + 1))
    reached = int(np.searchsorted(shares, coverage - 1e-9))
    n_trials = predictions.groupby(list(errors.index.names)).size().median()
    return Radius(float(errors.iloc[reached]), coverage, n_subjects, int(n_trials))
