"""The report as a document, with the figures that it names."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.errors import ZooError
from zoo.results.audits import Audit
from zoo.results.board.latency_tables import latency_blocks, tradeoffs
from zoo.results.board.leaderboard import LEGEND, claim_blocks, rejected_blocks, score_blocks
from zoo.results.board.standings import Board, Section
from zoo.results.report import plots
from zoo.results.report.comparison_tables import comparison_blocks
from zoo.results.report.document import Block, Cell, Heading, Image, Paragraph, Table, number
from zoo.results.report.figures import save, style
from zoo.results.report.hotspot_maps import draw_points
from zoo.results.report.methods import methods
from zoo.results.report.wording import metric_form, metric_name
from zoo.results.stats.comparison import compare
from zoo.results.stats.subgroups import columns_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLINICAL = ("paretic_side", "severity", "nihss")
Drawing = Callable[[list[Path]], None]
"""Draws one figure into each of some files, in the format of its suffix."""


@dataclass(eq=False)
class Report:
    blocks: list[Block] = field(default_factory=list)
    drawings: dict[str, Drawing] = field(default_factory=dict)
    """By the name of their `Image`, which is fit for a file."""

    def add_figure(self, name: str, text: str, drawing: Drawing) -> None:
        stem = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[-100:]
        while stem in self.drawings:
            stem += "_"
        self.drawings[stem] = drawing
        self.blocks.append(Image(stem, text))


def make_report(board: Board, title: str) -> Report:
    report = Report([Heading(title, 1), Paragraph(LEGEND)])
    sections = [section for section in board.sections if section.rows]
    _overviews(report, [section for section in sections if section.track])
    for section in sections:
        _section(report, section)
    if board.latencies:
        report.blocks += latency_blocks(board, "latency")
    if points := tradeoffs(board):
        report.drawings["latency"] = _drawn(plots.score_against_latency, points)
    report.blocks += [*rejected_blocks(board), *claim_blocks()]
    return report


def _drawn(make: Callable[..., "Figure"], *arguments: object) -> Drawing:
    def draw(paths: list[Path]) -> None:
        with style():
            figure = make(*arguments)
            for path in paths:
                save(figure, path)

    return draw


def _overviews(report: Report, sections: list[Section]) -> None:
    groups: dict[tuple[str, str], list[Section]] = {}
    for section in sections:
        key = (section.first.config["dataset"]["name"], section.metric)
        groups.setdefault(key, []).append(section)
    for (dataset, _), group in groups.items():
        if len(group) > 1:
            text = f"Tracks of {dataset}. Rows are ranked within a track only."
            report.add_figure(f"{dataset} tracks", text, _drawn(plots.scores, group))


def _section(report: Report, section: Section) -> None:
    rows, name, blocks = [row.entry for row in section.rows], section.name, report.blocks
    blocks.append(Heading(section.title))
    if not section.track:
        blocks.append(Paragraph("These runs belong to no track, and are not ranked."))
    blocks += score_blocks(section)
    text = "Each subject's score, averaged over seeds, and the mean with its 95% interval."
    report.add_figure(f"{name} scores", text, _drawn(plots.scores, [section]))
    blocks += [Heading("Scores per subject", 3), _by_subject(section)]
    blocks.append(Heading("Paired comparisons", 3))
    by = [column for column in columns_of(section.first) if column in _CLINICAL]
    try:
        blocks += comparison_blocks(compare(rows, section.metric, by=by))
    except ZooError as refusal:
        blocks.append(Paragraph(str(refusal)))
    if section.first.info["classes"]:
        blocks.append(Heading("Confusions and calibration", 3))
        text = "Test predictions of all subjects and seeds. Colour is the share of the true class."
        report.add_figure(f"{name} confusion", text, _drawn(plots.confusions, section))
        text = (
            "Accuracy against the probability given to the predicted class. A dot's area shows "
            "its trials, and ECE is the expected calibration error. Below the dashes is too sure."
        )
        report.add_figure(f"{name} calibration", text, _drawn(plots.calibration, section))
    elif "hand" in section.first.predictions:
        blocks.append(Heading("Hotspot maps", 3))
        text = "True hotspots and mean predictions of each subject and hand, seen from above."
        report.add_figure(f"{name} hotspots", text, _hotspots(section))
    if plots.with_curves(section):
        blocks.append(Heading("Learning curves", 3))
        text = "The first seed: each fold, and the mean of the folds that were still training."
        report.add_figure(f"{name} learning", text, _drawn(plots.learning, section))
    blocks.append(Heading("Audits", 3))
    audited = [(row.entry.label, row.audit) for row in section.rows if row.audit]
    blocks += [block for label, audit in audited for block in _audit(label, audit)]
    if not audited:
        blocks.append(
            Paragraph("None is stored. zoo audit takes the overrides of a row's command.")
        )
    blocks += [Heading("Methods", 3), Paragraph(methods(rows, section.metric))]


def _hotspots(section: Section) -> Drawing:
    def draw(paths: list[Path]) -> None:
        heads = [(row.entry.label, plots.pooled(row.entry)) for row in section.rows]
        for path in paths:
            draw_points(heads, section.title, path)

    return draw


def _by_subject(section: Section) -> Table:
    scores = [row.entry.scores[section.metric] for row in section.rows]
    form = metric_form(section.metric)
    subjects = dict.fromkeys(subject for own in scores for subject in own.index)
    return Table(
        ("Subject", *(row.entry.label for row in section.rows)),
        tuple(
            (subject, *(number(own.get(subject), form) for own in scores)) for subject in subjects
        ),
    )


def _audit(label: str, audit: Audit) -> list[Block]:
    checks: list[dict[str, Cell]] = [
        {"Check": f.check, "Value": number(f.value), "Verdict": f.verdict, "Finding": f.message}
        for f in audit.findings
    ]
    blocks: list[Block] = [Heading(f"{label}: {audit.verdict}", 4), Table.of(checks)]
    if audit.cells:
        form = metric_form(audit.metric)
        regions: list[dict[str, Cell]] = [
            {"Region": str(region), **{window: number(x, form) for window, x in values.items()}}
            for region, values in audit.map.iterrows()
        ]
        text = f"Where a simple decoder finds the target: {metric_name(audit.metric)}."
        blocks += [Paragraph(text), Table.of(regions)]
    return blocks
