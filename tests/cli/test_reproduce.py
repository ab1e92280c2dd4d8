import json
import sys
from pathlib import Path

import pytest

import zoo
from tests import tiny
from tests.evaluation.test_ids import EDITED, OWN
from tests.made_records import edit_json, edit_predictions
from tests.results.board.test_provenance import published
from zoo.cli.main import main


@pytest.fixture
def again(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(record, *arguments):
        capsys.readouterr()
        status = main(["reproduce", str(record.folder), "jobs=1", "--json", *arguments])
        out, message = capsys.readouterr()
        assert status == (not (out and json.loads(out)["agrees"]))
        return json.loads(out) if out else message

    return call


def made(model="csp_lda", **settings):
    return zoo.evaluate(model, tiny.DATASET, results="results", jobs=1, **settings)


def test_a_published_row_is_reproduced_from_the_real_recordings(again, real_data):
    found = again(published("csp_lda"), f"dataset.root={real_data / 'eegmmidb'}")
    assert found["agrees"]
    assert found["score"] == pytest.approx(found["stored_score"], abs=1e-3)


def test_a_run_from_python_is_reproduced_and_a_forged_one_is_not(again):
    model = {"name": "csp_lda", "args": {"n_filters": 2}}
    record = made(model, split={"name": "group_kfold", "n_folds": 3}, seed=3, part="mirror")
    found = again(record)
    assert (found["largest_difference"], found["changed"]) == (0, [])
    edit_predictions(record, lambda table: table.assign(p_left_hand=table["p_left_hand"] ** 2))
    found = again(record)
    assert (found["agrees"], found["changed"]) == (False, [])


def test_it_says_whether_the_data_or_a_library_changed(again):
    record = made()
    edit_json(record.folder / "run.json", lambda info: info["versions"].update(numpy="0.1"))
    found = again(record, "dataset.seed=9")
    assert not found["agrees"]
    assert {"the data", "the settings of dataset"} <= {*found["changed"]}
    assert "the code" not in found["changed"]
    assert found["changed"][-1].startswith("numpy (0.1 then")


def test_a_users_code_runs_only_when_trusted_and_its_edit_is_named(again, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("stranger.py").write_text(OWN)
    record = made("stranger.net")
    del sys.modules["stranger"]
    Path("stranger.py").write_text(EDITED)
    assert "stranger.net. If you wrote it or have read it, add --trust" in again(record)
    assert "stranger" not in sys.modules
    found = again(record, "--trust")
    assert (found["agrees"], found["changed"]) == (False, ["the code"])


@pytest.mark.parametrize(
    "change",
    [
        lambda config: config["model"]["args"].update(x=[{"_target_": "zoo.files.write_text"}]),
        lambda config: config["model"].update(net="zoo.targets.locate"),
        lambda config: config.update(control={"_target_": "os.getcwd"}),
        lambda config: config["dataset"].update(_target_="os.getcwd"),
        lambda config: config["model"].update(weights="someone/checkpoint"),
    ],
)
def test_a_record_cannot_choose_what_runs(again, change):
    record = made("chance")
    edit_json(record.folder / "run.json", lambda info: change(info["config"]))
    assert "--trust" in again(record)
