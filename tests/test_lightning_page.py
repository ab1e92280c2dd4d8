import json
import re
import shlex
import sys
from pathlib import Path

from zoo.cli.main import main

PAGE = Path(__file__).parent.parent / "docs" / "lightning.md"


def test_the_page_takes_a_module_to_a_tuned_logged_ranked_row(tmp_path, monkeypatch, capsys):
    text = PAGE.read_text()
    assert len(text.split()) < 900
    module, reopening = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    sources = [module, *re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)]
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "my_module", raising=False)
    Path("mine/model").mkdir(parents=True)
    for name, source in zip(re.findall(r"`([\w/]+\.(?:py|yaml))`", text), sources, strict=True):
        Path(name).write_text(source)
    commands = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).replace("\\\n", "")
    for line in commands.splitlines():
        _, verb, *arguments = shlex.split(line)
        shorter = ["jobs=1"] * (verb == "run") + ["trainer.max_epochs=4"] * ("mine" in arguments)
        shorter += ["hydra.sweeper.n_trials=2", "split.n_folds=2"] * ("tune" in arguments)
        assert main([verb, *arguments, *shorter]) == 0, capsys.readouterr().err
    assert "model.args.filters" in capsys.readouterr().out
    assert main(["leaderboard", "results", "--json"]) == 0
    ranks = {row["model"]: row["rank"] for row in json.loads(capsys.readouterr().out)}
    assert ranks["log_power"] in (1, 2)
    assert list(Path("results/logs/log_power").glob("*_fold_0/events.out.tfevents.*"))
    names = {}
    exec(reopening, names)
    assert names["logits"].shape == (1, 2)
