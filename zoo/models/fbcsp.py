"""Filter-bank common spatial patterns (Ang et al. 2008)."""

from functools import partial
from typing import Self

import numpy as np
from pyriemann.spatialfilters import CSP
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.pipeline import Pipeline, make_pipeline


class BankCSP(TransformerMixin, BaseEstimator):
    """Maps (trials, bands, channels, channels) covariances to each band's CSP log variances."""

    def __init__(self, n_filters: int = 4) -> None:
        self.n_filters = n_filters

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        fitted = [CSP(self.n_filters).fit(band.astype(float), y) for band in X.swapaxes(0, 1)]
        self.filters_ = np.stack([csp.filters_ for csp in fitted])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.log(((self.filters_ @ X) * self.filters_).sum(axis=-1)).reshape(len(X), -1)


def fbcsp(
    input_shape: tuple[int, ...], seed: int = 0, n_filters: int = 4, n_selected: int = 8
) -> Pipeline:
    """Return CSP in each band, the features of most mutual information with the class, and LDA.

    Args:
        input_shape: (bands, channels, channels): one trial's covariances.
        seed: Seeds the estimate of mutual information.
        n_filters: Spatial filters in each band.
        n_selected: Log variances that reach the classifier, of all bands together.
    """
    available = input_shape[0] * min(n_filters, input_shape[1])
    information = partial(mutual_info_classif, random_state=seed)
    return make_pipeline(
        BankCSP(n_filters),
        SelectKBest(information, k=min(n_selected, available)),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    )
