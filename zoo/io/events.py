"""A recording's events, from its annotations, a trigger channel or a table, and their classes."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from zoo import channels
from zoo.errors import ZooError, listed, unknown
from zoo.io.tables import column_name, read_table

_SEAM = r"(?:edge |bad )?boundary|new segment/.*"
NO_NAME = "n/a"
_NAMES = ["event", "trial_type", "label", "class", "condition", "description", "marker", "value"]
_NAMES += ["code", "trigger", "type", "stim_type"]
_COLUMNS = {
    "onset": ["onset_s", "onset_sec", "onset_seconds", "time", "time_s", "seconds"],
    "onset_ms": ["time_ms"],
}
_TIMES = ("onset", "onset_ms", "sample")
# BioSemi keeps the amplifier's state in the bits above these.
_TRIGGER_BITS = 0xFFFF


def read_events(
    raw: mne.io.BaseRaw,
    *,
    trigger: str | None = None,
    table: Path | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """Return `sample`, counted from the first one held, and `event` (text), in order of time.

    They come from `table` if it is given, else from the channel `trigger`, else from both the
    annotations and the recording's own trigger channel.
    """
    if table is not None:
        events = table_events(table, raw.info["sfreq"], column)
        if len(events) > 1 and (events["sample"] >= raw.n_times).mean() > 0.5:
            raise ZooError(
                f"Most events of {table} lie past the recording's {raw.times[-1]:.0f} s. Check "
                "that it is the right table. If it counts milliseconds, name the column onset_ms."
            )
        return events
    if trigger is not None:
        return trigger_events(raw, trigger)
    marks = annotation_events(raw)
    pulses = [trigger_events(raw, name) for name in trigger_channels(raw)]
    # Converters keep the channel and annotate its codes too, not always at the same sample.
    return _ordered(pd.concat([marks, *(p[~p["event"].isin(marks["event"])] for p in pulses)]))


def annotation_events(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Return the annotations other than seams."""
    marks = _annotations(raw)
    return _ordered(marks[~marks["event"].str.fullmatch(_SEAM, case=False)])


def seams(raw: mne.io.BaseRaw) -> tuple[int, ...]:
    """Return the samples at which the signal starts anew, after a pause, a cut or a join."""
    marks = _annotations(raw)
    found = set(marks["sample"][marks["event"].str.fullmatch(_SEAM, case=False)])
    return tuple(sorted(int(sample) for sample in found if 0 < sample < raw.n_times))


def trigger_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Return the trigger channels; of Neuromag's, only the one that sums the others."""
    names = [raw.ch_names[pick] for pick in mne.pick_types(raw.info, stim=True, exclude=())]
    return [name for name in names if name in ("STI101", "STI 014")][:1] or names


def trigger_events(raw: mne.io.BaseRaw, channel: str) -> pd.DataFrame:
    """Return an event, named by the new value, wherever a channel steps to other than 0."""
    (index,) = channels.find([channel], raw.ch_names)
    if index is None:
        raise unknown("trigger channel", channel, raw.ch_names)
    values = np.nan_to_num(raw.get_data([index], verbose="error")[0])
    if 0 < np.abs(values).max() < 0.5:
        # The file gave the channel the unit of its EEG, and MNE turned the codes into volts.
        values = values * 1e6
    codes = np.round(values).astype(np.int64)
    if str(raw.filenames[0]).lower().endswith(".bdf"):
        codes &= _TRIGGER_BITS
    steps = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return _events(steps, codes[steps])


def table_events(path: Path, sfreq: float, column: str | None = None) -> pd.DataFrame:
    """Read a table of events with `onset` (seconds), `onset_ms` or `sample` (counted from 0).

    `column` holds their names. By default it is the first of the usual ones that is filled.
    """
    table = read_table(path, one_of=_TIMES, numbers=_TIMES, aliases=_COLUMNS)
    if column is not None and column_name(column) not in table:
        raise unknown(f"column of {path}", column, table.columns)
    named = [column_name(column)] if column else [name for name in _NAMES if name in table]
    if not named:
        raise ZooError(f"{path} does not say which event each row is. Add a column named event.")
    names = table[next((name for name in named if table[name].notna().any()), named[0])]
    times = [name for name in _TIMES if name in table]
    time = next((name for name in times if table[name].notna().any()), times[0])
    samples = table[time] * {"onset": sfreq, "onset_ms": sfreq / 1000, "sample": 1}[time]
    if len(wrong := samples.index[~(samples.abs() < 2**53)]):
        raise ZooError(
            f"{path}, line {wrong[0]}: {time} holds no time. Fill it, or delete the row."
        )
    return _ordered(_events(samples.round(), names.fillna(NO_NAME)))


def select_events(events: pd.DataFrame, classes: Mapping[str, str], source: str) -> pd.DataFrame:
    """Return `sample` and `target` for the events that `classes` maps to a class; maybe none.

    Letter case and spaces do not count, and a part between slashes will do: "S1" finds
    BrainVision's "Stimulus/S  1".
    """
    wanted: dict[str, str] = {}
    for name, target in classes.items():
        if wanted.setdefault(_key(str(name)), str(target)) != str(target):
            raise ZooError(f"dataset.events has '{name}' twice, but for case or spaces. Keep one.")
    targets = {}
    for name in events["event"].unique():
        keys = (
            [_key(name)] if _key(name) in wanted or name == NO_NAME else map(_key, name.split("/"))
        )
        found = sorted({wanted[key] for key in keys if key in wanted})
        if len(found) > 1:
            raise ZooError(
                f"{source}: the event '{name}' fits both {found[0]} and {found[1]}. "
                "Give its whole name in dataset.events."
            )
        if found:
            targets[name] = found[0]
    chosen = events[events["event"].isin(list(targets))]
    cues = pd.DataFrame({"sample": chosen["sample"], "target": chosen["event"].map(targets)})
    cues = cues.drop_duplicates().reset_index(drop=True)
    if len(clash := cues["sample"][cues["sample"].duplicated()]):
        raise ZooError(
            f"{source} has cues of two classes at sample {clash.iloc[0]}. Mend its events, or "
            "map fewer of them in dataset.events."
        )
    return cues


def summary(events: pd.DataFrame) -> str:
    """Name the events with their counts, for a message."""
    counts = events["event"].value_counts()
    return listed((f"'{name[:40]}' ({count})" for name, count in counts.items()), 15) or "none"


def _key(name: str) -> str:
    key = re.sub(r"\s+", "", unicodedata.normalize("NFKC", name)).casefold()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", key)


def _annotations(raw: mne.io.BaseRaw) -> pd.DataFrame:
    samples = (raw.annotations.onset - raw.first_time) * raw.info["sfreq"]
    # EEGLAB puts a boundary half way between two samples; the later one starts the new stretch.
    samples += 0.25 * (raw.annotations.description == "boundary")
    return _events(samples.round(), raw.annotations.description)


def _events(samples: Iterable[float], names: Iterable[object]) -> pd.DataFrame:
    text = pd.Series([str(name) for name in names], dtype="str")
    return pd.DataFrame({"sample": np.asarray(samples).astype(np.int64), "event": text})


def _ordered(events: pd.DataFrame) -> pd.DataFrame:
    return events.sort_values("sample", kind="stable").reset_index(drop=True)
