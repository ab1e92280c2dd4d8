"""A random forest on wavelet-packet, higher-order and CSP features, after Voinas et al. (2022)."""

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from zoo.features.covariance import oas
from zoo.features.spectra import Band
from zoo.features.wavelets import moments, packets
from zoo.models.fbcsp import BankCSP


def packet_statistics(
    signals: np.ndarray, sfreq: float, band: Band, width: float = 5.0, wavelet: str = "db4"
) -> np.ndarray:
    """Return (trials, packets, channels, channels + 3): a row of covariance, then `moments`."""
    by_packet = np.moveaxis(packets(signals, sfreq, band, width, wavelet), 2, 0)
    return np.stack([np.concatenate([oas(x), moments(x)], axis=-1) for x in by_packet], axis=1)


def _moments(statistics: np.ndarray) -> np.ndarray:
    return statistics[..., -3:].reshape(len(statistics), -1)


def _covariances(statistics: np.ndarray) -> np.ndarray:
    """Those of each packet, for filter-bank CSP, and their sum, for plain CSP."""
    bank = statistics[..., :-3]
    return np.concatenate([bank, bank.sum(axis=1, keepdims=True)], axis=1)


def wavelet_forest(seed: int = 0, n_trees: int = 200, n_filters: int = 4) -> Pipeline:
    """Return a classifier of `packet_statistics`.

    Args:
        seed: Seeds the forest.
        n_trees: Trees of the forest.
        n_filters: CSP filters in each wavelet packet.
    """
    patterns = make_pipeline(FunctionTransformer(_covariances), BankCSP(n_filters))
    return make_pipeline(
        make_union(FunctionTransformer(_moments), patterns),
        RandomForestClassifier(n_trees, min_samples_leaf=3, random_state=seed),
    )
