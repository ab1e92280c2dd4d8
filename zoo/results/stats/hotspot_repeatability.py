"""Whether two halves of a person's trials give one hotspot, and two people's give two."""

import numpy as np
import pandas as pd

METRIC = "distance_ratio"
LEAST_SPREAD_MM = 5.0
"""A model whose people lie closer together than this gives one answer, however it wavers."""


def repeatability(predictions: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return one row per subject, from predictions whose `half` is 1 or 2.

    A half's point is the mean of its trials. Distances are straight lines between the points of
    one hand, and `between_people_mm` is from a half to the other half of each other person whom
    the same fit predicted. The mean of `distance_ratio` is the ratio of the two mean distances; it
    is 1 for noise, and is set to 1 for a constant. A `median_` column holds the cohort's value.

    Args:
        predictions: Rows of predictions.csv.
        columns: Those of the predicted x, y and z, in millimetres.
    """
    keys = [key for key in ("fold", "hand") if key in predictions]
    points = predictions.groupby([*keys, "subject", "half"])[columns].mean().reset_index()
    first, second = (points[points["half"] == half] for half in (1, 2))
    pairs = first.merge(second, on=keys, suffixes=("", "_2"))
    steps = pairs[columns].to_numpy() - pairs[[f"{name}_2" for name in columns]].to_numpy()
    pairs["mm"] = np.linalg.norm(steps, axis=1).round(6)
    same, others = (pairs[(pairs["subject"] == pairs["subject_2"]) == one] for one in (True, False))
    both_ways = pd.concat([others, others.assign(subject=others["subject_2"])])

    scores = pd.DataFrame(index=pd.Index(predictions["subject"].unique(), name="subject"))
    scores["split_half_mm"] = same.groupby("subject")["mm"].mean()
    scores["between_people_mm"] = both_ways.groupby("subject")["mm"].mean()
    spread = scores["between_people_mm"].mean()
    scores[METRIC] = 1.0 if spread < LEAST_SPREAD_MM else scores["split_half_mm"] / spread
    opposite = points[columns[0]] * np.where(points["hand"] == "left", 1, -1) > 0
    scores["opposite_side"] = opposite.groupby(points["subject"]).mean()
    scores["median_split_half_mm"] = same["mm"].median()
    scores["median_between_people_mm"] = others["mm"].median()
    return scores
