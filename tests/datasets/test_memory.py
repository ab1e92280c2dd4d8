import mne
import numpy as np
import pandas as pd
import pytest

from tests.own_recordings import NAMES, noise
from zoo.datasets.memory import from_arrays, from_epochs
from zoo.errors import ZooError
from zoo.preprocessing.cohort import load_trials
from zoo.preprocessing.settings import Preprocess

SIGNALS = 10 * np.random.default_rng(0).standard_normal((6, 4, 200))
GIVEN = {"targets": [10, 2] * 3, "subjects": [2, 1, 1, 2, 1, 2], "sfreq": 100, "unit": "uV"}


def epochs_of(seed, tmin=-0.5, tmax=2.0):
    options = {"baseline": None, "preload": True, "verbose": "error"}
    return mne.Epochs(noise(seed), tmin=tmin, tmax=tmax, **options)


def test_arrays_come_back_by_subject_with_their_labels():
    trials = load_trials(from_arrays(SIGNALS, **GIVEN), Preprocess(band=None))
    np.testing.assert_allclose(trials.signals, SIGNALS[[1, 2, 4, 0, 3, 5]], rtol=1e-6)
    assert trials.table["target"].tolist() == ["2", "10", "10", "10", "2", "2"]
    assert trials.layout.classes == ("2", "10")
    assert np.isnan(trials.layout.positions).all()


def test_other_signals_labels_or_names_never_reuse_the_cache():
    changes = [
        {},
        {"signals": -SIGNALS},
        {"targets": [2, 10] * 3},
        {"channels": NAMES},
        {"tmin": -1},
    ]
    datasets = [from_arrays(**{"signals": SIGNALS} | GIVEN | change) for change in [*changes, {}]]
    prints = [load_trials(dataset, Preprocess()).fingerprint for dataset in datasets]
    assert len(set(prints)) == len(changes)
    assert prints[0] == prints[-1]


def test_points_are_targets_too():
    points = np.arange(18.0).reshape(6, 3)
    dataset = from_arrays(SIGNALS, points, "a", sfreq=100, unit="uV")
    np.testing.assert_array_equal(load_trials(dataset, Preprocess()).targets, points)


@pytest.mark.parametrize(("tmin", "tmax"), [(-0.5, 2.0), (1.0, 3.0), (-1.5, -0.5)])
def test_epochs_are_filtered_one_by_one_as_mne_does(tmin, tmax):
    runs = [epochs_of(seed, tmin, tmax) for seed in range(3)]
    trials = load_trials(from_epochs({"a": runs[:2], "b": runs[2]}), Preprocess())
    start = 0 if tmin < 0 < tmax else tmin
    filtered = [run.filter(8, 32, method="iir", verbose="error").crop(start) for run in runs]
    expected = np.concatenate([run.get_data(units="uV") for run in filtered])
    np.testing.assert_allclose(trials.signals, expected, atol=1e-4)
    assert trials.layout.tmin == start
    assert trials.table["run"].tolist() == ["1"] * 4 + ["2"] * 4 + ["1"] * 4
    assert trials.table["target"].tolist() == ["T1", "T2", "T2", "T1"] * 3


def test_metadata_names_the_subjects():
    epochs = epochs_of(0)
    epochs.metadata = pd.DataFrame({"subject": ["p", "p", "q", "q"]})
    assert from_epochs(epochs).available() == ["p", "q"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"signals": SIGNALS[0]}, r"\(trials, channels, time\)"),
        ({"signals": [SIGNALS[0], SIGNALS[1, :, :9]]}, "differ in shape"),
        ({"targets": [1, 2]}, "each of 6 trials"),
        ({"targets": [1, 2, None] * 2}, "no target"),
        ({"targets": [1] * 6}, "two classes"),
        ({"channels": ["C3", "C4"]}, "4 channels"),
        ({"unit": "micro"}, "Unknown unit"),
        ({"sfreq": 0}, "above 0"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(change, words):
    with pytest.raises(ZooError, match=words):
        from_arrays(**{"signals": SIGNALS} | GIVEN | change)


def test_labels_may_be_a_column_as_matlab_stores_them():
    dataset = from_arrays(np.ones((2, 3, 50)), np.array([[1], [2]]), "a", sfreq=100)
    assert next(dataset.recordings("a")).events["target"].tolist() == ["1", "2"]
