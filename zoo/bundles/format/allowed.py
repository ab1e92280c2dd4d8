"""Which code a bundle may name. A name is checked as text first, and only then imported."""

import inspect
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import Any

from zoo import configs, moved, targets
from zoo.errors import ZooError
from zoo.targets import TARGET

_ESTIMATOR_MODULES = {
    "sklearn": "calibration covariance cross_decomposition decomposition discriminant_analysis "
    "dummy ensemble feature_selection kernel_ridge linear_model multiclass multioutput "
    "naive_bayes neighbors neural_network pipeline preprocessing svm tree",
    "pyriemann": "classification estimation preprocessing regression spatialfilters tangentspace",
    "mne": "decoding",
}
_LIBRARIES = {
    f"{package}.{module}"
    for package, modules in _ESTIMATOR_MODULES.items()
    for module in modules.split()
}
# These modules of braindecode fetch a file when their network is made.
_DOWNLOADING = ("reve", "steegformer")


@cache
def _shipped() -> dict[str, set[str]]:
    """Return what the zoo's own YAML files name, by the role in which they name it."""

    def named(group: str, key: str | None) -> set[str]:
        files = [configs.read(group, name) for name in configs.options(group)]
        values = [file.get(key) if key else file for file in files]
        return {str(v.get(TARGET) if isinstance(v, dict) else v) for v in values if v}

    return {
        "model": named("model", "net"),
        "input step": named("model", "input"),
        "part": named("part", None),
        "cleaning step": named("preprocess", "cleaning"),
    }


class AllowList:
    """The zoo's own models and steps, the field's estimators, and what the user names."""

    def __init__(self, trust: Iterable[str] = ()) -> None:
        self.trusted = {_dotted(name) for name in trust}

    def require(self, named: Iterable[tuple[str, str]]) -> None:
        """Refuse a bundle that would call anything else, given its (role, import path) pairs."""
        if foreign := [path for path in foreign_code(named) if path not in self.trusted]:
            raise _untrusted(foreign)

    def state_class(self, path: str) -> type:
        """Return a class whose instances are filled with data. Its constructor is never called."""
        path = _dotted(path)
        module, _, name = path.rpartition(".")
        if path in self.trusted:
            found = targets.locate(path)
        elif module in {trusted.rpartition(".")[0] for trusted in self.trusted}:
            found = targets.locate(path)
            found = found if getattr(found, "__module__", None) == module else None
        else:
            own = module.startswith("zoo.models.") and module in sys.modules
            found = _estimator(module, name) if own or module in _LIBRARIES else None
        if not inspect.isclass(found):
            raise _untrusted([path])
        return found


def foreign_code(named: Iterable[tuple[str, str]]) -> list[str]:
    """Return those of some (role, import path) pairs that load only when the user names them."""
    paths = [(role, _dotted(path)) for role, path in named]
    return list(dict.fromkeys(path for role, path in paths if not _is_known(role, path)))


def public_name(kind: type) -> str:
    """Return a class's documented import path, which outlives its library's private modules."""
    public = ".".join(kind.__module__.split(".")[:2])
    exported = public in _LIBRARIES and getattr(import_module(public), kind.__name__, None) is kind
    return f"{public if exported else kind.__module__}.{kind.__qualname__}"


def _is_known(role: str, path: str) -> bool:
    module, _, name = path.rpartition(".")
    if path in _shipped()[role]:
        return True
    if role == "model" and module in ("", "braindecode.models"):
        return _is_architecture(name)
    if role == "model":
        public = ".".join(module.split(".")[:2])
        found = _estimator(public, name) if public in _LIBRARIES else None
        return found is not None and module in (public, found.__module__)
    if role == "input step" and module in _feature_modules() and not name.startswith("_"):
        return getattr(getattr(import_module(module), name, None), "__module__", "") == module
    return False


def _feature_modules() -> set[str]:
    import pkgutil

    from zoo import features

    return {found.name for found in pkgutil.iter_modules(features.__path__, "zoo.features.")}


def _is_architecture(name: str) -> bool:
    from zoo.models.from_braindecode import architecture

    package, _, module = architecture(name).__module__.rpartition(".")
    return package == "braindecode.models" and module not in _DOWNLOADING


def _estimator(module: str, name: str) -> Any:
    from sklearn.base import BaseEstimator

    found = vars(import_module(module)).get(name)
    return found if inspect.isclass(found) and issubclass(found, BaseEstimator) else None


def _dotted(path: str) -> str:
    return moved.current(path.replace(":", "."))


def _untrusted(paths: list[str]) -> ZooError:
    names = [ascii(path[:100])[1:-1] for path in paths]
    return ZooError(
        f"It needs code that is not the zoo's: {', '.join(names)}. If you wrote that code or "
        f"have read it, add {' '.join(f'--trust {name}' for name in names)}."
    )
