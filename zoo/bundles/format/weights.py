"""A network's weights as named arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from zoo.bundles.format.archive import MOST_BYTES
from zoo.errors import ZooError


def weights_of(module: nn.Module) -> dict[str, Any]:
    return {name: _array(value) for name, value in module.state_dict().items()}


def _array(value: Any) -> Any:
    if not isinstance(value, Tensor):
        return value
    # NumPy has no bfloat16, and float32 holds each of its values.
    return (value.float() if value.dtype == torch.bfloat16 else value).numpy(force=True)


def load_weights(module: nn.Module, weights: dict[str, Any]) -> nn.Module:
    module.load_state_dict(
        {
            name: torch.from_numpy(value) if isinstance(value, np.ndarray) else value
            for name, value in weights.items()
        }
    )
    return module.eval()


def check_size(make: Callable[[], nn.Module | None]) -> None:
    """Refuse arguments that describe a huge network, by making it without memory first."""
    try:
        with torch.device("meta"):
            module = make() or nn.Identity()
        size = sum(tensor.nbytes for tensor in [*module.parameters(), *module.buffers()])
    except (RuntimeError, NotImplementedError, TypeError, ValueError):
        return  # Its constructor needs real numbers.
    if size > MOST_BYTES:
        raise ZooError(
            f"Its network takes {size:,} bytes, past the limit of {MOST_BYTES:,}. "
            "Train a smaller model."
        )
