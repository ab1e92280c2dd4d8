"""The leaderboard as a document, and as plain rows."""

import shlex
from typing import Any

import pandas as pd

from zoo.errors import listed
from zoo.results.board.claims import read_claims
from zoo.results.board.entries import caption, run_command
from zoo.results.board.latency_tables import latency_blocks
from zoo.results.board.standings import Board, Section, Standing
from zoo.results.report.document import (
    Block,
    Cell,
    Command,
    Heading,
    Number,
    Paragraph,
    Table,
    number,
    span,
)
from zoo.results.report.wording import COMMAND, machine, metric_form, metric_name
from zoo.results.stats.metrics import lower_is_better
from zoo.results.tracks import Track

LEGEND = (
    "A score is the mean over subjects, with seeds averaged within each subject first, and its "
    "interval is Student's, over subjects. Only runs of one track are ranked together. A † marks "
    "the best row and those that cannot be told from it (paired t-tests at 5%, corrected for the "
    "number of rivals). Training is the CPU time to fit and test all folds of one seed (wall "
    "time on a GPU). Audit is the verdict of zoo audit, where one is stored."
)
_FLOORS = ("chance", "hotspot_mean")


def leaderboard(board: Board, picture: str) -> list[Block]:
    """Return the whole leaderboard. It depends on the records alone, and holds no date or path.

    `picture` is the file name of the plot of score against latency.
    """
    blocks: list[Block] = [
        Heading("Leaderboard", 1),
        Paragraph("Written by zoo leaderboard from the predictions in run records. " + LEGEND),
    ]
    for section in board.sections:
        if section.track:
            blocks += [Heading(section.title), *score_blocks(section)]
    blocks += latency_blocks(board, picture)
    outside = [section for section in board.sections if not section.track]
    for title, text, leaky in (
        (
            "Runs outside the tracks",
            "These are not ranked. Compare rows within a table only.",
            False,
        ),
        ("Protocols that leak", "These repeat a paper's method. They are never ranked.", True),
    ):
        if group := [section for section in outside if bool(section.leak) == leaky]:
            blocks += [Heading(title), Paragraph(text)]
            for section in group:
                blocks += [Heading(section.title, 3), *score_blocks(section)]
    return [*blocks, *rejected_blocks(board), *claim_blocks()]


def score_blocks(section: Section) -> list[Block]:
    """Return a section's tables, with what a reader must know beside them."""
    track = section.track
    blocks: list[Block] = [Paragraph(track.note)] if track and track.note else []
    if track and not section.rows:
        text = "This track has not been run. To fill it:"
        return [*blocks, Paragraph(text), Command(_filling_command(track))]
    records = [record for row in section.rows for record in row.entry.records]
    machines = sorted({machine(record.info["hardware"]) for record in records})
    facts = [
        caption(section.first).rstrip("."),
        *([f"Version {track.version}"] if track else []),
        *(["Lower is better"] if lower_is_better(section.metric) else []),
        *([f"Trained on {machines[0]}"] if len(machines) == 1 else []),
    ]
    blocks.append(Paragraph(". ".join(facts) + "."))
    for control in (False, True):
        if rows := [row for row in section.rows if row.entry.is_control == control]:
            if control:
                blocks.append(Paragraph("Controls, which are not ranked:"))
            blocks.append(Table.of([_cells(section, row, len(machines) > 1) for row in rows]))
    if track and not any(record.name in _FLOORS for record in records):
        command = run_command([f"track={track.name}", "model=chance"], track.seeds)
        blocks += [Paragraph("There is no chance row yet. To add it:"), Command(command)]
    return [*blocks, *map(Paragraph, _remarks(section))]


def rejected_blocks(board: Board) -> list[Block]:
    rows: list[dict[str, Cell]] = [
        {"Record": str(record.info["id"]), "Model": record.name, "Fault": why}
        for record, why in board.rejected
    ]
    text = "These records fail the check, and are in no table."
    return [Heading("Rejected records"), Paragraph(text), Table.of(rows)] if rows else []


def claim_blocks() -> list[Block]:
    rows: list[dict[str, Cell]] = [
        {
            "Model": claim.model,
            "Data": claim.data,
            "Claim": claim.claim,
            "Protocol": claim.protocol,
            "Source": f"{claim.source}, doi:{claim.doi}",
        }
        for claim in read_claims()
    ]
    text = "These are the papers' own figures. They were not measured here, and are not ranked."
    return [Heading("What the papers claim"), Paragraph(text), Table.of(rows)]


def leaderboard_table(board: Board) -> pd.DataFrame:
    """Return one row per measured entry, for JSON, CSV and W&B."""
    rows = [_values(section, row) for section in board.sections for row in section.rows]
    table = pd.DataFrame(rows)
    return table.astype({"rank": "Int64", "n_parameters": "Int64"}) if rows else table


def _filling_command(track: Track) -> str:
    hotspots = track.metric.endswith("_mm")
    models = (
        "hotspot_mean,hotspot_c3c4,hotspot_ridge" if hotspots else "chance,csp_lda,ts_lr,eegnet"
    )
    seeds = ",".join(map(str, track.seeds))
    return shlex.join(
        ["zoo", "run", "-m", f"track={track.name}", f"model={models}", f"seed={seeds}"]
    )


def _cells(section: Section, row: Standing, name_machine: bool) -> dict[str, Cell]:
    entry, metric = row.entry, section.metric
    mean, low, high = entry.score(metric)
    beside = (
        ("accuracy", "roc_auc") if entry.first.info["classes"] else ("patient_error_mm", "error_mm")
    )
    other = next(name for name in beside if name != metric)
    seeds = len(entry.seeds)
    return {
        "Rank": Number(f"{row.rank}{' †' * bool(row.level_with_best)}", row.rank)
        if row.rank
        else "",
        "Model": entry.label,
        metric_name(metric): number(mean, metric_form(metric)),
        "95% interval": span(low, high, metric_form(metric)),
        metric_name(other): number(entry.score(other)[0], metric_form(other)),
        "Seeds": Number(f"{seeds}{', provisional' * bool(row.missing_seeds)}", seeds),
        "Parameters": number(entry.n_parameters, ","),
        "Training (s)": number(entry.seconds, ",.1f"),
        "Audit": row.audit.summary if row.audit else "",
        "Trained on": machine(entry.first.info["hardware"]) * name_machine,
        COMMAND: Command(entry.command) if entry.command else "run from Python",
    }


def _remarks(section: Section) -> list[str]:
    short: dict[tuple[tuple[int, ...], str | None], list[str]] = {}
    for row in section.rows:
        if row.missing_seeds:
            short.setdefault((row.missing_seeds, row.reason), []).append(row.entry.label)
    remarks = [
        f"Provisional, without seed{'s' * (len(seeds) > 1)} {listed(seeds)}: {listed(names)}. "
        + (reason or "No reason is given.")
        for (seeds, reason), names in short.items()
    ]
    remarks += filter(None, (row.entry.moved(section.metric) for row in section.rows))
    warned: dict[str, dict[str, None]] = {}
    for row in section.rows:
        for record in row.entry.records:
            for warning in record.info["warnings"]:
                warned.setdefault(warning, {})[row.entry.label] = None
    for warning, labels in warned.items():
        who = "" if len(labels) == len(section.rows) else f" ({listed(labels)})"
        remarks.append(f"Warning{who}: {warning}")
    return remarks


def _values(section: Section, row: Standing) -> dict[str, Any]:
    entry, track = row.entry, section.track
    config, info = entry.first.config, entry.first.info
    mean, low, high = entry.score(section.metric)
    return {
        "track": track.name if track else None,
        "rank": row.rank,
        "model": entry.label,
        "metric": section.metric,
        "score": mean,
        "low": low,
        "high": high,
        "level_with_best": row.level_with_best,
        "control": entry.is_control,
        "n_seeds": len(entry.seeds),
        "provisional": bool(row.missing_seeds),
        "moved": entry.moved(section.metric),
        "audit": row.audit.verdict if row.audit else None,
        "n_subjects": len(entry.scores),
        "n_parameters": entry.n_parameters,
        "training_seconds": entry.seconds,
        "hardware": machine(info["hardware"]),
        **{key: config[key]["name"] for key in ("dataset", "preprocess", "split")},
        "access": config["access"],
        "subjects_seen": info["subjects_seen"],
        "simulated": info["simulated"],
        "leak": section.leak,
        "command": entry.command,
        **entry.scores.mean().to_dict(),
    }
