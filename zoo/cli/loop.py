"""zoo loop: decide each attempt of a stream causally, and send a trigger by the paper's rule."""

import argparse
import math
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from zoo.cli.loop_summary import readable
from zoo.cli.output import print_json, print_table
from zoo.cli.recording_flags import (
    add_file_flags,
    add_recording_flags,
    given,
    names,
    positive,
    read_recording,
    refuse,
)
from zoo.datasets.core.cues import Cues
from zoo.errors import ZooError, listed
from zoo.online import lsl, sham
from zoo.online.deciders import Decider, ErdDecider
from zoo.online.engine import ClosedLoop
from zoo.online.journal import Journal
from zoo.online.replay import Replay
from zoo.online.rule import Rule, State
from zoo.online.safety import Safety
from zoo.online.scoring import DEADLINE_MS, summarise
from zoo.online.session import Session, run_session
from zoo.online.simulator import TRIAL_SECONDS, Simulator
from zoo.online.stream import CHUNK_SECONDS, Source
from zoo.online.view import viewing
from zoo.preprocessing.faults import all_notices
from zoo.progress import log

if TYPE_CHECKING:
    from zoo.bundles import Bundle

_ERD_FLAGS = ("reference", "band", "baseline", "window")
_LIVE_FLAGS = ("markers", "stream_channels", "timeout")
_FILE_FLAGS = (
    "events",
    "sfreq",
    "channel_names",
    "tmin",
    "variables",
    "trigger",
    "scale",
    "rejected",
)
_MOST_MINUTES = 24 * 60


def main(argv: list[str]) -> int:
    args = _parser().parse_intermixed_args(argv)
    _check(args)
    bundle = _bundle(args) if args.bundle else None
    own = [f"{marker}={name}" for marker, name in bundle.origin.events.items()] if bundle else []
    cues = Cues.parse(args.cue or own)
    rule = Rule(**given(args, "threshold", "attempts", "refractory", "max_triggers"))
    safety = Safety(**given(args, "max_gap", "max_delay", "max_amplitude", "allow_flat"))
    if bundle and bundle.any_cap:
        safety = replace(safety, screened=True, max_amplitude=args.max_amplitude)
    source = _source(args, cues, safety)
    decider = _decider(args, source, cues, bundle)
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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="zoo loop",
        description="Judge each cued attempt as its last sample arrives, and emit a trigger "
        "message after five hits running. Research software, not a medical device: it drives no "
        "stimulator.",
    )
    add = parser.add_argument_group("the source (one of the first three)").add_argument
    add("recordings", nargs="*", type=Path, metavar="RECORDING", help="files to replay in order")
    add("--simulate", action="store_true", help="8 channels at 500 Hz, in trials of 12 s")
    add("--lsl", metavar="NAME", help="a live EEG stream")
    add("--minutes", type=positive, help="stop after so much signal (simulated: 12)")
    add("--speed", type=positive, help="1 is real time (default: as fast as possible)")
    add("--chunk", type=positive, metavar="MS", help="signal handed over at a time (default: 40)")
    add("--effect", type=float, metavar="PERCENT", help="the simulated ERD (default: 30)")
    add("--seed", type=int, help="of the simulator (default: 0)")
    add_recording_flags(parser)
    add_file_flags(parser, without=("--unit",))
    add = parser.add_argument_group("the decision").add_argument
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="of ERD (default: 8 13)")
    add("--bundle", type=Path, help="decide by ready:imagery or a file from zoo train, not ERD")
    add("--no-centre", "--no-center", action="store_const", const=True, help="for ready:imagery")
    add("--trust", action="append", metavar="MODULE.NAME", help="your code that it may import")
    add("--threshold", type=float, help="a value below this is a hit (default: 0)")
    add("--attempts", type=int, help="hits running that make a trigger (default: 5)")
    add("--rest", type=Path, action="append", metavar="RECORDING", help="the subject at rest")
    add("--false-triggers", type=positive, metavar="PER_MINUTE", help="calibrate on --rest")
    add("--trial-seconds", type=positive, help="for that (default: the recording's, or 12)")
    add = parser.add_argument_group("safety").add_argument
    add("--refractory", type=float, metavar="S", help="least time between triggers (default: 40)")
    add("--max-triggers", type=int, metavar="N", help="the cap for the session (default: 12)")
    add("--max-gap", type=float, metavar="S", help="jitter allowed in timestamps (default: 0.02)")
    add("--max-delay", type=float, metavar="S", help="live lag allowed (default: 0.5 and a burst)")
    add("--max-amplitude", type=float, metavar="UV", help="from the median (default: 1000)")
    add("--allow-flat", type=names, metavar="A,B,...", help="channels that are flat by design")
    add = parser.add_argument_group("Lab Streaming Layer").add_argument
    add("--markers", metavar="NAME", help="the stream of cues (default: the only one)")
    add("--stream-channels", type=names, metavar="A,B,...", help="names, if the stream has none")
    add("--unit", choices=tuple(lsl.UNITS), help="default: what the stream states, or uV")
    add("--timeout", type=positive, metavar="S", help="give a silent stream up (default: 10)")
    add("--outlet", metavar="NAME", help=f"the stream of triggers (live: {lsl.OUTLET}; else none)")
    add("--network", action="store_true", help="use the lab's network, not this machine alone")
    add = parser.add_argument_group("output").add_argument
    add("--log", type=Path, metavar="FILE", help="JSON lines (live: loop-DATE-TIME.jsonl)")
    add("--deadline", type=positive, default=DEADLINE_MS, metavar="MS", help="default: 100")
    add("--json", action="store_true", help="print the summary and every decision as JSON")
    return parser


def _check(args: argparse.Namespace) -> None:
    if bool(args.recordings) + args.simulate + bool(args.lsl) != 1:
        raise ZooError("Choose one source: some recordings, --simulate, or --lsl NAME.")
    if not args.simulate:
        refuse(args, ("effect", "seed"), "is for --simulate")
    if not args.recordings:
        refuse(args, ("events",) if args.rest else _FILE_FLAGS, "is for a replayed recording")
    if args.simulate and not args.rest:
        refuse(args, ("unit",), "is for a recording or a live stream")
    if args.lsl:
        refuse(args, ("speed", "chunk"), "is not for a live stream")
    else:
        refuse(args, _LIVE_FLAGS, "is for --lsl")
    if args.bundle:
        refuse(args, _ERD_FLAGS, "is the bundle's own to decide")
    else:
        refuse(args, ("trust", "no_centre"), "is for --bundle")
    if args.false_triggers:
        refuse(args, ("threshold",), "is set by --false-triggers")
        if not args.rest:
            raise ZooError("--false-triggers needs the subject at rest. Add --rest RECORDING.")
    else:
        refuse(args, ("trial_seconds",), "is for --false-triggers")
    if (args.minutes or 0) > _MOST_MINUTES:
        raise ZooError(f"--minutes is {args.minutes:g}. Choose at most {_MOST_MINUTES}, a day.")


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


def _bundle(args: argparse.Namespace) -> "Bundle":
    from zoo.bundles import load_bundle
    from zoo.bundles.imagery import imagery_of
    from zoo.cli.bundle_flags import trained_on

    bundle = load_bundle(args.bundle, args.trust or ())
    log.info("%s", trained_on(bundle))
    if imagery_of(bundle):
        refuse(args, ("allow_flat",), "is not needed: this bundle leaves bad channels out")
    else:
        refuse(args, ("channels",), "is the bundle's own to decide")
        refuse(args, ("no_centre",), "is for ready:imagery")
    if args.recordings:
        seen = listed([*bundle.origin.calibrated_on, *bundle.subjects], 10)
        log.info("A fair score needs other trials than those of: %s.", seen)
    return bundle


def _decider(
    args: argparse.Namespace, source: Source, cues: Cues, bundle: "Bundle | None"
) -> Decider:
    decider: Decider
    if bundle and bundle.any_cap and bundle.layout.classes:
        decider = _imagery(args, source, cues, bundle)
    elif bundle:
        from zoo.online.bundled import BundleDecider

        decider = BundleDecider(source, cues.classes, bundle)
    else:
        options = given(args, *_ERD_FLAGS, "lesion")
        decider = ErdDecider(source, cues.classes, names=args.channels, **options)
        chosen, reference = decider.settings["channels"], decider.settings["reference"]
        log.info("ERD of %s, reference %s", listed(chosen), reference)
    # A model's first call is slow, and must not fall on the first attempt.
    length = decider.span[1] - decider.span[0]
    decider.read(np.random.default_rng(0).normal(0, 10, (len(decider.picks), length)))
    return decider


def _imagery(args: argparse.Namespace, source: Source, cues: Cues, bundle: "Bundle") -> Decider:
    from zoo.bundles import imagery
    from zoo.bundles.caps import cap_in_words
    from zoo.online.bundled import ImageryDecider

    if (model := imagery.imagery_of(bundle)) is None:
        raise ZooError(f"{bundle.model.name} has parts, and cannot run in the loop. Drop them.")
    centre = False if args.no_centre or (args.simulate and args.lesion) else None
    if centre is None and isinstance(source, Replay):
        centre = imagery.is_mixed(
            cue for r in source.recordings for cue in cues.select(r)["target"]
        )
    decider = ImageryDecider(source, cues.classes, bundle, among=args.channels, centre=centre)
    log.info("%s", cap_in_words(decider.bundle))
    log.info("%s", imagery.centring_in_words(decider.adapts, bool(args.no_centre)))
    for notice in imagery.cap_notices(model, decider.bundle.layout.channels):
        log.warning("%s", notice)
    return decider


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
