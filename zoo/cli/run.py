"""`zoo run`: one run, a sweep, or an experiment."""

import argparse
import time
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from zoo import configs, targets
from zoo.cli.overrides import expand, experiment_jobs, key_of, override_parser
from zoo.errors import ZooError
from zoo.progress import log, progress

if TYPE_CHECKING:
    from zoo.cli.jobs import Job
    from zoo.results.record import Record


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = override_parser(
        "run",
        "Fit and score a model, fold by fold, into a record. A repeated command resumes.",
        "-m track=physionet16_sustained model=eegnet,ts_lr seed=0,1,2",
    )
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over a,b,c values")
    parser.add_argument(
        "--cfg", nargs="?", const="job", choices=["job"], help="print the first job's settings"
    )
    return parser.parse_intermixed_args(argv)


def main(argv: list[str]) -> int:
    arguments = _parse(argv)
    plugin = [text for text in arguments.overrides if key_of(text).startswith("hydra")]
    overrides = [text for text in arguments.overrides if text not in plugin]
    if arguments.cfg:
        _, lines = _planned(overrides, arguments.config_dir)
        config = configs.compose(lines[0], arguments.config_dir)
        print(yaml.safe_dump({**config, "config_dir": None}, sort_keys=False), end="")
        return 0
    sweep = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{uuid.uuid4().hex[:4]}"
    if "hydra/sweeper=optuna" in plugin:
        return _search(overrides, plugin, arguments, sweep)
    experiment, lines = _planned(overrides, arguments.config_dir)
    if len(lines) > 1 and not (arguments.multirun or experiment):
        raise ZooError("These overrides sweep over several values. Add -m to run them all.")
    jobs = _checked(lines, arguments.config_dir)
    launched = any(key_of(text) == "hydra/launcher" for text in plugin)
    outcomes = _launch(jobs, plugin, sweep) if launched else _run_here(jobs, sweep)
    _show(jobs, outcomes, experiment, arguments.json)
    if failed := [outcome for outcome in outcomes if isinstance(outcome, ZooError)]:
        raise ZooError(
            f"{len(failed)} of {len(jobs)} jobs failed, the first with: {failed[0]} "
            "Finished folds are kept."
        )
    return 0


def _planned(
    overrides: list[str], config_dir: Path | None
) -> tuple[dict[str, Any] | None, list[list[str]]]:
    """Return the experiment that the overrides name, if any, and the overrides of each job."""
    named = [text for text in overrides if key_of(text) == "experiment"]
    experiment = configs.compose(named, config_dir).get("experiment") if named else None
    return experiment, experiment_jobs(experiment, overrides) if experiment else expand(overrides)


def _checked(lines: list[list[str]], config_dir: Path | None) -> list["Job"]:
    """Build every job before the first starts."""
    from zoo.cli.jobs import Job

    jobs = [Job.compose(line, config_dir) for line in lines]
    if len(jobs) > 1:
        for job in jobs:
            job.run.check_model()
    return jobs


def _run_here(jobs: list["Job"], sweep: str) -> list["Record | ZooError | None"]:
    if len(jobs) == 1:
        return [jobs[0].carry_out(sweep)]
    outcomes: list[Record | ZooError | None] = []
    one_model = len({job.run.model.name for job in jobs}) == 1
    with progress(f"Sweep of {len(jobs)} jobs", len(jobs), even=one_model) as advance:
        for job in jobs:
            try:
                outcomes.append(job.carry_out(sweep, advance))
            except ZooError as error:
                log.error("%s, seed %d, failed: %s", job.run.model.name, job.run.seed, error)
                outcomes.append(error)
    return outcomes


def _launch(jobs: list["Job"], plugin: list[str], sweep: str) -> list["Record | ZooError | None"]:
    from zoo.cli.launch import launch
    from zoo.results.record import read_record

    outcomes = launch(jobs, plugin, sweep)
    return [read_record(done) if isinstance(done, Path) else done for done in outcomes]


def _search(
    overrides: list[str], plugin: list[str], arguments: argparse.Namespace, sweep: str
) -> int:
    import pandas as pd

    from zoo.cli.jobs import Job
    from zoo.cli.launch import search
    from zoo.cli.output import print_table
    from zoo.results.stats.metrics import main_metric

    fixed = [text for text in overrides if "interval(" not in text]
    first = Job.compose(expand(fixed)[0], arguments.config_dir)
    run = first.run
    metric = run.track.metric if run.track else main_metric(run.dataset.classes)
    best = search(overrides, plugin, first, metric, sweep)
    title = "The best settings by validation score" + " (simulated data)" * run.dataset.simulated
    print_table(pd.DataFrame([best]), arguments.json, title)
    return 0


def _show(
    jobs: list["Job"],
    outcomes: list["Record | ZooError | None"],
    experiment: dict[str, Any] | None,
    as_json: bool,
) -> None:
    from zoo.cli.output import print_json, print_table, rows_of
    from zoo.cli.scores import print_scores, score_rows
    from zoo.results.record import Record

    done = {
        outcome.info["id"]: (job, outcome)
        for job, outcome in zip(jobs, outcomes, strict=True)
        if isinstance(outcome, Record)
    }
    records = [record for _, record in done.values()]
    for warning in dict.fromkeys(text for record in records for text in record.info["warnings"]):
        log.warning("%s", warning)
    complete = not any(isinstance(outcome, ZooError) for outcome in outcomes)
    tables = _summary(experiment, list(done.values())) if experiment and complete and done else {}
    if as_json:
        print_json({k: rows_of(v) for k, v in tables.items()} if tables else score_rows(records))
    elif tables:
        for title, table in tables.items():
            print_table(table, title=title)
    else:
        print_scores(records)
    if records:
        log.info("Records: %s", records[0].folder if len(records) == 1 else jobs[0].results)
    elif complete:
        log.info("This shard's folds are stored. The last shard to finish writes the record.")


def _summary(experiment: dict[str, Any], done: list[tuple["Job", "Record"]]) -> dict[str, Any]:
    """Make an experiment's own tables, and keep them as CSV beside its figures."""
    from zoo.files import write_text
    from zoo.preprocessing.cohort import load_trials
    from zoo.results.text import to_csv

    if not (step := experiment.get("summary")):
        return {}
    folder = done[0][0].results / experiment["name"]
    folder.mkdir(parents=True, exist_ok=True)
    tables: dict[str, Any] = targets.call(
        {targets.TARGET: step} if isinstance(step, str) else step,
        "experiment.summary",
        [record for _, record in done],
        folder,
        configs=[job.config for job, _ in done],
        trials=lambda index: load_trials(done[index][0].run.dataset, done[index][0].run.preprocess),
    )
    for number, table in enumerate(tables.values(), start=1):
        write_text(folder / f"table_{number}.csv", to_csv(table))
    log.info("Tables and figures: %s", folder)
    return tables
