import json
import shutil

import pytest

import zoo
from tests.made_records import edit_json, edit_predictions
from zoo.cli.main import main
from zoo.evaluation.audit import suite
from zoo.evaluation.fold import Fitter
from zoo.results.audits import read_audits
from zoo.results.record import read_records

SMALL = ["dataset.n_subjects=3", "dataset.n_runs=1", "dataset.trials_per_run=16", "jobs=1"]
CHANNELS = "preprocess.channels=[Fp1,Fp2,C3,C4]"


@pytest.fixture
def zoo_at(tmp_path, capsys):
    def call(verb, *arguments, small=True):
        status = main([verb, *([*SMALL, CHANNELS] * small), f"results={tmp_path}", *arguments])
        return status, *capsys.readouterr()

    return call


def test_json_has_a_row_for_each_check_and_the_verdicts_are_stored(zoo_at, tmp_path):
    status, out, _ = zoo_at("audit", "--json", "permutations=2")
    rows = json.loads(out)
    assert status == 0
    assert [row["check"] for row in rows] == list(suite.CHECKS)
    assert {tuple(row) for row in rows} == {("check", "value", "verdict", "message")}
    (record,) = read_records(tmp_path)
    stored = read_audits(tmp_path)[record.info["variant"]]
    assert [vars(finding) for finding in stored.findings] == rows
    assert stored.score == record.metrics["roc_auc"]


def test_neither_the_run_nor_an_earlier_audit_is_repeated_or_lost(zoo_at, tmp_path, monkeypatch):
    first = zoo_at("audit", "--permutations", "25")[1]
    monkeypatch.setattr(Fitter, "fit", lambda *_: pytest.fail("A model was fitted."))
    assert "3 skipped" in zoo_at("audit", "--no-refit")[1]
    assert zoo_at("audit")[1] == first
    assert "simulated data" in first
    assert "25 shuffles" in first


def test_strict_exits_with_1_on_a_finding(zoo_at):
    leaky = ["split=published_augment", "split.shortcut.copies=2", "--no-refit"]
    assert zoo_at("audit", *leaky)[0] == 0
    status, out, _ = zoo_at("audit", *leaky, "--strict")
    assert status == 1
    assert "fail: duplicates" in out


def test_all_audits_each_stored_row_but_controls_and_foreign_code(zoo_at, tmp_path):
    zoo_at("run", "-m", "model=ts_lr,eye_channels", "seed=1,2")
    zoo_at("run", "model=custom", "model.net=tests.faulty_cohorts.Linear")
    status, out, err = zoo_at("audit", "--all", "--no-refit", "--json", small=False)
    assert status == 0
    assert {row["model"] for row in json.loads(out)} == {"ts_lr"}
    assert "Linear" in err
    (stored,) = read_audits(tmp_path).values()
    assert zoo.read_record(tmp_path / stored.record).config["seed"] == 1
    assert len(read_records(tmp_path)) == 5


def test_top_audits_the_leading_rows(zoo_at, tmp_path):
    zoo_at("run", "-m", "model=chance,ts_lr,mdm")
    best = max(read_records(tmp_path), key=lambda record: record.metrics["roc_auc"])
    out = zoo_at("audit", "--all", "--top=1", "--no-refit", "--json", small=False)[1]
    assert {row["model"] for row in json.loads(out)} == {best.name}


def test_a_check_that_raises_is_an_error_until_it_has_run(zoo_at, tmp_path, monkeypatch):
    def stored():
        (audit,) = read_audits(tmp_path).values()
        return audit.of_model.summary

    zoo_at("run")
    others = ",".join(name for name in suite.CHECKS if name != "test_company")
    with monkeypatch.context() as broken:
        broken.setattr(Fitter, "fit", lambda *_: 1 / 0)
        assert zoo_at("audit", "--skip", others, "--strict")[0] == 1
    zoo_at("audit", "--no-refit")
    assert stored() == "error: test_company; 2 skipped"
    assert zoo_at("audit", "--skip", others, "--strict")[0] == 0
    assert stored() == "pass; 2 skipped"


def test_checks_by_older_code_are_kept_but_never_reused(zoo_at, tmp_path):
    zoo_at("audit", "--permutations=1")
    (path,) = tmp_path.glob("audits/*.json")
    path.write_text(path.read_text().replace('"code": "', '"code": "0').replace("stay", "STAY"))
    zoo_at("audit", "--no-refit")
    assert "STAY" in path.read_text()
    zoo_at("audit", "--permutations=1")
    assert "STAY" not in path.read_text()


def test_a_record_of_older_code_is_refitted_only_if_its_predictions_come_again(zoo_at, tmp_path):
    def skipped():
        shutil.rmtree(tmp_path / "audits", ignore_errors=True)
        assert zoo_at("audit", "--all", "--permutations=1", small=False)[0] == 0
        return tuple(read_audits(tmp_path)["abc"].checks.query("verdict == 'skipped'")["check"])

    zoo_at("run")
    (record,) = read_records(tmp_path)
    edit_json(record.folder / "run.json", lambda info: info.update(variant="abc"))
    assert skipped() == ()
    edit_predictions(record, lambda t: t.assign(**{t.columns[-1]: t.iloc[:, -1] + 0.002}))
    assert skipped() == suite.REFITTING
    status, _, err = zoo_at("audit", "--all", "preprocess.max_trials=12", small=False)
    assert status == 1
    assert "tested on other trials" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--skip", "eye_chanels"], "Did you mean 'eye_channels'?"),
        (["--permutations", "-1"], "a whole number from 0 to 100000"),
        (["permutations=many"], "a whole number from 0 to 100000"),
        (["--permutations", "100001"], "a whole number from 0 to 100000"),
        (["seed=0,1"], "Add -m"),
        (["experiment=quickstart"], "zoo audit --all"),
        (["trainer.lr=0.1"], "would be ignored"),
        (["--top", "3"], "goes with --all"),
        (["--all"], "holds no record"),
    ],
)
def test_mistakes_give_a_short_message(zoo_at, arguments, words):
    status, out, err = zoo_at("audit", *arguments, small=arguments != ["--all"])
    assert (status, out) == (1, "")
    assert words in err


def test_python_gives_the_same_verdicts_as_the_command(zoo_at):
    rows = json.loads(zoo_at("audit", "--json", "--permutations", "1")[1])
    dataset = {"name": "simulated_mi", "n_subjects": 3, "n_runs": 1, "trials_per_run": 16}
    preprocess = {"channels": ["Fp1", "Fp2", "C3", "C4"]}
    result = zoo.audit("ts_lr", dataset, preprocess=preprocess, permutations=1, jobs=1)
    assert [vars(finding) for finding in result.findings] == rows
