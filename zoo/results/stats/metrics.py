"""Scores from predictions. The subject is the unit: each has a score, and those are averaged."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from zoo.trials import AXES, COORDINATES

PREDICTED = [f"prediction_{axis}" for axis in AXES]
_RADII_MM = (10, 18)


def main_metric(classes: Sequence[str]) -> str:
    """Return the metric that ranks runs outside a track."""
    return "roc_auc" if classes else "error_mm"


def lower_is_better(metric: str) -> bool:
    return "error" in metric


def subject_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return one row per subject, indexed by subject, with a column per metric.

    Precision, recall, F1 and one-against-the-rest ROC AUC are means over the classes that the
    subject has. A score that is undefined, as the AUC of one class is, is NaN.
    """
    score = _classification if "target" in predictions else _regression
    groups = predictions.groupby("subject", sort=False)
    scores = pd.DataFrame.from_dict({name: score(rows) for name, rows in groups}, orient="index")
    return scores.rename_axis("subject")


def mean_interval(scores: pd.Series, metric: str) -> tuple[float, float, float]:
    """Return the mean over subjects and its 95% t interval, which is NaN for one subject."""
    values = scores.dropna().to_numpy(dtype=float)
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan, np.nan
    mean = values.mean()
    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    least, most = -1 if metric == "kappa" else 0, np.inf if lower_is_better(metric) else 1
    return float(mean), float(max(mean - half, least)), float(min(mean + half, most))


def _classification(rows: pd.DataFrame) -> dict[str, float]:
    classes = np.array([column[2:] for column in rows if column.startswith("p_")], dtype=object)
    truth = rows["target"].to_numpy(dtype=object)[:, None] == classes
    said = rows["prediction"].to_numpy(dtype=object)[:, None] == classes
    present = truth.any(axis=0)
    hits, actual, claimed = (array.sum(axis=0)[present] for array in (truth & said, truth, said))
    accuracy, expected = hits.sum() / len(rows), actual @ claimed / len(rows) ** 2
    recall = (hits / actual).mean()
    # With two classes, one column says all.
    ranked = np.flatnonzero(present & (present.sum() > 1))[len(classes) == 2 :]
    areas = [_auc(truth[:, index], rows[f"p_{classes[index]}"]) for index in ranked]
    return {
        "accuracy": accuracy,
        "balanced_accuracy": recall,
        "precision": (hits / claimed.clip(min=1)).mean(),
        "recall": recall,
        "f1": (2 * hits / (actual + claimed)).mean(),
        "kappa": (accuracy - expected) / (1 - expected) if expected < 1 else np.nan,
        "roc_auc": float(np.mean(areas)) if areas else np.nan,
    }


def _auc(positive: np.ndarray, scores: pd.Series) -> float:
    count = positive.sum()
    rank_sum = scores.rank().to_numpy()[positive].sum()
    return float((rank_sum - count * (count + 1) / 2) / (count * (len(positive) - count)))


def patient_errors(predictions: pd.DataFrame) -> pd.Series:
    """Return how far the mean prediction of each subject and hand lies from its target, in mm."""
    keys = [column for column in ("subject", "hand") if column in predictions]
    means = predictions.groupby(keys, sort=False)[[*COORDINATES, *PREDICTED]].mean()
    misses = means[PREDICTED].to_numpy() - means[COORDINATES].to_numpy()
    return pd.Series(np.linalg.norm(misses, axis=1), index=means.index, name="patient_error_mm")


def _regression(rows: pd.DataFrame) -> dict[str, float]:
    misses = rows[PREDICTED].to_numpy() - rows[COORDINATES].to_numpy()
    by_trial, by_hand = np.linalg.norm(misses, axis=1), patient_errors(rows).to_numpy()
    scores = {"error_mm": by_trial.mean(), "patient_error_mm": by_hand.mean()}
    scores |= {f"error_{axis}_mm": np.abs(misses[:, i]).mean() for i, axis in enumerate(AXES)}
    for prefix, errors in (("", by_trial), ("patient_", by_hand)):
        scores |= {f"{prefix}within_{mm}_mm": (errors <= mm).mean() for mm in _RADII_MM}
    return scores
