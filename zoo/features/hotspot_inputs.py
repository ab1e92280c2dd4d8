"""The spectral inputs of the hotspot networks (Choi et al. 2021 and 2025)."""

from collections.abc import Sequence

import numpy as np

from zoo.errors import ZooError, unknown
from zoo.features.spectra import POWER_FLOOR, Band, band_power, log_power, segment_spectra, welch

BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 50.0),
    "full": (1.0, 50.0),
}
_SHRINKAGE = 0.05


def log_band_power(
    signals: np.ndarray, sfreq: float, band: str | Band = "gamma", taper: str = "boxcar"
) -> np.ndarray:
    """Return the (trials, channels) logarithm of power in one band, from FFTs of one second."""
    return log_power(band_power(signals, sfreq, [_edges(band, sfreq)], taper=taper))[..., 0]


def log_spectrum(
    signals: np.ndarray, sfreq: float, band: str | Band = "gamma", taper: str = "boxcar"
) -> np.ndarray:
    """Return the (trials, channels, frequencies) logarithm of a band's density, at each hertz."""
    low, high = _edges(band, sfreq)
    frequencies, psd = welch(signals, sfreq, taper=taper)
    inside = (frequencies.round(2) >= low) & (frequencies.round(2) <= high)
    if not inside.any():
        raise ZooError(f"No frequency of the spectrum lies in {low:g} to {high:g} Hz. Widen it.")
    return log_power(psd[..., inside])


def erd_map(
    signals: np.ndarray,
    sfreq: float,
    baseline: np.ndarray | None = None,
    bands: Sequence[Band] = ((8, 13), (14, 30)),
) -> np.ndarray:
    """Return the (trials, channels, bands) logarithm of power over power at rest.

    Each trial is whitened by its own covariance first, which leaves each channel what lies under
    it. That keeps more of a faint source than the surface Laplacian does.

    Args:
        signals: (trials, channels, time) microvolts.
        sfreq: In Hz.
        baseline: The (trials, channels, time) microvolts before the cue.
        bands: Each one's edges in Hz.
    """
    if baseline is None:
        raise ZooError("This model compares each trial with rest. Set preprocess.baseline.")
    both = np.array([_band_covariances(period, sfreq, bands) for period in (signals, baseline)])
    values, axes = np.linalg.eigh(both.sum(axis=(0, 1)))
    loaded = values + _SHRINKAGE * values.mean(axis=1, keepdims=True) + POWER_FLOOR
    whitener = axes / np.sqrt(loaded[:, None]) @ axes.swapaxes(1, 2)
    task, rest = log_power(((whitener @ both) * whitener).sum(axis=-1))
    return np.moveaxis(task - rest, 0, -1)


def _band_covariances(signals: np.ndarray, sfreq: float, bands: Sequence[Band]) -> np.ndarray:
    """Return (bands, trials, channels, channels) against the average, with 1/f flattened."""
    hertz, spectra = segment_spectra(signals - signals.mean(axis=1, keepdims=True), sfreq, 0.5)
    found = []
    for low, high in (_edges(band, sfreq) for band in bands):
        inside = (hertz.round() >= low) & (hertz.round() <= high)
        flat = spectra[..., inside] * np.sqrt(hertz[inside], dtype=spectra.real.dtype)
        parts = np.ascontiguousarray(flat).reshape(*flat.shape[:2], -1).view(flat.real.dtype)
        found.append(parts @ parts.swapaxes(1, 2) / flat.shape[2])
    return np.array(found)


def _edges(band: str | Band, sfreq: float) -> Band:
    if isinstance(band, str) and band.lower() not in BANDS:
        raise unknown("band", band, BANDS)
    edges = BANDS[band.lower()] if isinstance(band, str) else band
    numbers = np.shape(edges) == (2,) and all(isinstance(edge, int | float) for edge in edges)
    if not numbers or not 0 <= edges[0] < edges[1] <= sfreq / 2:
        raise ZooError(
            f"model.input.band is {band}, but must be a band's name or [low,high], up to "
            f"{sfreq / 2:g} Hz. Change the band, or raise preprocess.sfreq."
        )
    return edges
