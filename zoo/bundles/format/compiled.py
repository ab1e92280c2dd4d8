"""The estimators of scikit-learn whose compiled code trusts the indices that it is given."""

from typing import Any

import numpy as np

_COLUMNS = {
    "left_child": "children_left",
    "right_child": "children_right",
    "feature": "feature",
    "threshold": "threshold",
    "missing_go_to_left": "missing_go_to_left",
}
_LEAF = -1
_KERNELS = ("linear", "poly", "rbf", "sigmoid")


def is_tree(value: Any) -> bool:
    return type(value).__name__ == "Tree" and type(value).__module__.startswith("sklearn.")


def tree_columns(tree: Any) -> dict[str, Any]:
    """Return what a tree predicts with, under the names of scikit-learn's documentation."""
    names = [*_COLUMNS.values(), "value", "n_classes", "n_features", "max_depth"]
    return {name: getattr(tree, name) for name in names}


def tree_from(columns: dict[str, Any]) -> Any:
    """Return the tree, in the installed release's own layout of nodes."""
    from sklearn.tree._tree import NODE_DTYPE, Tree

    value = np.ascontiguousarray(columns["value"], dtype=float)
    nodes = np.zeros(len(value), NODE_DTYPE)
    for field, name in _COLUMNS.items():
        nodes[field] = columns[name]
    splits = np.flatnonzero(nodes["left_child"] != _LEAF)
    children = np.stack([nodes["left_child"][splits], nodes["right_child"][splits]])
    features, width = nodes["feature"][splits], columns["n_features"]
    # Children come after their parent, so every walk ends.
    inside = ((children > splits) & (children < len(nodes))).all()
    if not (len(nodes) and inside and ((features >= 0) & (features < width)).all()):
        raise ValueError("a tree points outside itself")
    n_classes = np.asarray(columns["n_classes"], dtype=np.intp)
    tree = Tree(width, n_classes, len(n_classes))
    sizes = {"max_depth": columns["max_depth"], "node_count": len(nodes)}
    tree.__setstate__({**sizes, "nodes": nodes, "values": value})
    return tree


def check_indices(estimator: Any) -> None:
    """Refuse an estimator whose sizes disagree, where scikit-learn would read past an array."""
    state, bases = vars(estimator), {base.__name__ for base in type(estimator).__mro__}
    width = state.get("n_features_in_")
    # A forest checks its input once, and its trees then read it unchecked.
    sizes = [(state["tree_"].n_features, width)] if "tree_" in state else []
    if "BaseForest" in bases:
        sizes += [(member.tree_.n_features, width) for member in state.get("estimators_", [])]
    if "IsolationForest" in bases and "estimators_" in state:
        for member, own in zip(state["estimators_"], state["estimators_features_"], strict=True):
            given = width if state["_max_features"] == width else len(np.arange(width)[own])
            sizes.append((member.tree_.n_features, given))
    if any(needed != given for needed, given in sizes):
        raise ValueError("a tree has another number of features than its estimator")
    if "BaseLibSVM" in bases and not _is_sound_machine(state, "BaseSVC" in bases):
        raise ValueError("the sizes of a support vector machine disagree")
    if "NeighborsBase" in bases and not _are_sound_neighbours(state):
        raise ValueError("the neighbours' sizes, labels or metric are not those of a fit")


def _is_sound_machine(state: dict[str, Any], classifies: bool) -> bool:
    if "support_" not in state:
        return True
    counts, vectors = state["_n_support"], state["support_vectors_"]
    pairs = len(counts) * (len(counts) - 1) // 2
    fitted = len(state["_probA"])
    return bool(
        state["kernel"] in _KERNELS
        and state["_sparse"] is False
        and (counts >= 0).all()
        and (counts.sum(dtype=np.int64) == len(vectors) if classifies else len(counts) == 2)
        and vectors.shape == (len(state["support_"]), state["n_features_in_"])
        and state["_dual_coef_"].shape == (len(counts) - 1, len(vectors))
        and len(state["_intercept_"]) == pairs > 0
        and fitted == len(state["_probB"]) in (0, pairs)
    )


def _are_sound_neighbours(state: dict[str, Any]) -> bool:
    if "_fit_X" not in state:
        return True
    labels, options = state["_y"], state["effective_metric_params_"]
    return bool(
        state["_fit_method"] == "brute"
        and state["_fit_X"].shape == (state["n_samples_fit_"], state["n_features_in_"])
        and len(labels) == state["n_samples_fit_"]
        and not any(np.ndim(option) for option in options.values())
        and ("classes_" not in state or set(labels.tolist()) == set(range(len(state["classes_"]))))
    )
