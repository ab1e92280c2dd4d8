import json
import re
import shlex
import sys
from pathlib import Path

import mne
import numpy as np

from zoo import read_records
from zoo.cli.main import main

PAGE = Path(__file__).parent.parent / "docs" / "extending.md"


def write_recording(path, seed):
    """Twelve trials of noise. Each weakens the channel opposite its hand, for three seconds."""
    sfreq, onsets, hands = 128, 2 + 5 * np.arange(12), ["left", "right"] * 6
    volts = np.random.default_rng(seed).normal(0, 1e-5, (3, 64 * sfreq))
    for onset, hand in zip(onsets, hands, strict=True):
        volts[int(hand == "left"), onset * sfreq : (onset + 3) * sfreq] /= 2
    info = mne.create_info(["C3", "C4", "Cz"], sfreq, "eeg")
    # An adapter that overlooks the first sample would swap the hands of the second subject.
    raw = mne.io.RawArray(volts, info, first_samp=5 * sfreq * seed, verbose="error")
    raw.set_annotations(mne.Annotations(onsets, 0, hands)).save(path, verbose="error")


def test_the_examples_run_from_a_folder_of_ones_own(tmp_path, monkeypatch, capsys):
    text = PAGE.read_text()
    monkeypatch.chdir(tmp_path)
    for source in re.findall(r"```(?:python|yaml)\n(.*?)```", text, re.DOTALL):
        name = re.search(r"^# (\S+)$", source, re.MULTILINE)[1]
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(source)
        if name.endswith(".py"):
            monkeypatch.delitem(sys.modules, Path(name).stem, raising=False)
    Path("recordings").mkdir()
    for seed, subject in enumerate(["ann", "ben", "cy"]):
        write_recording(f"recordings/{subject}_raw.fif", seed)
    for line in re.findall(r"^zoo .*", text, re.MULTILINE):
        _, verb, *arguments = shlex.split(line)
        assert main([verb, *arguments, *["jobs=1"] * (verb == "run")]) == 0, capsys.readouterr().err
    capsys.readouterr()
    assert main(["leaderboard", "results", "--config-dir", "mine", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    ranks = {row["model"]: row["rank"] for row in rows if row["track"] == "small"}
    assert ranks.keys() == {"chance", "ts_lr", "log_variance"}
    assert ranks["log_variance"] in (1, 2)
    (lab,) = [r for r in read_records("results") if r.config["dataset"]["name"] == "lab"]
    assert list(lab.scores["accuracy"]) == [1, 1, 1]
