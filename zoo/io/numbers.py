"""Numbers as people type them: with a decimal point or comma, and marks between thousands."""

import math
import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from zoo.errors import ZooError


def _spelling(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def parse_numbers(
    table: pd.DataFrame,
    needed: Sequence[str],
    optional: Sequence[str],
    semicolons: bool,
    where: str,
) -> pd.DataFrame:
    """Turn the `needed` columns of text into floats, and those `optional` ones that are numbers.

    "1,250" is read as the table's other numbers are. If they do not tell, semicolons between the
    cells vouch for a decimal comma, and "1.250" has a decimal point. The index holds the lines.
    """
    columns = {}
    for name in [name for name in table if name in needed or name in optional]:
        cells = table[name].dropna()
        readings = {text: _readings(text) for text in cells.unique()}
        wrong = next((text for text, values in readings.items() if not values), None)
        if wrong is None:
            columns[name] = readings
        elif name in needed:
            raise ZooError(
                f"{where}, line {cells.index[cells == wrong][0]}: {name} is '{wrong[:40]}'. "
                "Write a plain number there."
            )
    every = [values for readings in columns.values() for values in readings.values()]
    marks = {next(iter(values)) for values in every if len(values) == 1}

    def chosen(name: str, text: str, values: dict[str, float]) -> float:
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if len(marks) == 1:
            return values[next(iter(marks))]
        if not marks and ("." in text or semicolons):
            return values["." if "." in text else ","]
        raise ZooError(
            f"{where}, line {table.index[table[name] == text][0]}: {name} '{text}' could be "
            f"{min(values.values(), key=abs):g} or {max(values.values(), key=abs):g}. "
            "Write the table's numbers with a decimal point and no mark between thousands."
        )

    table = table.copy()
    for name, readings in columns.items():
        floats = {text: chosen(name, text, values) for text, values in readings.items()}
        table[name] = table[name].map(floats).astype(float)
    return table


def _readings(text: str) -> dict[str, float]:
    """Return the value of a text under each decimal mark that makes a number of it."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    values = {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}
