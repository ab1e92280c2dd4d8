from dataclasses import replace

import numpy as np
import pytest

from tests.cued_eeg import TRUTH, cap, person
from zoo.errors import ZooError
from zoo.models.hotspot_erd import HotspotERD


@pytest.fixture(scope="module")
def mover():
    return person(cap("hotspot29"))


def errors(examples, hands=None, **settings):
    truth = [TRUTH[hand] for hand in (examples.table["hand"] if hands is None else hands)]
    return np.linalg.norm(HotspotERD(**settings).predict(examples) - truth, axis=1)


def test_tilted_sources_away_from_c3_and_c4_are_found_within_10_mm(mover):
    assert errors(mover).max() < 10


def test_the_side_comes_from_the_eeg_and_not_from_the_label(mover):
    hands = mover.table["hand"]
    swapped = replace(
        mover, table=mover.table.assign(hand=np.where(hands == "left", "right", "left"))
    )
    assert errors(swapped, hands).max() < 10
    assert errors(swapped, hands, side_prior=0).max() < 10
    assert errors(swapped, hands, side_prior=1000).min() > 50
    assert [HotspotERD(side_prior=1000).explain(e).overruled for e in (mover, swapped)] == [0, 1]
    alone = np.flatnonzero(hands == "left")
    assert errors(swapped.take(alone), hands[alone], side_prior=0).max() < 10


def test_without_a_prior_noise_favours_no_side_and_is_not_drawn_to_one_point():
    noises = [person(cap("hotspot17"), depth=0, n_trials=8, seed=seed) for seed in range(8)]
    neutral = HotspotERD(side_prior=0)
    points = np.array([neutral.predict(noise)[0] for noise in noises])
    for noise, point in zip(noises[:4], points, strict=False):
        swapped = noise.table.replace({"left": "right", "right": "left"})
        np.testing.assert_array_equal(neutral.predict(replace(noise, table=swapped))[0], point)
    assert points[:, 1].std() > 10


def test_the_test_of_a_fall_is_made_on_trials_that_did_not_choose_the_point(mover):
    noises = [person(cap("hotspot29"), depth=0, n_trials=4, seed=seed) for seed in range(6)]
    assert abs(np.mean([list(HotspotERD().explain(one).falls.values()) for one in noises])) < 0.08
    assert min(falls.mean() for falls in HotspotERD().explain(mover).falls.values()) > 0.2


def test_order_reference_scale_and_other_subjects_change_nothing(mover):
    order = np.random.default_rng(0).permutation(29)
    layout = replace(mover.layout, channels=tuple(np.array(mover.layout.channels)[order]))
    inputs, baseline = (50 * (x - x[:, :1] / 2)[:, order] for x in (mover.inputs, mover.baseline))
    changed = replace(mover, layout=layout, inputs=inputs, baseline=baseline)
    expected = HotspotERD().predict(mover)
    np.testing.assert_allclose(HotspotERD().predict(changed), expected, atol=0.01)
    two = replace(mover, table=mover.table.assign(subject=["1"] * 12 + ["2"] * 12))
    alone = HotspotERD().predict(mover.take(np.arange(12)))
    np.testing.assert_array_equal(HotspotERD().predict(two)[:12], alone)


def test_dead_and_loose_channels_and_a_burst_of_noise_are_passed_over(mover):
    rng, spoilt = np.random.default_rng(0), mover.take(np.arange(len(mover)))
    dead, loose = (mover.layout.channels.index(name) for name in ("CP1", "T8"))
    for signals in (spoilt.inputs, spoilt.baseline):
        signals[:, dead] = 0
        signals[:, loose] += rng.normal(0, 500, signals[:, loose].shape)
    live = np.arange(29) != dead
    spoilt.baseline[3, live, :100] += rng.normal(0, 300, (28, 100))
    assert errors(spoilt).max() < 10
    assert HotspotERD().explain(spoilt).unused == ["T8", "CP1"]


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (lambda e: replace(e, baseline=None), {}, "preprocess=cued_movement"),
        (lambda e: replace(e, inputs=0 * e.inputs), {}, "9 live channels"),
        (lambda e: e, {"band": [8, 50]}, "half the sampling rate"),
        (lambda e: e, {"band": [30, 8]}, "model.args.band"),
        (lambda e: e, {"side_prior": -1}, "model.args.side_prior"),
    ],
)
def test_what_cannot_be_scanned_is_refused_with_the_cure(mover, change, settings, words):
    with pytest.raises(ZooError, match=words):
        HotspotERD(**settings).predict(change(mover))
