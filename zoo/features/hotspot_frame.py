"""The frame of every hotspot: millimetres from Cz, x to the right, y to the nose and z up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.channels import standard_positions
from zoo.errors import unknown
from zoo.features.head_model import CENTRE, directions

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


def on_scalp(over: np.ndarray) -> np.ndarray:
    """Return the points of the sphere over (..., 3) unit vectors from its centre, in this frame."""
    return np.asarray(HEAD_RADIUS_MM * (over - directions(["Cz"])[0]))


def halves_of(table: pd.DataFrame) -> np.ndarray:
    """Return 1 for the odd trials of each subject and hand, and 2 for the even ones."""
    keys = [key for key in ("subject", "hand") if key in table]
    return np.asarray(1 + table.groupby(keys).cumcount() % 2)
