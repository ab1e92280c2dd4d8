"""The hardware and the package versions of a measurement. Nothing here names a user or a host."""

import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib

_PACKAGES = (
    *("stroke-eeg-zoo", "numpy", "scipy", "scikit-learn", "mne", "pyriemann", "torch"),
    *("pytorch-lightning", "torch-geometric", "braindecode", "moabb", "onnxruntime"),
)


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


@cache
def cores() -> int:
    """Return how many cores this process may use, within any container's or scheduler's limit."""
    return int(joblib.cpu_count())


@cache
def _processor() -> str:
    """Name the processor. A cloud calls every generation "AMD EPYC", so its numbers are added."""
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text()
        name, family, model = (
            found[1].strip() if (found := re.search(rf"^{key}\s*: (.*)", text, re.M)) else ""
            for key in ("model name", "cpu family", "model")
        )
        if name:
            vague = family and model and not re.search(r"\d{3}", name)
            return f"{name} (family {family}, model {model})" if vague else name
    return platform.processor() or platform.machine()


def hardware(threads: int, accelerator: str = "cpu") -> dict[str, Any]:
    """Describe this machine, with its GPU and where that used TF32, if the work was done on one."""
    torch = sys.modules.get("torch")
    on_gpu = accelerator != "cpu" and torch is not None and torch.cuda.is_initialized()
    described = {
        "cpu": _processor(),
        "cores": cores(),
        "threads": threads,
        "gpu": torch.cuda.get_device_name() if torch and on_gpu else None,
        "system": f"{platform.system()} {platform.machine()}",
    }
    return described | ({"tf32": _tf32(torch)} if on_gpu else {})


def _tf32(torch: Any) -> list[str]:
    """Name the operations for which this GPU rounds float32 to TensorFloat-32's 10-bit mantissa."""
    if torch.cuda.get_device_capability()[0] < 8 or os.environ.get("NVIDIA_TF32_OVERRIDE") == "0":
        return []
    cuda, cudnn = torch.backends.cuda, torch.backends.cudnn
    kinds = {"matmul": cuda.matmul, "conv": cudnn.conv, "rnn": cudnn.rnn}
    return [name for name, kind in kinds.items() if kind.fp32_precision == "tf32"]
