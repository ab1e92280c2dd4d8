"""How tables and figures name metrics and hardware."""

from typing import Any

COMMAND = "Command"
"""The heading of the column that narrow forms of a table leave out."""
_METRICS = {
    "roc_auc": "ROC AUC",
    "f1": "F1",
    "error_mm": "Trial error (mm)",
    "patient_error_mm": "Patient error (mm)",
    "split_half_mm": "Same person (mm)",
    "between_people_mm": "Two people (mm)",
    "median_split_half_mm": "Same person, median",
    "median_between_people_mm": "Two people, median",
}


def metric_name(metric: str) -> str:
    return _METRICS.get(metric, metric.replace("_", " ").capitalize())


def metric_form(metric: str) -> str:
    """Return the format of a score: a tenth of a millimetre, or three decimals."""
    return ".1f" if "error" in metric or metric.endswith(("half_mm", "people_mm")) else ".3f"


def machine(hardware: dict[str, Any]) -> str:
    threads = f"{hardware['threads']} thread" + "s" * (hardware["threads"] != 1)
    return f"{hardware['cpu']}, {threads}, {hardware['gpu'] or 'no GPU'}"
