"""Common spatial patterns and linear discriminant analysis (Ramoser et al. 2000)."""

from typing import Self

import numpy as np
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import Pipeline, make_pipeline


class CSP(TransformerMixin, BaseEstimator):
    """pyRiemann's `CSP`: (trials, n, n) covariances to (trials, n_filters) log variances.

    Two classes are solved here, because importing pyRiemann takes longer than all the folds.
    """

    def __init__(self, n_filters: int = 6) -> None:
        self.n_filters = n_filters

    def fit(self, covariances: np.ndarray, y: np.ndarray) -> Self:
        means = [covariances[y == label].mean(axis=0) for label in np.unique(y)]
        if len(means) == 2:
            shares, filters = eigh(means[1], means[0] + means[1])
            self.filters_ = filters.T[np.argsort(-np.abs(shares - 0.5))[: self.n_filters]]
        else:
            from pyriemann import spatialfilters

            self.filters_ = spatialfilters.CSP(self.n_filters).fit(covariances, y).filters_
        return self

    def transform(self, covariances: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(((self.filters_ @ covariances) * self.filters_).sum(axis=-1)))


def csp_lda(n_filters: int = 6) -> Pipeline:
    """Return a classifier of (trials, channels, channels) covariances.

    Args:
        n_filters: Spatial filters, taken from both ends of the eigenvalues.
    """
    return make_pipeline(CSP(n_filters), LinearDiscriminantAnalysis())
