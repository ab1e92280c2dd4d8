"""Simulated signals in the layouts of Liu 2024 and Jia 2019, at their real shapes."""

import io
import shutil
import zipfile
from dataclasses import replace
from functools import cache

import edfio
import numpy as np
import pandas as pd
from scipy.io import savemat

from tests.io.fetch.figshare_server import md5
from zoo.datasets import liu2024

LIU_CHANNELS = [
    *("FP1", "FP2", "Fz", "F3", "F4", "F7", "F8", "FCz", "FC3", "FC4", "FT7", "FT8", "Cz", "C3"),
    *("C4", "T3", "T4", "CPz", "CP3", "CP4", "TP7", "TP8", "Pz", "P3", "P4", "T5", "T6", "Oz"),
    *("O1", "O2", "HEOL", "HEOR", ""),
]
LIU_SUBJECTS = (6, 20, 29, 40, 43)
LIU_COPY = 49
"""Subject 43 again, with a little noise."""
LIU_HANDS = ["left_hand", "right_hand"] * 20
SIDE_FILES = {
    "events": "task-motor-imagery_events.tsv",
    "electrodes": "task-motor-imagery_electrodes.tsv",
    "participants": "participants.tsv",
}


def _rhythm(n_times, sfreq, rng):
    hertz, phase = rng.uniform(9, 13), rng.uniform(0, 2 * np.pi)
    return 6 * np.sin(2 * np.pi * hertz * np.arange(n_times) / sfreq + phase)


def liu_markers(real_data, subject):
    """Return every imagery marker that MOABB found in the real file, and each trial's first."""
    table = pd.read_csv(real_data / "liu2024" / "moabb_1.5_onsets.tsv", sep="\t")
    found = table.loc[table["subject"] == subject, "sample"].to_numpy()
    # MOABB stopped counting at 40, so spurious markers hide the last trials' true ones.
    first = [next(iter(found[found // 4000 == n]), 4000 * n + 1003) for n in range(40)]
    return found, np.array(first)


def liu_onsets(real_data, subject):
    """Return where imagery starts: at the first marker, unless the MAT file has it elsewhere."""
    onsets = liu_markers(real_data, subject)[1]
    table = pd.read_csv(real_data / "liu2024" / "onsets_at_trial_start.csv")
    for _, trial, in_edf, in_mat in table[table["subject"] == subject].to_numpy():
        if in_mat != in_edf:
            onsets[trial] = 4000 * trial + in_mat
    return onsets


def liu_trials(real_data, subject):
    """Return (40, 33, 4000) microvolts, with a rhythm that falls opposite the imagined hand."""
    if subject == LIU_COPY:
        trials = liu_trials(real_data, 43)
        trials[:, :17] += np.random.default_rng(0).normal(0, 0.2, (40, 17, 4000))
        return trials
    rng = np.random.default_rng(subject)
    trials = 10 * rng.standard_normal((40, 33, 4000), dtype=np.float32)
    trials[:, LIU_CHANNELS.index("CPz")] = 0
    found, onsets = liu_markers(real_data, subject)
    for number, onset in enumerate(liu_onsets(real_data, subject) % 4000):
        for hand, name in enumerate(["C4", "C3"]):
            rhythm = _rhythm(4000, 500, rng)
            rhythm[onset : onset + 2000] *= 0.3 if hand == number % 2 else 1
            trials[number, LIU_CHANNELS.index(name)] += rhythm
    markers = np.zeros(160_000)
    markers[rng.choice(160_000, 300)] = rng.choice([-31.7, 0.4, 1.5, 2.37, 2.6, 3.4, 88.2], 300)
    # Junk that passes for a marker, right at the usual time; and a true 2 that no 3 follows.
    markers[1000::8000] = 2.04
    markers[[onset // 4000 * 4000 + 999 for onset in onsets if onset % 4000 > 1100]] = 2
    markers[::4000], markers[found], markers[onsets], markers[onsets + 2001] = 1, 2, 2, 3
    trials[:, -1] = markers.reshape(40, 4000)
    return trials


def write_liu_edf(root, subject, trials, marker_unit="uV"):
    path = root / f"edffile/sub-{subject:02}/eeg/sub-{subject:02}_task-motor-imagery_eeg.edf"
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(
            trials[:, row].ravel().astype(float),
            500,
            label=name,
            physical_dimension="uV" if name else marker_unit,
            physical_range=(-200, 200),
        )
        for row, name in enumerate(LIU_CHANNELS)
    ]
    edfio.Edf(signals).write(path)
    return path


def write_liu_mat(root, subject, trials, labels=(1, 2) * 20):
    path = root / f"sourcedata/sub-{subject:02}/sub-{subject:02}_task-motor-imagery_eeg.mat"
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"eeg": {"rawdata": trials, "label": np.array(labels)[:, None]}})
    return path


def with_side_files(root, real_data):
    root.mkdir(exist_ok=True)
    for name in SIDE_FILES.values():
        todays = name.replace("participants", "participants_v5")
        shutil.copyfile(real_data / "liu2024" / todays, root / name)
    return root


@cache
def liu_root(base, real_data):
    """A folder with the EDF archive unpacked, made once for all tests."""
    root = with_side_files(base / "liu2024", real_data)
    for subject in (*LIU_SUBJECTS, LIU_COPY):
        write_liu_edf(root, subject, liu_trials(real_data, subject))
    return root


def liu_downloads(root, monkeypatch):
    """Return a folder's files by figshare's ids, and let its archive pass for the real one."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in root.rglob("*.edf"):
            archive.write(path, path.relative_to(root))
    content, edf = packed.getvalue(), liu2024.FILES["edf"]
    monkeypatch.setitem(liu2024.FILES, "edf", replace(edf, size=len(content), md5=md5(content)))
    files = {edf.id: content}
    for role, name in SIDE_FILES.items():
        files[liu2024.FILES[role].id] = (root / name).read_bytes()
    return files


@cache
def jia_root(base):
    """Subjects 1 and 8 with short trials and 9 with long ones. The effect starts at 3 s."""
    root = base / "jia2019"
    root.mkdir()
    for subject in (1, 8, 9):
        rng = np.random.default_rng(subject)
        n_times = 3500 if subject <= 8 else 4000
        for hand, side in enumerate(["left", "right"]):
            blocks = {name: np.empty((1, 20), dtype=object) for name in ("DATA1", "DATA2")}
            for cells in blocks.values():
                for number in range(20):
                    trial = 30 * (rng.random((63, n_times), dtype=np.float32) - 0.5)
                    for row in (0, 1):
                        rhythm = _rhythm(n_times, 512, rng)
                        rhythm[1536:] *= 0.2 if row == hand else 1
                        trial[10 + row] += rhythm
                    cells[0, number] = trial
            savemat(root / f"exp1-S{subject}-{side}.mat", blocks)
    return root
