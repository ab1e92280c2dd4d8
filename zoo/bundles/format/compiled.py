"""Scikit-learn's trees and support vector machines, whose compiled code trusts its indices."""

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
    state = vars(estimator)
    width = state.get("n_features_in_")
    widths = [state["tree_"].n_features] if "tree_" in state else []
    if any(base.__name__ == "BaseForest" for base in type(estimator).__mro__):
        widths += [member.tree_.n_features for member in state.get("estimators_", [])]
    if any(other != width for other in widths):
        raise ValueError("a tree has another number of features than its estimator")
    if "_n_support" in state:
        counts, vectors = state["_n_support"], state["support_vectors_"]
        pairs = len(counts) * (len(counts) - 1) // 2
        if not (
            (counts >= 0).all()
            and vectors.shape == (len(state["support_"]), width)
            and state["_dual_coef_"].shape == (len(counts) - 1, len(vectors))
            and len(state["_intercept_"]) == pairs
            and len(state["_probA"]) == len(state["_probB"]) in (0, pairs)
        ):
            raise ValueError("the sizes of a support vector machine disagree")
