"""Minimum distance to the Riemannian mean, and the two decoders of Liu et al. 2024 built on it.

That paper is doi:10.1038/s41597-023-02787-8. DGFMDM, discriminant geodesic filtering before MDM,
is pyRiemann's `FgMDM`.
"""

from dataclasses import replace

import numpy as np
from pyriemann.classification import MDM, FgMDM
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import VotingClassifier
from sklearn.pipeline import make_pipeline

from zoo.features.covariance import of_eigenvalues
from zoo.models.core.decoder import Decoder, FitReport
from zoo.models.core.pipeline import PipelineDecoder
from zoo.models.ts_lr import TangentSpace
from zoo.trials import Examples, join, present

_SELECTION_FOLDS = 4


def mdm(metric: str = "riemann") -> MDM:
    """Return a classifier of (trials, channels, channels) covariances by the nearest class mean.

    Args:
        metric: pyRiemann's name for the mean and distance of covariances, such as logeuclid.
    """
    return MDM(metric=metric)


def tslda_dgfmdrm(metric: str = "riemann") -> VotingClassifier:
    """Return the mean of tangent-space LDA's and of DGFMDM's probabilities, from covariances.

    Args:
        metric: pyRiemann's name for the mean and distance of covariances, such as logeuclid.
    """
    tslda = make_pipeline(TangentSpace(), LinearDiscriminantAnalysis("lsqr", shrinkage="auto"))
    return VotingClassifier([("tslda", tslda), ("dgfmdm", FgMDM(metric=metric))], voting="soft")


class WindowBandMDM(Decoder):
    """TWFB+DGFMDM on (trials, bands, windows, n, n) logarithms of covariances.

    One band and one window are chosen by cross-validation inside the training fold, by subject
    where there are several. A log-Euclidean nearest mean stands in for DGFMDM in that search.

    Args:
        seed: Seeds the final classifier.
        metric: pyRiemann's name for the mean and distance of covariances, such as logeuclid.
    """

    def __init__(self, seed: int, metric: str = "riemann") -> None:
        self.inner = PipelineDecoder(FgMDM(metric=metric), seed)

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        examples = join([train, validation, calibration])
        subjects = np.unique(examples.table["subject"], return_inverse=True)[1]
        blocks = np.arange(len(examples)) * _SELECTION_FOLDS // len(examples)
        turns = subjects % _SELECTION_FOLDS if subjects.any() else blocks
        grid = examples.inputs.shape[1:3]
        hits = [
            _nearest_mean_hits(examples.inputs[:, band, window], examples.y, subjects, turns)
            for band, window in np.ndindex(grid)
        ]
        self.band, self.window = map(int, np.unravel_index(np.argmax(hits), grid))
        report = self.inner.fit(*map(self._chosen, present(train, validation, calibration)))
        return replace(report, details={"band": self.band, "window": self.window})

    def predict(self, examples: Examples) -> np.ndarray:
        return self.inner.predict(self._chosen(examples))

    def _chosen(self, examples: Examples) -> Examples:
        logarithms = examples.inputs[:, self.band, self.window].astype(np.float64)
        return replace(examples, inputs=of_eigenvalues(np.exp, logarithms))


def _nearest_mean_hits(
    logarithms: np.ndarray, labels: np.ndarray, subjects: np.ndarray, turns: np.ndarray
) -> int:
    """Count the trials nearest to their own class's mean among the trials of the other turns."""
    vectors = logarithms.reshape(len(labels), -1).copy()
    for subject in np.unique(subjects):
        vectors[subjects == subject] -= vectors[subjects == subject].mean(axis=0)
    hits = 0
    for turn in np.unique(turns):
        own = turns == turn
        classes = np.unique(labels[~own])
        means = np.array([vectors[~own & (labels == label)].mean(axis=0) for label in classes])
        nearness = vectors[own] @ means.T - (means**2).sum(axis=1) / 2
        hits += int((classes[nearness.argmax(axis=1)] == labels[own]).sum())
    return hits
