"""Lab Streaming Layer recordings (XDF), which MNE does not read."""

import logging
from pathlib import Path
from typing import Any

import mne
import numpy as np

from zoo.errors import ZooError, listed, unknown

_VOLTS = {"v": 1.0, "volt": 1.0, "mv": 1e-3, "millivolt": 1e-3, "nv": 1e-9, "nanovolt": 1e-9}
# mne-lsl gives a unit as its power of ten.
_VOLTS |= {"0": 1.0, "-3": 1e-3, "-9": 1e-9}
_KINDS = {"": "eeg", "marker": "stim", "markers": "stim", "trigger": "stim", "trg": "stim"}
_KINDS |= {kind: kind for kind in ("eeg", "eog", "emg", "ecg", "stim")}

_Stream = dict[str, Any]


def read_xdf(path: Path, stream: str | None = None) -> mne.io.BaseRaw:
    """Return the EEG stream at its nominal rate, with every marker stream as annotations.

    A marker goes to the sample nearest in time, so clock drift does not add up. Where the stream
    dropped out there is a seam. A channel that names no unit is in microvolts, as XDF advises.
    """
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    streams, _ = pyxdf.load_xdf(str(path))
    streams = [one for one in streams if len(one["time_stamps"])]
    eeg = _chosen(streams, stream, path)
    sfreq, stamps = _rate(eeg), eeg["time_stamps"]
    described = _descend(eeg["info"], "desc", "channels").get("channel", [])
    if len(described) != eeg["time_series"].shape[1]:
        described = [{}] * eeg["time_series"].shape[1]
    names = [_text(channel, "label") or str(n) for n, channel in enumerate(described, start=1)]
    kinds = [_KINDS.get(_text(channel, "type").lower(), "misc") for channel in described]
    units = [_text(channel, "unit").lower().removesuffix("s") for channel in described]
    scales = [
        1.0 if kind in ("stim", "misc") else _VOLTS.get(unit, 1e-6)
        for kind, unit in zip(kinds, units, strict=True)
    ]
    data = eeg["time_series"].T * np.array(scales)[:, None]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, kinds))

    marks = [(int(start), "EDGE boundary") for start, _ in eeg["info"]["segments"][1:]]
    for markers in filter(_is_markers, streams):
        nearest = np.interp(markers["time_stamps"], stamps, np.arange(len(stamps))).round()
        for sample, stamp, values in zip(
            nearest.astype(int), markers["time_stamps"], markers["time_series"], strict=True
        ):
            name = values[0] if isinstance(values[0], str) else f"{values[0]:.15g}"
            if name and abs(stamps[sample] - stamp) <= 2 / sfreq:
                marks.append((sample, name))
    onsets = [sample / sfreq for sample, _ in marks]
    return raw.set_annotations(mne.Annotations(onsets, 0.0, [name for _, name in marks]))


def _chosen(streams: list[_Stream], name: str | None, path: Path) -> _Stream:
    signals = [stream for stream in streams if not _is_markers(stream)]
    names = [_text(stream["info"], "name") for stream in signals]
    if not signals:
        raise ZooError(f"{path} has no stream of signals. Check what the recorder was set to save.")
    if name is not None:
        if name not in names:
            raise unknown(f"stream of {path.name}", name, names)
        return signals[names.index(name)]
    eeg = [stream for stream in signals if _text(stream["info"], "type").lower() == "eeg"]
    if len(eeg or signals) > 1:
        raise ZooError(
            f"{path} has several streams: {listed(names)}. Set dataset.stream or --stream."
        )
    return (eeg or signals)[0]


def _is_markers(stream: _Stream) -> bool:
    return _text(stream["info"], "channel_format") == "string" or _rate(stream) == 0


def _rate(stream: _Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _descend(node: Any, *keys: str) -> Any:
    """Follow XML elements, which pyxdf gives as lists, to an empty one where the path ends."""
    for key in keys:
        node = ((node or {}).get(key) or [None])[0]
    return node or {}


def _text(node: Any, key: str) -> str:
    return str(_descend(node, key) or "").strip()
