"""`zoo predict`: apply a bundle to one person's recordings."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.bundles import Bundle, load_bundle
from zoo.bundles.markers import class_cues, hand_cues
from zoo.bundles.recordings import predict_recordings
from zoo.cli import predict_hotspot
from zoo.cli.bundle_flags import RESEARCH_ONLY, add_bundle_arguments, trained_on
from zoo.cli.output import print_json, print_table, rows_of
from zoo.cli.recording_flags import add_marker_flags, positive, refuse
from zoo.datasets.core.base import Recording
from zoo.datasets.core.cues import read_marked
from zoo.datasets.core.hotspot_table import hand_named
from zoo.errors import ZooError
from zoo.files import write_text
from zoo.progress import log
from zoo.results.text import to_csv


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "zoo predict",
        description="Apply a bundle to one person's recordings. Channels are matched by name.",
        epilog="examples:\n  zoo predict mi.zoo run1.edf --cue T1=left_hand --cue T2=right_hand\n"
        "  zoo predict hotspot.zoo patient.vhdr --hand right --figure hotspot.png",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_bundle_arguments(parser)
    add = parser.add_argument
    add("recordings", type=Path, nargs="+", metavar="RECORDING", help="in the order of recording")
    add_marker_flags(add, "a trial, with its class or hand if known")
    add("--hand", type=_hand, action="append", help="for a hotspot: once, or once per recording")
    add("--trigger", metavar="CHANNEL", help="take the markers from this channel")
    add("--scale", type=positive, metavar="FACTOR", help="for a file that states the wrong unit")
    add("--subject", help="whose model to use, if the bundle was calibrated on several people")
    add("--output", type=Path, metavar="CSV", help="write each trial's prediction here")
    add("--figure", type=Path, metavar="FILE", help="draw the hotspot (.png, .svg or .pdf)")
    return parser


def _hand(text: str) -> str:
    if (hand := hand_named(text)) is None:
        raise argparse.ArgumentTypeError(f"must be left or right, not {text}")
    return hand


def main(argv: list[str]) -> int:
    args = _parser().parse_intermixed_args(argv)
    bundle = load_bundle(args.bundle, args.trust)
    _check(args, bundle)
    hands = args.hand or [None]
    recordings = [
        _read(path, str(number + 1), hands[number % len(hands)], args, bundle)
        for number, path in enumerate(args.recordings)
    ]
    table, notices = predict_recordings(bundle, recordings, args.subject)
    if args.output:
        write_text(args.output, to_csv(table.assign(trained_on_simulated=bundle.simulated)))
    if bundle.layout.classes:
        keys, lines = _decisions(bundle, table)
    else:
        keys, lines = predict_hotspot.findings(args, bundle, table, notices)
    for notice in notices:
        log.warning("%s", notice)
    if args.json:
        about = {"model": bundle.model.name, "dataset": bundle.origin.dataset}
        about |= {"simulated": bundle.simulated, "disclaimer": RESEARCH_ONLY}
        print_json({**about, "warnings": notices, **keys, "trials": rows_of(table)})
    else:
        if bundle.layout.classes:
            print_table(table)
        print(*lines, f"Model: {trained_on(bundle)}", RESEARCH_ONLY, sep="\n")
    return 0


def _check(args: argparse.Namespace, bundle: Bundle) -> None:
    if bundle.layout.classes:
        refuse(args, ("hand", "figure"), "is for hotspots, and this bundle classifies")
    if len(args.recordings) > 1:
        refuse(args, ("events",), "holds the markers of exactly one recording")
    if args.trigger:
        refuse(args, ("events",), "and --trigger both give the markers")
    if args.hand and len(args.hand) not in (1, len(args.recordings)):
        raise ZooError("Give --hand once, or once for each recording in their order.")
    inputs = [path.resolve() for path in (args.bundle, args.events, *args.recordings) if path]
    if args.output and args.output.resolve() in inputs:
        raise ZooError(f"--output {args.output} would replace an input. Name another file.")


def _read(
    path: Path, run: str, hand: str | None, args: argparse.Namespace, bundle: Bundle
) -> Recording:
    marked = read_marked(path, args.events, args.stream, args.trigger, args.scale or 1.0)
    marked = replace(marked, run=run)
    if bundle.layout.classes:
        return replace(marked, events=class_cues(bundle, marked, args.cue))
    return replace(marked, events=hand_cues(bundle, marked, args.cue, hand))


def _decisions(bundle: Bundle, table: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    known = table[table["cue"].isin(bundle.layout.classes)]
    hits = (known["cue"] == known["prediction"]).sum()
    return {}, [f"The prediction is the cued class in {hits} of {len(known)} trials."] * len(
        known[:1]
    )
