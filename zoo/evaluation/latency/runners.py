"""What a back end gives: a learner made ready for inputs of one shape."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.evaluation.latency.timing import peak_memory_mb


class Runner:
    """Runs on the CPU, and is timed by the clock."""

    def __init__(self, function: Callable[[Any], np.ndarray]) -> None:
        self.function, self._seconds = function, 0.0

    def __call__(self, inputs: Any) -> np.ndarray:
        started = time.perf_counter()
        outputs = self.function(inputs)
        self._seconds = time.perf_counter() - started
        return outputs

    def latest(self) -> dict[str, float]:
        """Return the milliseconds of `compute`, and of any copies, in the last call."""
        return {"compute": 1000 * self._seconds}

    def timed(self, inputs: Any) -> dict[str, float]:
        """Run once, and return `latest`."""
        self(inputs)
        return self.latest()

    def peak_memory_mb(self, inputs: Any) -> float | None:
        return peak_memory_mb(lambda: self.function(inputs))
