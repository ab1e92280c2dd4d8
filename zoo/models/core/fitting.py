"""One fit under a Lightning `Trainer`, with early stopping and the choice of the best epoch."""

import logging
import math
from collections.abc import Iterator
from typing import Any, cast

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from pytorch_lightning.utilities.model_helpers import is_overridden
from torch import Tensor
from torch.nn import functional

from zoo.errors import ZooError
from zoo.models.core import devices
from zoo.models.core.bases import Network
from zoo.models.core.training import Training

_EVALUATION_BATCH = 128


class Batches:
    """Batches cut from whole tensors, which spares a DataLoader's work on each row."""

    def __init__(self, tensors: tuple[Tensor, Tensor], size: int, seed: int | None = None) -> None:
        self.tensors, self.size = tensors, size
        self.shuffler = None if seed is None else torch.Generator().manual_seed(seed)
        self.rows = len(tensors[0])
        if seed is not None and size > 1 and self.rows > size and self.rows % size == 1:
            self.rows -= 1  # Batch norm cannot train on a last batch of one.

    def __len__(self) -> int:
        return math.ceil(self.rows / self.size)

    def __iter__(self) -> Iterator[tuple[Tensor, ...]]:
        if self.shuffler is None:
            yield from zip(*(tensor.split(self.size) for tensor in self.tensors), strict=True)
            return
        order = torch.randperm(len(self.tensors[0]), generator=self.shuffler)
        for rows in order[: self.rows].to(self.tensors[0].device).split(self.size):
            yield tuple(tensor.index_select(0, rows) for tensor in self.tensors)


class KeepBest(Callback):
    """Stops when the validation loss stalls, and keeps the best epoch's weights in memory."""

    def __init__(self, validation: tuple[Tensor, Tensor], recipe: Training) -> None:
        self.validation, self.recipe = validation, recipe
        self.curve: list[dict[str, float]] = []
        self.losses: list[Tensor] = []
        self.best_epoch = 0
        self.kept: dict[int, dict[str, Tensor]] = {}

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        if outputs and "loss" in outputs:
            self.losses.append(outputs["loss"].detach())

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        epoch = len(self.curve)
        row: dict[str, float] = {"epoch": epoch}
        if self.losses:
            row["train_loss"] = torch.stack(self.losses).mean().item()
            self.losses.clear()
        row |= self._validation_metrics(trainer, module)
        self.curve.append(row)
        if not math.isfinite(row.get("train_loss", 0.0) + row["val_loss"]):
            raise ZooError(
                f"The loss turned NaN or infinite in epoch {epoch + 1}. Lower trainer.lr, set "
                "trainer.gradient_clip=1, or look for a log or a division of zero in the model."
            )
        best = sorted([*self.kept, epoch], key=lambda number: self.curve[number]["val_loss"])
        best = best[: self.recipe.average_epochs]
        if epoch in best:
            self.kept[epoch] = {name: value.clone() for name, value in module.state_dict().items()}
        self.kept = {number: self.kept[number] for number in best}
        self.best_epoch = best[0]
        if epoch - self.best_epoch >= self.recipe.patience:
            trainer.should_stop = True

    def weights(self) -> dict[str, Tensor]:
        """Return the mean state of the kept epochs. Counters are those of the best."""
        states = list(self.kept.values())
        return {
            name: torch.stack([state[name] for state in states]).mean(dim=0)
            if value.is_floating_point()
            else value
            for name, value in states[0].items()
        }

    def _validation_metrics(self, trainer: Trainer, module: LightningModule) -> dict[str, float]:
        if isinstance(module, Network):
            return {name: float(value) for name, value in trainer.callback_metrics.items()}
        # A user's module may log anything or nothing, so its loss is taken from `forward`.
        inputs, targets = self.validation
        outputs, targets = _forward(module, inputs), targets.cpu()
        module.train()
        loss = functional.mse_loss if targets.is_floating_point() else functional.cross_entropy
        return {"val_loss": loss(outputs, targets).item()}


def fit_module(
    module: LightningModule,
    train: tuple[Tensor, Tensor],
    validation: tuple[Tensor, Tensor],
    recipe: Training,
    seed: int,
) -> tuple[list[dict[str, float]], int]:
    """Train a module, leave it at its best epoch, and return the curve and that epoch."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    if isinstance(module, Network):
        module.recipe = recipe
    keeper = KeepBest(validation, recipe)
    trainer = _trainer(recipe, keeper)
    device = trainer.strategy.root_device
    train, validation = devices.resident(train, device), devices.resident(validation, device)
    batches = Batches(train, recipe.batch_size, seed)
    checks = Batches(validation, max(recipe.batch_size, _EVALUATION_BATCH))
    trainer.fit(
        module.train(), batches, checks if is_overridden("validation_step", module) else None
    )
    module.load_state_dict(keeper.weights())
    module.zero_grad()
    cast(Any, module).trainer = None
    # A trainer is full of reference cycles, which would hold the data until the next collection.
    del batches.tensors, checks.tensors, keeper.validation
    return keeper.curve, keeper.best_epoch


def _trainer(recipe: Training, keeper: KeepBest) -> Trainer:
    try:
        return Trainer(
            accelerator=recipe.accelerator,
            devices=devices.own_device(recipe),
            precision=cast(Any, recipe.precision),
            max_epochs=recipe.max_epochs,
            gradient_clip_val=recipe.gradient_clip,
            callbacks=[keeper],
            # Under SLURM, Lightning would take the job's tasks for the ranks of one training.
            plugins=[LightningEnvironment()],
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
        )
    except (MisconfigurationException, ValueError, ImportError) as error:
        raise ZooError(
            f"Cannot train with trainer.accelerator={recipe.accelerator} and "
            f"trainer.precision={recipe.precision}: {error}"
        ) from error


def outputs_of(module: LightningModule, inputs: Tensor, recipe: Training) -> Tensor:
    """Return a fitted module's outputs on the CPU, computed in float32 on the run's device."""
    return _forward(module.to(devices.for_prediction(recipe)), inputs)


@torch.no_grad()
def _forward(module: LightningModule, inputs: Tensor) -> Tensor:
    if module.training:
        module.eval()
    batches = inputs.split(_EVALUATION_BATCH)
    return torch.cat(
        [module(batch.to(module.device, module.dtype)).float().cpu() for batch in batches]
    )
