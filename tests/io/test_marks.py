import mne
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from tests.own_recordings import noise, recording, save
from zoo.datasets.core.cues import read_marked
from zoo.io import formats, marks
from zoo.io.events import read_events
from zoo.preprocessing.cutting import cut
from zoo.preprocessing.settings import Preprocess

SETTINGS = Preprocess(window=(0.0, 3.0))


def epochs_of(raw):
    events, codes = mne.events_from_annotations(raw, {"T1": 1, "T2": 2}, verbose="error")
    return mne.Epochs(raw, events, codes, 0, 3, baseline=None, preload=True, verbose="error")


@example(900, 0.3, 0, "BAD_blink")
@example(901, 0.3, 0, "BAD_blink")
@example(600, 0, 0, "BAD_blink")
@given(
    st.sampled_from([598, 599, 600, 601, 750, 899, 900, 901, 902]),
    st.sampled_from([0, 0.3, 0.6]),
    st.sampled_from([0, 0.004, 0.01, 0.02]),
    st.sampled_from(["BAD_blink", "bad", "Bad Interval/", "blink"]),
)
def test_the_trials_kept_are_those_that_mne_keeps(sample, fraction, duration, name):
    raw = noise().crop(0.5)
    raw.annotations.append((sample + fraction) / 100, duration, name)
    assert cut(recording(raw), SETTINGS).kept.tolist() == epochs_of(raw).selection.tolist()


@pytest.mark.parametrize(
    ("name", "duration"), [("BAD_ACQ_SKIP", 0.7), ("edge", 0), ("EDGE x", 0.5)]
)
def test_no_filter_crosses_what_mne_skips(name, duration):
    raw = noise()
    raw[:, 520:] = raw.get_data()[:, 520:] + 0.02
    raw.annotations.append(5.2, duration, name)
    trials = cut(recording(raw), SETTINGS)
    expected = epochs_of(raw.filter(8, 32, method="iir", verbose="error")).get_data() * 1e6
    np.testing.assert_allclose(trials.signals, expected, atol=1e-4)


def test_marks_survive_an_export_to_brainvision(tmp_path):
    raw = noise()
    raw.annotations.append([7, 5.2], [0.5, 0.3], ["BAD_cough", "BAD_ACQ_SKIP"])
    read = formats.read_raw(save(raw, tmp_path / "a.vhdr"))
    assert marks.seams(read) == (520, 550)
    assert marks.touch_bad(read, np.array([200, 600]), np.array([500, 900])).tolist() == [0, 1]


def test_eeglabs_boundary_is_a_point_whatever_its_duration():
    raw = noise()
    raw.annotations.append([5.195, 9.505], [4, 0], ["boundary", "EDGE boundary"])
    assert marks.seams(raw) == (520, 951)
    assert len(cut(recording(raw), SETTINGS).kept) == 4


def test_epochs_that_eeglab_marks_for_rejection_are_dropped(tmp_path):
    epochs_of(noise()).export(path := tmp_path / "a.set", verbose="error")
    fields = {key: value for key, value in loadmat(path).items() if key[0] != "_"}
    savemat(path, {**fields, "reject": {"rejmanual": [0, 0, 1, 0], "rejmanualE": np.ones((4, 4))}})
    for keep, kept in ((False, [0, 1, 3]), (True, [0, 1, 2, 3])):
        raw = read_marked(path, keep_rejected=keep).raw
        assert cut(recording(raw), SETTINGS).kept.tolist() == kept


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tvalue\n5.5\t1\tBAD_x\t4\n12\tn/a\tboundary\t5\n2\t0\tT1\t1",
        "onset_ms,duration,event\n5500,1000,bad\n12000,,New Segment/\n2000,0,T1",
        "sample,duration,event\n550,100,bad\n1200,0,EDGE boundary\n200,0,T1",
    ],
)
def test_a_tables_rows_mark_bad_spans_and_cuts(tmp_path, text):
    (tmp_path / "a.tsv").write_text(text)
    raw = noise()
    read_events(raw, table=tmp_path / "a.tsv", column="value" if "value" in text else None)
    assert np.flatnonzero(marks.bad_samples(raw))[[0, -1]].tolist() == [550, 649]
    assert cut(recording(raw), SETTINGS).kept.tolist() == [0, 3]
