"""A finished record as one Weights & Biases run."""

import os
from pathlib import Path
from typing import Any

from zoo.errors import ZooError
from zoo.results.board.entries import caption
from zoo.results.record import Record


def check_login(options: dict[str, Any]) -> None:
    """Refuse, before any fold is fitted, a run that could not be sent at its end."""
    mode = options["mode"] or os.environ.get("WANDB_MODE", "online")
    if mode not in ("online", "offline", "disabled"):
        raise ZooError(f"logger.mode is {mode!r}, but must be online, offline or disabled.")
    if mode == "online" and not os.environ.get("WANDB_API_KEY"):
        from requests.utils import get_netrc_auth

        if not get_netrc_auth(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")):
            raise ZooError(
                "logger=wandb has no API key. Run `wandb login`, or add logger.mode=offline."
            )


def log_record(record: Record, options: dict[str, Any], group: str, folder: Path) -> None:
    """Send the config, the scores, each fold's curves and the per-subject table."""
    import wandb

    try:
        run = wandb.init(
            project=options["project"],
            entity=options["entity"],
            group=options["group"] or group,
            mode=options["mode"],
            name=f"{record.name} seed {record.config['seed']}",
            notes=caption(record),
            config={**record.config, "record": record.info["id"]},
            dir=os.environ.get("WANDB_DIR") or folder.resolve(),
            reinit="create_new",
            settings=wandb.Settings(silent=True, console="off"),
        )
    except wandb.errors.Error as error:
        raise ZooError(
            f"Weights & Biases refused the run: {error} The record is stored; repeat the command "
            "to send it, or add logger.mode=offline."
        ) from error
    with run:
        if not record.curves.empty:
            run.define_metric("fold_*", step_metric="epoch")
            run.define_metric("mean/*", step_metric="epoch")
            for epoch, rows in record.curves.groupby("epoch"):
                values = rows.drop(columns="epoch").groupby("fold").last()
                point = {f"fold_{fold}/{key}": x for (fold, key), x in values.stack().items()}
                point |= {f"mean/{key}": x for key, x in values.mean().items()}
                run.log({"epoch": int(epoch), **point})
        run.log({"subjects": wandb.Table(dataframe=record.scores.reset_index())})
        run.summary.update(record.metrics)
