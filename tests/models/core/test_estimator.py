import pickle

import mne
import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from zoo.errors import ZooError
from zoo.models.core.estimator import ZooClassifier

LABELS = np.array(["tongue", "feet", "hand"] * 12)
SIGNALS = np.random.default_rng(0).normal(0, 10, (36, 3, 128))
SIGNALS[np.arange(36), np.arange(36) % 3] *= 2


def test_a_classical_model_gives_the_probabilities_of_its_reference():
    ours = ZooClassifier("ts_lr", sfreq=128).fit(SIGNALS[:24], LABELS[:24])
    reference = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    expected = reference.fit(SIGNALS[:24], LABELS[:24]).predict_proba(SIGNALS[24:])
    np.testing.assert_allclose(ours.predict_proba(SIGNALS[24:]), expected, atol=1e-3)
    assert list(ours.predict(SIGNALS[24:])) == list(LABELS[24:])


def test_a_network_is_the_same_cloned_pickled_or_fitted_on_epochs():
    network = ZooClassifier("eegnet", sfreq=128, training={"max_epochs": 2})
    expected = network.fit(SIGNALS, LABELS).predict_proba(SIGNALS)
    assert len(network.report_.curve) == 2
    np.testing.assert_allclose(pickle.loads(pickle.dumps(network)).predict_proba(SIGNALS), expected)
    info = mne.create_info(["C3", "Cz", "C4"], 128, "eeg")
    epochs = mne.EpochsArray(SIGNALS * 1e-6, info, verbose="error")
    again = clone(network).set_params(sfreq=None).fit(epochs, LABELS)
    np.testing.assert_allclose(again.predict_proba(epochs), expected, atol=1e-4)


def test_a_grid_search_reaches_the_models_arguments():
    grid = {"args": [{"C": 1e-6}, {"C": 1.0}]}
    search = GridSearchCV(ZooClassifier("ts_lr", sfreq=128), grid, cv=2, scoring="neg_log_loss")
    assert search.fit(SIGNALS, LABELS).best_params_ == {"args": {"C": 1.0}}


def test_mistakes_give_short_messages():
    with pytest.raises(NotFittedError):
        ZooClassifier().predict(SIGNALS)
    for estimator, signals, words in [
        (ZooClassifier("ts_lr"), SIGNALS, "Pass sfreq"),
        (ZooClassifier("eegnett", sfreq=128), SIGNALS, "Did you mean 'eegnet'"),
        (ZooClassifier("ts_lr", sfreq=128), SIGNALS[:, 0], "trials, channels, time"),
        (ZooClassifier("ts_lr", sfreq=128, channels=["C3"]), SIGNALS, "channels names 1"),
    ]:
        with pytest.raises(ZooError, match=words):
            estimator.fit(signals, LABELS)
    with pytest.raises(ZooError, match="was fitted on"):
        ZooClassifier("ts_lr", sfreq=128).fit(SIGNALS, LABELS).predict(SIGNALS[:, :2])
