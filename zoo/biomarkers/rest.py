"""The five indices at rest, with the paper's Welch settings and its two epochs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import fftconvolve
from scipy.signal.windows import gaussian

from zoo.biomarkers.rows import WHOLE, Row, rows
from zoo.biomarkers.signals import Signals
from zoo.errors import ZooError
from zoo.features import montage, recovery
from zoo.features.recovery import BANDS, TOTAL_BAND
from zoo.features.spectra import integrate, welch
from zoo.progress import log

WELCH_SECONDS, WELCH_STEP_SECONDS = 20.0, 5.0
EPOCHS = {"epoch1": (0, 120), "epoch2": (120, 240)}
# Two cycles of delta's lower edge.
_SHORTEST_SECONDS = 4.0
_DRIFT_SHARE, _HUM_SHARE = 0.2, 0.02
_MAINS_HZ = (50, 60)

Spectrum = tuple[np.ndarray, np.ndarray]
"""Frequencies, and the (channels, frequencies) density."""


def rest_indices(signals: Signals) -> tuple[list[Row], Spectrum]:
    """Return the rows of every segment, and the spectrum of the whole recording."""
    sfreq, n_times = signals.sfreq, signals.data.shape[1]
    longest = max((stop - start for start, stop in signals.stretches), default=0)
    if longest < _SHORTEST_SECONDS * sfreq:
        raise ZooError(
            f"{signals.source} has at most {longest / sfreq:.1f} s of unbroken signal, and a "
            f"spectrum down to 0.5 Hz needs {_SHORTEST_SECONDS:g} s. Use a longer recording."
        )
    length = min(longest, round(WELCH_SECONDS * sfreq))
    if length < round(WELCH_SECONDS * sfreq):
        log.warning(
            "%s: Welch windows are %.1f s long and not %g s, which changes pdBSI above all.",
            *(signals.source, length / sfreq, WELCH_SECONDS),
        )
    segments = {name: (round(a * sfreq), round(b * sfreq)) for name, (a, b) in EPOCHS.items()}
    if n_times < segments["epoch2"][1]:
        log.warning(
            "%s lasts %.0f s, too short for the two epochs of 120 s. It gives the whole alone.",
            *(signals.source, n_times / sfreq),
        )
        segments = {}
    if lost := n_times - sum(stop - start for start, stop in signals.stretches):
        log.warning("%s: %.1f s are NaN or marked bad, and left out.", signals.source, lost / sfreq)

    windows = _windows(signals, 0, n_times, length)
    whole = _spectrum(windows, sfreq)
    if mains := _leaking_hum(*whole):
        message = "%s: mains hum at %.4g Hz would leak into beta and gamma, and is subtracted."
        log.warning(message, signals.source, mains)
        signals = _without_hum(signals, mains)
        windows = _windows(signals, 0, n_times, length)
        whole = _spectrum(windows, sfreq)
    _notice_drift(windows, signals)
    table = list(_indices(WHOLE, signals.names, *whole))
    for name, (start, stop) in segments.items():
        if windows := _windows(signals, start, stop, length):
            table += _indices(name, signals.names, *_spectrum(windows, sfreq))
        else:
            log.warning("%s: %s has no sound Welch window, and is left out.", signals.source, name)
    return table, whole


def _windows(signals: Signals, start: int, stop: int, length: int) -> list[np.ndarray]:
    step = round(WELCH_STEP_SECONDS * signals.sfreq)
    return [
        signals.data[:, at : at + length]
        for first, end in signals.stretches
        for at in range(max(first, start), min(end, stop) - length + 1, step)
    ]


def _spectrum(windows: list[np.ndarray], sfreq: float) -> Spectrum:
    # Window by window, since all at once would take four times the recording's memory.
    frequencies, total = welch(windows[0], sfreq, None, taper="boxcar")
    for window in windows[1:]:
        total += welch(window, sfreq, None, taper="boxcar")[1]
    return frequencies, total / len(windows)


def _indices(
    segment: str, names: tuple[str, ...], frequencies: np.ndarray, psd: np.ndarray
) -> Iterator[Row]:
    power = integrate(frequencies, psd, list(BANDS.values()))
    total = integrate(frequencies, psd, [TOTAL_BAND])
    yield from rows(segment, "psd", BANDS, names, power)
    yield from rows(segment, "rpsd", BANDS, names, recovery.ratio(power, total))
    if pairs := montage.pairs(names):
        left, right = np.array(pairs).T
        bands = {**BANDS, "broadband": (BANDS["delta"][0], BANDS["gamma"][1])}
        asymmetry = recovery.pdbsi(frequencies, psd[left], psd[right], list(bands.values()))
        labels = [f"{names[one]}-{names[other]}" for one, other in pairs]
        yield from rows(segment, "pdbsi", bands, labels, asymmetry)
    for index, band, function in (
        ("dar", "delta/alpha", recovery.dar),
        ("dtabr", "(delta+theta)/(alpha+beta)", recovery.dtabr),
    ):
        overall = function(power.sum(axis=0, keepdims=True))
        yield from rows(segment, index, [band], names, function(power)[:, None], overall)


def _leaking_hum(frequencies: np.ndarray, psd: np.ndarray) -> float | None:
    """Return the frequency of hum that a rectangular window may spread over 2% of gamma's power."""
    (low, high), step = BANDS["gamma"], frequencies[1]
    gamma = psd[:, (frequencies >= low) & (frequencies <= high)].sum(axis=1)
    for mains in _MAINS_HZ:
        near = np.abs(frequencies - mains) <= 1
        # A tone's density falls off as the square of the distance from it.
        share = step / np.pi**2 * (1 / (mains - high) - 1 / (mains - low))
        if (share * psd[:, near].sum(axis=1) > _HUM_SHARE * gamma).any():
            return float(np.average(frequencies[near], weights=psd[:, near].sum(axis=0)))
    return None


def _without_hum(signals: Signals, hertz: float) -> Signals:
    """Subtract a tone whose size and phase may wander. A notch filter would ring at each edge."""
    data, taper = signals.data.copy(), gaussian(2 * round(signals.sfreq) + 1, signals.sfreq / 4)
    for start, stop in signals.stretches:
        tone = np.exp(2j * np.pi * hertz * np.arange(stop - start) / signals.sfreq)
        weight = fftconvolve(np.ones(stop - start), taper, "same")
        for row in data[:, start:stop]:
            fast = row - fftconvolve(row, taper, "same") / weight
            row -= 2 * (fftconvolve(fast / tone, taper, "same") / weight * tone).real
    return replace(signals, data=data)


def _notice_drift(windows: list[np.ndarray], signals: Signals) -> None:
    """A rectangular window lets slow drift leak into delta. A tapered one shows how much."""
    sample = np.array(windows[:: max(1, len(windows) // 20)])
    plain, tapered = (
        integrate(*welch(sample, signals.sfreq, None, taper=taper), [BANDS["delta"]]).mean()
        for taper in ("boxcar", "hann")
    )
    if len(sample) > 2 and tapered < (1 - _DRIFT_SHARE) * plain:
        log.warning(
            "%s: delta has %.0f%% less power under a tapered window, so slow drift may be leaking "
            "into it. If so, add --highpass 0.5.",
            *(signals.source, 100 * (1 - tapered / plain)),
        )
