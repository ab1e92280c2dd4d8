"""Recordings in the formats that labs bring, read through MNE."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from zoo import channels
from zoo.errors import ZooError, listed
from zoo.files import digest, file_digest
from zoo.io import headers
from zoo.io.edf_gaps import joined_annotations
from zoo.io.xdf import read_xdf

FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".gdf": "GDF",
    ".vhdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".xdf": "XDF",
}
SEAM = "EDGE boundary"
"""The annotation with which MNE marks where two recordings were joined."""
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def read_raw(path: Path, *, stream: str | None = None, preload: bool = True) -> mne.io.BaseRaw:
    """Return a recording in volts, with eye, muscle and trigger channels typed by their names.

    The trials of an epoched file are laid end to end: see `raw_from_epochs`. `stream` names the
    EEG stream of an XDF file that has several.
    """
    held = read_file(path, stream=stream, preload=preload)
    return raw_from_epochs(held) if isinstance(held, mne.BaseEpochs) else held


def read_file(
    path: Path, *, stream: str | None = None, preload: bool = True
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Return what a file holds: a continuous recording, or epochs."""
    kind = format_of(path)
    with reading(path):
        check(path)
        if kind == "XDF":
            held = read_xdf(path, stream)
        elif kind == "EEGLAB":
            held = _read_eeglab(path)
        elif kind == "FIF":
            held = mne.read_epochs(path) if _holds_epochs(path) else mne.io.read_raw_fif(path)
        elif kind == "BrainVision":
            _, data, *markers = files_of(path)
            names = {"data_fname": data.name, "marker_fname": markers[0].name if markers else False}
            held = mne.io.read_raw_brainvision(path, overrides=names)
        elif kind == "GDF":
            held = mne.io.read_raw_gdf(path)
        else:
            held = _read_edf(path)
        type_channels(held)
        return held.load_data() if preload else held


def format_of(path: Path) -> str:
    """Return the name of a file's format, by its ending."""
    for ending, name in FORMATS.items():
        if path.name.lower().endswith(ending):
            return name
    if path.is_dir():
        raise ZooError(f"{path} is a folder. Name a recording in it.")
    if header := _HEADER_OF.get(path.suffix.lower()):
        raise ZooError(f"{path} is only part of a recording. Name its {header} file.")
    raise ZooError(f"{path} is in no known format. Name a file that ends in {listed(FORMATS)}.")


def files_of(path: Path) -> list[Path]:
    """Return a recording's file, then the side files that hold its signals and markers."""
    kind = format_of(path)
    with reading(path):
        if kind == "BrainVision":
            settings = headers.brainvision_settings(path)
            data = _beside(path, settings["datafile"], ".eeg")
            named = settings.get("markerfile")
            return [path, data, *([_beside(path, named, ".vmrk")] if named else [])]
        if kind == "EEGLAB":
            return [path, *_eeglab_data(path)]
        if kind == "FIF" and not _holds_epochs(path):
            check(path)
            return [path, *map(Path, mne.io.read_raw_fif(path).filenames[1:])]
    return [path]


def fingerprint(path: Path) -> str:
    """Return a hash of the content of a recording and its side files."""
    return digest([file_digest(part) for part in files_of(path)])


def check(path: Path) -> None:
    """Refuse a file that holds less than its header claims. Call it inside `reading`."""
    kind = format_of(path)
    if kind == "BrainVision":
        _, data, *markers = files_of(path)
        headers.check_brainvision(path, data, markers[0] if markers else None)
    elif kind in ("EDF", "BDF"):
        headers.check_edf(path)
    elif kind == "GDF":
        headers.check_gdf(path)
    elif kind == "XDF":
        headers.check_xdf(path)
    elif path.suffix.lower() == ".fif":
        headers.check_fif(path)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Silence MNE, and turn whatever a reader raises on a bad file into a short message."""
    try:
        with path.open("rb") as stream:
            if not stream.read(1):
                raise headers.truncated(path, "it is empty")
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            yield
    except ZooError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            name = error.filename or path
            raise ZooError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).strip()
        cause = (cause or "it is damaged").splitlines()[0][:200].rstrip(".")
        raise ZooError(
            f"Cannot read {path} as {format_of(path)}: {cause}. Copy or export it again."
        ) from error


def type_channels(held: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """Retype in place the channels that pass for EEG but are named as something else."""
    typed = zip(held.ch_names, held.get_channel_types(), strict=True)
    set_types(held, {name: channels.kind(name) for name, kind in typed if kind == "eeg"})


def set_types(held: mne.io.BaseRaw | mne.BaseEpochs, types: Mapping[str, str]) -> None:
    """Give channels, matched by name, their MNE types."""
    present = held.get_channel_types()
    changed = {
        held.ch_names[index]: kind
        for index, kind in zip(
            channels.find(list(types), held.ch_names), types.values(), strict=True
        )
        if index is not None and kind != present[index]
    }
    if changed:
        # MNE refuses to retype a channel that a projector uses. Nothing here applies projectors.
        with held.info._unlock():
            held.info["projs"] = []
        held.set_channel_types(changed, on_unit_change="ignore", verbose="error")


def correct(raw: mne.io.BaseRaw, trigger: str | None, scale: float) -> None:
    """Apply in place what the user knows better than the file: its trigger channel and its unit."""
    if trigger:
        set_types(raw, {trigger: "stim"})
    if scale != 1:
        picks = mne.pick_types(raw.info, eeg=True, eog=True, ecg=True, emg=True, exclude=())
        raw.apply_function(lambda data: data * scale, picks, channel_wise=False)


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
    marks = [SEAM] * (count - 1) + [names[code] for code in epochs.events[:, 2]]
    onsets = np.concatenate([starts[1:], starts + cue]) / sfreq
    return raw.set_annotations(mne.Annotations(onsets, 0.0, marks), verbose="error")


def _beside(header: Path, named: str, suffix: str) -> Path:
    """Find a side file. Renaming a recording leaves the old names inside its header."""
    names = (PureWindowsPath(named).name, header.with_suffix(suffix).name)
    for name in names:
        if (header.parent / name).is_file():
            return header.parent / name
    for other in header.parent.iterdir():
        if other.name.lower() in (name.lower() for name in names):
            return other
    raise ZooError(f"{header} needs {names[0]}, which is missing. Put it in the same folder.")


def _read_edf(path: Path) -> mne.io.BaseRaw:
    read = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    try:
        raw = read(path)
    except Exception as error:
        # The standard asks for UTF-8 annotations, but clinical systems write Latin-1.
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        raw = read(path, encoding="latin1")
    if marks := joined_annotations(path, SEAM):
        raw.set_annotations(mne.Annotations(*map(list, zip(*marks, strict=True))))
    return raw


def _eeglab_data(path: Path) -> list[Path]:
    """Return the .fdt file that a .set file names, if any, having checked its length."""
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG", "data", "nbchan", "pnts", "trials"])
    fields = fields.get("EEG", fields)
    claimed = int(fields["nbchan"]) * int(fields["pnts"]) * int(fields.get("trials", 1))
    if not isinstance(fields["data"], str):
        if (held := np.size(fields["data"])) < claimed:
            raise headers.truncated(path, f"it claims {claimed:,} values, but has {held:,}")
        return []
    data = _beside(path, fields["data"], ".fdt")
    headers.require_size(data, 4 * claimed)
    return [data]


def _read_eeglab(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    _eeglab_data(path)
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    epochs = mne.read_epochs_eeglab(path)
    if any("/" in name for name in epochs.event_id):
        _name_by_locking_event(epochs, path)
    return epochs


def _name_by_locking_event(epochs: mne.BaseEpochs, path: Path) -> None:
    """MNE names an epoch by all the events in it, the next trial's cue too. Keep those at 0 s."""
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG", "epoch"])
    described = fields.get("EEG", fields)["epoch"]
    joined = {code: name for name, code in epochs.event_id.items()}
    names = []
    for code, kinds, latencies in zip(
        epochs.events[:, 2], described["eventtype"], described["eventlatency"], strict=True
    ):
        at_zero = np.abs(np.ravel(latencies).astype(float)) <= 500 / epochs.info["sfreq"]
        names.append("/".join(map(str, np.ravel(kinds)[at_zero])) or joined[code])
    epochs.event_id = {name: code for code, name in enumerate(dict.fromkeys(names), start=1)}
    epochs.events[:, 2] = [epochs.event_id[name] for name in names]


def _holds_epochs(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(("-epo.fif", "_epo.fif"))
