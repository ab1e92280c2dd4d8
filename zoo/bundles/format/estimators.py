"""The estimators of other libraries that `zoo train` can write, each with a check of its state.

A class stands here only if its `predict` looks up no method by a stored name, and hands compiled
code no index that its check has not seen.
"""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.bundles.format.compiled import check_indices

Check = Callable[[dict[str, Any]], bool]


def _wide(*names: str, by: str = "n_features_in_") -> Check:
    """These arrays, where an option has not left them None, are as wide as `by` says."""

    def check(state: dict[str, Any]) -> bool:
        arrays = [state[name] for name in names if state.get(name) is not None]
        return all(np.shape(array)[-1] == state[by] for array in arrays)

    return check


def _square(*names: str) -> Check:
    def check(state: dict[str, Any]) -> bool:
        shapes = [np.shape(state[name]) for name in names if name in state]
        return all(len(shape) >= 2 and shape[-1] == shape[-2] for shape in shapes)

    return check


def _holds(*names: str) -> Check:
    """These are estimators, or lists of them or of (name, estimator). Each had its own check."""

    def check(state: dict[str, Any]) -> bool:
        held = [state[name] for name in names if name in state]
        members = [one for each in held for one in (each if isinstance(each, list) else [each])]
        members = [one[-1] if isinstance(one, tuple | list) else one for one in members]
        return all(hasattr(one, "fit") or one in ("drop", "passthrough", None) for one in members)

    return check


def _leaves(low: float, high: float) -> Check:
    """The probe reaches two leaves of a tree, so it vouches for no other."""

    def check(state: dict[str, Any]) -> bool:
        values = state["tree_"].value if "tree_" in state else np.zeros(1)
        return bool((np.isfinite(values) & (low <= values) & (values <= high)).all())

    return check


def _labels(state: dict[str, Any]) -> bool:
    return np.ndim(state.get("classes_", ())) == 1


def _layers(state: dict[str, Any]) -> bool:
    return "coefs_" not in state or state["n_layers_"] == len(state["coefs_"]) + 1


def _function(state: dict[str, Any]) -> bool:
    return state["func"] is None or callable(state["func"])


def _filters(state: dict[str, Any]) -> bool:
    return "filters_" not in state or np.ndim(state["filters_"]) == 2


_CHECKS: dict[str, dict[str, Check]] = {
    "sklearn.covariance": {"EllipticEnvelope": _wide("location_", "precision_")},
    "sklearn.cross_decomposition": {"CCA PLSCanonical PLSRegression": _wide("coef_")},
    "sklearn.discriminant_analysis": {
        "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis": _wide("coef_", "means_")
    },
    "sklearn.dummy": {"DummyClassifier DummyRegressor": _wide("constant_", by="n_outputs_")},
    "sklearn.ensemble": {
        "AdaBoostClassifier AdaBoostRegressor BaggingClassifier BaggingRegressor IsolationForest "
        "ExtraTreesClassifier ExtraTreesRegressor RandomForestClassifier RandomForestRegressor "
        "VotingClassifier": _holds("estimators_")
    },
    "sklearn.feature_selection": {"SelectKBest": _wide("scores_")},
    "sklearn.kernel_ridge": {"KernelRidge": _wide("X_fit_")},
    "sklearn.linear_model": {
        "ARDRegression BayesianRidge ElasticNet ElasticNetCV HuberRegressor Lars LarsCV Lasso "
        "LassoCV LassoLars LassoLarsCV LassoLarsIC LinearRegression LogisticRegression "
        "LogisticRegressionCV MultiTaskElasticNet MultiTaskElasticNetCV MultiTaskLasso "
        "MultiTaskLassoCV OrthogonalMatchingPursuit OrthogonalMatchingPursuitCV "
        "PassiveAggressiveClassifier PassiveAggressiveRegressor Perceptron QuantileRegressor "
        "Ridge RidgeCV RidgeClassifier RidgeClassifierCV SGDClassifier SGDOneClassSVM "
        "SGDRegressor TheilSenRegressor": _wide("coef_"),
        "RANSACRegressor": _holds("estimator_"),
    },
    "sklearn.multiclass": {"OneVsRestClassifier": _holds("estimators_")},
    "sklearn.naive_bayes": {
        "BernoulliNB ComplementNB MultinomialNB": _wide("feature_log_prob_"),
        "CategoricalNB": _labels,
        "GaussianNB": _wide("theta_", "var_"),
    },
    "sklearn.neighbors": {
        "KNeighborsClassifier KNeighborsRegressor RadiusNeighborsClassifier "
        "RadiusNeighborsRegressor NearestCentroid": _wide("_fit_X", "centroids_")
    },
    "sklearn.neural_network": {"MLPClassifier MLPRegressor": _layers},
    "sklearn.pipeline": {"Pipeline FeatureUnion": _holds("steps", "transformer_list")},
    "sklearn.preprocessing": {
        "FunctionTransformer": _function,
        "LabelBinarizer LabelEncoder": _labels,
        "StandardScaler": _wide("mean_", "scale_"),
    },
    "sklearn.svm": {
        "LinearSVC LinearSVR NuSVC NuSVR OneClassSVM SVC SVR": _wide("coef_", "support_vectors_")
    },
    "sklearn.tree": {
        "DecisionTreeClassifier ExtraTreeClassifier": _leaves(0, 1),
        "DecisionTreeRegressor ExtraTreeRegressor": _leaves(-np.inf, np.inf),
    },
    "pyriemann.classification": {
        "KNearestNeighbor MDM NearestConvexHull": _square("covmeans_", "mats_"),
        "FgMDM MeanField TSClassifier": _holds("_mdm", "_fgda", "_pipe"),
    },
    "pyriemann.spatialfilters": {"CSP SPoC": _filters},
    "pyriemann.tangentspace": {"FGDA": _square("_W"), "TangentSpace": _square("reference_")},
}
ADMITTED = {
    f"{module}.{name}": check
    for module, families in _CHECKS.items()
    for names, check in families.items()
    for name in names.split()
}
# The user's own code may build a pipeline of any estimator of these, once it is trusted.
STEPS = {
    *(set(_CHECKS) - {"sklearn.ensemble"}),
    *("sklearn.decomposition", "sklearn.multioutput", "mne.decoding"),
    *("pyriemann.estimation", "pyriemann.preprocessing", "pyriemann.regression"),
}
LIBRARIES = {*_CHECKS, *STEPS}


def check_state(estimator: Any, name: str) -> None:
    """Raise ValueError, or what a missing value raises, unless the state fits the named class."""
    state = vars(estimator)
    counted = isinstance(state.get("n_features_in_", 0), numbers.Integral)
    if not counted or (name in ADMITTED and not ADMITTED[name](state)):
        raise ValueError(f"the state of a {type(estimator).__name__} does not fit its class")
    check_indices(estimator)
