import pickle
from importlib import import_module
from pathlib import Path

import pytest

import zoo
from zoo import moved

TABLE = Path(moved.__file__).with_suffix(".tsv")
ROWS = [line.split("\t") for line in TABLE.read_text().splitlines()]


def test_every_released_path_gives_the_very_same_object():
    for old, new in ROWS[1:]:
        module, _, name = old.partition(":")
        if name:
            assert getattr(import_module(module), name) is getattr(import_module(new), name)
            assert moved.current(f"{module}.{name}") == f"{new}.{name}"
        else:
            assert import_module(module) is import_module(new)
            assert import_module(module).__spec__.name == new


def test_every_spelling_of_an_import_works():
    from zoo.results.paired import holm

    from zoo.results import paired
    from zoo.results.stats import corrections

    assert paired.holm is holm is corrections.holm is zoo.results.paired.holm
    assert pickle.loads(b"czoo.results.paired\nholm\n.") is holm
    with pytest.raises(ImportError):
        from zoo.results.paired import nothing  # noqa: F401
