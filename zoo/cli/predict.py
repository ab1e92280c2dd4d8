"""`zoo predict`: apply a bundle to one person's recordings."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.bundles import Bundle, load_bundle
from zoo.bundles.bundle import FRAME
from zoo.bundles.markers import class_cues, hand_cues
from zoo.bundles.recordings import predict_recordings
from zoo.cli.bundle_flags import RESEARCH_ONLY, add_bundle_arguments, radius_in_words, trained_on
from zoo.cli.output import print_json, print_table, rows_of
from zoo.cli.recording_flags import add_marker_flags, positive, refuse
from zoo.datasets.core.base import Recording
from zoo.datasets.core.cues import read_marked
from zoo.datasets.core.hotspot_table import hand_named
from zoo.errors import ZooError
from zoo.files import write_text
from zoo.progress import log
from zoo.results.report.hotspot_position import draw_prediction, in_words, offsets
from zoo.results.stats.metrics import PREDICTED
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
    hotspots = [] if bundle.layout.classes else _hotspots(table, bundle, notices)
    if args.output:
        write_text(args.output, to_csv(table.assign(trained_on_simulated=bundle.simulated)))
    for hotspot in hotspots if args.figure else ():
        name = f"{args.figure.stem}_{hotspot['hand']}" if len(hotspots) > 1 else args.figure.stem
        radius, path = bundle.radius.mm if bundle.radius else None, args.figure.with_stem(name)
        draw_prediction(hotspot["position_mm"], radius, hotspot["hand"], path, bundle.simulated)
        log.info("Drew %s", path)
    for notice in notices:
        log.warning("%s", notice)
    if args.json:
        print_json(_as_json(bundle, table, hotspots, notices))
    else:
        _print(bundle, table, hotspots)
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


def _hotspots(table: pd.DataFrame, bundle: Bundle, notices: list[str]) -> list[dict[str, Any]]:
    hotspots = []
    for hand, rows in table.groupby("hand"):
        point = rows[PREDICTED].mean().tolist()
        place = {"position_mm": point, "offsets": offsets(point, hand)}
        hotspots.append({"hand": hand, "n_trials": len(rows), **place})
        if bundle.radius and len(rows) < 0.8 * bundle.radius.n_trials:
            notices.append(
                f"The {hand} hand has {len(rows)} trials, and the radius was calibrated with "
                f"{bundle.radius.n_trials}. It may be too small."
            )
    return hotspots


def _as_json(
    bundle: Bundle, table: pd.DataFrame, hotspots: list[dict[str, Any]], notices: list[str]
) -> dict[str, Any]:
    radius = bundle.radius and asdict(bundle.radius)
    return {
        "model": bundle.model.name,
        "dataset": bundle.origin.dataset,
        "simulated": bundle.simulated,
        "disclaimer": RESEARCH_ONLY,
        "warnings": notices,
        **({"frame": FRAME, "hotspots": hotspots, "radius": radius} if hotspots else {}),
        "trials": rows_of(table),
    }


def _print(bundle: Bundle, table: pd.DataFrame, hotspots: list[dict[str, Any]]) -> None:
    if not hotspots:
        print_table(table)
        if len(known := table[table["cue"].isin(bundle.layout.classes)]):
            hits = (known["cue"] == known["prediction"]).sum()
            print(f"The prediction is the cued class in {hits} of {len(known)} trials.")
    for hotspot in hotspots:
        x, y, z = hotspot["position_mm"]
        print(f"Hotspot of the {hotspot['hand']} hand, from {hotspot['n_trials']} trials")
        print(f"  Position: x {x:.1f}, y {y:.1f}, z {z:.1f} ({FRAME})")
        for name, offset in hotspot["offsets"].items():
            print(f"  From {name}: {in_words(offset)} ({offset['distance_mm']:.0f} mm away)")
    if hotspots:
        print(radius_in_words(bundle.radius) if bundle.radius else "The bundle has no radius.")
    print(f"Model: {trained_on(bundle)}", RESEARCH_ONLY, sep="\n")
