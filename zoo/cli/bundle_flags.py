"""What the verbs that open a bundle have in common: their flags, and their words about it."""

import argparse
from pathlib import Path

from zoo.bundles import Bundle
from zoo.bundles.radius import Radius

RESEARCH_ONLY = "This is a research tool, not a medical device. Base no treatment on it."


def add_bundle_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bundle", type=Path, metavar="BUNDLE", help="a file from zoo train, or ready:NAME"
    )
    add_trust_flag(parser)
    parser.add_argument("--json", action="store_true", help="print the result as JSON alone")


def add_trust_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="MODULE.NAME",
        help="code of your own that the bundle may import, as in my_file.MyNet",
    )


def trained_on(bundle: Bundle) -> str:
    origin, count = bundle.origin, len(bundle.subjects)
    text = (
        f"{bundle.model.name}, trained on {origin.n_trials} trials of {count} "
        f"subject{'s' * (count != 1)} of {origin.dataset}."
    )
    if origin.simulated:
        text += " These data are SIMULATED, so its output says nothing about a real person."
    return "".join(char if char.isprintable() else " " for char in text)


def radius_in_words(radius: Radius) -> str:
    return (
        f"Radius: {radius.mm:.1f} mm, for {radius.coverage:.0%} of new hotspots. It is calibrated "
        f"on {radius.n_subjects} held-out subjects, and holds for people and EEG like theirs."
    )
