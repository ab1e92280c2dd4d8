import mne
import numpy as np
import pandas as pd
import pytest

from tests.own_recordings import NAMES, noise, save
from zoo.io import formats
from zoo.io.events import note_slips, read_events
from zoo.io.notices import noted


@pytest.mark.parametrize(
    ("wanted", "typed", "is_slip"),
    [
        *(("right", typed, True) for typed in ("right,", "rigth", "Righ", "rightt", "'right'")),
        ("right", "right (late)", True),
        ("left_hand", "Left hand", True),
        ("T1", "\u04221", True),
        ("1", "01", True),
        ("S1", "Stimulus/S_1", True),
        ("right", "RIGHT ", False),
        ("right", "right_end", False),
        ("T1", "T0", False),
        ("1", "-1", False),
        ("class1", "class3", False),
        ("S1", "Response/R  1", False),
    ],
)
def test_an_event_that_nearly_is_a_cue_is_named(wanted, typed, is_slip):
    raw = noise()
    note_slips(raw, pd.DataFrame({"sample": range(4), "event": [wanted] * 3 + [typed]}), [wanted])
    assert [f"'{typed}', which is nearly '{wanted}'" in n for n in noted(raw)] == [True] * is_slip


@pytest.mark.parametrize("column", ["sample", "onset"])
def test_a_table_that_counts_as_mne_does_is_aligned_or_questioned(tmp_path, column):
    def read(raw, samples):
        times = np.array(samples) / (100 if column == "onset" else 1)
        pd.DataFrame({column: times, "event": "T1"}).to_csv(tmp_path / "a.csv", index=False)
        return read_events(raw, table=tmp_path / "a.csv")["sample"].tolist(), " ".join(noted(raw))

    samples, notice = read(noise().crop(0.8), [200, 600])
    assert samples == [120, 520]
    assert "MNE's and is used" in notice
    assert read(noise().crop(0.8), [120, 520])[0] == [120, 520]
    assert read(noise(labels=[]).crop(12), [1400, 1800])[0] == [200, 600]
    samples, notice = read(noise(labels=[]).crop(0.8), [200, 600])
    assert samples == [200, 600]
    assert "every cue is 0.8 s late" in notice
    assert read(noise(), [200, 600]) == ([200, 600], "")


def test_codes_that_the_annotations_lack_are_reported():
    raw = noise(names=[*NAMES, "STI"], labels=["1"])
    raw.set_channel_types({"STI": "stim"}, on_unit_change="ignore")
    raw[4, :] = np.arange(2000) % 400 == 200
    assert len(read_events(raw)) == 1
    assert "STI has code 1 more often than the annotations" in noted(raw)[0]


def test_annotations_past_the_signal_are_reported(tmp_path):
    path = save(noise(), tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"+14\x150\x14T1", b"+44\x150\x14T1"))
    with mne.use_log_level("error"):
        raw = formats.read_raw(path)
    assert noted(raw) == ["left out 1 annotations that lie outside its signal."]
