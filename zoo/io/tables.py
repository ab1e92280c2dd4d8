"""The one reader of tables that people type: CSV, TSV or xlsx, saved in any usual way."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

import pandas as pd

from zoo.errors import ZooError, listed
from zoo.io.numbers import parse_numbers
from zoo.progress import log

MOST_BYTES = 20_000_000
"""Of the file, and of a workbook once unpacked."""
MOST_ROWS = 200_000
MOST_COLUMNS = 1_000
_MOST_CELLS = 5_000_000
_HEADER_WITHIN = 30
_MISSING = {"", "n/a", "na", "nan", "null", "#n/a", "-", "–"}
_SEPARATORS = "\t;,| "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", "cp949", "cp932", "big5"]
_STRAY = re.compile("[\udc80-\udcff]")
_INVISIBLE = str.maketrans("\xa0", " ", "\0\x1a\u200b\ufeff")

_Row = tuple[int, list[str]]


def read_table(
    path: Path,
    required: Sequence[str] = (),
    *,
    one_of: Sequence[str] = (),
    numbers: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
    infer: bool = False,
) -> pd.DataFrame:
    """Return a table's rows, indexed by their line in the file.

    Columns are named by `column_name`. `aliases` gives other names for a column, the best first.
    The header is the first row that has every `required` column, whose cells may not be empty, and
    at least one of `one_of`. Those of `numbers` that are present become floats. With `infer`, so do
    other columns of nothing but numbers, unless they are required: an id such as "007" stays text.
    Empty cells and "n/a" are NaN.
    """
    content = _content(path)
    sheets: Iterable[tuple[str, Iterator[_Row]]]
    if content.startswith(b"PK\x03\x04"):
        sheets = (("", rows) for rows in _workbook_rows(content, path))
    else:
        text = _decoded(content, path)
        sheets = ((mark, _text_rows(text, mark, path)) for mark in _separators(text))
    separator, header, rows = _find_header(sheets, required, one_of, aliases or {}, path)
    table = _frame(header, rows, path)
    for name in required:
        if len(empty := table.index[table[name].isna()]):
            raise ZooError(f"{path}, line {empty[0]}: {name} is empty. Fill it, or delete the row.")
    optional = [name for name in table if infer and name not in (*required, *numbers)]
    return parse_numbers(table, numbers, optional, separator == ";", str(path))


def column_name(header: str) -> str:
    """Return a header as `read_table` names it: "Onset (s)" is "onset_s"."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise ZooError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > MOST_BYTES:
        raise _too_large(path, f"{MOST_BYTES // 10**6} MB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ZooError(f"{path} is an old or a locked Excel file. Save it as plain xlsx or CSV.")
    return content


def _too_large(path: Path, limit: str) -> ZooError:
    return ZooError(f"{path} is past a table's limit of {limit}. Check that it is the right file.")


def _decoded(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    # Without its mark, UTF-16 shows by the zero that goes with each plain letter.
    for name, halves in (("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])):
        if encoding == "utf-8" and halves.count(0) > len(halves) / 2:
            encoding = name
    # Fixed-width exports pad with NUL, but a binary file has the other control characters too.
    if re.search(r"[\x01-\x08]", content[:10_000].decode(encoding, errors="replace")):
        raise ZooError(f"{path} is not a table. Save it as CSV, TSV or xlsx.")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ZooError(f"{path} is damaged {encoding} text. Save it again.") from None
        text = _from_code_page(content, path)
    return text.translate(_INVISIBLE)


def _from_code_page(content: bytes, path: Path) -> str:
    """Decode text that does not say its encoding, and tell the user which one was taken."""
    encoding, text = "cp1252", content.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) > 3 * strays:
        encoding = "UTF-8 with some cp1252"
        text = _STRAY.sub(lambda b: bytes([ord(b[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    else:
        # Western text has its accents one or two at a time; other scripts have them in long runs.
        if re.search(rb"[\x80-\xff]{3}", content):
            from charset_normalizer import from_bytes

            guess = from_bytes(content, cp_isolation=_CODE_PAGES).best()
            encoding = guess.encoding if guess else encoding
        text = content.decode(encoding, errors="replace")
    log.warning("%s was read as %s. If its text looks wrong, save it as UTF-8.", path, encoding)
    return text


def _separators(text: str) -> list[str]:
    """Order the separators by how many of the first lines they cut into equally many cells."""
    lines = [line for line in text[:100_000].splitlines() if line.strip()][:200]

    def evenness(mark: str) -> int:
        counts = Counter(re.sub(r'"[^"]*"', "", line).count(mark) for line in lines)
        return max((n for count, n in counts.items() if count), default=0)

    return [*sorted(_SEPARATORS[:-1], key=evenness, reverse=True), " "]


def _text_rows(text: str, separator: str, path: Path) -> Iterator[_Row]:
    stream = io.StringIO(text, newline=None)
    lines = (line.strip() + "\n" for line in stream) if separator == " " else stream
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows below it.
            if reader.line_num > line and any(
                cell.count(separator) >= max(len(cells) - 1, 1) * cell.count("\n") > 0
                or (cell.endswith("\n") and text.count('"') % 2)
                for cell in cells
            ):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ZooError(f"{path}, line {line}: {error}. Mend that line.") from None


def _workbook_rows(content: bytes, path: Path) -> Iterator[Iterator[_Row]]:
    from openpyxl import load_workbook

    def unreadable(error: Exception) -> ZooError:
        return ZooError(f"Cannot read {path} as a workbook: {error}. Save it as xlsx or CSV.")

    def rows(title: str) -> Iterator[_Row]:
        try:
            book[title].reset_dimensions()
            for line, cells in enumerate(book[title].iter_rows(values_only=True), start=1):
                yield line, [_cell_text(cell) for cell in cells]
        except Exception as error:
            raise unreadable(error) from error

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise _too_large(path, f"{MOST_BYTES // 10**6} MB once unpacked")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except ZooError:
        raise
    except Exception as error:
        raise unreadable(error) from error
    return (rows(sheet.title) for sheet in book.worksheets if sheet.sheet_state == "visible")


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a stored number from looking like a group of thousands.
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if cell is None else str(cell).translate(_INVISIBLE).removesuffix(" 00:00:00")


def _filled(rows: Iterator[_Row], path: Path) -> Iterator[_Row]:
    """Trim the cells, and pass over empty rows and comments."""
    for line, cells in rows:
        if line > MOST_ROWS:
            raise _too_large(path, f"{MOST_ROWS:,} rows")
        while cells and not cells[-1].strip():
            cells.pop()
        if len(cells) > MOST_COLUMNS:
            raise _too_large(path, f"{MOST_COLUMNS:,} columns")
        if cells and not cells[0].startswith("# "):
            yield (
                line,
                [unicodedata.normalize("NFC", c.strip()) for c in cells],
            )


def _named(cells: list[str], aliases: Mapping[str, Sequence[str]]) -> list[str]:
    names = [column_name(cell) for cell in cells]
    bare = [name.replace("_", "") for name in names]
    for name, others in aliases.items():
        spellings = (column_name(other).replace("_", "") for other in (name, *others))
        if found := next((spelling for spelling in spellings if spelling in bare), None):
            names = [name if b == found else n for n, b in zip(names, bare, strict=True)]
    return names


def _find_header(
    sheets: Iterable[tuple[str, Iterator[_Row]]],
    required: Sequence[str],
    one_of: Sequence[str],
    aliases: Mapping[str, Sequence[str]],
    path: Path,
) -> tuple[str, list[str], list[_Row]]:
    """Return the separator, column names and rows of the first reading that fits."""
    aliases = {**dict.fromkeys(required, ()), **aliases}
    nearest: list[str] = []
    for separator, all_rows in sheets:
        rows = _filled(all_rows, path)
        top = list(islice(rows, _HEADER_WITHIN))
        widths = [sum(map(bool, cells)) for _, cells in top]
        for index, (_, cells) in enumerate(top):
            names = _named(cells, aliases)
            # A title is a row of one cell above wider ones.
            if widths[index] == 1 and max(widths) > 1:
                continue
            if set(required) <= set(names) and (not one_of or set(one_of) & set(names)):
                return separator, names, [*top[index + 1 :], *rows]
            if not nearest or len({*names} & {*required}) > len({*nearest} & {*required}):
                nearest = names
    if not nearest:
        raise ZooError(f"{path} is empty. It needs a header and a row below it.")
    missing = listed(name for name in required if name not in nearest) or " or ".join(one_of)
    raise ZooError(
        f"{path} has no column {missing}; it has {listed((name[:30] for name in nearest), 12)}. "
        "Add that to its header."
    )


def _frame(header: list[str], rows: list[_Row], path: Path) -> pd.DataFrame:
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise ZooError(f"{path} has two columns named {twice[0]}. Rename or delete one.")
    if len(header) * len(rows) > _MOST_CELLS:
        raise _too_large(path, f"{_MOST_CELLS:,} cells")
    for line, cells in rows:
        if len(cells) > len(header):
            raise ZooError(
                f"{path}, line {line}: {len(cells)} cells stand under {len(header)} headers. "
                "Name every column, and put quotes round a value that holds the separator."
            )
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in rows]
    values = [[None if cell.lower() in _MISSING else cell for cell in cells] for cells in padded]
    lines = pd.Index([line for line, _ in rows], name="line", dtype=int)
    table = pd.DataFrame(values, index=lines, columns=header, dtype="str")
    return table.loc[:, [bool(name) for name in header]].dropna(how="all")
