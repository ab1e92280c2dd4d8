"""A table as one Weights & Biases run."""

from pathlib import Path

import pandas as pd

from zoo.evaluation.wandb_log import PROJECT, check_login, refusals, start


def log_table(table: pd.DataFrame, name: str, project: str, folder: Path) -> None:
    """Send a table, or store it in `folder` if the client is offline."""
    import wandb

    check_login({})
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    options = {"project": None if project == PROJECT else project}
    with refusals(), start(folder, options, name=name, job_type=name) as run:
        run.log({name: wandb.Table(columns=list(table), data=cells)})
