"""How a network is trained."""

from dataclasses import dataclass, field
from typing import Literal

from zoo.errors import ZooError
from zoo.targets import LOCAL

WORKER_VARIABLE = "ZOO_WORKER"
"""The environment variable that numbers the processes among which folds are shared."""


@dataclass(frozen=True, kw_only=True)
class Training:
    """A model's `training` block fills these, and `trainer.*` overrides it."""

    max_epochs: int = 40
    patience: int = 10
    """Stop after this many epochs without a lower validation loss. The best epoch is kept."""
    batch_size: int = 32
    optimizer: Literal["adam", "adamw", "sgd"] = "adamw"
    lr: float = 1e-3
    weight_decay: float = 0.0
    momentum: float = 0.9
    """Used by `sgd` alone."""
    schedule: Literal["constant", "cosine", "plateau", "step"] = "constant"
    schedule_epochs: int = 5
    """The patience of `plateau`, or the period of `step`."""
    schedule_factor: float = 0.5
    gradient_clip: float | None = None
    average_epochs: int = 1
    """Keep the mean of the weights of this many epochs: those with the lowest validation loss."""
    scaling: Literal["channel", "global", "off"] = "channel"
    """Standardise inputs by the training trials: each index of the first axis, or all as one."""
    precision: str = "32-true"
    accelerator: str = "cpu"
    devices: int = field(default=1, metadata=LOCAL)
    """How many GPUs the folds are spread over. One fold runs on one device."""

    def __post_init__(self) -> None:
        counts = [
            "max_epochs",
            "patience",
            "batch_size",
            "schedule_epochs",
            "average_epochs",
            "devices",
        ]
        for name in (*counts, "lr"):
            if not (value := getattr(self, name)) > 0:
                raise ZooError(f"trainer.{name} is {value}, but must be above 0.")
        if self.weight_decay < 0:
            raise ZooError(f"trainer.weight_decay is {self.weight_decay}, but must be 0 or more.")
