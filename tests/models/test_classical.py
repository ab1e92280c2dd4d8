import numpy as np
import pytest
from pyriemann import spatialfilters, tangentspace
from sklearn import covariance

import zoo
from tests import tiny
from zoo.features.covariance import oas
from zoo.models.csp_lda import CSP
from zoo.models.ts_lr import TangentSpace


@pytest.fixture(scope="module")
def signals():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(6, 6)) + 0.4 * rng.normal(size=(150, 6, 6))
    return mixing @ rng.normal(size=(150, 6, 80)) + 5


def test_oas_is_scikit_learns(signals):
    expected = [covariance.oas(trial.T)[0] for trial in signals[:5]]
    np.testing.assert_allclose(oas(signals[:5]), expected, rtol=1e-10)


def test_a_flat_trial_has_an_invertible_covariance():
    assert (np.linalg.eigvalsh(oas(np.zeros((1, 3, 50)))) > 0).all()


@pytest.mark.parametrize(("tolerance", "error"), [(1e-9, 1e-6), (0.02, 0.06)])
def test_tangent_space_approaches_pyriemanns(signals, tolerance, error):
    train, test = oas(signals[:130]), oas(signals[130:])
    ours, theirs = TangentSpace(tolerance), tangentspace.TangentSpace()
    np.testing.assert_allclose(ours.fit_transform(train), theirs.fit_transform(train), atol=error)
    np.testing.assert_allclose(ours.transform(test), theirs.transform(test), atol=error)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_csp_is_pyriemanns(signals, n_classes):
    covariances, labels = oas(signals), np.arange(len(signals)) % n_classes
    expected = spatialfilters.CSP(4).fit_transform(covariances, labels)
    np.testing.assert_allclose(CSP(4).fit_transform(covariances, labels), expected, atol=1e-9)


@pytest.mark.parametrize("model", ["spoc", "csp_lda"])
def test_a_pipeline_counts_the_weights_of_its_steps_and_their_clones(model):
    assert zoo.evaluate(model, tiny.DATASET, jobs=1).info["n_parameters"] == 6 * 29 + 6 + 1
