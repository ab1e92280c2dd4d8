"""Settings that cannot take effect. They are refused, unless another job of the sweep uses them."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from zoo import targets
from zoo.channels import standard_positions
from zoo.errors import ZooError, listed
from zoo.evaluation.run import Run, shipped, typed_training
from zoo.models.core.assembly import Learner
from zoo.models.core.decoder import Decoder
from zoo.models.core.spec import Model
from zoo.models.core.training import OPTIMIZER_KEYS, is_a
from zoo.progress import log
from zoo.trials import Layout

Kind = Literal["network", "own optimiser", "own fit", "estimator"]
# A model with no epochs stays within any limit on them, so one command can serve every model.
_LIMITS = {f"trainer.{name}" for name in ("max_epochs", "max_steps", "patience")}
_ALWAYS_MET = {"accelerator": "cpu", "devices": 1, "fast_dev_run": True, "deterministic": True}
_SOME_CHANNELS = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CP4")


def refuse_idle(runs: Sequence[Run], stores: bool = True) -> None:
    """Refuse a setting that no run uses, and note one that only some use.

    Without `stores`, the runs write no record, and so no logs and no checkpoints beside one.
    """
    found = [_settings(run, stores) for run in runs]
    for key in dict.fromkeys(key for settings in found for key in settings):
        reasons = [settings[key] for settings in found if key in settings]
        unused = list(dict.fromkeys(filter(None, reasons)))
        if all(reasons) and key not in _LIMITS:
            raise ZooError(f"{key} would be ignored: {unused[0]}.")
        if unused and (all(reasons) or key not in _LIMITS):
            log.warning("%s does nothing where %s.", key, listed(unused, 4).partition(". ")[0])


def _settings(run: Run, stores: bool) -> dict[str, str | None]:
    """Return the keys that a user has set, each with the reason why it is idle, if it is."""
    model, outputs = run.model, run.outputs
    typed = typed_training(model)
    nested = getattr(run.split, "n_inner", None) is not None
    choices = model.candidates() if nested else [{}]
    if nested and not shipped(model):
        typed |= {key[9:]: None for key in choices[0] if key.startswith("training.")}
    names = [name for name, value in typed.items() if _ALWAYS_MET.get(name, ...) != value]
    keys = {
        "callbacks" if n == "callbacks" else f"trainer.{n}": n for n in [*names, *outputs.flags]
    }
    given = {"model.weights": model.weights, "model.head": model.head}
    given |= {"keep_weights": outputs.keep_weights}
    keys |= {key: key for key, value in given.items() if value}
    kind = kind_of(model) if keys else "network"
    models = [model.choose(choice) for choice in choices]
    found = {}
    for key, name in keys.items():
        reasons = [_reason(name, kind, one) for one in models]
        found[key] = reasons[0] if all(reasons) else None
    if any(text.lstrip("+").startswith("model.search") for text in run.command or ()):
        found["model.search"] = (
            None if nested else "only a nested split searches. Add split=nested_loso"
        )
    brief = model.recipe.flags.get("fast_dev_run")
    beside = {"logger": outputs.logs, "keep_weights": outputs.keep_weights}
    if not stores:
        beside |= {"trainer.fast_dev_run": brief, **{f"trainer.{k}": True for k in outputs.flags}}
        reason = "it needs a run that stores a record: `zoo run`, or zoo.evaluate with results="
        found |= {key: reason for key, value in beside.items() if value}
    return found


def _reason(name: str, kind: Kind, model: Model) -> str | None:
    recipe = model.recipe
    if kind == "estimator" or (kind == "own fit" and name not in vars(recipe)):
        return f"{model.name} is no network. Leave it out, or set its model.args"
    if kind == "own optimiser" and name in OPTIMIZER_KEYS:
        return (
            f"{model.name} has its own configure_optimizers. Make it an argument of the class, "
            f"and set model.args.{name}"
        )
    stepped, splits = ("plateau", "step"), recipe.freeze_backbone or recipe.backbone_lr
    ranks = recipe.keep != "last" or recipe.patience is not None
    conditions = {
        "momentum": (recipe.optimizer == "sgd", "trainer.optimizer=sgd"),
        "schedule_epochs": (recipe.schedule in stepped, "trainer.schedule=plateau or step"),
        "schedule_factor": (recipe.schedule in stepped, "trainer.schedule=plateau or step"),
        "devices": (recipe.accelerator != "cpu", "trainer.accelerator=cuda"),
        "monitor": (ranks, "trainer.keep=best or trainer.patience"),
        "mode": (ranks, "trainer.keep=best or trainer.patience"),
        "model.head": (model.weights or splits, "model.weights or trainer.freeze_backbone"),
    }
    met, needed = conditions.get(name, (True, ""))
    return None if met else f"{needed} is not set. Add that, or leave it out"


def kind_of(model: Model) -> Kind:
    """Say how a model is fitted. One that only its data can tell is taken for a network."""
    if shipped(model).get("training") or (model.path and not set(model.path) & set(".:")):
        return "network"  # Known without importing PyTorch.
    net = model.locate()
    told = callable(net) and not model.is_instance and targets.named_by(net, {"training": None})
    kind: Any = net if inspect.isclass(net) else type(net)
    if inspect.isfunction(net) and is_a(net.__annotations__.get("return"), "BaseEstimator"):
        kind = net.__annotations__["return"]
    elif inspect.isroutine(net) or is_a(kind, "partial"):
        unfitted = Learner(replace(model, weights=None), 0)
        layout = Layout(250.0, _SOME_CHANNELS, standard_positions(_SOME_CHANNELS), 0.0, ("a", "b"))
        try:
            with warnings.catch_warnings(action="ignore"):
                kind = type(unfitted.construct(layout, (len(_SOME_CHANNELS), 1000))[0])
        except Exception:
            return "network"
    if issubclass(kind, Decoder) or not is_a(kind, "Module"):
        return "own fit" if told else "estimator"
    steps, optimiser = (_owner(kind, hook) for hook in ("training_step", "configure_optimizers"))
    if told or steps in (None, "LightningModule") or optimiser == "Network":
        return "network"
    reads = {"recipe", "configure_optimizers"} & set(kind.configure_optimizers.__code__.co_names)
    return "network" if reads and is_a(kind, "Network") else "own optimiser"


def _owner(kind: type, hook: str) -> str | None:
    return next((base.__name__ for base in kind.__mro__ if hook in vars(base)), None)
