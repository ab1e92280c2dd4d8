"""`zoo leaderboard`: write leaderboard.md from run records, or check that the two agree."""

import argparse
import difflib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.cli.board import add_config_dir, load_board, manifest_path, print_blocks, results_parser
from zoo.errors import ZooError, unknown
from zoo.files import digest, write_text

if TYPE_CHECKING:
    from zoo.results.board.standings import Board

_SUFFIXES = (".md", ".json", ".csv", ".tex")


def _parser() -> argparse.ArgumentParser:
    parser = results_parser("leaderboard", "Write or check leaderboard.md from run records.")
    flag = parser.add_argument
    flag(
        "--output",
        "-o",
        type=Path,
        metavar="FILE",
        help=".md (leaderboard.md), .json, .csv or .tex",
    )
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--check", action="store_true", help="write nothing; fail on a bad record or a stale file")
    mode(
        "--write-manifests",
        action="store_true",
        help="store the test trials and targets of each track that has records and no manifest",
    )
    flag("--json", action="store_true", help="print the rows as JSON; write a file only if named")
    flag(
        "--wandb",
        nargs="?",
        const="stroke-eeg-zoo",
        metavar="PROJECT",
        help="also send the rows to Weights & Biases as a table",
    )
    add_config_dir(parser)
    return parser


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    output = options.output or Path("leaderboard.md")
    if output.suffix.lower() not in _SUFFIXES:
        raise unknown("kind of file", output.suffix or output.name, _SUFFIXES)

    from zoo.cli.output import print_table
    from zoo.results.board.leaderboard import leaderboard_table
    from zoo.results.record import read_records

    records = read_records(options.results)
    board = load_board(records, options.results, options.config_dir, every_track=True)
    if options.check:
        _check(board, output, options)
    else:
        for problem in board.problems:
            _say(f"Warning: {problem}")
        if not records:
            _say(f"Warning: {options.results} holds no finished run.")
        if options.write_manifests:
            _write_manifests(board, options.config_dir)
        if not options.json:
            _show(board)
        if options.output or not options.json:
            write_text(output, _text(board, output))
            _say(f"Wrote {output}.")
            _write_plot(board, output)
    if options.json:
        print_table(leaderboard_table(board), as_json=True)
    if options.wandb:
        from zoo.evaluation.wandb_table import log_table

        log_table(leaderboard_table(board), "leaderboard", options.wandb, options.results)
    return 0


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def _text(board: "Board", output: Path) -> str:
    from zoo.cli.output import rows_of
    from zoo.results.board.leaderboard import leaderboard, leaderboard_table
    from zoo.results.report.document import Table, latex, markdown
    from zoo.results.report.wording import COMMAND
    from zoo.results.text import to_csv

    match output.suffix.lower():
        case ".json":
            return json.dumps(rows_of(leaderboard_table(board).round(9)), indent=1) + "\n"
        case ".csv":
            return to_csv(leaderboard_table(board))
        case ".tex":
            blocks = leaderboard(board, "")
            return latex(b.without(COMMAND) if isinstance(b, Table) else b for b in blocks)
    return markdown(leaderboard(board, _plot_path(output).name))


def _plot_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}-latency.svg")


def _plot_stamp(board: "Board", output: Path) -> str | None:
    """Return a comment that names the plot's data, since its bytes change with Matplotlib."""
    from zoo.results.board.latency_tables import tradeoffs

    if output.suffix.lower() != ".md" or not (found := tradeoffs(board)):
        return None
    shown = [
        (one.name, one.machine, point.label, f"{point.decision_ms:.3g}", f"{point.score[0]:.3f}")
        for one in found
        for point in one.points
    ]
    return f"<!-- data {digest(shown)[:16]} -->"


def _write_plot(board: "Board", output: Path) -> None:
    if stamp := _plot_stamp(board, output):
        from zoo.results.board.latency_tables import tradeoffs
        from zoo.results.report.figures import render, style
        from zoo.results.report.plots import score_against_latency

        with style():
            picture = render(score_against_latency(tradeoffs(board)), "svg")
        write_text(_plot_path(output), f"{picture.decode()}{stamp}\n")
        _say(f"Wrote {_plot_path(output)}.")


def _show(board: "Board") -> None:
    from zoo.results.board.leaderboard import score_blocks
    from zoo.results.report.document import Table
    from zoo.results.report.wording import COMMAND

    for section in board.sections:
        if section.rows:
            blocks = score_blocks(section)
            print_blocks([b.without(COMMAND) if isinstance(b, Table) else b for b in blocks])


def _check(board: "Board", output: Path, options: argparse.Namespace) -> None:
    problems = board.problems
    if stale := _staleness(output, _text(board, output)):
        problems.append(f"{output} {stale} Run the same command without --check to write it.")
    plot, stamp = _plot_path(output), _plot_stamp(board, output)
    if stamp and not (plot.is_file() and stamp.encode() in plot.read_bytes()):
        problems.append(f"{plot} is missing or shows other records. It is written with {output}.")
    if problems:
        raise ZooError("\n  ".join([f"The check of {options.results} failed:", *problems]))
    for section in board.sections:
        known = manifest_path(section.name, options.config_dir).exists()
        if section.track and section.rows and not known:
            _say(f"{section.name} has no manifest: its records were checked against each other.")
    count = sum(len(row.entry.records) for section in board.sections for row in section.rows)
    _say(f"{count} records pass, and {output} agrees with them.")


def _staleness(output: Path, text: str) -> str | None:
    try:
        found = output.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        return f"cannot be read: {error.strerror}."
    changes = difflib.unified_diff(found.splitlines(), text.splitlines(), n=0)
    if first := next((line for line in changes if line.startswith("@@")), None):
        line = first.split()[1].lstrip("-").partition(",")[0]
        return f"disagrees with the records, from line {line}."
    return None


def _write_manifests(board: "Board", config_dir: Path | None) -> None:
    from zoo.results.board.manifests import Manifest, write_manifest
    from zoo.results.board.verification import agreed_targets

    if board.rejected:
        raise ZooError("No manifest is written while records are rejected. Remove them first.")
    for section in board.sections:
        targets = agreed_targets([row.entry.first for row in section.rows])
        path = manifest_path(section.name, config_dir)
        if section.track and targets and not path.exists():
            write_manifest(Manifest(section.name, section.track.version, targets), path)
            _say(f"Wrote {path}.")
