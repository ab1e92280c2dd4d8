import json

import pytest

from zoo.cli.main import main
from zoo.results.record import read_records

TINY = ["track=simulated_loso", "dataset.n_subjects=3", "dataset.trials_per_run=10", "jobs=1"]


def test_the_best_settings_come_first_as_overrides(tmp_path, capsys):
    command = ["run", "experiment=tune", "model=eegnet", "trainer.max_steps=8", *TINY]
    assert main([*command, f"results={tmp_path}", "--json"]) == 0
    (rows,) = json.loads(capsys.readouterr().out).values()
    scores = {r.config["trainer"]["lr"]: r.scores["roc_auc"].mean() for r in read_records(tmp_path)}
    best, worst = sorted(scores, key=scores.get, reverse=True)
    assert scores[best] > scores[worst]
    assert [row["settings"] for row in rows] == [
        f"trainer.max_steps=8 trainer.lr={lr}" for lr in (best, worst)
    ]
    assert rows[0]["roc_auc"] == pytest.approx(scores[best], abs=1e-6)
