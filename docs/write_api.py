"""Write docs/api.md from the code's signatures and docstrings: `python docs/write_api.py`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import zoo
from zoo.bundles import load_bundle
from zoo.datasets.core.base import Dataset
from zoo.models.core.bases import Classifier, Regressor
from zoo.models.core.decoder import Decoder
from zoo.splits.base import Split

PAGE = Path(__file__).with_name("api.md")
HOOKS = ("prepare", "constrain", "penalty")
OPENING = """\
# Python API

```python
import zoo

record = zoo.evaluate("ts_lr", "simulated_mi", "loso")
print(record.summary)
```

This scores a baseline on simulated data, with each subject held out in turn.
`help(zoo.evaluate)` describes every argument. To update this page from the code, run
`python docs/write_api.py`."""


def summary(member: object) -> str:
    """Return the first line of a docstring."""
    if not member.__doc__:
        raise ValueError(f"{member} has no docstring.")
    return member.__doc__.strip().splitlines()[0]


def call(name: str, function: Callable[..., Any]) -> str:
    """Return how a function is called: its arguments and their defaults, without types."""
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name != "self"
    ]
    return f"{name}{inspect.Signature(arguments)}"


def item(name: str, member: Any) -> str:
    """Return the list item of a function, a property or a class."""
    return f"- `{call(name, member) if inspect.isfunction(member) else name}`: {summary(member)}"


def heading(kind: type) -> str:
    """Return a class's heading, its import path and its summary."""
    return f"### {kind.__name__}\n\n`{kind.__module__}.{kind.__name__}`: {summary(kind)}"


def abstract_members(kind: type) -> str:
    """Return the list of what a subclass must define, in the order of the source."""
    return "\n".join(
        item(name, member)
        for name, member in vars(kind).items()
        if getattr(member, "__isabstractmethod__", False)
    )


def page() -> str:
    """Return the whole page as Markdown."""
    exports = [
        item(f"zoo.{name}", getattr(zoo, name)) for name in sorted(zoo.__all__, key=str.lower)
    ]
    blocks = [
        OPENING,
        "## Functions and errors",
        "\n".join([*exports, item("zoo.bundles.load_bundle", load_bundle)]),
        "## Classes to subclass",
        "A subclass of `Decoder`, `Dataset` or `Split` must define every member listed. "
        "[Extending the zoo](extending.md) has examples.",
    ]
    for kind in (Decoder, Dataset, Split):
        blocks += [heading(kind), abstract_members(kind)]
    blocks += [
        heading(Classifier),
        heading(Regressor),
        "### Hooks",
        "`Classifier` and `Regressor` are LightningModules. Define `forward`, and any of these:",
        "\n".join(item(name, getattr(Classifier, name)) for name in HOOKS),
    ]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
