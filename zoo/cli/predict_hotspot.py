"""What `zoo predict` makes of a bundle that predicts a hotspot."""

import argparse
from dataclasses import asdict
from typing import Any

import pandas as pd

from zoo.bundles import Bundle
from zoo.bundles.bundle import FRAME
from zoo.cli.bundle_flags import radius_in_words
from zoo.progress import log
from zoo.results.report.hotspot_position import draw_prediction, in_words, offsets
from zoo.results.stats.metrics import PREDICTED


def findings(
    args: argparse.Namespace, bundle: Bundle, table: pd.DataFrame, notices: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """Return the keys of the JSON and the lines of text, draw any figure, and add to `notices`."""
    hotspots = _hotspots(table, bundle, notices)
    for hotspot in hotspots if args.figure else ():
        name = f"{args.figure.stem}_{hotspot['hand']}" if len(hotspots) > 1 else args.figure.stem
        radius, path = bundle.radius.mm if bundle.radius else None, args.figure.with_stem(name)
        draw_prediction(hotspot["position_mm"], radius, hotspot["hand"], path, bundle.simulated)
        log.info("Drew %s", path)
    keys = {"frame": FRAME, "hotspots": hotspots, "radius": bundle.radius and asdict(bundle.radius)}
    return keys, _lines(bundle, hotspots)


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


def _lines(bundle: Bundle, hotspots: list[dict[str, Any]]) -> list[str]:
    lines = []
    for hotspot in hotspots:
        x, y, z = hotspot["position_mm"]
        lines.append(f"Hotspot of the {hotspot['hand']} hand, from {hotspot['n_trials']} trials")
        lines.append(f"  Position: x {x:.1f}, y {y:.1f}, z {z:.1f} ({FRAME})")
        for name, offset in hotspot["offsets"].items():
            lines.append(f"  From {name}: {in_words(offset)} ({offset['distance_mm']:.0f} mm away)")
    radius = radius_in_words(bundle.radius) if bundle.radius else "The bundle has no radius."
    return [*lines, radius]
