"""Released import paths, which go on giving the very objects that now live elsewhere.

A row of moved.tsv is a whole module and its new name, or `module:name` and the module that now
holds that name.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_TABLE = Path(__file__).with_suffix(".tsv")
_ROWS = dict(line.split("\t") for line in _TABLE.read_text(encoding="utf-8").splitlines()[1:])
MODULES = {old: new for old, new in _ROWS.items() if ":" not in old}
NAMES = {
    (MODULES.get(module, module), name): new
    for (module, _, name), new in ((old.partition(":"), new) for old, new in _ROWS.items())
    if name
}
"""By today's name of the module that lost them."""
_BEREFT = {module for module, _ in NAMES} | {old.rpartition(".")[0] for old in MODULES}


def current(path: str) -> str:
    """Return today's form of `module.Name` or of a module's name. Nothing is imported."""
    if path in MODULES:
        return MODULES[path]
    old, _, name = path.replace(":", ".").rpartition(".")
    module = MODULES.get(old, old)
    module = NAMES.get((module, name), module)
    return path if module == old else f"{module}.{name}"


def _lost(module: str, name: str) -> Any:
    if (module, name) in NAMES:
        return getattr(import_module(NAMES[module, name]), name)
    if f"{module}.{name}" in MODULES:
        return import_module(f"{module}.{name}")
    raise AttributeError(f"module '{module}' has no attribute '{name}'")


class _Alias(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        # An import returns what it finds under its name once the loader is done.
        sys.modules[self.name] = import_module(MODULES[self.name])


class _Bereft(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_lost, self.name)
        super().exec_module(module)


class Finder:
    """An entry of `sys.meta_path`."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _Alias(name, str(_TABLE)))
        spec = PathFinder.find_spec(name, path) if name in _BEREFT else None
        if spec and spec.origin:
            spec.loader = _Bereft(name, spec.origin)
        return spec
