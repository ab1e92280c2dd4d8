"""The two Lightning bases of every network. Batches are (inputs, targets)."""

from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.nn import functional
from torch.optim import lr_scheduler
from torchmetrics import MeanMetric
from torchmetrics.classification import MulticlassAccuracy

from zoo.models.core.training import Training


class Network(LightningModule):
    """What a classifier and a regressor share: the steps and the optimiser."""

    def __init__(self) -> None:
        super().__init__()
        self.recipe = Training()

    def prepare(self, inputs: Tensor, targets: Tensor) -> None:
        """Fill buffers that depend on the training trials. Called once, before the first step."""

    def constrain(self) -> None:
        """Bring the weights back within their bounds. Called after each step."""

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        raise NotImplementedError

    def penalty(self) -> Tensor | float:
        """Return a term that is added to the training loss alone."""
        return 0.0

    def measure(self, outputs: Tensor, targets: Tensor) -> None:
        """Update and log the validation metric."""
        raise NotImplementedError

    def training_step(self, batch: tuple[Tensor, Tensor], batch_idx: int) -> Tensor:
        return self.loss(self(batch[0]), batch[1]) + self.penalty()

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        with torch.no_grad():
            self.constrain()

    def validation_step(self, batch: tuple[Tensor, Tensor], batch_idx: int) -> Tensor:
        outputs = self(batch[0])
        loss = self.loss(outputs, batch[1])
        self.log("val_loss", loss, batch_size=len(outputs))
        self.measure(outputs, batch[1])
        return loss

    def predict_step(self, batch: Tensor | tuple[Tensor, ...], batch_idx: int = 0) -> Any:
        return self(batch if isinstance(batch, Tensor) else batch[0])

    def configure_optimizers(self) -> Any:
        recipe = self.recipe
        common: dict[str, Any] = {"lr": recipe.lr, "weight_decay": recipe.weight_decay}
        optimizer: torch.optim.Optimizer
        if recipe.optimizer == "sgd":
            optimizer = torch.optim.SGD(self.parameters(), momentum=recipe.momentum, **common)
        else:
            kind = torch.optim.Adam if recipe.optimizer == "adam" else torch.optim.AdamW
            optimizer = kind(self.parameters(), foreach=True, **common)
        if recipe.schedule == "constant":
            return optimizer
        epochs, factor = recipe.schedule_epochs, recipe.schedule_factor
        scheduler: Any
        if recipe.schedule == "cosine":
            scheduler = lr_scheduler.CosineAnnealingLR(optimizer, recipe.max_epochs)
        elif recipe.schedule == "step":
            scheduler = lr_scheduler.StepLR(optimizer, epochs, factor)
        else:
            scheduler = lr_scheduler.ReduceLROnPlateau(optimizer, factor=factor, patience=epochs)
        schedule = {"scheduler": scheduler, "monitor": "val_loss", "strict": False}
        return {"optimizer": optimizer, "lr_scheduler": schedule}


class Classifier(Network):
    """`forward` returns (batch, n_outputs) logits."""

    def __init__(self, n_outputs: int) -> None:
        super().__init__()
        self.accuracy = MulticlassAccuracy(n_outputs, average="micro", validate_args=False)

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return functional.cross_entropy(outputs, targets)

    def measure(self, outputs: Tensor, targets: Tensor) -> None:
        self.accuracy.update(outputs, targets)
        self.log("val_accuracy", self.accuracy, batch_size=len(outputs))


class Regressor(Network):
    """`forward` returns (batch, n_outputs) millimetres, by way of `to_millimetres`."""

    target_mean: Tensor
    target_scale: Tensor

    def __init__(self, n_outputs: int) -> None:
        super().__init__()
        self.error_mm = MeanMetric(nan_strategy="disable")
        self.register_buffer("target_mean", torch.zeros(n_outputs))
        self.register_buffer("target_scale", torch.ones(()))

    def prepare(self, inputs: Tensor, targets: Tensor) -> None:
        self.target_mean = targets.mean(dim=0)
        self.target_scale = (targets - self.target_mean).square().mean().sqrt().clamp(min=1.0)

    def to_millimetres(self, standardised: Tensor) -> Tensor:
        """Map outputs near 0 with an SD near 1 onto the training targets."""
        return standardised.float() * self.target_scale + self.target_mean

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return functional.mse_loss(outputs, targets) / self.target_scale.square()

    def measure(self, outputs: Tensor, targets: Tensor) -> None:
        self.error_mm.update((outputs - targets).norm(dim=1))
        self.log("val_error_mm", self.error_mm, batch_size=len(outputs))


class WrappedClassifier(Classifier):
    """Any `nn.Module` as a classifier."""

    def __init__(self, net: nn.Module, n_outputs: int) -> None:
        super().__init__(n_outputs)
        self.net = net

    def forward(self, inputs: Tensor) -> Any:
        return self.net(inputs)


class WrappedRegressor(Regressor):
    """Any `nn.Module` as a regressor. It learns standardised targets."""

    def __init__(self, net: nn.Module, n_outputs: int) -> None:
        super().__init__(n_outputs)
        self.net = net

    def forward(self, inputs: Tensor) -> Tensor:
        return self.to_millimetres(self.net(inputs))
