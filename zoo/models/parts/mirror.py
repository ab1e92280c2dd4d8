"""Double the training trials by exchanging left and right, in the channels and in the labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from zoo.channels import across_midline
from zoo.errors import ZooError, listed
from zoo.models.core.decoder import FitReport, Part
from zoo.trials import Examples, join

_PAIRS = {"left": "right", "right": "left", "paretic": "unaffected", "unaffected": "paretic"}


def opposite_classes(classes: Sequence[str]) -> list[int] | None:
    """Return the class that each becomes in a mirror, or None if they have no sides to swap."""
    names = [name.lower().replace(" ", "_").replace("-", "_") for name in classes]
    swapped = ["_".join(_PAIRS.get(word, word) for word in name.split("_")) for name in names]
    if swapped == names or set(swapped) != set(names):
        return None
    return [names.index(name) for name in swapped]


@dataclass(kw_only=True, eq=False)
class Mirror(Part):
    """A left hand in the mirror is a right hand; feet and tongue stay what they are."""

    order: ClassVar[int] = 30

    def fit(
        self, train: Examples, validation: Examples, calibration: Examples | None = None
    ) -> FitReport:
        swap = opposite_classes(train.layout.classes)
        if swap is None:
            raise ZooError(
                "part=mirror needs classes with a side, such as left_hand and right_hand, and "
                f"got [{listed(train.layout.classes)}]. For hotspots use part=hands."
            )
        order = across_midline(train.layout.channels)

        def doubled(examples: Examples) -> Examples:
            mirrored = replace(
                examples,
                inputs=examples.inputs[:, order],
                targets=np.array(swap)[examples.y],
                baseline=None if examples.baseline is None else examples.baseline[:, order],
            )
            return join([examples, mirrored])

        self.inner = self.build(self.seed)
        return self.inner.fit(doubled(train), doubled(validation), calibration)
