"""Which 10-05 site each channel of a cap stands at, also where its maker numbers them."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

from zoo import channels
from zoo.features.head_model import directions, unit_vectors

_ANCHORS = ("Fz", "Pz", "C3", "C4", "T7", "T8", "Oz")
# By MNE's montage: the maker's names of the electrodes at `_ANCHORS`.
_NUMBERED = {
    "biosemi128": ("C21", "A19", "D19", "B22", "D23", "B26", "A23"),
    "GSN-HydroCel-128": ("E11", "E62", "E36", "E104", "E45", "E108", "E75"),
}
# A unit after the name, or the number of BioSemi's first box before it.
_DECORATION = re.compile(r"\s*[(\[]\w?V[)\]]$|^1-")
_LEAST_NUMBERED = 100
_FURTHEST_DEGREES = 9


def sites_of(names: Sequence[str], wanted: Sequence[str]) -> dict[int, str]:
    """Return the index of each channel that stands at a wanted site, with that site's name.

    Args:
        names: A recording's EEG channels, in any usual spelling. A reference that most of them
            name, as in "C3-Cz", is passed over. So is a name that two channels share.
        wanted: 10-05 names. Of the 128 numbered electrodes of BioSemi or EGI, the nearest serves.
            BioSemi's banks A and B alone are taken for its 64-channel cap.
    """
    known = [channels.canonical(_DECORATION.sub("", name)) for name in names]
    ends = Counter(name.rpartition("-")[2] for name in known if "-" in name)
    for reference, count in ends.most_common(1):
        if 2 * count > max(ends.total(), 2):
            known = [channels.canonical(name.removesuffix(f"-{reference}")) for name in known]
    labels = [re.sub(r"^EEG\W*|(?<=\D)0+", "", name.upper()) for name in known]
    for montage in _NUMBERED:
        places = _places(montage) if len(labels) >= _LEAST_NUMBERED else {}
        own = [index for index, label in enumerate(labels) if label in places]
        larger = sum(bool(re.fullmatch(r"[A-H]\d+", label)) for label in labels) > len(own) + 8
        if len(own) >= _LEAST_NUMBERED and not larger:
            return _nearest(own, np.array([places[labels[index]] for index in own]), wanted)
    if {"A3", "B1", "B2"} <= set(labels):  # BioSemi's banks, in which C3 is no 10-20 site.
        if any(re.fullmatch(r"[C-H]\d+", label) for label in labels):
            return {}
        wired = mne.channels.make_standard_montage("biosemi64").ch_names
        banks = {f"{'AB'[at // 32]}{at % 32 + 1}": name for at, name in enumerate(wired)}
        known = [banks.get(label, "") for label in labels]
    return {i: name for i, name in enumerate(known) if name in wanted and known.count(name) == 1}


@cache
def _places(montage: str) -> dict[str, np.ndarray]:
    """Return the direction of each electrode on the template head, fitted by `_ANCHORS`."""
    points = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    affine = {name: np.append(point, 1) for name, point in points.items()}
    anchors = [affine[name] for name in _NUMBERED[montage]]
    mapping = np.linalg.lstsq(anchors, directions(_ANCHORS), rcond=None)[0]
    return {name: unit_vectors(point @ mapping) for name, point in affine.items()}


def _nearest(indices: list[int], places: np.ndarray, wanted: Sequence[str]) -> dict[int, str]:
    cosines = places @ directions(wanted).T
    return {
        indices[row]: wanted[column]
        for row, column in enumerate(cosines.argmax(axis=1))
        if cosines[:, column].argmax() == row
        and cosines[row, column] > np.cos(np.radians(_FURTHEST_DEGREES))
    }
