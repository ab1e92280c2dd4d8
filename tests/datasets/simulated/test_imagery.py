import numpy as np
import pytest
from scipy.signal import welch

import zoo
from zoo.datasets.simulated.imagery import SimulatedMI
from zoo.preprocessing.cohort import load_trials
from zoo.preprocessing.settings import Preprocess


def signal(subject="1", **options):
    return next(SimulatedMI(trials_per_run=4, **options).recordings(subject)).raw.get_data()


def test_a_subject_depends_on_the_seed_and_not_on_the_size_of_the_cohort():
    np.testing.assert_array_equal(signal(), signal(n_subjects=3))
    assert not np.allclose(signal(), signal(seed=1), atol=1e-6)
    assert not np.allclose(signal(), signal("2"), atol=1e-6)


def test_the_lesioned_side_is_slower_and_desynchronises_less():
    trials = load_trials(SimulatedMI(), Preprocess(window=(1.0, 4.0)))
    falls, peaks = [], []
    for subject, paretic in trials.subjects[["subject", "paretic_side"]].to_numpy():
        own = (trials.table["subject"] == subject).to_numpy()
        right = trials.targets[own] == 1
        picks = [trials.layout.channels.index(name) for name in ("C3", "C4")]
        hertz, power = welch(trials.signals[own][:, picks], trials.layout.sfreq, nperseg=256)
        mu = (hertz >= 8) & (hertz <= 13)
        level = np.log(power[..., mu].sum(axis=-1))
        opposite_hand = (level[~right].mean(0) - level[right].mean(0)) * [1, -1]
        centre = power[..., mu].mean(0) @ hertz[mu] / power[..., mu].mean(0).sum(-1)
        lesioned_first = [0, 1] if paretic == "right" else [1, 0]
        falls.append(opposite_hand[lesioned_first])
        peaks.append(centre[lesioned_first])
    assert 0 < np.mean(falls, axis=0)[0] < 0.8 * np.mean(falls, axis=0)[1]
    assert np.mean(peaks, axis=0)[0] < np.mean(peaks, axis=0)[1] - 0.1


def test_there_are_blinks_in_front_and_noise_that_falls_with_frequency():
    microvolts = 1e6 * signal()
    assert microvolts[0].max() > 60 > np.abs(microvolts[12]).max()
    hertz, power = welch(microvolts[12], 128)
    assert power[hertz == 2].item() > 4 * power[hertz == 40].item()


def test_without_its_effect_decoders_score_chance():
    record = zoo.evaluate("csp_lda", {"name": "simulated_mi", "effect": 0}, jobs=1)
    assert record.metrics["roc_auc"] == pytest.approx(0.5, abs=0.06)
