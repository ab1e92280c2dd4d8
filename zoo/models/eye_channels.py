"""A control: what a linear decoder gets from the channels beside the eyes."""

from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler


def eye_channels(input_shape: tuple[int, ...]) -> Pipeline:
    """Return a classifier of (trials, features). Its penalty, their number, is never tuned.

    Args:
        input_shape: (features,).
    """
    return make_pipeline(StandardScaler(), RidgeClassifier(alpha=input_shape[0]))
