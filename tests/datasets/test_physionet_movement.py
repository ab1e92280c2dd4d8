from dataclasses import replace

import pytest

from zoo.datasets.physionet_movement import PhysionetMovement
from zoo.errors import ZooError
from zoo.preprocessing.cohort import load_trials
from zoo.preprocessing.settings import Preprocess
from zoo.splits.halves import Halves


def test_models_learn_from_heads_in_other_peoples_eeg_and_are_tested_on_real_trials(real_data):
    dataset = PhysionetMovement(
        root=real_data / "eegmmidb", subjects=("1",), runs=(4,), n_heads=2, backgrounds=("01", "2")
    )
    assert next(dataset.recordings("head-1")).source == "head 1 in S002R04.edf"
    table = load_trials(dataset, Preprocess(band=None)).table
    (fold,) = Halves().folds(table, 0)
    assert set(table["subject"][[*fold.train, *fold.validation]]) == {"head-1", "head-2"}
    # Run 4 of subject 1 starts with T2, T1, T1.
    assert table["hand"][fold.test][:3].tolist() == ["right", "left", "left"]
    assert replace(dataset, subjects=tuple(dataset.selected())).selected() == dataset.selected()
    with pytest.raises(ZooError, match="is a test subject"):
        replace(dataset, backgrounds=("1",)).fingerprint("head-1")
