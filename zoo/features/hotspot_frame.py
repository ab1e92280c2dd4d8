"""The frame of every hotspot: millimetres from Cz, x to the right, y to the nose and z up."""

from collections.abc import Sequence

import numpy as np

from zoo.channels import standard_positions
from zoo.errors import unknown
from zoo.features.head_model import CENTRE

HANDS = ("left", "right")
HEAD_RADIUS_MM = 92.0
"""Of the sphere that stands for an adult's scalp. The template's Cz lies at 96, its C3 at 90."""


def motor_electrode(hand: str) -> str:
    """Return the 10-20 site over the motor cortex of a hand, which lies on the other side."""
    if hand not in HANDS:
        raise unknown("hand", hand, HANDS)
    return "C4" if hand == "left" else "C3"


def from_cz(channels: Sequence[str]) -> np.ndarray:
    """Return the (channels, 3) positions of template electrodes in this frame."""
    return np.asarray(1000 * (standard_positions(channels) - standard_positions(["Cz"])))


def head_centre() -> np.ndarray:
    """Return the centre of the template head in this frame."""
    return np.asarray(1000 * (CENTRE - standard_positions(["Cz"])[0]))
