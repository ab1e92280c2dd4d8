"""Ridge regression from band power to the hotspot."""

from collections.abc import Sequence

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold
from sklearn.preprocessing import StandardScaler

from zoo.errors import ZooError
from zoo.models.core.decoder import Decoder, FitReport
from zoo.trials import Examples, join

_N_FOLDS = 5


class HotspotRidge(Decoder):
    """Chooses its penalty on held-out training subjects.

    On held-out trials the weakest penalty would win, by recognising whose trials they are. It maps
    (trials, ...) features, which it flattens and standardises, to (trials, 3) millimetres.

    Args:
        alphas: The penalties to choose among, as scikit-learn's `RidgeCV` takes them.
    """

    def __init__(self, alphas: Sequence[float] = (1, 10, 100, 1e3, 1e4, 1e5)) -> None:
        listed = isinstance(alphas, list | tuple) and len(alphas) > 0
        if not listed or not all(isinstance(a, int | float) and a > 0 for a in alphas):
            raise ZooError(f"model.args.alphas is {alphas}, but must list numbers above 0.")
        self.alphas = list(alphas)

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        known = join([train, validation, calibration])
        self.scaler = StandardScaler()
        features = self.scaler.fit_transform(_flat(known))
        subjects = known.table["subject"].to_numpy()
        count = min(_N_FOLDS, len(set(subjects)))
        folds = list(GroupKFold(count).split(features, groups=subjects)) if count > 1 else None
        ridge = RidgeCV(self.alphas, cv=folds, scoring="neg_mean_squared_error")
        ridge.fit(features, known.y)
        self.weights, self.intercept = ridge.coef_, ridge.intercept_
        size = self.weights.size + self.intercept.size
        return FitReport(size, details={"alpha": float(ridge.alpha_)})

    def predict(self, examples: Examples) -> np.ndarray:
        return np.asarray(self.scaler.transform(_flat(examples)) @ self.weights.T + self.intercept)


def _flat(examples: Examples) -> np.ndarray:
    return np.asarray(examples.inputs, dtype=float).reshape(len(examples), -1)
