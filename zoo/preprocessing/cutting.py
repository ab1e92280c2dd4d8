"""One recording to its trials. Nothing here reads a label."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from zoo import channels, configs, targets
from zoo.datasets.core.base import Recording
from zoo.errors import ZooError, listed
from zoo.preprocessing.settings import Preprocess

# The median channel of filtered scalp EEG has an SD of 1 to 100 microvolts.
_PLAUSIBLE_UV = (0.1, 1000.0)


@dataclass(frozen=True, eq=False)
class Cut:
    """The trials of one recording."""

    signals: np.ndarray
    """(kept trials, channels, time), float32 microvolts."""
    baseline: np.ndarray | None
    kept: np.ndarray
    """The rows of the recording's events that gave a whole trial."""
    channels: tuple[str, ...]
    positions: np.ndarray
    sfreq: float
    notices: tuple[str, ...]
    dropped: dict[int, str]
    """Why each of the other rows gave none, in words that follow "whose window"."""


def cut(recording: Recording, settings: Preprocess) -> Cut:
    """Filter each unbroken stretch of a recording, and cut a window at each cue."""
    if settings.window is None:
        raise ValueError("Resolve the settings for a dataset first.")
    if settings.cleaning:
        recording = targets.call(settings.cleaning, "preprocess.cleaning", recording)
    raw, source = recording.raw, recording.source
    picks, data, notices = _signals(recording, settings)
    native = float(raw.info["sfreq"])
    sfreq = settings.sfreq or native
    _check_band(settings, min(native, sfreq), source)

    window = offsets(settings.window, sfreq)
    before = offsets(settings.baseline, sfreq) if settings.baseline else window[:0]
    around = np.concatenate([before, window])
    cues = recording.events["sample"].to_numpy()
    times = [*settings.window, *(settings.baseline or ())]
    firsts, lasts = cues + round(min(times) * native), cues + round(max(times) * native)
    dropped = _unusable(recording, data, firsts, lasts)
    kept = np.array([row for row in range(len(cues)) if row not in dropped], dtype=int)

    epochs = np.empty((len(kept), len(picks), len(around)))
    for start, stop in stretches(data, recording.seams):
        if len(inside := np.flatnonzero((firsts[kept] >= start) & (firsts[kept] < stop))):
            stretch = _filtered(data[:, start:stop], native, sfreq, settings)
            for index in inside:
                samples = round((cues[kept[index]] - start) * sfreq / native) + around
                # At another rate, a window that ends with the stretch may round past it.
                epochs[index] = stretch.take(samples, axis=1, mode="clip")
    if settings.baseline:
        epochs -= epochs[..., : len(before)].mean(axis=-1, keepdims=True)

    if overlapping := (np.diff(np.sort(cues[kept])) < np.ptp(settings.window) * native - 1).sum():
        notices.append(
            f"{source}: {overlapping} of {len(kept)} trials overlap the one before, so a split "
            "between them shares signal. Shorten preprocess.window, or split by run or subject."
        )
    return Cut(
        signals=epochs[..., len(before) :].astype(np.float32),
        baseline=epochs[..., : len(before)].astype(np.float32) if settings.baseline else None,
        kept=kept,
        channels=channels.distinct([raw.ch_names[pick] for pick in picks]),
        positions=_positions(raw.info)[picks],
        sfreq=sfreq,
        notices=(*recording.notices, *notices, *unit_notices(epochs, source)),
        dropped=dropped,
    )


def pick_channels(info: mne.Info, wanted: str | tuple[str, ...] | None, source: str) -> list[int]:
    """Return the indices of the channels that `preprocess.channels` selects."""
    names = info["ch_names"]
    if wanted is None:
        picks: list[int] = mne.pick_types(info, eeg=True, exclude="bads").tolist()
        if not picks:
            raise ZooError(f"{source} has no EEG channel. Name some in preprocess.channels.")
        return picks
    chosen: dict[str, Any]
    chosen = configs.read("channel_set", wanted) if isinstance(wanted, str) else {"names": wanted}
    found = channels.find(chosen["names"], names)
    picks = list(dict.fromkeys(index for index in found if index is not None))
    missing = [name for name, index in zip(chosen["names"], found, strict=True) if index is None]
    if not picks or len(found) - len(missing) < chosen.get("at_least", len(found)):
        raise ZooError(
            f"{source} has no channel {listed(missing)}. "
            f"Choose from: {listed(channels.distinct(names), most=80)}."
        )
    return picks


def _signals(recording: Recording, settings: Preprocess) -> tuple[list[int], np.ndarray, list[str]]:
    """Return the chosen channels, their re-referenced signals in microvolts, and notices."""
    raw, source = recording.raw, recording.source
    picks = pick_channels(raw.info, settings.channels, source)
    data: np.ndarray = raw.get_data(picks, verbose="error")
    notices = []
    empty = ~np.isfinite(data).any(axis=1)
    if empty.any():
        names = listed(channels.canonical(raw.ch_names[pick]) for pick in np.array(picks)[empty])
        if settings.channels is not None or empty.all():
            raise ZooError(f"{source} has only NaN in {names}. Choose other preprocess.channels.")
        notices.append(f"{source}: left out channels that hold only NaN: {names}.")
        picks, data = np.array(picks)[~empty].tolist(), data[~empty]
    if (reference := settings.reference) is not None:
        wanted = (reference,) if isinstance(reference, str) else reference
        chosen = pick_channels(raw.info, None if reference == "average" else wanted, source)
        sources = raw.get_data(chosen, verbose="error")
        if reference == "average":
            sources = sources[np.isfinite(sources).any(axis=1)]
        data[np.array(raw.get_channel_types(picks)) == "eeg"] -= sources.mean(axis=0)
    return picks, data * 1e6, notices


def _unusable(
    recording: Recording, data: np.ndarray, firsts: np.ndarray, lasts: np.ndarray
) -> dict[int, str]:
    """Say what is wrong with each trial, given as its first and last sample, that cannot be cut."""
    raw = recording.raw
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    bad = np.array([str(name).lower().startswith("bad") for name in marks.description], dtype=bool)
    bad &= marks.duration > 0
    starts = (marks.onset[bad] - raw.first_time) * sfreq
    stops = starts + marks.duration[bad] * sfreq
    seams = np.array(recording.seams)
    finite = np.isfinite(data).all(axis=0)
    reasons = {}
    for row, cue in enumerate(recording.events["sample"]):
        first, last = firsts[row], lasts[row]
        if min(first, cue) < 0 or max(last, cue) >= len(finite):
            reasons[row] = "leaves the recording"
        elif ((seams > min(first, cue)) & (seams <= max(last, cue))).any():
            reasons[row] = "crosses a break in the recording"
        elif not finite[first : last + 1].all():
            reasons[row] = "holds NaN"
        elif ((starts.round() <= last) & (stops.round() > first)).any():
            reasons[row] = "is annotated as bad"
    return reasons


def _check_band(settings: Preprocess, sfreq: float, source: str) -> None:
    if max((edge or 0 for edge in settings.band or ()), default=0) >= sfreq / 2:
        raise ZooError(
            f"preprocess.band reaches past {sfreq / 2:g} Hz, the most that {source} holds at "
            f"{sfreq:g} Hz. Lower the band, or raise preprocess.sfreq."
        )


def offsets(seconds: tuple[float, float], sfreq: float) -> np.ndarray:
    """Return the samples from the cue that some seconds cover, both ends included."""
    return np.arange(round(seconds[0] * sfreq), round(seconds[1] * sfreq) + 1)


def stretches(data: np.ndarray, seams: tuple[int, ...]) -> list[tuple[int, int]]:
    """Return the runs of finite samples between seams: a filter would spread a NaN to all."""
    finite = np.isfinite(data).all(axis=0)
    edges = sorted({0, len(finite), *seams, *(np.flatnonzero(np.diff(finite)) + 1)})
    return [(start, stop) for start, stop in pairwise(edges) if finite[start : start + 1].any()]


@cache
def filter_design(sfreq: float, band: tuple[float | None, ...], order: int) -> Any:
    """Design a filter once: that takes longer than running it over one trial."""
    asked = {"order": order, "ftype": "butter", "output": "sos"}
    return mne.filter.create_filter(
        None, sfreq, *band, method="iir", iir_params=asked, verbose="error"
    )


def _filtered(data: np.ndarray, native: float, sfreq: float, settings: Preprocess) -> np.ndarray:
    if settings.band is not None and any(settings.band):
        design = filter_design(native, tuple(settings.band), settings.filter_order)
        data = mne.filter.filter_data(
            data, native, *settings.band, method="iir", iir_params=design, verbose="error"
        )
    if sfreq != native:
        data = mne.filter.resample(data, up=sfreq, down=native, npad="auto", verbose="error")
    return data


def _positions(info: mne.Info) -> np.ndarray:
    own = np.array([channel["loc"][:3] for channel in info["chs"]])
    known = np.isfinite(own).all(axis=1) & own.any(axis=1)
    return np.where(known[:, None], own, channels.standard_positions(info["ch_names"]))


def unit_notices(epochs: np.ndarray, source: str) -> list[str]:
    """Name the likely slip of unit, if (..., time) microvolts are too large or small for EEG."""
    spread = float(np.median(epochs.std(axis=-1))) if epochs.size else 0.0
    low, high = _PLAUSIBLE_UV
    if spread == 0 or low <= spread <= high:
        return []
    if spread > 500 * high:
        slip, scale = "microvolts read as volts", "1e-6"
    elif spread > high:
        slip, scale = "millivolts read as volts", "1e-3"
    elif spread > low / 200:
        slip, scale = "millivolts read as microvolts", "1e3"
    else:
        slip, scale = "volts read as microvolts", "1e6"
    return [
        f"{source} has a typical amplitude of {spread:.3g} µV: probably {slip}. "
        f"Scale it by {scale} (dataset.scale, for your own files)."
    ]
