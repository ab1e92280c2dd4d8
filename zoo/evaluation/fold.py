"""Fitting one fold and predicting its test trials. This is where the roles are kept apart."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.errors import ZooError
from zoo.features.hotspot_frame import halves_of
from zoo.models.core.assembly import build_decoder
from zoo.models.core.decoder import Decoder, FitReport
from zoo.models.core.spec import Model
from zoo.results.stats.metrics import PREDICTED, lower_is_better, subject_scores
from zoo.splits.base import Fold
from zoo.trials import COORDINATES, Examples


@dataclass(frozen=True, eq=False)
class Fitter:
    """A model and the trials that folds point into."""

    model: Model
    examples: Examples
    encoded: bool
    """Whether the examples have been through `model.input`."""
    metric: str
    """What inner folds choose by."""

    def fit(
        self, fold: Fold, seed: int, choice: dict[str, Any] | None = None
    ) -> tuple[Decoder, FitReport]:
        """Fit a new decoder on copies of the fold's training, validation and calibration rows."""
        decoder = build_decoder(self.model.choose(choice or {}), seed, self.encoded)
        take = self.examples.take
        calibration = take(fold.calibration) if len(fold.calibration) else None
        return decoder, decoder.fit(take(fold.train), take(fold.validation), calibration)

    def predict(self, decoder: Decoder, fold: Fold) -> pd.DataFrame:
        """Return the fold's rows of predictions.csv. The decoder is not shown the targets."""
        if fold.halves:
            halves = halves_of(self.examples.table.iloc[fold.test])
            apart = {n: replace(fold, test=fold.test[halves == n], halves=False) for n in (1, 2)}
            tables = [self.predict(decoder, half).assign(half=n) for n, half in apart.items()]
            order = np.argsort(np.argsort(halves, kind="stable"))
            return pd.concat(tables).iloc[order].reset_index(drop=True)
        test, layout = self.examples.take(fold.test), self.examples.layout
        table = test.table.copy()
        outputs = np.asarray(decoder.predict(test.blind()), dtype=np.float64)
        expected = (len(test), layout.n_outputs)
        if outputs.shape != expected or not np.isfinite(outputs).all():
            fault = "NaN or infinity" if outputs.shape == expected else f"shape {outputs.shape}"
            raise ZooError(
                f"{self.model.name} predicted {fault}, but must give finite numbers of shape "
                f"{expected}. Check the model, and the data with `zoo data check`."
            )
        if not layout.classes:
            table[COORDINATES], table[PREDICTED] = test.y, outputs
            return table
        names = np.array(layout.classes, dtype=object)
        # A tie goes to the class that was commonest in training.
        counts = np.bincount(self.examples.y[fold.train], minlength=len(names))
        order = np.argsort(-counts, kind="stable")
        table["target"] = names[test.y]
        table["prediction"] = names[order[outputs[:, order].argmax(axis=1)]]
        table[[f"p_{name}" for name in names]] = outputs
        return table

    def score(self, folds: list[Fold], seed: int, choice: dict[str, Any] | None = None) -> float:
        """Return the mean over subjects of `metric`, on the test rows of some folds."""
        tables = [self.predict(self.fit(fold, seed, choice)[0], fold) for fold in folds]
        whole = pd.concat(table.assign(fold=number) for number, table in enumerate(tables))
        return float(subject_scores(whole)[self.metric].mean())

    def choose(self, fold: Fold, seed: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """Return the candidate that does best on the inner folds, and the score of each."""
        candidates = self.model.candidates() if fold.inner else [{}]
        if len(candidates) < 2:
            return candidates[0], []
        scores = np.array([self.score(list(fold.inner), seed, choice) for choice in candidates])
        losses = np.nan_to_num(scores if lower_is_better(self.metric) else -scores, nan=np.inf)
        tried = [
            {"choice": choice, "score": None if np.isnan(score) else float(score)}
            for choice, score in zip(candidates, scores, strict=True)
        ]
        return candidates[int(losses.argmin())], tried


def fold_seed(seed: int, number: int) -> int:
    """Return a seed that depends on the run's and on the fold, and not on which process fits it."""
    return int(np.random.SeedSequence([seed, number]).generate_state(1)[0] >> 1)
