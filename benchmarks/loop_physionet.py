"""Replay the 16 PhysioNet subjects through the closed loop, by ERD and by a model of the zoo.

    python benchmarks/loop_physionet.py EEGMMIDB [--model ts_lr]

EEGMMIDB is a folder with S001 to S016. Each subject's three imagery runs are one session. The
model is fitted once per subject on the other 15, as in the track physionet16_sustained, and goes
through a bundle on the disk.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from zoo import configs
from zoo.bundles import Bundle, load_bundle, save_bundle
from zoo.datasets.core.cues import Cues
from zoo.evaluation.final_fit import FinalFit, train_bundle
from zoo.evaluation.run import Run
from zoo.online.bundled import BundleDecider
from zoo.online.deciders import Decider, ErdDecider
from zoo.online.engine import ClosedLoop
from zoo.online.replay import Replay
from zoo.online.scoring import summarise
from zoo.online.session import run_session
from zoo.online.sham import sham_attempts
from zoo.results.stats import paired
from zoo.results.stats.intervals import t_interval

CUES = Cues.parse(["T1=left_hand", "T2=right_hand"])
MEANS = ["accuracy", "offline_accuracy", "agreement", "hit_rate", "shuffled_hit_rate"]
MEANS += ["triggers_per_minute", "shuffled_triggers_per_minute", "coin_triggers_per_minute"]


def held_out(run: Run, subject: int) -> Bundle:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.zoo")
        save_bundle(train_bundle(run, FinalFit(hold_out=str(subject))), path)
        bundle = load_bundle(path)
    if str(subject) in bundle.subjects:
        raise SystemExit(f"The bundle has seen subject {subject}.")
    return bundle


def replay(source: Replay, decider: Decider) -> dict:
    loop = ClosedLoop(decider, CUES)
    session = run_session(source, loop)
    quick = Replay(source.recordings, chunk_seconds=1)
    shams = {"shuffled": sham_attempts(quick, decider, CUES.classes, loop.safety)}
    latencies = [a.latency_ms for a in session.attempts if a.latency_ms is not None]
    return summarise(session, source, loop, shams) | {"latencies": latencies}


def report(name: str, table: pd.DataFrame) -> None:
    print(f"\n{name}: means over {len(table)} subjects, with 95% intervals")
    for column in MEANS:
        low, high = t_interval(table[column])
        print(f"  {column}: {table[column].mean():.3f} ({low:.3f} to {high:.3f})")
    for column in ("attempts", "void", "missed_deadlines", "triggers"):
        print(f"  {column}, in all: {table[column].sum()}")
    print("  void:", {n + 1: reasons for n, reasons in enumerate(table["void_reasons"]) if reasons})
    p50, p99 = np.percentile(np.concatenate(table["latencies"]), [50, 99])
    print(f"  latency: p50 {p50:.2f} ms, p99 {p99:.2f} ms")
    for first, second in (MEANS[:2], MEANS[5:7]):
        print(
            f"  {first} against {second}: p = {paired.wilcoxon(table[first], table[second]).p:.3f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("root", type=Path, metavar="EEGMMIDB")
    parser.add_argument("--model", default="ts_lr")
    args = parser.parse_args()
    keys = ["track=physionet16_sustained", f"model={args.model}", f"dataset.root='{args.root}'"]
    run = Run.from_config(configs.compose(keys))
    rows: dict[str, list[dict]] = {"ERD": [], args.model: []}
    for subject in range(1, 17):
        name = f"S{subject:03}"
        source = Replay.from_files([args.root / name / f"{name}R{n:02}.edf" for n in (4, 8, 12)])
        bundle = held_out(run, subject)
        rows["ERD"].append(replay(source, ErdDecider(source, CUES.classes)))
        rows[args.model].append(replay(source, BundleDecider(source, CUES.classes, bundle)))
    for name, summaries in rows.items():
        report(name, pd.DataFrame(summaries))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
