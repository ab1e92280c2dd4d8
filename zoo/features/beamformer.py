"""Power under the scalp from one raw trial, at any rate and on any electrodes."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from zoo.features.head_model import RADIUS, directions, lead_field
from zoo.features.spectra import Band

_HAND_AREAS = ("C3", "CP3", "C4", "CP4")
_EDGE_SECONDS = 0.3


def band_covariances(
    trial: np.ndarray, sfreq: float, tmin: float, bands: Sequence[Band], decay: float
) -> np.ndarray:
    """Return the (bands, channels, channels) covariances of raw (channels, time), up to a factor.

    The trial starts `tmin` seconds after the cue. Samples count less by a factor e every `decay`
    seconds from 1 s on. The ends are tapered, so that drift and mains hum stay out of the bands.
    """
    seconds = np.arange(trial.shape[-1]) / sfreq
    edge = (np.minimum(seconds, seconds[::-1]) / _EDGE_SECONDS).clip(max=1)
    late = np.logaddexp(0, 8 * (tmin + seconds - 1)) / 8
    taper = np.sin(edge * np.pi / 2) ** 2 * np.exp(-late / decay / 2)
    centred = seconds - seconds.mean()
    signals = trial - trial.mean(axis=1, keepdims=True, dtype=np.float64)
    signals -= np.outer(signals @ centred / (centred @ centred), centred)
    spectra, hertz = np.fft.rfft(signals * taper), np.fft.rfftfreq(len(seconds), 1 / sfreq)
    matrices = []
    for low, high in bands:
        gain = 1 / (1 + ((2 * hertz - low - high) / (high - low)) ** 8)
        passed = spectra[:, gain > 1e-2] * np.sqrt(gain[gain > 1e-2])
        matrices.append((passed @ passed.conj().T).real)
    return np.stack(matrices)


@cache
def hand_patterns(channels: tuple[str, ...], depth: float) -> np.ndarray:
    """Return the (channels, 4) unit fields of radial dipoles under C3, CP3, C4 and CP4.

    They are under the average reference. `depth` is a share of the head's radius.
    """
    axes = directions(_HAND_AREAS)
    gains = lead_field(channels, depth * RADIUS * axes, axes)
    gains -= gains.mean(axis=0)
    return np.asarray(gains / np.linalg.norm(gains, axis=0))


def source_power(
    covariances: np.ndarray, patterns: np.ndarray, loading: float = 0.05
) -> np.ndarray:
    """Return (..., sources) log power by minimum variance (Van Veen et al. 1997), but for a gain.

    Each of the (..., n, n) covariances shapes its own filter, so the filter fits a head that it
    never saw. `patterns` are the sources' (n, sources) unit fields, under the same reference.
    `loading` is added to each diagonal, as a share of its mean.
    """
    n = len(patterns)
    level = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / n
    solved = np.linalg.solve(covariances + loading * level * np.eye(n), patterns)
    return np.asarray(-np.log((patterns * solved).sum(axis=-2)))


def average_referenced(covariances: np.ndarray) -> np.ndarray:
    """Return what (..., n, n) covariances would be under the average reference."""
    projector = np.eye(covariances.shape[-1]) - 1 / covariances.shape[-1]
    return np.asarray(projector @ covariances @ projector)
