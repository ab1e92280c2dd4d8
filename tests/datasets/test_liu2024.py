import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from tests.datasets import stroke_files
from tests.datasets.stroke_files import LIU_CHANNELS, LIU_HANDS, LIU_SUBJECTS, liu_markers
from tests.io.fetch.figshare_server import md5
from zoo.datasets import liu2024_files
from zoo.datasets.liu2024 import FILES, Liu2024
from zoo.datasets.liu2024_files import imagery_onsets
from zoo.errors import ZooError
from zoo.preprocessing.cohort import load_trials
from zoo.preprocessing.settings import Preprocess


@pytest.fixture
def root(tmp_path_factory, real_data):
    return stroke_files.liu_root(tmp_path_factory.getbasetemp(), real_data)


@pytest.fixture
def empty(tmp_path, real_data):
    return stroke_files.with_side_files(tmp_path / "liu", real_data)


def recording_of(root, subject, **options):
    (recording,) = Liu2024(root=root, **options).recordings(str(subject))
    return recording


@pytest.mark.parametrize("subject", LIU_SUBJECTS)
def test_real_marker_positions_give_40_trials_with_the_right_labels(root, real_data, subject):
    recording = recording_of(root, subject)
    assert list(recording.events["target"]) == LIU_HANDS
    assert list(recording.events["sample"]) == list(stroke_files.liu_onsets(real_data, subject))
    early = ["2 s early in trials 24, 25, 26, 30, 32." in notice for notice in recording.notices]
    assert early == [True] * (subject == 43)


def test_the_markers_of_all_50_subjects_are_found_even_without_a_rest_marker(real_data):
    for subject in range(1, 51):
        found, first = liu_markers(real_data, subject)
        markers = np.zeros(160_000)
        markers[found] = markers[first] = 2
        onsets, unmarked = imagery_onsets(markers.reshape(40, 4000))
        assert (list(onsets), unmarked) == (list(first % 4000), [])


def test_a_trial_without_a_marker_starts_on_time_with_a_notice(empty, real_data):
    trials = stroke_files.liu_trials(real_data, 29)
    trials[7, -1] = 0
    path = stroke_files.write_liu_edf(empty, 29, trials, marker_unit="")
    assert path.stat().st_size == 10_568_704
    recording = recording_of(empty, 29)
    assert list(recording.events["sample"][6:9]) == [25003, 29000, 32001]
    assert "no imagery marker in trials 7" in recording.notices[0]


def test_the_inputs_are_29_electrodes_in_mnes_frame_and_unit(root):
    trials = load_trials(Liu2024(root=root, subjects=(29,)), Preprocess(band=None))
    names = trials.layout.channels
    assert trials.signals.shape == (40, 29, 2001)
    assert {"T7", "P8", "Fp1"} <= set(names)
    assert not {"CPz", "HEOL", "VEOR"} & set(names)
    assert trials.signals[:, 0].std() == pytest.approx(10, rel=0.02)
    info = mne.create_info(list(names), 500, "eeg").set_montage("easycap-M1")
    spherical = np.array([channel["loc"][:3] for channel in info["chs"]])
    # The electrodes file has Easycap's angles but for four, which it puts 7 to 8 mm from
    # Easycap's: 50 degrees below the vertex, and 28 degrees before or behind the line of the ears.
    down, forward = np.radians([50, 28])
    fc4 = 0.095 * np.array([*np.sin(down) * np.array([np.cos(forward), np.sin(forward)]), 0])
    vertical = [0, 0, 0.04 + 0.095 * np.cos(down)]
    for name, signs in {"FC4": (1, 1), "FC3": (-1, 1), "CP4": (1, -1), "CP3": (-1, -1)}.items():
        spherical[names.index(name)] = fc4 * (*signs, 0) + vertical
    # The file has three decimals, and MNE centres its sphere 0.15 mm higher.
    assert np.linalg.norm(trials.layout.positions - spherical, axis=1).max() < 0.00025


def test_the_mat_archive_is_found_and_no_filter_crosses_a_seam(empty, real_data):
    trials = stroke_files.liu_trials(real_data, 29)
    trials[:, :-1] += np.random.default_rng(0).uniform(-9000, 9000, (40, 32, 1))
    stroke_files.write_liu_mat(empty, 29, trials)
    cut = load_trials(Liu2024(root=empty), Preprocess())
    assert list(cut.table["target"]) == LIU_HANDS
    assert cut.notices[0] == "dataset.root has no EDF files, so the MAT files were read."
    # Trial 5 starts one sample after a jump of thousands of microvolts.
    sections = signal.butter(4, [8, 32], "bandpass", fs=500, output="sos")
    alone = signal.sosfiltfilt(sections, trials[5, LIU_CHANNELS.index("C3")].astype(float))
    c3 = cut.signals[5, cut.layout.channels.index("C3")]
    np.testing.assert_allclose(c3[250:], alone[251:2002], atol=0.05)
    assert np.abs(cut.signals).max() < 40
    with pytest.raises(ZooError, match=r"holds nothing like edffile/sub-01.*edffile\.zip"):
        Liu2024(root=empty, archive="edf").fetch()


def test_the_copies_are_left_out_of_the_mat_archive_with_a_notice(empty):
    for subject in (4, 5, 6, 15, 49):
        stroke_files.write_liu_mat(empty, subject, np.zeros(1))
    dataset = Liu2024(root=empty)
    assert dataset.selected() == list(dataset.subject_table()["subject"]) == ["4", "6"]
    assert "Left out subject 5, 15, 49" in dataset.caveats(False)[-1]
    assert Liu2024(root=empty, subjects=(4, 5)).selected() == ["4"]
    assert "Left out" not in str(Liu2024(root=empty, subjects=(4, 6)).caveats(False))
    assert [len(Liu2024(archive=kind).selected()) for kind in ("edf", "mat")] == [50, 47]
    with pytest.raises(ZooError, match="Subject 5 of the MAT archive"):
        Liu2024(root=empty, subjects=(5,)).selected()


@pytest.mark.parametrize(("version", "second"), [("_v5", "right pons"), ("", "pons")])
def test_clinical_scores_reach_the_subject_table(empty, real_data, version, second):
    shutil.copyfile(real_data / f"liu2024/participants{version}.tsv", empty / "participants.tsv")
    for subject in range(1, 51):
        path = empty / f"edffile/sub-{subject:02}/eeg/sub-{subject:02}_task-motor-imagery_eeg.edf"
        path.parent.mkdir(parents=True)
        path.touch()
    table = Liu2024(root=empty).subject_table().set_index("subject")
    columns = ["paretic_side", "nihss", "mbi", "mrs", "age", "lesion_site"]
    site = "right paraventricular, right basal ganglia"
    assert list(table.loc["17", columns]) == ["left", 3, 85, 1, 60, site]
    assert table.loc["2", "lesion_site"] == second
    assert table["paretic_side"].isin(["left", "right"]).all()
    # As the dataset's paper gives them.
    means = table[["age", "mbi"]].mean()
    assert list(means) == pytest.approx([56.70, 70.94], abs=0.005)


def test_labels_may_follow_the_paretic_side(root):
    left, right = (recording_of(root, subject, labels="paretic") for subject in (6, 29))
    assert list(left.events["target"]) == ["paretic_hand", "unaffected_hand"] * 20
    assert list(right.events["target"]) == ["unaffected_hand", "paretic_hand"] * 20


@pytest.mark.parametrize("labels", ["hand", "paretic"])
@pytest.mark.parametrize("subject", [6, 29])
def test_after_mirroring_the_paretic_hand_is_always_seen_under_c3(root, subject, labels):
    recording = recording_of(root, subject, mirror=True, labels=labels)
    paretic = recording.events["target"].isin(["right_hand", "paretic_hand"])
    data = mne.filter.filter_data(recording.raw.get_data(["C3", "C4"]), 500, 8, 14, verbose="error")
    power = np.array([data[:, cue : cue + 2000].var(axis=1) for cue in recording.events["sample"]])
    assert list(power[:, 0] < power[:, 1]) == list(paretic)


def test_mirroring_swaps_only_lateral_electrodes_of_right_lesions(root):
    plain, mirrored = (recording_of(root, 6, mirror=flag).raw for flag in (False, True))
    np.testing.assert_array_equal(
        mirrored.get_data(["T7", "Fp2", "Cz", "HEOL"]), plain.get_data(["T8", "Fp1", "Cz", "HEOL"])
    )
    plain, mirrored = (recording_of(root, 29, mirror=flag).raw for flag in (False, True))
    np.testing.assert_array_equal(mirrored.get_data(), plain.get_data())


def test_faulty_folders_give_short_messages(empty, real_data):
    path = stroke_files.write_liu_mat(empty, 6, np.zeros((39, 33, 40)))
    with pytest.raises(ZooError, match=r"shape \(39, 33, 40\)"):
        recording_of(empty, 6)
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(ZooError, match="cut short"):
        recording_of(empty, 6)
    (empty / "participants.tsv").write_text("Participant_ID\tParalysisSide\nsub-06\tboth\n")
    with pytest.raises(ZooError, match="no paretic side, left or right, for subject 6"):
        Liu2024(root=empty, mirror=True).fetch()
    events = empty / "task-motor-imagery_events.tsv"
    events.write_text("".join(events.read_text().splitlines(keepends=True)[:-3]))
    with pytest.raises(ZooError, match="each of 40 trials"):
        recording_of(empty, 6)
    events.unlink()
    with pytest.raises(ZooError, match=f"files/38516084 as {events}"):
        Liu2024(root=empty).fetch()


def test_the_pinned_checksums_are_those_of_the_real_side_files(real_data):
    for role in ("events", "electrodes"):
        content = (real_data / "liu2024" / FILES[role].name).read_bytes()
        assert (len(content), md5(content)) == (FILES[role].size, FILES[role].md5)


def test_files_that_are_not_the_published_ones_are_named(root, empty, real_data):
    published = pd.read_csv(real_data / "liu2024/edf_sha256.tsv", sep="\t")
    known = liu2024_files.checksums()
    assert [known[name.split("/")[-1]] for name in published["file"]] == list(published["sha256"])
    # The signals are simulated, and the side files real.
    assert Liu2024(root=root, subjects=(6,)).altered_files() == [
        "sub-06_task-motor-imagery_eeg.edf"
    ]
    stroke_files.write_liu_mat(empty, 6, np.zeros(1))
    assert Liu2024(root=empty).altered_files() == []
    events = empty / "task-motor-imagery_events.tsv"
    events.write_bytes(events.read_bytes().replace(b"\t1\t", b"\t2\t", 1))
    assert Liu2024(root=empty).altered_files() == [events.name]
