"""Electrode names and positions."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

import mne
import numpy as np

from zoo.errors import ZooError, listed

MONTAGE = "colin27_1005"
NO_INPUT = "these channels are not EEG, and no inputs by default"
"""How a notice of channels that were retyped starts."""
_PADDING = " .\t\0\xa0"
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_PREFIX = re.compile(r"^(?:eeg[\s.:_-]*|pol\s+)(?=[a-z])")
# A clinical label such as "EEG C3-REF". A bipolar pair such as "C3-P3" is not one electrode.
_LABEL = re.compile(r"([a-z]+\d*h?)(?:\s*[-:_ ]\s*(?:ref|le|ar|avg?|car|(?:[am][12]){1,2}))?")
_PAIR = re.compile(r"([a-z]+\d*h?)\.*\s*[-\u2013:_]\s*(?:eeg\s*)?([a-z]+\d*h?)")
# Most formats call every channel EEG. A muscle or a trigger among the inputs would give the label.
# The patterns meet names in lower case with their words parted: "MarkerValue" is "marker value".
_MARKER = r"status|d?trig(?:ger)?s?|trg|stim?(?:ulus)?|mark(?:er)?s?|mkr|mrk|events?|ttl"
_SENSOR = (
    r"acc(?:el(?:erometer|eration)?)?|gyro?(?:scope)?|mag(?:n|netometer)?|imu|mot(?:ion)?"
    r"|quat(?:ernion)?|gsr|eda|resp(?:iration|onse)?|temp(?:erature)?|erg|pleth?|ppg|pulse|heart|hr"
    r"|spo2|sao2|photic|photo(?:diode|sensor|cell)?|light|sound|audio|mic|force|grip|button"
    r"|exg(?! channel)|aux(?:iliary)?|dc|misc|analog|digital|di[no]|other|not used|unused"
    r"|count(?:er)?|cnt|index|sample|seq(?:uence)?|frame|packet|package|pkg|time(?:stamps?)?"
    r"|batt(?:ery)?|rssi|valid(?:ation)?|interpolated|label|class|target|cue|condition|trial|epoch"
    r"|sync|[ce]q|quality|contact|imp(?:edance)?|resistance|hsi|pow|pm"
)
_KINDS = (
    ("eog", r".*eog.*|[hv]eo[lrud]?|[lr]oc\b.*"),
    ("ecg", r".*e[ck]g.*"),
    ("emg", r".*emg.*"),
    # These count or sort the markers. Taken for triggers, they would add cues.
    ("misc", r"(?:marker|event|trigger) ?(?:index|count(?:er)?|duration|date)|marker ?type"),
    ("stim", rf"(?:{_MARKER})(?:value|code|channel|id)?(?:int)?(?![a-z]).*"),
    ("misc", rf"(?:.*[^a-z])?(?:{_SENSOR}|{_MARKER})[xyz]?(?![a-z]).*|[xyz] dir|[xyz]|"),
)
_TYPES = {"": "eeg", "heog": "eog", "veog": "eog", "ekg": "ecg"}
_TYPES |= {kind: kind for kind in ("eeg", "eog", "ecg", "emg")}
_FEWEST_CODES = 6


@cache
def _standard() -> dict[str, np.ndarray]:
    montage = mne.channels.make_standard_montage(MONTAGE)
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage, verbose="error")
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


@cache
def _sites() -> dict[str, str]:
    return {name.lower(): name for name in _standard()}


@cache
def _key(name: str) -> str:
    bare = _PREFIX.sub("", name.strip(_PADDING).lower())
    parts = _LABEL.fullmatch(bare) or _PAIR.fullmatch(bare)
    return "-".join(_OLD_NAMES.get(part, part) for part in parts.groups()) if parts else bare


@cache
def canonical(name: str) -> str:
    """Return the 10-05 spelling of a channel or a bipolar pair, or else its trimmed name.

    "EEG T3-REF" is "T7", and "EEG FP1-F7" is "Fp1-F7".
    """
    if _names_sites(name):
        return "-".join(_sites()[part] for part in _key(name).split("-"))
    return name.strip(_PADDING)


def is_pair(name: str) -> bool:
    """Say whether a name is that of a bipolar pair of 10-05 electrodes, such as "C3-P3"."""
    return "-" in _key(name) and _names_sites(name)


def _names_sites(name: str) -> bool:
    return all(part in _sites() for part in _key(name).split("-"))


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Return the canonical names, but leave as they are those that would become the same."""
    counts = Counter(map(_key, names))
    return tuple(canonical(name) if counts[_key(name)] == 1 else name for name in names)


def kind(name: str, stated: str = "") -> str:
    """Return a channel's MNE type: "eeg", "eog", "ecg", "emg", "stim" or "misc".

    Args:
        name: Its label, such as "HEOG", "MarkerValueInt" or "Accelerometer X".
        stated: The type that an LSL stream, XDF or BIDS gives it. If that is EEG or empty, the
            name decides, since converters call everything EEG.
    """
    if (given := stated_kind(stated)) != "eeg":
        return given
    if _names_sites(name):
        return "eeg"
    whole = _PREFIX.sub("", name.strip(_PADDING).lower()).replace("_", " ")
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name.strip(_PADDING)).lower()
    spellings = (whole, _PREFIX.sub("", parted))
    fits = (kind for kind, names in _KINDS if any(re.fullmatch(names, s) for s in spellings))
    return next(fits, "eeg")


def stated_kind(stated: str) -> str:
    """Return the MNE type for one that an LSL stream, XDF or BIDS states. None at all is EEG."""
    stated = stated.strip().lower()
    return _TYPES.get(stated, "stim" if re.fullmatch(_MARKER, stated) else "misc")


def holds_codes(signal: np.ndarray, name: str = "") -> bool:
    """Say whether a channel's content is no EEG, but markers, states, a counter or a clock.

    A flat channel is not such a one: it may be the reference.

    Args:
        signal: (samples,) in any unit; some seconds at least.
        name: Its label. An electrode's name asks for more evidence, since a dead electrode may
            jump or drift.
    """
    values = signal[np.isfinite(signal)]
    steps = np.diff(values)
    moves = np.flatnonzero(steps != 0)
    electrode = _names_sites(name)
    if len(moves) < (_FEWEST_CODES if electrode else 1):
        return False
    if _are_rare(moves, len(steps)):
        return True
    if electrode:
        return False
    falls = (steps < 0).sum()
    # A counter or a clock goes one way all the time; an electrode that drifts to its limit stops.
    one_way = min(falls, len(moves) - falls) < 0.07 * len(moves) and len(moves) >= 0.1 * len(steps)
    return bool(one_way) or _is_square(values, steps)


def _are_rare(moves: np.ndarray, count: int) -> bool:
    """EEG moves at nearly every sample, also in the live spells of a mostly dead channel."""
    return bool(len(moves) < 0.1 * count and (np.diff(moves) == 1).sum() <= 0.7 * len(moves))


def _is_square(values: np.ndarray, steps: np.ndarray) -> bool:
    """An analogue trigger has noise, but jumps again and again between the same levels."""
    sizes = np.abs(steps)
    jumps = np.flatnonzero(sizes > 20 * np.median(sizes))
    if len(jumps) < _FEWEST_CODES or not _are_rare(jumps, len(steps)):
        return False
    starts = np.r_[0, jumps + 1]
    spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    heights = np.sort(sizes[jumps])
    repeated = np.diff(heights) < 0.05 * heights[1:]
    return bool(spread.max() < 0.5 * np.median(heights) and repeated.mean() > 0.6)


def standard_positions(names: Sequence[str]) -> np.ndarray:
    """Return (channels, 3) template positions in metres in MNE's head frame, NaN where unknown.

    BioSemi numbers its larger caps in banks, A1 to A32, B1 and so on. Its C3 is no 10-20 site.
    """
    in_banks = {"a3", "b1", "b2"} <= set(map(_key, names))
    known = {} if in_banks else _standard()
    positions = [known.get(canonical(name), np.full(3, np.nan)) for name in names]
    return np.array(positions).reshape(-1, 3)


def find(wanted: Sequence[str], available: Sequence[str]) -> list[int | None]:
    """Return where each wanted channel stands among the available ones, matched by name.

    The same spelling wins. A name that fits several channels and spells none of them finds none.
    """
    exact = {name: index for index, name in enumerate(available)}
    loose: dict[str, int | None] = {}
    for index, name in enumerate(available):
        loose[_key(name)] = None if _key(name) in loose else index
    return [exact.get(name, loose.get(_key(name))) for name in wanted]


def find_all(
    wanted: Sequence[str], available: Sequence[str], complaint: Callable[[list[str]], str]
) -> list[int]:
    """Do as `find`, but refuse missing channels in the words that `complaint` gives."""
    found = find(wanted, available)
    if missing := [name for name, index in zip(wanted, found, strict=True) if index is None]:
        raise ZooError(complaint(missing))
    return [index for index in found if index is not None]


def opposite(name: str) -> str | None:
    """Return the electrode across the midline, itself if on it, or None if it is no 10-05 name."""
    name = canonical(name)
    if name not in _standard():
        return None
    parts = re.fullmatch(r"(\D+)(\d+)(h?)", name)
    if parts is None:
        return name
    number = int(parts[2])
    return f"{parts[1]}{number + 1 if number % 2 else number - 1}{parts[3]}"


def across_midline(channels: Sequence[str]) -> np.ndarray:
    """Return the order of channels that mirrors a trial."""
    order = find([opposite(name) or "" for name in channels], channels)
    if lonely := [name for name, index in zip(channels, order, strict=True) if index is None]:
        raise ZooError(
            f"Cannot mirror the trials: {listed(lonely)} have no partner across the midline. "
            "Leave them out with preprocess.channels."
        )
    return np.array(order)
