"""zoo loop: decide each attempt of a stream causally, and send a trigger by the paper's rule."""

import argparse
import math
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from zoo.cli.loop_decider import make_decider, open_bundle
from zoo.cli.loop_flags import check_flags, make_parser
from zoo.cli.loop_summary import readable
from zoo.cli.output import print_json, print_table
from zoo.cli.recording_flags import (
    given,
    read_recording,
    refuse,
)
from zoo.datasets.core.cues import Cues
from zoo.errors import ZooError
from zoo.online import lsl, sham
from zoo.online.deciders import Decider
from zoo.online.engine import ClosedLoop
from zoo.online.journal import Journal
from zoo.online.replay import Replay
from zoo.online.rule import Rule, State
from zoo.online.safety import Safety
from zoo.online.scoring import summarise
from zoo.online.session import Session, run_session
from zoo.online.simulator import TRIAL_SECONDS, Simulator
from zoo.online.stream import CHUNK_SECONDS, Source
from zoo.online.view import viewing
from zoo.preprocessing.faults import all_notices
from zoo.progress import log


def main(argv: list[str]) -> int:
    args = make_parser().parse_intermixed_args(argv)
    check_flags(args)
    bundle = open_bundle(args) if args.bundle else None
    own = [f"{marker}={name}" for marker, name in bundle.origin.events.items()] if bundle else []
    cues = Cues.parse(args.cue or own)
    rule = Rule(**given(args, "threshold", "attempts", "refractory", "max_triggers"))
    safety = Safety(**given(args, "max_gap", "max_delay", "max_amplitude", "allow_flat"))
    if bundle and bundle.any_cap:
        safety = replace(safety, screened=True, max_amplitude=args.max_amplitude)
    source = _source(args, cues, safety)
    decider = make_decider(args, source, cues, bundle)
    for notice in source.drop_marked(cues, decider.span) if isinstance(source, Replay) else ():
        log.warning("%s", notice)
    if decider.adapts:
        refuse(args, ("rest",), "cannot stand for a model that adapts to the session's attempts")
    shams = {}
    if args.rest:
        shams["rest"] = _rest(args, source, decider, cues, safety)
    if args.false_triggers:
        spacing = args.trial_seconds or _spacing(source, cues)
        rule = sham.calibrated(rule, shams["rest"], args.false_triggers, spacing)
        log.info("Threshold from rest, for attempts %.3g s apart: %.3g", spacing, rule.threshold)

    loop = ClosedLoop(decider, cues, rule, safety)
    # On a single trial, more threads only add to the latency.
    with threadpool_limits(1):
        session = _run(args, source, loop)
    if source.kind != "live" and session.attempts and decider.shuffles:
        shams["shuffled"] = sham.sham_attempts(
            source, decider, cues.classes, safety, session.seconds
        )
    summary = summarise(session, source, loop, shams, args.deadline)
    if args.json:
        print_json({**summary, "decisions": list(map(asdict, session.attempts))})
    else:
        print_table(readable(summary, rule.attempts), False, f"{source.name} ({source.kind})")
    if not session.attempts:
        log.warning("No cue came. The last marker was: %s. See --cue.", loop.marker or "none")
    elif args.rest and summary["rest_p"] is None:
        log.warning("%s has too little sound signal to count false triggers.", shams["rest"].name)
    if session.error:
        raise ZooError(session.error)
    return 0


def _source(args: argparse.Namespace, cues: Cues, safety: Safety) -> Source:
    chunk = args.chunk / 1000 if args.chunk else CHUNK_SECONDS
    if args.simulate:
        trials = math.ceil((args.minutes or 12) * 60 / TRIAL_SECONDS)
        return Simulator(
            trials=trials, chunk_seconds=chunk, **given(args, "effect", "seed", "lesion")
        )
    if args.lsl:
        return lsl.LiveStream(
            args.lsl,
            names=args.stream_channels,
            max_gap=safety.max_gap,
            network=args.network,
            **given(args, "markers", "unit", "timeout", "max_delay"),
        )
    recordings = [read_recording(path, args) for path in args.recordings]
    for recording in recordings:
        cues.select(recording)
    notices, sound = [notice for one in recordings for notice in all_notices(one)], None
    if safety.screened:
        from zoo.bundles.caps import sound_channels

        sound, lost = sound_channels(recordings)
        notices += lost
    for notice in notices:
        log.warning("%s", notice)
    return Replay(recordings, chunk, sound)


def _rest(
    args: argparse.Namespace, source: Source, decider: Decider, cues: Cues, safety: Safety
) -> sham.Sham:
    recordings = [read_recording(path, args, events=False) for path in args.rest]
    for notice in (notice for one in recordings for notice in all_notices(one)):
        log.warning("%s", notice)
    rest = Replay(recordings, 1, source.channels)
    if not math.isclose(rest.sfreq, source.sfreq, rel_tol=1e-3):
        raise ZooError(
            f"{rest.name} is at {rest.sfreq:g} Hz, and {source.name} at {source.sfreq:g} Hz. "
            "Record rest with the session's amplifier settings."
        )
    return sham.sham_attempts(rest, decider, cues.classes, safety)


def _spacing(source: Source, cues: Cues) -> float:
    """Return the usual seconds from one cue to the next."""
    recordings = source.recordings if isinstance(source, Replay) else []
    steps = [step for one in recordings for step in np.diff(cues.select(one)["sample"])]
    return float(np.median(steps)) / source.sfreq if steps else TRIAL_SECONDS


def _run(args: argparse.Namespace, source: Source, loop: ClosedLoop) -> Session:
    live = source.kind == "live"
    path = args.log or (Path(f"loop-{datetime.now():%Y%m%d-%H%M%S}.jsonl") if live else None)
    with ExitStack() as stack:
        journal = stack.enter_context(Journal(path)) if path else None
        if journal:
            log.info("Logging to %s", path)
            if live and (earlier := journal.unfinished_triggers()):
                log.warning("The log's last session broke off. Its %d triggers count.", earlier)
                loop.state = State(0, earlier, loop.rule.refractory)
        outlet = None
        if live or args.outlet:
            outlet = lsl.TriggerOutlet(args.outlet or lsl.OUTLET, args.network)
            stack.callback(outlet.close)
        return run_session(
            source,
            loop,
            lesion=args.lesion,
            journal=journal,
            send=outlet.send if outlet else None,
            show=stack.enter_context(viewing(source, loop)),
            speed=args.speed,
            seconds=args.minutes * 60 if args.minutes else None,
        )
