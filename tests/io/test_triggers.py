import mne
import numpy as np
import pytest

from zoo.io.triggers import decode

STARTS, CODES = [100, 500, 900, 1300], [3, 1, 2, 3]


def pulses(length=8, codes=CODES, idle=0):
    signal = np.full(2000, float(idle))
    for start, code in zip(STARTS, codes, strict=True):
        signal[start : start + length] = code
    return signal


def found(signal, sfreq=160):
    decoded = decode(signal, sfreq, "STI")
    return list(zip(decoded.starts.tolist(), decoded.codes.tolist(), strict=True))


@pytest.mark.parametrize("length", [1, 2, 8, 400])
def test_clean_codes_are_those_that_mne_finds(length):
    info = mne.create_info(["STI"], 160, "stim")
    raw = mne.io.RawArray(pulses(length)[None], info, verbose="error")
    events = mne.find_events(raw, consecutive=True, verbose="error")
    assert found(pulses(length)) == [(sample, code) for sample, _, code in events]
    assert decode(pulses(length), 160, "STI").notices == ()


@pytest.mark.parametrize(
    ("at", "values", "sfreq"),
    [
        (100, [1], 160),
        (108, [2], 160),
        (100, [1, 2], 160),
        (100, [1, 1], 160),
        (100, [1, 1, 1, 1], 2048),
        (103, [1], 160),
        (700, [1], 160),
    ],
)
def test_a_value_that_the_port_passes_through_is_no_cue(at, values, sfreq):
    signal = pulses(20 if len(values) > 1 else 8)
    signal[at : at + len(values)] = values
    assert found(signal, sfreq) == list(zip(STARTS, CODES, strict=True))


def test_passing_values_are_reported_also_on_pulses_of_three_samples():
    signal = pulses(3)
    signal[100] = 1
    assert found(signal) == list(zip(STARTS, CODES, strict=True))
    assert decode(signal, 160, "STI").notices[0].endswith("1 (1).")


def test_a_response_on_top_of_a_held_code_does_not_repeat_the_cue():
    signal = pulses(300)
    signal[600:610] += 128
    assert found(signal) == [(100, 3), (500, 1), (600, 129), (900, 2), (1300, 3)]
    held_until_the_next = np.repeat([0, 9, 1, 9, 1], [100, 20, 500, 20, 500])
    assert found(held_until_the_next) == [(100, 9), (120, 1), (620, 9), (640, 1)]


def test_single_samples_on_a_port_that_rests_high_are_cues():
    cues = [pair for pair in found(pulses(1, idle=255)) if pair[1] != 255]
    assert cues == list(zip(STARTS, CODES, strict=True))


def test_a_code_from_before_the_first_sample_is_no_cue():
    assert found(pulses(300)[250:])[0] == (250, 1)
    assert found(pulses(300)[100:])[0] == (0, 3)


@pytest.mark.parametrize("codes", [CODES, [100, 200, 100, 10], [1, -1, 1, -1]])
@pytest.mark.parametrize("length", [16, 200])
def test_a_trigger_that_was_resampled_as_a_signal_gives_its_cues(codes, length):
    signal = mne.filter.resample(pulses(length, codes), up=2.0, verbose="error")
    starts, heights = np.array(found(signal, 320)).T
    np.testing.assert_allclose(starts, 2 * np.array(STARTS), atol=1)
    assert heights.tolist() == codes


def test_a_noisy_analogue_trigger_gives_each_pulse_once():
    signal = pulses(40, [2.5, 5, 2.5, 5]) + np.random.default_rng(0).normal(0, 0.1, 2000)
    assert [start for start, _ in found(signal)] == STARTS
    assert "between whole codes" in decode(signal, 160, "STI").notices[0]
