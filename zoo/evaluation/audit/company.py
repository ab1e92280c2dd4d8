"""Predictions that depend on other test trials, or on a trial's place among them."""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from zoo.evaluation.audit.case import CannotCheck, Case
from zoo.evaluation.fold import fold_seed
from zoo.evaluation.runner import fitter_of
from zoo.evaluation.workers import fitting
from zoo.models.core.encoding import encode
from zoo.results.audits import Finding
from zoo.splits.groups import rows_by
from zoo.trials import Examples

_ALONE = 6
# Sums in another order differ in their last digits: in a probability, and in millimetres.
_ROUNDING = {True: 1e-3, False: 0.05}
_HALF_PRECISION = 30
_Trial = tuple[str, Examples, np.ndarray]
"""What was changed, the examples to predict, and the test row that each of them is."""


def company(case: Case) -> Finding:
    """Fit one fold again, and predict its test trials in other orders and in other company."""
    run, plan = case.run, case.plan
    if run.access == "unlabelled":
        raise CannotCheck("The run declares access=unlabelled, which allows this.")
    number = int(np.argmax([len(fold.test) for fold in plan.folds]))
    fold, fitter = plan.folds[number], fitter_of(plan)
    if len(fold.test) < 2:
        raise CannotCheck("No fold has two test trials.")
    test = plan.trials.examples().take(fold.test).blind()
    with fitting(run):
        choice = case.record.folds[number]["choice"]
        decoder, _ = fitter.fit(fold, fold_seed(run.seed, number), choice)

        def predict(examples: Examples) -> np.ndarray:
            examples = examples.take(np.arange(len(examples)))
            # The cached `input` step saw many trials at once, so it is under test as well.
            if fitter.encoded and run.model.input:
                inputs = encode(run.model.input, examples)
                examples = replace(examples, inputs=inputs, baseline=None)
            fresh = decoder
            with suppress(Exception):  # What cannot be copied carries its state along instead.
                fresh = copy.deepcopy(decoder)
            return np.asarray(fresh.predict(examples), dtype=float)

        first = predict(test)
        noise = float(np.abs(predict(test) - first).max())
        trials = _any_change(test) if run.access == "none" else _later_trials_gone(test)
        changes = _changes(predict, first, trials)
    cause = max(changes, key=changes.__getitem__)
    change = changes[cause]
    tolerance = _ROUNDING[case.classifies]
    tolerance *= _HALF_PRECISION if "16" in run.model.recipe.precision else 1
    unit = " in probability" if case.classifies else " mm"
    if change > max(tolerance, 3 * noise):
        size = f"change by up to {change:.3g}{unit}" if np.isfinite(change) else "turn to NaN"
        message = f"Predictions {size} when {cause}, although the run declares access={run.access}."
        return Finding("test_company", min(change, 1e9), "fail", message)
    if noise > tolerance:
        message = (
            f"Predicting the same trials twice changes the result by up to {noise:.3g}{unit}, so "
            "the model is random at test time or keeps state between calls."
        )
        return Finding("test_company", noise, "warn", message)
    tried = "reordered, renumbered or given alone" if run.access == "none" else "cut short"
    message = f"Predictions stay the same when the {len(test)} test trials of a fold are {tried}."
    return Finding("test_company", change, "pass", message)


def _changes(
    predict: Callable[[Examples], np.ndarray], first: np.ndarray, trials: Iterator[_Trial]
) -> dict[str, float]:
    changes: dict[str, float] = {}
    for cause, examples, rows in trials:
        change = float(np.abs(predict(examples) - first[rows]).max())
        changes[cause] = max(changes.get(cause, 0.0), np.inf if np.isnan(change) else change)
    return changes


def _any_change(test: Examples) -> Iterator[_Trial]:
    rng, everything = np.random.default_rng(0), np.arange(len(test))
    order = rng.permutation(everything)
    yield "the test trials come in another order", test.take(order), order
    swapped = everything.copy()
    keys = [name for name in test.table if name != "trial"]
    for rows in rows_by(test.table, everything, keys):
        swapped[rows] = np.roll(rows, 1)
    renumbered = replace(test, table=test.table.iloc[swapped].reset_index(drop=True))
    yield "the test trials get other numbers", renumbered, everything
    for rows in [np.sort(order[: len(order) // 2]), *order[:_ALONE, None]]:
        yield "other test trials are left out", test.take(rows), rows


def _later_trials_gone(test: Examples) -> Iterator[_Trial]:
    subjects = rows_by(test.table, np.arange(len(test)), ["subject"])
    for share in (0.1, 0.5):
        rows = np.concatenate([own[: max(1, int(share * len(own)))] for own in subjects])
        yield "later test trials are left out", test.take(rows), rows
