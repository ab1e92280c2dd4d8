"""Any architecture of braindecode, by name."""

import inspect
from functools import partial
from typing import Any

from braindecode import models
from torch import nn

from zoo.errors import unknown


def architectures() -> dict[str, Any]:
    """Return braindecode's networks by name."""
    return {
        key: value
        for key, value in vars(models).items()
        if inspect.isclass(value) and issubclass(value, nn.Module)
    }


def architecture(name: str) -> Any:
    """Return the class that braindecode has under a name, in any letter case."""
    for key, value in architectures().items():
        if key.lower() == name.lower():
            return value
    raise unknown("braindecode model", name, sorted(architectures()))


def prepare(net: nn.Module, channels: tuple[str, ...]) -> None:
    """Make a new network trainable, and tell LaBraM in every call which electrodes it gets."""
    net.train()
    if type(net) is models.Labram:
        net.register_forward_pre_hook(partial(_with_names, list(channels)), with_kwargs=True)


def _with_names(names: list[str], net: nn.Module, args: Any, keywords: Any) -> tuple[Any, Any]:
    return args, {"ch_names": names, **keywords}
