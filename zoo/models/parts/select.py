"""Give a model fewer channels or samples than the track has."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from scipy.signal import resample_poly

from zoo.channels import find
from zoo.errors import ZooError, unknown
from zoo.features.sensorimotor import sensorimotor
from zoo.models.core.decoder import FitReport, Part
from zoo.trials import Examples, present


@dataclass(kw_only=True, eq=False)
class Select(Part):
    """Unlike a change of `preprocess`, this leaves a run in its track."""

    channels: Literal["sensorimotor"] | tuple[str, ...] | None = "sensorimotor"
    """`sensorimotor` keeps all channels of a dataset that has no electrode names."""
    min_sfreq: float | None = None
    """Lower the rate by the largest whole factor that leaves at least this many hertz."""
    order: ClassVar[int] = 18

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        if self.min_sfreq is not None and self.min_sfreq <= 0:
            raise ZooError(
                f"model.parts.select.min_sfreq is {self.min_sfreq}, but must be above 0."
            )
        self.inner = self.build(self.seed)
        return self.inner.fit(*map(self.selected, present(train, validation, calibration)))

    def predict(self, examples: Examples) -> np.ndarray:
        return self.inner.predict(self.selected(examples))

    def selected(self, examples: Examples) -> Examples:
        """Return a copy of some trials, with the chosen channels and rate."""
        layout = examples.layout
        picks = self._picks(layout.channels)
        factor = max(1, int(layout.sfreq // (self.min_sfreq or layout.sfreq)))

        def reduced(signals: np.ndarray) -> np.ndarray:
            return np.asarray(resample_poly(signals[:, picks], 1, factor, axis=-1), np.float32)

        return replace(
            examples,
            inputs=reduced(examples.inputs),
            baseline=None if examples.baseline is None else reduced(examples.baseline),
            layout=replace(
                layout,
                sfreq=layout.sfreq / factor,
                channels=tuple(layout.channels[pick] for pick in picks),
                positions=layout.positions[picks],
            ),
        )

    def _picks(self, names: tuple[str, ...]) -> list[int]:
        if self.channels is None or self.channels == "sensorimotor":
            return (sensorimotor(names) if self.channels else []) or list(range(len(names)))
        found = find(self.channels, names)
        if None in found:
            raise unknown("channel", self.channels[found.index(None)], names)
        return [index for index in found if index is not None]
