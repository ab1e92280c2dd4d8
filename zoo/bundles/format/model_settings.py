"""A model's settings as a bundle holds them."""

from typing import Any

from zoo import targets
from zoo.bundles.format.allowed import AllowList
from zoo.models.core.spec import Model
from zoo.targets import TARGET, describe

ON_CPU = {"accelerator": "cpu", "devices": 1}


def model_settings(model: Model) -> dict[str, Any]:
    return {**describe(model), "training": describe(model.recipe), "search": {}}


def named_code(settings: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the role and the import path of all that building the model would call."""
    steps = [("input step", settings["input"])] if settings["input"] is not None else []
    steps += [("part", part) for part in settings["parts"].values()]
    return [("model", settings["net"]), *((role, step[TARGET]) for role, step in steps)]


def model_from(settings: dict[str, Any], allowed: AllowList) -> Model:
    """Return the model, set to run on the CPU, if all the code that it names is allowed."""
    allowed.require(named_code(settings))
    training = {**settings["training"], **ON_CPU}
    model: Model = targets.settings(Model, {**settings, "training": training}, "model")
    return model
