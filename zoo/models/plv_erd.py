"""Phase locking and ERD in the mu and beta bands, after Benzy et al. (2020)."""

from collections.abc import Sequence

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, f_classif
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from zoo.errors import ZooError
from zoo.features.connectivity import phase_locking
from zoo.features.erd import erd
from zoo.features.filter_bank import band_passed
from zoo.features.spectra import Band, log_power


def locking_and_erd(
    signals: np.ndarray, sfreq: float, bands: Sequence[Band], baseline: np.ndarray | None = None
) -> np.ndarray:
    """Return (trials, bands, channels, channels + 1): a row of PLV, then log(task / baseline)."""
    if baseline is None:
        raise ZooError(
            "plv_erd measures ERD against the time before the cue. "
            "Add preprocess=gacl or 'preprocess.baseline=[-1,0]'."
        )
    locking = np.stack([phase_locking(band_passed(signals, sfreq, band)) for band in bands], axis=1)
    change = log_power(1 + erd(signals, baseline, sfreq, bands, segment=0.5) / 100)
    return np.concatenate([locking, change.swapaxes(1, 2)[..., None]], axis=-1).astype(np.float32)


def _pairs(inputs: np.ndarray) -> np.ndarray:
    rows, columns = np.triu_indices(inputs.shape[2], 1)
    return inputs[:, :, rows, columns].reshape(len(inputs), -1)


def _changes(inputs: np.ndarray) -> np.ndarray:
    return inputs[..., -1].reshape(len(inputs), -1)


def _separation(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return each feature's F statistic, and 0 for the constant ones of a flat channel."""
    scores = np.zeros(features.shape[1])
    varies = np.ptp(features, axis=0) > 0
    scores[varies] = f_classif(features[:, varies], targets)[0]
    return scores


def plv_erd(input_shape: tuple[int, ...], n_pairs: int = 20, n_erd: int = 20) -> Pipeline:
    """Return shrinkage LDA on the PLVs and the ERD values that best separate the classes.

    Args:
        input_shape: (bands, channels, channels + 1), from `locking_and_erd`.
        n_pairs: Phase-locking values that are kept, of all bands together.
        n_erd: ERD values that are kept.
    """
    n_bands, n_chans, _ = input_shape
    counts = {
        _pairs: min(n_pairs, n_bands * n_chans * (n_chans - 1) // 2),
        _changes: min(n_erd, n_bands * n_chans),
    }
    branches = [
        make_pipeline(FunctionTransformer(take), SelectKBest(_separation, k=count))
        for take, count in counts.items()
        if count
    ]
    discriminant = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return make_pipeline(make_union(*branches), discriminant)
