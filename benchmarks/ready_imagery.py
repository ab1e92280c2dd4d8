"""Build ready:imagery, or score its design on people whom it has not seen.

    python benchmarks/ready_imagery.py EEGMMIDB            # from subjects 1 to 80, into the package
    python benchmarks/ready_imagery.py EEGMMIDB --card     # trained on 1 to 50, tested on 51 to 80

EEGMMIDB is a folder with S001 to S080. A test subject's three imagery runs are one session.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from zoo import configs
from zoo.bundles import Bundle, ready, save_bundle
from zoo.bundles.imagery import adapted_bundle
from zoo.bundles.recordings import apply_bundle
from zoo.datasets.liu2024_files import CHANNELS, EOG
from zoo.datasets.physionet_mi import PhysionetMI
from zoo.evaluation.final_fit import train_bundle
from zoo.evaluation.run import Run
from zoo.features.montage import NEURORING
from zoo.models.any_cap import AnyCap
from zoo.results.stats.intervals import t_interval
from zoo.targets import describe

DESCRIPTION = "Left or right hand imagery, on any cap. It has seen healthy people only."
CAPS = {
    "64 channels": None,
    "Liu's 29": [name for name in CHANNELS if name not in (*EOG, "CPz")],
    "Six central channels": ["FC3", "FC4", "C3", "C4", "CP3", "CP4"],
    "The NeuroRing's eight": NEURORING,
    "C3, Cz and C4": ["C3", "Cz", "C4"],
    "C3 and C4": ["C3", "C4"],
}


def built(root: Path, last: int) -> Bundle:
    """Train on subjects 1 to `last`."""
    keys = [
        *("model=custom", f"model.net={describe(AnyCap)}", "model.name=any_cap"),
        *("dataset=physionet_mi", f"dataset.root='{root}'"),
        f"dataset.subjects=[{','.join(map(str, range(1, last + 1)))}]",
        *("preprocess.name=raw", "preprocess.band=null", "preprocess.window=[0.5,2.95]"),
        "access=unlabelled_earlier",
    ]
    bundle = train_bundle(Run.from_config(configs.compose(keys)))
    return replace(bundle, origin=replace(bundle.origin, description=DESCRIPTION))


def scores(bundle: Bundle, runs: list, among: list[str] | None) -> dict[str, float]:
    def right(table: pd.DataFrame) -> float:
        return (table["cue"] == table["prediction"]).mean()

    def applied(model: Bundle, recordings: list, centre: bool = True):
        return apply_bundle(model, recordings, among=among, centre=centre)

    table, alone = (applied(bundle, runs, centre).table for centre in (True, False))
    first = applied(bundle, runs[:2])
    own = adapted_bundle(bundle, first.bundle, first.signals, list(first.table["cue"]), "them")
    return {
        "AUC": roc_auc_score(table["cue"] == "right_hand", table["p_right_hand"]),
        "accuracy": right(table),
        "stated": np.maximum(table["p_left_hand"], table["p_right_hand"]).mean(),
        "not centred": right(alone),
        **{
            f"last run{name}{how}": right(applied(model, runs[2:], centre).table)
            for name, model in (("", bundle), (", adapted", own))
            for how, centre in (("", True), (", not centred", False))
        },
        "trials": len(table),
    }


def card(bundle: Bundle, root: Path, subjects: range) -> None:
    rows = []
    for subject in subjects:
        runs = [
            replace(one, events=one.events.rename(columns={"target": "cue"}))
            for one in PhysionetMI(root=root).recordings(str(subject))
        ]
        rows += [{"cap": cap, **scores(bundle, runs, among)} for cap, among in CAPS.items()]
    for cap, table in pd.DataFrame(rows).groupby("cap", sort=False):
        print(f"\n{cap}: {table.pop('trials').sum()} trials; means over subjects, 95% intervals")
        for name, values in table.drop(columns="cap").items():
            low, high = t_interval(values)
            print(f"  {name}: {values.mean():.3f} ({low:.3f} to {high:.3f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("root", type=Path, metavar="EEGMMIDB")
    parser.add_argument("--card", action="store_true", help="score the design, and ship nothing")
    parser.add_argument("--keep", type=Path, metavar="BUNDLE", help="save the bundle here instead")
    args = parser.parse_args()
    bundle = built(args.root, 50 if args.card else 80)
    if path := args.keep or (None if args.card else ready.FOLDER / "imagery.zoo"):
        save_bundle(bundle, path)
        print(f"Wrote {path}")
    if args.card:
        card(bundle, args.root, range(51, 81))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
