"""Handing a sweep to a Hydra plugin: a launcher (joblib, submitit) or a sweeper (Optuna)."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode

from zoo import configs
from zoo.cli.jobs import Job
from zoo.cli.overrides import key_of
from zoo.errors import ZooError
from zoo.evaluation.plan import make_plan
from zoo.evaluation.validation import validation_score
from zoo.progress import log, show_progress
from zoo.results.stats.metrics import lower_is_better


def launch(jobs: list[Job], plugin: list[str], sweep: str) -> list[Path | ZooError | None]:
    """Run jobs under a launcher. Return each one's record folder, error, or None if unfinished."""
    config_dir = jobs[0].config["config_dir"]
    task = partial(_launched, sweep, config_dir, os.getcwd())
    with _plugin_errors():
        setup = _setup(plugin, jobs[0].results / ".sweeps" / sweep, config_dir, task)
        launcher = Plugins.instance().instantiate_launcher(**setup)
        overrides = [[*plugin, *map(configs.lenient, job.overrides)] for job in jobs]
        return [done.return_value for done in launcher.launch(overrides, initial_job_idx=0)]


def search(
    overrides: list[str], plugin: list[str], first: Job, metric: str, sweep: str
) -> dict[str, Any]:
    """Let Optuna optimise the validation score, and return its best overrides and value."""
    config_dir, folder = first.config["config_dir"], first.results / ".sweeps" / sweep
    direction = "minimize" if lower_is_better(metric) else "maximize"
    task = partial(_validated, config_dir, os.getcwd())
    defaults = [f"hydra.sweeper.direction={direction}", "hydra.sweeper.n_jobs=1"]
    with _plugin_errors():
        setup = _setup([*defaults, *plugin], folder, config_dir, task)
        logging.getLogger("optuna").disabled = True
        sweeper = Plugins.instance().instantiate_sweeper(**setup)
        sys.modules["optuna"].logging.set_verbosity(logging.ERROR)
        sweeper.sweep([configs.lenient(override, quote=False) for override in overrides])
    best = yaml.safe_load((folder / "optimization_results.yaml").read_text(encoding="utf-8"))
    chosen = {key.lstrip("+"): value for key, value in best["best_params"].items()}
    return {**chosen, f"validation_{metric}": best["best_value"]}


def _setup(
    plugin: list[str], folder: Path, config_dir: Path | None, task: Callable[[Any], Any]
) -> dict[str, Any]:
    Plugins.instance()  # Finding the plugins registers their config groups.
    quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.output_subdir=null"]
    place = [f"hydra.sweep.dir='{folder.resolve()}'", "hydra.job.name=zoo", "hydra.job.chdir=false"]
    loader = configs.loader(config_dir)
    config = loader.load_configuration("config", [*quiet, *place, *plugin], RunMode.MULTIRUN)
    context = HydraContext(config_loader=loader, callbacks=Callbacks(config))
    return {"hydra_context": context, "task_function": task, "config": config}


@contextmanager
def _plugin_errors() -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (HydraException, RuntimeError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise ZooError(
            f"The sweep's launcher or sweeper stopped: {cause}. The plugins come with the extra "
            "`cluster`. Finished folds are kept, so the same command resumes."
        ) from error


def _own_job(config_dir: Path | None, folder: str) -> Job:
    os.chdir(folder)
    show_progress()
    overrides = list(HydraConfig.get().overrides.task)
    local = "joblib" in str(HydraConfig.get().launcher._target_)
    if local and "jobs" not in map(key_of, overrides):
        overrides.append("jobs=1")  # The launcher has already shared out the cores.
    return Job.compose(overrides, config_dir)


def _launched(sweep: str, config_dir: Path | None, folder: str, _: Any) -> Path | ZooError | None:
    # An error is returned, not raised, so that the launcher goes on with the other jobs.
    try:
        record = _own_job(config_dir, folder).carry_out(sweep)
    except ZooError as error:
        log.error("A job failed: %s", error)
        return ZooError(str(error))
    return None if record is None else record.folder


def _validated(config_dir: Path | None, folder: str, _: Any) -> float:
    job = _own_job(config_dir, folder)
    metric, score = validation_score(make_plan(job.run), job.config["jobs"])
    log.info("%s: validation %s %.3f", " ".join(job.run.command or ()), metric, score)
    return score
