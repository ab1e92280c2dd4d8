"""Models that note every trial that they are shown, for `model=custom`."""

import numpy as np
import torch
from pytorch_lightning import LightningModule
from sklearn.base import BaseEstimator, ClassifierMixin

from zoo.models.core.decoder import Decoder, FitReport

FITS = []
"""One dictionary per fit, of the trials seen at each stage."""


def marks(inputs):
    return {np.asarray(row, dtype=np.float32).tobytes() for row in inputs}


class SpyEstimator(ClassifierMixin, BaseEstimator):
    def __init__(self, knob=0):
        self.knob = knob

    def fit(self, X, y):
        self.seen_ = {"fit": marks(X), "predict": set()}
        FITS.append(self.seen_)
        return self

    def predict(self, X):
        self.seen_["predict"] |= marks(X)
        return np.zeros(len(X), dtype=int)


class SpyDecoder(Decoder):
    def fit(self, train, validation, calibration=None):
        self.seen = {"train": train, "validation": validation, "calibration": calibration}
        FITS.append(self.seen)
        return FitReport()

    def predict(self, examples):
        self.seen["test"] = examples
        return np.full((len(examples), 2), 0.5)


class SpyNetwork(LightningModule):
    def __init__(self, n_chans, n_outputs):
        super().__init__()
        self.linear = torch.nn.Linear(n_chans, n_outputs)
        self.seen = {"fit": set(), "predict": set()}
        self.stage = "fit"
        FITS.append(self.seen)

    def forward(self, signals):
        self.seen[self.stage] |= marks(signals.numpy())
        return self.linear(signals.std(dim=-1))

    def training_step(self, batch, index):
        return torch.nn.functional.cross_entropy(self(batch[0]), batch[1])

    def on_fit_end(self):
        self.stage = "predict"

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=0.01)
