from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from tests.made_records import plant
from zoo.errors import ZooError
from zoo.results.board.entries import entries
from zoo.results.stats.comparison import chance_p, compare


def test_hits_that_differ_between_seeds_are_rounded_down(tmp_path):
    records = plant(tmp_path, "one", 1.0, overrides=(), subjects=("1", "2"), n_trials=40)
    for record, hits in zip(records, (25, 26), strict=True):
        table = record.predictions
        other = table["target"].map({"left": "right", "right": "left"})
        table["prediction"] = table["target"].where(table["trial"] < hits, other)
    expected = stats.binomtest(25, 40, alternative="greater").pvalue
    assert chance_p(entries(records)[0]).tolist() == pytest.approx([expected] * 2)


def test_a_record_that_tests_a_trial_twice_cannot_be_paired(tmp_path):
    one, two = (plant(tmp_path, name, 1.0, [0], ())[0] for name in ("one", "two"))
    twice = replace(two, predictions=pd.concat([two.predictions, two.predictions[:1]]))
    with pytest.raises(ZooError, match="repeated test trials"):
        compare(entries([one, twice]))


def test_the_subgroup_tests_of_several_models_are_corrected(tmp_path):
    skills = {"graded": np.linspace(0, 3, 8), "flat": 1.0, "blind": 0.0}
    records = [plant(tmp_path, name, skill, [0], ())[0] for name, skill in skills.items()]
    groups = compare(entries(records), by=["severity"]).groups.drop_duplicates("model")
    assert groups["p_adjusted"].tolist() == pytest.approx(multipletests(groups["p"], method="h")[1])
    assert (groups["p_adjusted"] > groups["p"]).any()
