"""A BIDS folder of EEG.

mne-bids finds each recording's side files, by the inheritance principle. They are then read like
any other table, since people edit them in spreadsheets. Nothing is written to the folder.
"""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np
import pandas as pd

from zoo import channels
from zoo.datasets.core.lab import Entry, LabDataset
from zoo.errors import ZooError, listed, unknown
from zoo.io import formats
from zoo.io.channel_types import set_types, type_channels
from zoo.io.electrodes import place, read_electrodes
from zoo.io.marks import SEAM
from zoo.io.patterns import find_files
from zoo.io.tables import read_table
from zoo.progress import log
from zoo.trials import natural_order


@dataclass(frozen=True, kw_only=True)
class Bids(LabDataset):
    """The EEG recordings of one task."""

    name: str = "bids"
    task: str | None = None
    """Needed if the folder holds several."""
    acquisition: str | None = None

    def entries(self) -> list[Entry]:
        from mne_bids import get_entities_from_fname

        if self.root is None:
            raise ZooError("dataset.root is needed. Name the folder that holds the sub-* folders.")
        matches = find_files(Path(self.root), "sub-*/**/eeg/sub-*_eeg.*")
        found = {
            path: get_entities_from_fname(path.name, on_error="ignore", verbose="error")
            for path in formats.recordings_among(match.path for match in matches)
        }
        if not found:
            raise ZooError(f"{self.root} has no EEG that ends in {listed(formats.FORMATS)}.")
        for kind, wanted in (("task", self.task), ("acquisition", self.acquisition)):
            held = natural_order(entities[kind] or "none" for entities in found.values())
            if wanted is None and len(held) > 1:
                raise ZooError(f"{self.root} has several: {listed(held)}. Set dataset.{kind}.")
            if wanted is not None:
                if wanted not in held:
                    raise unknown(kind, wanted, held)
                found = {path: e for path, e in found.items() if (e[kind] or "none") == wanted}
        return [
            Entry(path, entities["subject"], entities["session"] or "1", entities["run"] or "")
            for path, entities in found.items()
        ]

    def side_files(self, entry: Entry) -> dict[str, Path]:
        from mne_bids import get_bids_path_from_fname

        with formats.reading(entry.path):
            path = get_bids_path_from_fname(entry.path.absolute(), check=False)
            sides = {
                role: path.find_matching_sidecar(role, ending, on_error="ignore")
                for role, ending in (
                    ("events", ".tsv"),
                    ("channels", ".tsv"),
                    ("electrodes", ".tsv"),
                    ("eeg", ".json"),
                )
            }
        if sides["electrodes"] is None:
            # The same cap may be given in several spaces, and any one of them will do.
            sides["electrodes"] = min(entry.path.parent.glob("sub-*_electrodes.tsv"), default=None)
        return {role: Path(side) for role, side in sides.items() if side}

    def read(self, entry: Entry) -> mne.io.BaseRaw:
        raw = formats.read_raw(entry.path)
        sides = self.side_files(entry)
        if "channels" in sides:
            _describe_channels(raw, sides["channels"])
        if "electrodes" in sides:
            place(raw.info, read_electrodes(sides["electrodes"]))
        about = _read_json(sides["eeg"]) if "eeg" in sides else {}
        length = about.get("EpochLength")
        if about.get("RecordingType") == "epoched" and isinstance(length, int | float):
            sfreq = raw.info["sfreq"]
            if (samples := round(length * sfreq)) > 0 and raw.n_times % samples == 0:
                onsets = raw.first_time + np.arange(samples, raw.n_times, samples) / sfreq
                raw.annotations.append(onsets, np.zeros(len(onsets)), [SEAM] * len(onsets))
        return raw

    def date(self, entry: Entry) -> datetime | None:
        """Return `acq_time` of scans.tsv, else of sessions.tsv, else the date in the header."""
        folder = entry.path.parent.parent
        for tables, column, key in (
            (folder.glob("sub-*_scans.tsv"), "filename", entry.path.stem),
            (folder.parent.glob("sub-*_sessions.tsv"), "session_id", folder.name),
        ):
            for path in tables:
                table = read_table(path).reindex(columns=[column, "acq_time"]).dropna()
                for line, name, text in table.itertuples():
                    if PureWindowsPath(name).stem == key:
                        return _moment(text, f"{path}, line {line}")
        return super().date(entry)

    def subject_table(self) -> pd.DataFrame:
        usual = Path(self.root or "") / "participants.tsv"
        if self.participants is None and usual.is_file():
            return replace(self, participants=usual.absolute()).subject_table()
        return super().subject_table()


def _describe_channels(raw: mne.io.BaseRaw, path: Path) -> None:
    table = read_table(path, ["name"]).reindex(columns=["name", "type", "status"]).fillna("")
    found = channels.find_all(
        list(table["name"]),
        raw.ch_names,
        lambda missing: (
            f"{path} names channels that the recording lacks: {listed(missing, 8)}. "
            "Make the names agree."
        ),
    )
    types = {
        name: channels.stated_kind(kind)
        for name, kind in zip(table["name"], table["type"], strict=True)
        # Converters type every channel as EEG, whatever its name says.
        if kind and (kind.lower() != "eeg" or channels.kind(name) == "eeg")
    }
    set_types(raw, types)
    type_channels(raw)
    statuses = zip(found, table["status"], strict=True)
    raw.info["bads"] = [raw.ch_names[at] for at, status in statuses if status.lower() == "bad"]


def _moment(text: str, where: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        # A spreadsheet may have rewritten it, and 3/4/2020 has two readings.
        log.warning("%s: acq_time '%s' is no date as in 2020-04-03T10:15:00.", where, text[:40])
        return None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        about = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise ZooError(f"Cannot read {path} as JSON: {error}. Mend it.") from error
    return about if isinstance(about, dict) else {}
