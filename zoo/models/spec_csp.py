"""Spectrally weighted CSP (Tomioka et al. 2006, technical report METR 2006-40)."""

from typing import Self

import numpy as np
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline

from zoo.errors import ZooError
from zoo.features.spectra import Band, log_power, segment_spectra

_RIDGE = 1e-6


def fourier_coefficients(signals: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """Return (trials, frequencies, 2, channels): real and imaginary parts within a band."""
    frequencies, spectra = segment_spectra(signals, sfreq, segment=None, taper="tukey")
    inside = spectra[:, :, 0, (frequencies >= band[0]) & (frequencies <= band[1])].swapaxes(1, 2)
    if not inside.shape[1]:
        raise ZooError(f"The trials hold no frequency within {list(band)} Hz. Widen the band.")
    return np.stack([inside.real, inside.imag], axis=2)


class SpecCSP(TransformerMixin, BaseEstimator):
    """Learns spatial filters and a spectral weighting for each, in turns, for two classes.

    A frequency's weight is its discriminability to the power `q`, times its mean power to the power
    `p`. `filters_` is (channels, filters) and `weights_` is (frequencies, filters).
    """

    def __init__(self, n_pairs: int = 3, steps: int = 3, p: float = 1.0, q: float = 1.0) -> None:
        self.n_pairs, self.steps, self.p, self.q = n_pairs, steps, p, q

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        if min(self.n_pairs, self.steps) < 1:
            raise ZooError("Spec-CSP's n_pairs and steps must be 1 or more.")
        classes = [X[y == label].astype(float) for label in np.unique(y)]
        cross_spectra = np.stack([_mean_cross_spectrum(trials) for trials in classes])
        self.weights_ = np.ones((X.shape[1], 1))
        for _ in range(self.steps):
            self.filters_ = self._spatial_step(cross_spectra)
            self.weights_ = self._spectral_step(*(self._power(trials) for trials in classes))
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return log_power((self._power(X) * self.weights_).sum(axis=1))

    def _power(self, coefficients: np.ndarray) -> np.ndarray:
        return np.square(np.tensordot(coefficients, self.filters_, axes=1)).sum(axis=2)

    def _spatial_step(self, cross_spectra: np.ndarray) -> np.ndarray:
        """Solve CSP under each weighting, and keep the best solution for each class."""
        solutions = []
        for first, second in np.tensordot(self.weights_, cross_spectra, axes=(0, 1)):
            # The ridge is shared equally, so a flat channel's eigenvalue is a harmless one half.
            ridge = _RIDGE * (np.trace(first + second) / len(first) or 1) * np.eye(len(first))
            solutions.append(eigh(first + ridge, first + second + 2 * ridge))
        lowest = min(solutions, key=lambda solution: solution[0][0])[1]
        highest = max(solutions, key=lambda solution: solution[0][-1])[1]
        pairs = max(1, min(self.n_pairs, len(lowest) // 2))
        return np.hstack([lowest[:, :pairs], highest[:, -pairs:]])

    def _spectral_step(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        means = first.mean(axis=0), second.mean(axis=0)
        variance = np.maximum(first.var(axis=0) + second.var(axis=0), 1e-30)
        weights = (np.abs(means[0] - means[1]) / variance) ** self.q * np.mean(means, 0) ** self.p
        return weights / np.maximum(weights.sum(axis=0), 1e-30)


def _mean_cross_spectrum(coefficients: np.ndarray) -> np.ndarray:
    """Return the real part, (frequencies, channels, channels)."""
    n_trials, n_frequencies, _, n_chans = coefficients.shape
    rows = coefficients.swapaxes(0, 1).reshape(n_frequencies, -1, n_chans)
    return rows.swapaxes(1, 2) @ rows / n_trials


def spec_csp(
    n_pairs: int = 3, steps: int = 3, p: float = 1.0, q: float = 1.0
) -> OneVsRestClassifier:
    """Return a classifier of `fourier_coefficients`.

    Args:
        n_pairs: Spatial filters for each of the two sides.
        steps: Turns of the spatial and the spectral step.
        p: The exponent of a frequency's mean power in its weight.
        q: The exponent of its discriminability.
    """
    discriminant = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return OneVsRestClassifier(make_pipeline(SpecCSP(n_pairs, steps, p, q), discriminant))
