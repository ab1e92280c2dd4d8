"""Annotations that mark a cut, a bad span or a rejected trial, and what each rules out."""

import re
from collections.abc import Iterable

import mne
import numpy as np

SEAM = "EDGE boundary"
"""The annotation with which MNE marks where two recordings were joined."""
REJECTED = "Rejected trial"
"""Spans the cue of a trial that the file rejects in a way that MNE does not heed."""
ARTEFACT = "BAD_artefact in the file"
"""A span that the file calls an artefact in a way that MNE does not heed."""

# An export to BrainVision puts the type of marker before an annotation's name.
_TYPE = r"(?:comment/)?"
JOIN = re.compile(rf"{_TYPE}(?:edge |bad )?boundary|new segment(?:/.*)?", re.IGNORECASE)
"""The names of cuts that are no events besides."""
# MNE's filters skip spans whose names start with the first two.
_SKIPPED = re.compile(rf"{_TYPE}(?:edge|bad_acq_skip|bad_disconnection).*", re.IGNORECASE)
_STEP = re.compile(r"dc ?correction.*|amplifier (?:dis|re)connected", re.IGNORECASE)
_BAD = re.compile(rf"{_TYPE}bad.*", re.IGNORECASE | re.DOTALL)


def is_mark(name: str) -> bool:
    """Say whether an annotation of this name marks a cut or a bad span."""
    return any(pattern.fullmatch(name) for pattern in (JOIN, _SKIPPED, _STEP, _BAD))


def add(
    raw: mne.io.BaseRaw, samples: Iterable[float], lengths: Iterable[float] | float, name: str
) -> None:
    """Annotate spans, given in samples from the first one held."""
    sfreq = raw.info["sfreq"]
    onsets = raw.first_time + np.array(list(samples), dtype=float) / sfreq
    durations = np.broadcast_to(np.asarray(lengths, dtype=float), onsets.shape) / sfreq
    if len(onsets):
        raw.annotations.append(onsets, durations, [name] * len(onsets))


def forget_rejections(raw: mne.io.BaseRaw) -> None:
    """Delete the marks `REJECTED` and `ARTEFACT`, so that their trials are kept."""
    names = raw.annotations.description
    raw.annotations.delete(np.flatnonzero((names == REJECTED) | (names == ARTEFACT)))


def seams(raw: mne.io.BaseRaw) -> tuple[int, ...]:
    """Return the samples at which the signal starts anew, after a pause, a cut or a join."""
    starts, stops = (times * raw.info["sfreq"] for times in _spans(raw, _SKIPPED))
    # EEGLAB and Nihon Kohden put a cut half way between two samples. EEGLAB's duration is that of
    # the signal which was cut out.
    points = np.concatenate([_spans(raw, JOIN)[0], _spans(raw, _STEP)[0]]) * raw.info["sfreq"]
    found = set(np.round(np.concatenate([starts, stops, points]) + 1e-3).astype(int).tolist())
    return tuple(sorted(sample for sample in found if 0 < sample < raw.n_times))


def touch_bad(raw: mne.io.BaseRaw, firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """Say which windows, given by their first and last samples, `mne.Epochs` would drop as bad."""
    starts, stops = _spans(raw, _BAD, but=JOIN)
    sfreq = raw.info["sfreq"]
    return np.asarray(
        ((starts < (lasts[:, None] + 1) / sfreq) & (stops > firsts[:, None] / sfreq)).any(axis=1)
    )


def are_rejected(raw: mne.io.BaseRaw, cues: np.ndarray) -> np.ndarray:
    """Say which cues, given as samples, belong to a trial that the file rejects."""
    starts, stops = (
        np.round(times * raw.info["sfreq"]) for times in _spans(raw, re.compile(REJECTED))
    )
    return np.asarray(((starts <= cues[:, None]) & (cues[:, None] < stops)).any(axis=1))


def bad_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return (samples,) booleans: those within a span that is marked bad."""
    bad = np.zeros(raw.n_times, dtype=bool)
    edges = np.round(np.array(_spans(raw, _BAD)) * raw.info["sfreq"]).astype(int).clip(0)
    for start, stop in edges.T:
        bad[start:stop] = True
    return bad


def _spans(
    raw: mne.io.BaseRaw, pattern: re.Pattern[str], but: re.Pattern[str] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and ends of the annotations that fit, in seconds from the first sample."""
    marks = raw.annotations
    names = map(str, marks.description)
    fits = [bool(pattern.fullmatch(name)) and not (but and but.fullmatch(name)) for name in names]
    chosen = np.array(fits, dtype=bool)
    starts = marks.onset[chosen] - raw.first_time
    return starts, starts + marks.duration[chosen]
