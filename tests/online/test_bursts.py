"""Stamps as drivers make them, against the times at which the samples were taken."""

import numpy as np
import pytest

from zoo.online.bursts import BurstLength, Restamper

SFREQ, DELAY = 250, 0.03


def stamped(how, burst, jitter, seed=0, lost=(0, 0), speed=1.0, seconds=60):
    """Return the numbers, true times and stamps of the samples that arrive, in bursts."""
    numbers = np.arange(seconds * SFREQ)
    numbers = numbers[~((numbers >= lost[0] * SFREQ) & (numbers < lost[1] * SFREQ))]
    times = 1000 + numbers / SFREQ / speed
    rng, stamps, arrival = np.random.default_rng(seed), [], 0
    for own in np.split(times, np.flatnonzero(np.diff(numbers // round(burst * SFREQ))) + 1):
        arrival = max(arrival, own[-1] + DELAY + rng.uniform(0, jitter))
        left = np.arange(len(own))[::-1]
        backdated = {"sample": 0 * left, "chunk": left, "packet": left % 12}
        stamps.append(own if how == "exact" else arrival - backdated[how] / SFREQ)
    return numbers, times, np.concatenate(stamps)


def restamp(numbers, stamps, size=7):
    """Return the new stamps, and the numbers of the samples that follow a gap."""
    restamper = Restamper(SFREQ, 0.02)
    pieces = [slice(at, at + size) for at in range(0, len(numbers), size)]
    chunks = [c for piece in pieces for c in restamper.push(numbers[None, piece], stamps[piece])]
    given = np.hstack([chunk.signals[0] for chunk in chunks])
    np.testing.assert_array_equal(given, numbers[: len(given)])
    assert len(given) > len(numbers) - 2 * SFREQ
    times = np.concatenate([chunk.times for chunk in chunks])
    return times, [chunk.signals[0, 0] for chunk in chunks if chunk.fault == "gap"]


@pytest.mark.parametrize("how", ["sample", "chunk", "packet"])
@pytest.mark.parametrize(("burst", "jitter"), [(0.05, 0.05), (0.2, 0.01), (0.25, 0.08), (1, 0.04)])
def test_bursts_are_no_gaps_and_a_loss_among_them_is_one(how, burst, jitter):
    for speed in (0.998, 1.002):
        numbers, true, stamps = stamped(how, burst, jitter, lost=(30, 30.3), speed=speed)
        times, gaps = restamp(numbers, stamps)
        (gap,) = np.array(gaps) / SFREQ
        assert 30 - burst <= gap <= 30.3
        steps = np.abs(np.diff(times) - 1 / SFREQ)
        assert (steps[2 * SFREQ :] > 0.02).sum() == 1
        error = (times - true[: len(times)] - DELAY)[3 * SFREQ : 28 * SFREQ]
        assert np.abs(error).max() < jitter + 0.01


@pytest.mark.parametrize("speed", [1, 0.97])
def test_even_stamps_pass_unchanged_and_at_once_even_at_a_wrong_rate(speed):
    numbers, _, stamps = stamped("exact", 1, 0, speed=speed)
    times, gaps = restamp(numbers, stamps)
    assert (list(times), gaps) == (list(stamps), [])


@pytest.mark.parametrize("jump", [0.025, 3, -0.025, -3, np.nan])
@pytest.mark.parametrize("size", [1, 5000])
def test_among_even_stamps_a_short_jump_is_a_gap_each_time(jump, size):
    numbers, _, stamps = stamped("exact", 1, 0, seconds=25)
    for start in (2500, 4500):
        stamps[start : start + 1 if np.isnan(jump) else None] += jump
    times, gaps = restamp(numbers, stamps, size)
    if np.isnan(jump):
        assert list(np.flatnonzero(np.isnan(times))) == [2500, 4500]
    else:
        assert gaps == [2500, 4500]
        np.testing.assert_allclose(times, stamps, atol=1e-6, rtol=0)


def test_samples_after_a_gap_wait_until_the_stream_ends():
    restamper = Restamper(SFREQ, 0.02)
    stamps = np.arange(100) / SFREQ + (np.arange(100) >= 60)
    (before,) = restamper.push(np.zeros((1, 100)), stamps)
    (after,) = restamper.flush()
    assert [(len(c.times), c.fault) for c in (before, after)] == [(60, None), (40, "gap")]


def test_only_regular_waits_are_bursts():
    regular, hiccups = BurstLength(), BurstLength()
    assert [regular.after(0.8, 0.8 * n) for n in range(1, 5)] == [0, 0, 0.8, 0.8]
    assert regular.after(5, 8.2) == 0.8
    assert not any(hiccups.after(0.8, 10 * n) for n in range(1, 9))
