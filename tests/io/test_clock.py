import numpy as np
import pytest

from zoo.io.clock import read_clock

RATE, COUNT = 250, 15_000
TRUE = 5000 + np.arange(COUNT) / RATE


def stamped(kind, true, seed):
    """Stamp samples as drivers do."""
    rng = np.random.default_rng(seed)
    ends = np.minimum(np.arange(len(true)) // 12 * 12 + 11, len(true) - 1)
    late = rng.exponential(0.01, len(true))[ends]
    if kind == "stalls":
        late += np.repeat(rng.random(len(true)) < 0.005, 12)[: len(true)] * 0.5
    return {
        "exact": true,
        "jitter": true + rng.normal(0, 0.003, len(true)),
        "dated back": true + late,
        "on arrival": np.maximum.accumulate(true[ends] + late),
        "stalls": np.maximum.accumulate(true[ends] + late),
        "coarse": np.ceil(true * 64) / 64,
    }[kind]


KINDS = ["exact", "jitter", "dated back", "on arrival", "stalls", "coarse"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_late_stamps_are_no_break_but_lost_samples_are(kind, seed):
    whole = read_clock(stamped(kind, TRUE, seed), RATE)
    assert (whole.breaks, whole.rate) == ((), RATE)
    kept = np.delete(TRUE, np.r_[3000:3024, 9024:9504])
    clock = read_clock(stamped(kind, kept, seed), RATE)
    # If the burst before a loss is held up too, the stamps cannot tell which of them was late.
    assert clock.breaks in [(3000, 9000), *[(2988, 9000)] * (kind == "stalls")]
    assert clock.rate == RATE
    cues = np.array([500, 3500, 8000, 14_000])
    # A delay in delivery cannot be told from a later sample: here it is 10 ms on average.
    slack = {"exact": 0, "jitter": 0}.get(kind, 3)
    assert np.abs(clock.samples_at(kept[cues]) - cues).max() <= slack
    assert clock.samples_at(TRUE[[9200]]).tolist() == [-1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stated", [256, 500, 125])
def test_the_rate_is_that_of_the_stamps(kind, stated):
    clock = read_clock(stamped(kind, TRUE, 0), stated)
    assert (clock.breaks, clock.rate) == ((), RATE)


def test_single_lost_samples_are_found_however_often():
    lost = np.arange(100, COUNT - 100, 370)
    clock = read_clock(np.delete(TRUE, lost), RATE)
    assert clock.breaks == tuple(lost - np.arange(len(lost)))


def test_a_clock_that_wanders_or_is_set_back_keeps_cues_on_their_samples():
    wandering = TRUE + 0.02 * np.sin(np.arange(COUNT) / 2500)
    cues = np.arange(1000, COUNT, 1000)
    assert read_clock(wandering, RATE).samples_at(wandering[cues]).tolist() == cues.tolist()
    reset = TRUE - 4000 * (np.arange(COUNT) >= 7500)
    clock = read_clock(reset, RATE)
    assert clock.breaks == (7500,)
    assert clock.samples_at(reset[cues]).tolist() == cues.tolist()


@pytest.mark.parametrize("seconds_apart", [1.5, 3, 10])
def test_frequent_lost_packets_do_not_pass_for_a_lower_rate(seconds_apart):
    rng = np.random.default_rng(0)
    packets = np.flatnonzero(np.arange(1250) % round(seconds_apart * RATE / 12) != 20)
    samples = (12 * packets[:, None] + np.arange(12)).ravel()
    stamps = samples / (RATE + 0.6) + np.repeat(rng.normal(0, 0.002, len(packets)), 12)
    clock = read_clock(stamps, RATE)
    assert clock.breaks == tuple(np.flatnonzero(np.diff(samples) > 1) + 1)
    assert clock.rate == RATE


@pytest.mark.parametrize("burst", [12, 50, 125])
def test_bursts_that_are_dated_back_at_a_wrong_rate_are_no_breaks(burst):
    behind = (burst - 1 - np.arange(COUNT)) % burst
    clock = read_clock(TRUE + behind / RATE - behind / 256, 256)
    assert (clock.breaks, clock.rate) == ((), RATE)
