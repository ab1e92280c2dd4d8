"""The table that ends a run or a sweep."""

from typing import Any

import pandas as pd

from zoo.cli.output import print_table
from zoo.results.board.entries import Entry, by_protocol, caption, entries, ranked
from zoo.results.board.provenance import excesses
from zoo.results.record import Record


def _groups(records: list[Record]) -> list[list[Entry]]:
    return [ranked(entries(group), group[0].metric) for group in by_protocol(records)]


def score_rows(records: list[Record]) -> list[dict[str, Any]]:
    """Return one plain row per model and protocol, for --json."""
    rows = []
    for entry in (entry for group in _groups(records) for entry in group):
        config, info = entry.first.config, entry.first.info
        row = {
            "model": entry.label,
            **{key: config[key]["name"] for key in ("dataset", "preprocess", "split")},
            "track": config["track"] and config["track"]["name"],
            "access": config["access"],
            "subjects_seen": info["subjects_seen"],
            "simulated": info["simulated"],
            "leak": config["split"]["leak"],
            "seeds": entry.seeds,
            "n_subjects": len(entry.scores),
            "records": [record.info["id"] for record in entry.records],
        }
        for metric in entry.scores:
            values = [None if pd.isna(value) else value for value in entry.score(metric)]
            row |= dict(zip([metric, f"{metric}_low", f"{metric}_high"], values, strict=True))
        rows.append(row)
    return rows


def print_scores(records: list[Record]) -> None:
    """Print a table for each protocol: a metric a line for one model, else a model a line."""
    for group in _groups(records):
        title = caption(group[0].first)
        if len(group) == 1:
            print_table(_one(group[0]), title=f"{group[0].label}. {title}")
        else:
            print_table(_several(group), title=title)


def _interval(entry: Entry, metric: str) -> str:
    _, low, high = entry.score(metric)
    return "" if pd.isna(low) else f"{low:.3f} to {high:.3f}"


def _one(entry: Entry) -> pd.DataFrame:
    rows = [(metric, entry.score(metric)[0], _interval(entry, metric)) for metric in entry.scores]
    return pd.DataFrame(rows, columns=["metric", "mean", "95% interval over subjects"])


def _several(group: list[Entry]) -> pd.DataFrame:
    metric, rows = group[0].first.metric, []
    places = iter(range(1, len(group) + 1))
    for entry in sorted(group, key=lambda entry: entry.is_control):
        unranked = entry.is_control or entry.first.config["split"]["leak"]
        unranked = unranked or any(excesses(entry.first))
        rows.append(
            {
                "rank": "" if unranked else str(next(places)),
                "model": entry.label,
                "seeds": len(entry.seeds),
                metric: entry.score(metric)[0],
                "95% interval": _interval(entry, metric),
                **{other: entry.score(other)[0] for other in entry.scores if other != metric},
            }
        )
    return pd.DataFrame(rows)
