"""Stored trials as a recording, so that they are cut like any other."""

import mne
import numpy as np

from zoo.io import marks


def span_of(epochs: mne.BaseEpochs) -> tuple[float, float]:
    """Return the seconds round their event that epochs hold."""
    return round(float(epochs.tmin), 9), round(float(epochs.tmax), 9)


def after_cue(span: tuple[float, float]) -> tuple[float, float]:
    """Return the part of a span that follows the cue, or all of it if none does."""
    return (max(span[0], 0.0), span[1]) if span[1] > 0 else span


def raw_from_epochs(epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    """Lay epochs end to end, with a seam between them and each one's event at its time 0.

    Epochs that leave out time 0 are padded to it with NaN.
    """
    data = epochs.get_data(verbose="error")
    sfreq = epochs.info["sfreq"]
    cue = -round(epochs.tmin * sfreq)
    if not 0 <= cue < data.shape[-1]:
        padding = (max(-cue, 0), max(cue + 1 - data.shape[-1], 0))
        data, cue = np.pad(data, ((0, 0), (0, 0), padding), constant_values=np.nan), max(cue, 0)
    count, n_channels, length = data.shape
    joined = data.transpose(1, 0, 2).reshape(n_channels, count * length)
    raw = mne.io.RawArray(joined, epochs.info.copy(), verbose="error")
    names = {code: name for name, code in epochs.event_id.items()}
    starts = np.arange(count) * length
    labels = [marks.SEAM] * (count - 1) + [names[code] for code in epochs.events[:, 2]]
    onsets = np.concatenate([starts[1:], starts + cue]) / sfreq
    raw.set_annotations(mne.Annotations(onsets, 0.0, labels), verbose="error")
    if epochs.metadata is not None and marks.REJECTED in epochs.metadata:
        marks.add(raw, starts[epochs.metadata[marks.REJECTED]], length, marks.REJECTED)
    return raw
