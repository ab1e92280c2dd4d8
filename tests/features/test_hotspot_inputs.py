import numpy as np
import pytest
from scipy.signal import periodogram

from tests.cued_eeg import SFREQ, cap, person
from zoo.errors import ZooError
from zoo.features.hotspot_inputs import BANDS, erd_map, log_band_power, log_spectrum


def test_a_sine_shows_in_its_own_band_and_in_the_full_one():
    signals = 4 * np.sin(2 * np.pi * 40 * np.arange(201) / 200)[None, None]
    powers = {band: np.exp(log_band_power(signals, 200, band).item()) for band in BANDS}
    expected = dict.fromkeys(["delta", "theta", "alpha", "beta"], 0) | {"gamma": 8, "full": 8}
    assert powers == pytest.approx(expected, abs=1e-6)


def test_input_5_is_the_periodogram_from_30_to_50_hz():
    signals = np.random.default_rng(0).normal(size=(2, 3, 201))
    expected = np.log(periodogram(signals[..., :200], 200)[1][..., 30:51])
    np.testing.assert_allclose(log_spectrum(signals, 200), expected, atol=1e-8)


@pytest.mark.parametrize("band", ["gama", [30, 70], [8], 8, [13, 8], ["a", "b"]])
def test_a_wrong_band_is_explained(band):
    with pytest.raises(ZooError, match="band"):
        log_spectrum(np.ones((1, 1, 100)), 100, band)


def test_the_erd_map_is_the_log_ratio_of_power_and_is_sharpest_over_the_source():
    mover = person(cap("hotspot29"), depth=0.8)
    names, rest = mover.layout.channels, mover.baseline
    np.testing.assert_allclose(erd_map(rest / 2, SFREQ, rest), np.log(1 / 4), atol=1e-3)
    right = (mover.table["hand"] == "right").to_numpy()
    shared = 100 * np.random.default_rng(0).normal(size=(24, 1, 350)).astype(np.float32)
    mean = erd_map(mover.inputs + shared, SFREQ, rest)[right].mean(axis=(0, 2))
    assert names[mean.argmin()] == "C3"
    assert mean.min() < -0.5
