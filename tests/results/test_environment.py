from pathlib import Path
from types import SimpleNamespace

import pytest
import torch

from zoo.results import environment


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("AMD EPYC", "AMD EPYC (family 25, model 1)"),
        ("AMD EPYC 7763 64-Core Processor", "AMD EPYC 7763 64-Core Processor"),
    ],
)
def test_a_processor_without_a_number_is_told_from_its_namesakes(monkeypatch, name, expected):
    described = f"cpu family\t: 25\nmodel\t\t: 1\nmodel name\t: {name}\n"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_text", lambda _: described)
        assert environment._processor.__wrapped__() == expected


@pytest.mark.parametrize(
    ("generation", "matmul", "expected"),
    [(8, "ieee", ["conv", "rnn"]), (8, "tf32", ["matmul", "conv", "rnn"]), (7, "tf32", [])],
)
def test_a_gpus_record_says_where_tf32_was_on(monkeypatch, generation, matmul, expected):
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda: "a card")
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda: (generation, 0))
    monkeypatch.setattr(torch.backends.cuda, "matmul", SimpleNamespace(fp32_precision=matmul))
    assert environment.hardware(1, "cuda")["tf32"] == expected
    assert "tf32" not in environment.hardware(1, "cpu")
