"""A table of what is known of each subject."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from zoo.datasets.core.base import plain_label
from zoo.errors import ZooError, listed
from zoo.io.tables import read_table
from zoo.progress import log

SUBJECT_ALIASES = {
    "subject": ["participant_id", "subject_id", "participant", "patient_id", "patient", "id"]
}


def read_participants(path: Path, subjects: Sequence[str]) -> pd.DataFrame:
    """Return a row for each of `subjects`: `subject`, then the table's other columns.

    "sub-07", "07" and "7" are one subject, since spreadsheets drop leading zeros.
    """
    table = read_table(path, ["subject"], aliases=SUBJECT_ALIASES, infer=True)
    labels = table["subject"].map(plain_label)
    if len(again := table["subject"][labels.duplicated()]):
        raise ZooError(
            f"{path}, line {again.index[0]}: subject {again.iloc[0]} has a row already. Keep one."
        )
    known = set(labels)
    missing = [subject for subject in subjects if plain_label(subject) not in known]
    if missing and len(missing) == len(subjects):
        raise ZooError(
            f"{path} has no row for subject {listed(subjects, 5)}; its subjects are "
            f"{listed(table['subject'], 5) or 'none'}. Write them as the file names do."
        )
    if missing:
        log.warning("%s has no row for subject %s.", path, listed(missing))
    rows = table.set_index(labels.to_numpy()).reindex([plain_label(name) for name in subjects])
    rows = rows.drop(columns="subject").reset_index(drop=True)
    rows.insert(0, "subject", list(subjects))
    return rows
