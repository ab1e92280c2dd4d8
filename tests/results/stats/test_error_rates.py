import numpy as np

from benchmarks.error_rates import rates
from zoo.results.stats.intervals import bootstrap_interval, expanded_interval


def test_intervals_cover_about_95_percent_and_tests_alarm_about_5():
    found = rates(n_subjects=12, studies=600)
    # 2.7 points are three standard errors. Tests on tied scores can only err on the safe side.
    assert found.filter(like="covers").between(0.923, 0.977).all(), found
    assert found.filter(like="alarms").between(0.02, 0.077).all(), found


def test_the_expanded_bootstrap_covers_where_the_plain_one_falls_short():
    samples = np.random.default_rng(0).normal(size=(800, 8))
    expanded, plain = (
        np.mean([low <= 0 <= high for low, high in map(interval, samples)])
        for interval in (expanded_interval, bootstrap_interval)
    )
    assert plain < 0.91 < expanded < 0.975
