"""Logistic regression on the features of GACL-Net: what they give without the network."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler


def flattened(inputs: np.ndarray) -> np.ndarray:
    """Return one row per trial."""
    return inputs.reshape(len(inputs), -1)


def gacl_lr(C: float = 0.1) -> Pipeline:
    """Return a classifier of (trials, ...) features, which it standardises.

    Args:
        C: The inverse of the L2 penalty's strength.
    """
    regression = LogisticRegression(C=C, max_iter=1000)
    return make_pipeline(FunctionTransformer(flattened), StandardScaler(), regression)
