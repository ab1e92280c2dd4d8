"""The summary of `experiment=tune`: which way of training to take to the sealed track."""

from pathlib import Path

import pandas as pd

from zoo.results.board.entries import by_protocol, caption, entries, ranked
from zoo.results.record import Record

_KEYS = ("max_steps", "lr")


def settings(records: list[Record], folder: Path) -> dict[str, pd.DataFrame]:
    """List each model's settings from the best to the worst, as overrides to copy."""
    tables = {}
    for group in by_protocol(records):
        rows = [
            {
                "model": entry.first.name,
                "settings": " ".join(
                    f"trainer.{key}={entry.first.config['trainer'][key]}" for key in _KEYS
                ),
                **dict(zip(["roc_auc", "low", "high"], entry.score("roc_auc"), strict=True)),
            }
            for entry in ranked(entries(group), "roc_auc")
        ]
        title = f"{caption(group[0])}. Take a model's first settings to track=physionet80."
        tables[title] = pd.DataFrame(rows)
    return tables
