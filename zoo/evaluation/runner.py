"""Carrying out a plan: the missing folds, in parallel, into a record."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.errors import ZooError
from zoo.evaluation.company import Watch
from zoo.evaluation.fold import Fitter, fold_seed
from zoo.evaluation.plan import Plan
from zoo.evaluation.run import Run
from zoo.evaluation.workers import fitting, in_parallel, job_count
from zoo.fingerprints import Fingerprint
from zoo.progress import log, progress
from zoo.results import roles
from zoo.results.environment import hardware
from zoo.results.record import Record
from zoo.results.stats.metrics import main_metric
from zoo.results.store import Store
from zoo.splits.base import Fold
from zoo.targets import describe

_ROLES = ("train", "validation", "calibration", "test")
_SLOW_SECONDS = 1.0


def fitter_of(plan: Plan) -> Fitter:
    """Return what fits the plan's folds, with the model's `input` step taken from the cache."""
    run = plan.run
    metric = run.track.metric if run.track else main_metric(plan.trials.layout.classes)
    return Fitter(run.model, *plan.examples(), metric)


def execute(
    plan: Plan,
    results: Path,
    jobs: int | None = None,
    shard: tuple[int, int] = (0, 1),
    on_fold: Callable[[float], None] | None = None,
) -> Record | None:
    """Compute the folds that `results` lacks, and return the record once all are there.

    `shard` is (index, count): this call then takes every count-th fold, and leaves the rest to
    other jobs. `on_fold` is told the share of the run that each finished fold is.
    """
    store, total = Store(results / plan.id), len(plan.folds)
    index, count = shard
    if not (isinstance(index, int) and isinstance(count, int) and 0 <= index < count):
        raise ZooError(
            f"shard is {index} and shards is {count}. Count shards from 0 to shards - 1."
        )
    if count > 1 and plan.inputs.doubts:
        raise ZooError(f"This run cannot be cut into shards: {plan.inputs.doubts[0]}.")
    jobs = job_count(plan.run, jobs)
    if plan.inputs.code.edited:  # A worker would import the new file, and this process has the old.
        jobs = 1
    own = range(index, total, count)
    missing = [number for number in own if not store.has(number)]
    name = f"{plan.run.model.name}, seed {plan.run.seed}"
    if len(missing) < len(own):
        log.info("%s: %d of %d folds are already done.", name, len(own) - len(missing), len(own))
    if on_fold:
        on_fold(1 - len(missing) / total)
    if missing:
        copies = plan.trials.table.get("copy")
        task = _Task(plan.run, fitter_of(plan), store, copies, plan.inputs, Watch.of(plan))
        with progress(name, len(missing)) as advance:
            # The first pass skips folds that another process holds; the second waits for them.
            for wait in (False, True):
                todo = [(number, plan.folds[number]) for number in missing]
                for number in in_parallel(partial(task, wait), todo, jobs, plan.run.threads):
                    if number is not None:
                        missing.remove(number)
                        advance(1)
                        if on_fold:
                            on_fold(1 / total)
    return store.finish(total, plan.info(), plan.trials.subjects)


@contextmanager
def starting_meanwhile(run: Run, jobs: int) -> Iterator[None]:
    """Start the workers and import the model in them, if the body turns out to be slow.

    Preprocessing leaves their cores idle. A body that finds all in the cache starts none.
    """
    if jobs == 1 or multiprocessing.parent_process() is not None:
        yield
        return

    def start() -> None:
        with suppress(Exception):  # A fault shows again at the first fold, which words it.
            list(in_parallel(_import_model, [run] * jobs, jobs, run.threads))

    timer = threading.Timer(_SLOW_SECONDS, start)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def _import_model(run: Run) -> None:
    # An error that reached joblib would have it kill the workers.
    with suppress(Exception), fitting(run):
        pass


@dataclass(frozen=True, eq=False)
class _Task:
    """What a worker needs to fit a fold and store it."""

    run: Run
    fitter: Fitter
    store: Store
    copies: pd.Series | None
    inputs: Fingerprint
    watch: Watch

    def __call__(self, wait: bool, item: tuple[int, Fold]) -> int | None:
        number, fold = item
        with self.store.claim(number, wait) as needed:
            if needed:
                result = self._compute(number, fold)
                self.inputs.require_unchanged()
                self.store.write_fold(number, result)
        return number if self.store.has(number) else None

    def _compute(self, number: int, fold: Fold) -> dict[str, Any]:
        fitter, seed = self.fitter, fold_seed(self.run.seed, number)
        with fitting(self.run) as warnings:
            started, cpu_started = time.perf_counter(), time.process_time()
            choice, tried = fitter.choose(fold, seed)
            decoder, report = fitter.fit(fold, seed, choice)
            predictions = fitter.predict(self.watch.guarded(decoder, seed), fold)
            seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
            breach = self.watch.breach(number, decoder, fitter.encoded)
        predictions.insert(0, "fold", number)
        if self.copies is not None:
            predictions["copy"] = self.copies.to_numpy()[fold.test]
        table = fitter.examples.table
        return {
            "fold": number,
            **{role: roles.pack(table.iloc[getattr(fold, role)]) for role in _ROLES},
            "choice": choice,
            "search": tried,
            "details": describe(report.details),
            "n_parameters": report.n_parameters,
            "seconds": round(seconds, 3),
            "cpu_seconds": round(cpu_seconds, 3),
            "hardware": hardware(self.run.threads, self.run.model.recipe.accelerator),
            "warnings": [*warnings, *filter(None, [breach])],
            **({"breach": breach} if breach else {}),
            "curve": report.curve,
            "predictions": predictions.to_dict("list"),
        }
