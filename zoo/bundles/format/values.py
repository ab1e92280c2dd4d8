"""Plain values as JSON, with their arrays set aside.

Text, finite numbers and lists stand as they are. All else is `{kind: content}`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.bundles.format.archive import ARRAY_KINDS

_COLLECTIONS = {"tuple": tuple, "set": set}


class Unstorable(Exception):
    """A value that is neither plain data nor an allowed object. The message is its type."""


def pack(value: Any, arrays: dict[str, np.ndarray], other: Callable[[Any], Any]) -> Any:
    """Return a value as JSON, adding its arrays to `arrays`. `other` packs what is not plain."""

    def each(items: Any) -> list[Any]:
        return [pack(item, arrays, other) for item in items]

    if isinstance(value, np.ndarray) and value.dtype == object:
        return {"objects": [each(value.flat), list(value.shape)]}
    if isinstance(value, np.str_):
        return str(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in ARRAY_KINDS:
        name = f"arrays/{len(arrays)}"
        arrays[name] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "scalar": name}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value) is list:
        return each(value)
    if type(value) in _COLLECTIONS.values():
        return {type(value).__name__: each(value)}
    if isinstance(value, dict):
        return {"dict": [each(pair) for pair in value.items()]}
    if isinstance(value, slice):
        return {"slice": each([value.start, value.stop, value.step])}
    return other(value)


def unpack(node: Any, arrays: dict[str, np.ndarray], other: Callable[[str, Any], Any]) -> Any:
    """Undo `pack`. `other` gets the kind and the content of what is not plain."""

    def each(items: Any) -> list[Any]:
        return [unpack(item, arrays, other) for item in items]

    if not isinstance(node, dict):
        return each(node) if isinstance(node, list) else node
    ((kind, content),) = node.items()
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](each(content))
    match kind:
        case "array":
            return arrays[content]
        case "scalar":
            return arrays[content][()]
        case "objects":
            return np.fromiter(each(content[0]), object).reshape(content[1])
        case "float":
            return float(content)
        case "dict":
            return dict(each(content))
        case "slice":
            return slice(*each(content))
    return other(kind, content)
