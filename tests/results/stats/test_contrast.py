import numpy as np
import pandas as pd
import pytest
from scipy import stats

from zoo.results.board.standings import level_with_first
from zoo.results.report.document import p_value
from zoo.results.stats.contrast import contrast


def test_a_mark_a_p_under_5_percent_and_an_interval_without_0_are_one_thing():
    studies = np.random.default_rng(0).normal([[0.7], [0]], size=(100, 2, 12))
    found = [contrast(pd.Series(first), pd.Series(second)) for first, second in studies]
    marks = [one.clear for one in found]
    assert 20 < sum(marks) < 80
    assert marks == [not one.low <= 0 <= one.high for one in found]
    assert marks == list(stats.ttest_rel(studies[:, 0], studies[:, 1], axis=1).pvalue < 0.05)
    assert [p_value(p).text for p in (0.0499, 0.0501)] == ["0.049", "0.050"]


def test_subjects_are_paired_by_name_and_need_both_scores():
    first = pd.Series({"a": 0.9, "b": 0.6, "c": np.nan, "d": 0.7})
    found = contrast(first, pd.Series({"c": 0.5, "b": 0.5, "a": 0.6}))
    assert (found.difference, found.n_subjects) == (pytest.approx(0.2), 2)
    assert not contrast(first[:1], first[:1] - 0.3).clear
    assert contrast(first, first - 0.1).clear
    assert not contrast(first, first).clear


def test_being_level_with_the_first_does_not_depend_on_the_other_rows():
    noise = np.random.default_rng(0).normal(size=(16, 30))
    best = np.zeros(16)
    second = stats.zscore(noise[:, 0], ddof=1) - 0.6
    assert 0.025 < stats.ttest_rel(best, second).pvalue < 0.05
    for n_others in (0, 1, 29):
        scores = np.column_stack([best, second, noise[:, 1 : 1 + n_others] - 3])
        assert level_with_first(scores)[:2] == [True, False]
