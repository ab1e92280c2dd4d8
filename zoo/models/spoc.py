"""Source power comodulation (Dähne et al. 2014), with the class as the modulating variable."""

from pyriemann.spatialfilters import SPoC
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline


def spoc(n_filters: int = 6) -> OneVsRestClassifier:
    """Return a classifier of (trials, channels, channels) covariances.

    Args:
        n_filters: Spatial filters for each class against the rest.
    """
    discriminant = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return OneVsRestClassifier(make_pipeline(SPoC(n_filters), discriminant))
