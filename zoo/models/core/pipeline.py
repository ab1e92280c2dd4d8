"""Scikit-learn estimators as decoders."""

from typing import Any

import numpy as np
from scipy.special import softmax

from zoo.models.core.decoder import Decoder, FitReport
from zoo.trials import Examples, join

_LEARNT = ("coef_", "intercept_", "filters_")


class PipelineDecoder(Decoder):
    """Fits an estimator on the training and validation trials, since it has no early stopping."""

    def __init__(self, estimator: Any, seed: int) -> None:
        self.estimator = estimator
        unseeded = [
            name
            for name, value in _parameters(estimator).items()
            if name.endswith("random_state") and value is None
        ]
        if unseeded:
            estimator.set_params(**dict.fromkeys(unseeded, seed))

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        examples = join([train, validation, calibration])
        self.estimator.fit(np.asarray(examples.inputs, dtype=np.float64), examples.y)
        self.labels = np.unique(examples.y) if train.layout.classes else None
        steps = [self.estimator, *_parameters(self.estimator).values()]
        learnt = [getattr(step, "__dict__", {}).get(name) for step in steps for name in _LEARNT]
        size = sum(np.size(array) for array in learnt if isinstance(array, np.ndarray))
        return FitReport(n_parameters=int(size) or None)

    def predict(self, examples: Examples) -> np.ndarray:
        inputs = np.asarray(examples.inputs, dtype=np.float64)
        if self.labels is None:
            return np.asarray(self.estimator.predict(inputs))
        # A class that the training trials lack keeps its column, at zero.
        probabilities = np.zeros((len(examples), examples.layout.n_outputs))
        probabilities[:, self.labels] = self._probabilities(inputs)
        return probabilities

    def _probabilities(self, inputs: np.ndarray) -> Any:
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(inputs)
        if hasattr(self.estimator, "decision_function"):
            scores = self.estimator.decision_function(inputs)
            return softmax(np.c_[-scores, scores] / 2 if scores.ndim == 1 else scores, axis=1)
        return np.asarray(self.estimator.predict(inputs))[:, None] == self.labels


def _parameters(estimator: Any) -> dict[str, Any]:
    return dict(estimator.get_params()) if hasattr(estimator, "get_params") else {}
