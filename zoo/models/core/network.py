"""Networks as decoders."""

import numpy as np
import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.model_helpers import is_overridden
from torch import Tensor, nn

from zoo.errors import ZooError
from zoo.models.core.bases import Network, WrappedClassifier, WrappedRegressor
from zoo.models.core.decoder import Decoder, FitReport
from zoo.models.core.fitting import fit_module, outputs_of
from zoo.models.core.training import Training
from zoo.trials import Examples, Layout, join


class NetworkDecoder(Decoder):
    """Scales the inputs by the training trials, and trains a network with Lightning."""

    def __init__(self, net: nn.Module, layout: Layout, recipe: Training, seed: int) -> None:
        self.module: LightningModule
        if isinstance(net, LightningModule) and is_overridden("training_step", net):
            self.module = net
        else:
            wrapper = WrappedClassifier if layout.classes else WrappedRegressor
            self.module = wrapper(net, layout.n_outputs)
        self.recipe, self.seed = recipe, seed
        self.offset, self.scale = np.zeros(1, np.float32), np.ones(1, np.float32)

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        train = join([train, calibration])
        if self.recipe.scaling != "off":
            self.offset, self.scale = _moments(train.inputs, self.recipe.scaling == "channel")
        tensors = self._tensors(train)
        if isinstance(self.module, Network):
            self.module.prepare(*tensors)
        self._check_output(tensors[0][:2], train.layout.n_outputs)
        return self._train(tensors, self._tensors(validation), self.recipe)

    def tune(self, train: Examples, validation: Examples, recipe: Training) -> FitReport:
        """Train the fitted network further, with the same scaling."""
        return self._train(self._tensors(train), self._tensors(validation), recipe)

    def predict(self, examples: Examples) -> np.ndarray:
        outputs = outputs_of(self.module, self.scaled(examples.inputs), self.recipe).double()
        return (outputs.softmax(dim=1) if examples.layout.classes else outputs).numpy()

    def scaled(self, inputs: np.ndarray) -> Tensor:
        """Return inputs as the network takes them."""
        scaled = np.subtract(inputs, self.offset, dtype=np.float32, order="C")
        scaled /= self.scale
        return torch.from_numpy(np.asarray(scaled))

    def _tensors(self, examples: Examples) -> tuple[Tensor, Tensor]:
        kind = torch.long if examples.layout.classes else torch.float32
        return self.scaled(examples.inputs), torch.tensor(examples.y, dtype=kind)

    def _train(
        self, train: tuple[Tensor, Tensor], validation: tuple[Tensor, Tensor], recipe: Training
    ) -> FitReport:
        curve, best_epoch = fit_module(self.module, train, validation, recipe, self.seed)
        size = sum(weights.numel() for weights in self.module.parameters() if weights.requires_grad)
        return FitReport(size, curve, {"best_epoch": best_epoch})

    def _check_output(self, inputs: Tensor, n_outputs: int) -> None:
        with torch.no_grad():
            outputs = self.module.eval()(inputs.to(self.module.device))
        shape = tuple(outputs.shape) if isinstance(outputs, Tensor) else type(outputs).__name__
        if shape != (len(inputs), n_outputs):
            raise ZooError(
                f"The network maps {tuple(inputs.shape)} to {shape}, but must return "
                f"{(len(inputs), n_outputs)}: one row of n_outputs for each trial."
            )


def _moments(inputs: np.ndarray, by_channel: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and SD, shaped to broadcast over one example."""
    axes = tuple(range(1, inputs.ndim - 1)) if by_channel else None
    rows = [(row.mean(axes, keepdims=True), row.var(axes, keepdims=True)) for row in inputs]
    means, variances = np.array(rows, dtype=np.float64).swapaxes(0, 1)
    spread = np.sqrt(variances.mean(axis=0) + means.var(axis=0))
    flat = spread <= 1e-6 * np.abs(means).max(axis=0)
    return means.mean(axis=0).astype(np.float32), np.where(flat, 1, spread).astype(np.float32)
