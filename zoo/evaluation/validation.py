"""The score that a hyperparameter search may optimise: no fold's test rows are fitted or scored."""

from functools import partial

import numpy as np
import pandas as pd

from zoo.evaluation.fold import Fitter, fold_seed
from zoo.evaluation.plan import Plan
from zoo.evaluation.run import Run
from zoo.evaluation.runner import fitter_of
from zoo.evaluation.workers import fitting, in_parallel, job_count
from zoo.results.stats.metrics import subject_scores
from zoo.splits.base import Fold
from zoo.splits.calibration import with_calibration
from zoo.splits.groups import rows_by, stratified
from zoo.splits.held_out import held_out_validation


def validation_score(plan: Plan, jobs: int | None = None) -> tuple[str, float]:
    """Return the metric and its mean over subjects on each fold's validation rows.

    Early stopping gets a share of the training rows, so the scored rows are new to the model.
    """
    run, fitter = plan.run, fitter_of(plan)
    folds = [_shifted(plan, fold, number) for number, fold in enumerate(plan.folds)]
    work = partial(_scores, run, fitter)
    tables = in_parallel(work, enumerate(folds), job_count(run, jobs), run.threads)
    scores = pd.concat([table for _, table in sorted(tables, key=lambda pair: pair[0])])
    return fitter.metric, float(scores[fitter.metric].groupby(level="subject").mean().mean())


def _shifted(plan: Plan, fold: Fold, number: int) -> Fold:
    run, table = plan.run, plan.trials.table
    rng = np.random.default_rng([run.seed, number])
    subjects = rows_by(table, fold.train, ["subject"])
    if run.split.subjects_seen or len(subjects) < 2:
        train, stopping = stratified(table, fold.train, run.split.validation, rng)
    else:
        train, stopping = held_out_validation(subjects, run.split.validation, rng)
    shifted = Fold(train, stopping, fold.validation)
    calibrated = run.access == "calibration"
    return with_calibration(shifted, table, run.calibration_trials) if calibrated else shifted


def _scores(run: Run, fitter: Fitter, item: tuple[int, Fold]) -> tuple[int, pd.DataFrame]:
    number, fold = item
    with fitting(run):
        decoder, _ = fitter.fit(fold, fold_seed(run.seed, number))
        return number, subject_scores(fitter.predict(decoder, fold))
