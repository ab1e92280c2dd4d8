import numpy as np
import pytest

import zoo
from tests import tiny
from zoo.errors import ZooError
from zoo.models.core.decoder import Decoder, FitReport

SEEN = []


class Spy(Decoder):
    def fit(self, train, validation, calibration=None):
        SEEN.append(("fit", {*train.table["subject"], *validation.table["subject"]}))
        return FitReport()

    def predict(self, examples):
        SEEN.append(("predict", examples.table))
        return np.outer(examples.table["trial"], [1.0, 0, 0])


def test_one_fit_is_shown_each_half_of_held_out_subjects_apart(tmp_path):
    SEEN.clear()
    cohort = {"name": "simulated_hotspot", "cohort": "stroke", "n_subjects": 4, "n_trials": 3}
    settings = {"access": "unlabelled", "results": tmp_path, "jobs": 1}
    record = zoo.evaluate(Spy, {**cohort, "sfreq": 100}, "halves", **settings)
    assert [what for what, _ in SEEN].count("fit") == 2
    known, odd, even = (seen for _, seen in SEEN[:3])
    assert not known & {*odd["subject"], *even["subject"]}
    assert (set(odd["trial"]), set(even["trial"])) == ({0, 2, 3, 5}, {1, 4})
    rows = record.predictions
    assert (rows["prediction_x"] == rows["trial"]).all()
    assert rows.query("subject == '1'")["half"].tolist() == [1, 2, 1] * 2
    assert record.metric == "distance_ratio"


def test_classes_are_refused(tmp_path):
    with pytest.raises(ZooError, match="is for hotspots"):
        zoo.evaluate("chance", tiny.DATASET, "halves", results=tmp_path, jobs=1)
