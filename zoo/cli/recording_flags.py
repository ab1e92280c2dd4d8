"""The flags that `zoo biomarkers`, `zoo loop` and `zoo predict` have in common."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.errors import ZooError

if TYPE_CHECKING:
    from zoo.datasets.core.base import Recording


def names(text: str) -> tuple[str, ...]:
    """Parse `A,B,C`."""
    if found := tuple(filter(None, (name.strip() for name in re.split("[,;]", text.strip("[]"))))):
        return found
    raise argparse.ArgumentTypeError("needs names between commas")


def positive(text: str) -> float:
    """Parse a finite number above 0."""
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def add_marker_flags(add: Callable[..., object], starts: str) -> None:
    add(
        "--cue",
        action="append",
        metavar="MARKER[=CLASS]",
        help=f"a marker that starts {starts}; repeat it for each",
    )
    add("--events", type=Path, metavar="TABLE", help="one recording's markers: onset (s), event")
    add("--stream", metavar="NAME", help="the EEG stream of an XDF file that has several")


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("cues and channels").add_argument
    add_marker_flags(add, "an attempt, as in T1=left_hand")
    add("--lesion", type=str.lower, choices=("left", "right"), help="the lesioned hemisphere")
    add(
        "--channels",
        type=names,
        metavar="A,B,...",
        help="names, or all (default: the ring's eight, or else every left-right pair)",
    )
    add("--reference", type=str.lower, choices=("average", "laplacian", "none"))
    for flag, default in (("--baseline", "-3 -1"), ("--window", "1 4")):
        add(flag, type=float, nargs=2, metavar=("FROM", "TO"), help=f"seconds (default: {default})")


def given(args: argparse.Namespace, *flags: str) -> dict:
    """Return those of some options that the user set, so that defaults have one home."""
    values = {flag: getattr(args, flag) for flag in flags}
    return {
        flag: tuple(value) if isinstance(value, list) else value
        for flag, value in values.items()
        if value is not None
    }


def refuse(args: argparse.Namespace, flags: tuple[str, ...], reason: str) -> None:
    """Refuse options that would have no effect."""
    for flag in given(args, *flags):
        raise ZooError(f"--{flag.replace('_', '-')} {reason}. Leave it out.")


def read_recording(path: Path, args: argparse.Namespace) -> "Recording":
    from zoo.datasets.core.cues import read_marked

    if len(args.recordings) != 1:
        refuse(args, ("events",), "holds the markers of exactly one recording")
    return read_marked(path, args.events, args.stream)
