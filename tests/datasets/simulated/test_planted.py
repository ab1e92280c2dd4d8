from dataclasses import replace

import numpy as np
import pytest

from zoo.datasets.physionet_mi import PhysionetMI
from zoo.datasets.simulated.planted import PlantedHotspots
from zoo.errors import ZooError
from zoo.models.hotspot_erd import HotspotERD
from zoo.preprocessing.cohort import load_trials
from zoo.preprocessing.settings import Preprocess

CUT = Preprocess(band=None, baseline=(-3, 0))


@pytest.fixture
def cohort(real_data):
    # Subject 7 has the strongest ERD of their own.
    return PlantedHotspots(root=real_data / "eegmmidb", backgrounds=("7",), n_subjects=2)


def test_two_sources_with_a_smeared_slow_potential_are_all_that_is_added(cohort):
    real = next(PhysionetMI(root=cohort.root).recordings("7")).raw.get_data()
    added = next(cohort.recordings("1")).raw.get_data() - real
    assert np.linalg.matrix_rank(added, tol=1e-9) == 2
    run = next(replace(cohort, rhythm=0).recordings("1"))
    slow = np.abs(run.raw.get_data() - real).max(axis=0)
    peaks = [slow[cue : cue + 320].argmax() / 160 for cue in run.events["sample"]]
    assert 0.2 < np.median(peaks) < 0.7
    assert np.std(peaks) > 0.08
    assert 0.5e-6 < slow.max() < 10e-6


def test_the_locator_finds_the_planted_hotspots_in_real_noise(cohort):
    examples = load_trials(replace(cohort, rhythm=0.3), CUT).examples()
    assert np.linalg.norm(HotspotERD().predict(examples.blind()) - examples.y, axis=1).mean() < 10


def test_the_backgrounds_own_imagery_is_not_locked_to_the_planted_cues(cohort):
    examples = load_trials(replace(cohort, rhythm=0, n_subjects=1), CUT).examples()
    falls = np.concatenate(list(HotspotERD().explain(examples).falls.values()))
    assert abs(falls.mean()) < 2.5 * falls.std() / len(falls) ** 0.5


def test_missing_backgrounds_are_named_as_such(cohort):
    with pytest.raises(ZooError, match=r"dataset\.backgrounds"):
        replace(cohort, backgrounds=("17",)).fingerprint("1")
