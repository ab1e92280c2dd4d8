"""The figures of the hotspot experiments. `origin` says what data they come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zoo import channels
from zoo.results.report.figures import BLUE, GREY, VERMILION, new_figure, plain, save, style
from zoo.results.report.hotspot_maps import marked
from zoo.results.stats.metrics import mean_interval
from zoo.trials import Trials

_MOTOR_SITES = {"left": ("C3", "C1", "FC3", "CP3"), "right": ("C4", "C2", "FC4", "CP4")}


@dataclass(frozen=True, eq=False)
class Curve:
    """One model's errors under one protocol."""

    model: str
    protocol: str
    errors: pd.DataFrame
    """(subjects, levels of the factor), in millimetres."""
    mean_predictor_mm: float | None


def draw_factor(curves: Sequence[Curve], label: str, origin: str, path: Path) -> None:
    """Draw the error against a factor: each subject, and the mean with its 95% interval."""
    with style():
        figure = new_figure(max(5.0, 4.0 * len(curves)), 4.0)
        grid = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
        for axes, curve in zip(grid, curves, strict=True):
            places = np.arange(curve.errors.shape[1])
            thin = axes.plot(places, curve.errors.T.to_numpy(), color=GREY, alpha=0.25, lw=0.6)
            thin[0].set_label("One subject")
            mean, low, high = np.transpose(
                [mean_interval(errors, "error_mm") for _, errors in curve.errors.items()]
            )
            spread = [mean - low, high - mean]
            axes.errorbar(places, mean, spread, fmt="o-", color=BLUE, label="Mean, 95% interval")
            if curve.mean_predictor_mm is not None:
                axes.axhline(curve.mean_predictor_mm, c=VERMILION, ls="--", label="Mean predictor")
            names = [plain(name).removeprefix("choi2025_input") for name in curve.errors]
            axes.set_xticks(places, names)
            axes.set(title=plain(f"{curve.model}, {marked(curve.protocol)}"))
            axes.set(xlabel=plain(label.capitalize()))
        grid[0].set(ylabel="Error per trial (mm)", ylim=(0, None))
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.suptitle(plain(origin))
        save(figure, path)


def grand_average(trials: Trials, hand: str, hemisphere: str) -> np.ndarray:
    """Return (subjects, time) microvolts over one motor cortex, from the window's first tenth.

    It has no rows if the hand never moved, or no electrode lies there.
    """
    found = channels.find(_MOTOR_SITES[hemisphere], trials.layout.channels)
    sites = [index for index in found if index is not None]
    moved = trials.table.reset_index(drop=True).query("hand == @hand")
    groups = moved.groupby("subject").groups.values() if sites else []
    waves = [trials.signals[rows.to_numpy()][:, sites].mean(axis=(0, 1)) for rows in groups]
    means = np.reshape(waves, (-1, trials.signals.shape[-1]))
    return np.asarray(means - means[:, : 1 + means.shape[1] // 10].mean(axis=1, keepdims=True))


def draw_erp(trials: Trials, origin: str, path: Path) -> None:
    """Draw each hand's average potential over both motor cortices, negative up as is the custom."""
    times = trials.layout.tmin + np.arange(trials.signals.shape[-1]) / trials.layout.sfreq
    hands = sorted(set(trials.table["hand"]))
    with style():
        figure = new_figure(1.5 + 3.5 * len(hands), 3.6)
        grid = figure.subplots(1, len(hands), sharey=True, squeeze=False)[0]
        for axes, hand in zip(grid, hands, strict=True):
            other = "left" if hand == "right" else "right"
            for name, side, colour in (("Contra", other, BLUE), ("Ipsi", hand, VERMILION)):
                if len(waves := grand_average(trials, hand, side)):
                    mean, error = waves.mean(axis=0), pd.DataFrame(waves).sem().to_numpy()
                    axes.plot(times, mean, color=colour, label=f"{name}lateral, ± standard error")
                    axes.fill_between(times, mean - error, mean + error, fc=colour, alpha=0.2)
            axes.axvline(0, color=GREY, linewidth=0.6)
            axes.set(title=f"{hand.capitalize()} hand", xlabel="Time from the marker (s)")
        grid[0].set(ylabel="Grand average (µV)")
        grid[0].invert_yaxis()
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        figure.suptitle(plain(origin))
        save(figure, path)
