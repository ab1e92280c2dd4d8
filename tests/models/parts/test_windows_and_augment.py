import numpy as np
import pytest

from tests.planted import SFREQ, planted
from zoo.errors import ZooError
from zoo.models.core.decoder import Decoder, FitReport
from zoo.models.parts.augment import Augment
from zoo.models.parts.windows import Windows


class Spy(Decoder):
    """Keeps what it is given, and predicts each row's first two samples."""

    def fit(self, train, validation, calibration=None):
        self.train, self.validation, self.calibration = train, validation, calibration
        return FitReport()

    def predict(self, examples):
        return examples.inputs[:, 0, :2]


def fitted(kind, train, **options):
    part = kind(build=lambda seed: Spy(), seed=0, **options)
    part.fit(train, planted(2, 1), planted(3, 2))
    return part


def test_windows_keep_their_trials_label_baseline_and_role():
    trials = planted(4, 0)
    spy = fitted(Windows, trials).inner
    np.testing.assert_array_equal(spy.train.inputs[3], trials.inputs[1, :, SFREQ:])
    np.testing.assert_array_equal(spy.train.baseline[3], trials.baseline[1])
    assert spy.train.y.tolist() == [0, 0, 1, 1, 0, 0, 1, 1]
    assert spy.train.table["trial"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert (len(spy.validation), len(spy.calibration)) == (4, 6)


def test_a_trial_is_scored_by_the_mean_over_its_windows():
    trials = planted(4, 0)
    expected = (trials.inputs[:, 0, :2] + trials.inputs[:, 0, SFREQ : SFREQ + 2]) / 2
    np.testing.assert_allclose(fitted(Windows, trials).predict(trials.blind()), expected)


def test_only_training_trials_are_augmented():
    trials = planted(4, 0)
    part = fitted(Augment, trials, copies=2)
    np.testing.assert_array_equal(part.inner.train.inputs[::3], trials.inputs)
    np.testing.assert_array_equal(part.inner.train.y, trials.y.repeat(3))
    np.testing.assert_array_equal(part.inner.validation.inputs, planted(2, 1).inputs)
    np.testing.assert_array_equal(part.inner.calibration.inputs, planted(3, 2).inputs)
    np.testing.assert_array_equal(part.predict(trials), trials.inputs[:, 0, :2])


def test_a_copy_depends_on_neither_the_label_nor_the_other_trials():
    trials = planted(4, 0)
    other = trials.take(np.array([3, 1]))
    other.targets[:] = 0
    copies = [fitted(Augment, examples).inner.train.inputs for examples in (trials, other)]
    np.testing.assert_array_equal(copies[0][7], copies[1][1])


def test_the_noise_has_no_offset_and_an_sd_from_0_to_5_percent():
    trial = planted(1, 0)
    noise = fitted(Augment, trial, copies=200, shift=0).inner.train.inputs[1:] - trial.inputs
    shares = noise.std(axis=(1, 2)) / trial.inputs.std()
    np.testing.assert_allclose(np.quantile(shares, [0, 0.5, 1]), [0, 0.025, 0.05], atol=0.004)
    assert abs(noise.mean()) < 1e-3


def test_the_shift_rotates_all_channels_alike_and_either_way():
    trial = planted(1, 0)
    copies = fitted(Augment, trial, copies=40, noise=0, shift=0.02).inner.train.inputs
    rotations = {np.roll(trial.inputs[0], by, axis=1).tobytes() for by in range(-2, 3)}
    assert {copy.tobytes() for copy in copies} == rotations


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (Windows, {"length": 5}, "does not fit in a trial of 3 s"),
        (Windows, {"length": 1}, "cannot overlap by 1 s"),
        (Augment, {"copies": -1}, "0 or more"),
    ],
)
def test_bad_options_are_named(kind, options, message):
    with pytest.raises(ZooError, match=message):
        fitted(kind, planted(2, 0), **options)
