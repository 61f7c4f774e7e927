"""Finding the wanted columns in a text file, a workbook or a DataFrame."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from survplan._core import checks as check

MAX_BYTES = 2 * 10**9  # of a text file, or of a workbook once unpacked
MAX_TITLE_ROWS = 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)

Row = Sequence[Any]


@dataclass
class Table:
    """The wanted columns, by the argument that names them, indexed by row number."""

    cells: pd.DataFrame
    separator: str | None = None
    guessed_encoding: str | None = None
    notes: list[str] = field(default_factory=list)


def tidy(cell: Any) -> str:
    """A cell as text, with stray spaces gone and whole numbers written as such."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))
    return " ".join(text.split())


def fold(cell: Any) -> str:
    return unicodedata.normalize("NFKC", tidy(cell)).casefold()


def from_frame(frame: pd.DataFrame, wanted: dict[str, str]) -> Table:
    header = list(frame.columns)
    if _matches(header, wanted) < len(wanted):
        raise _missing(header, wanted)
    places = _places(header, wanted)
    chosen = frame.iloc[:, list(places.values())].astype(object)
    values = np.where(chosen.isna(), "", chosen)
    cells = pd.DataFrame(values, index=frame.index.to_flat_index(), columns=list(places), dtype=object)
    return Table(cells[frame.notna().any(axis=1).to_numpy()])


def from_file(path: Path, wanted: dict[str, str], words: list[str], sheet: str | None, encoding: str | None) -> Table:
    """Read a file by what it holds, whatever its name. ``words`` are expected in it, and hint at its code page."""
    if not path.is_file():
        raise FileNotFoundError(f"source must be a file or a DataFrame, and there is no file {str(path)!r}")
    _within_limit(path.stat().st_size, "")
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("source is an old .xls or a password-protected workbook: save it as xlsx or CSV")
    if start.startswith(b"PK\x03\x04"):
        if encoding is not None:
            raise ValueError(f"encoding={encoding!r} has no use for a workbook: drop it")
        return _from_workbook(path, wanted, sheet)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} has no use for a text file: drop it")
    text, guess = _decode(path.read_bytes(), encoding, [*wanted.values(), *words])
    table = _from_text(text, wanted)
    if guess:
        table.guessed_encoding = guess
        table.notes.append(f"The file is not Unicode, and was read as {guess}; if labels look wrong, set encoding.")
    return table


def _within_limit(size: int, how: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"source is {size / 1e9:.1f} GB{how}, past the limit of {MAX_BYTES / 1e9:g} GB: "
            "export only the columns you need"
        )


def _decode(data: bytes, encoding: str | None, words: list[str]) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 10:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff"), None
    except (LookupError, TypeError):
        raise ValueError(f'encoding must be a name such as "cp1250", got {check.quote(encoding)}') from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"source is not {encoding} text, at byte {error.start}: set encoding") from None
        letters = re.findall(r"[^\x00-\x7f]", data[: error.start + 10**6].decode("utf-8", "replace"))
        if letters.count("\ufffd") < len(letters) / 2:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"source is mostly UTF-8, but row {line} has the stray byte {data[error.start]:#x}: "
                "retype it, or set encoding"
            ) from None
    foreign, best = [fold(word) for word in words if not word.isascii()], None
    for page in _CODE_PAGES:
        try:
            text = data.decode(f"cp{page}")
        except UnicodeDecodeError:
            continue
        best = best or (text, f"cp{page}")
        if not foreign or all(word in fold(text) for word in foreign):
            return text, f"cp{page}"
    if best is None:
        raise ValueError("source is not text in any Windows code page: save it as UTF-8, or set encoding")
    return best


def _from_text(text: str, wanted: dict[str, str]) -> Table:
    text = re.sub("\r+\n?", "\n", text.rstrip("\x1a\0"))
    declared = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
    nearest: Row = []
    for separator in [declared[1]] if declared else ",;\t|":
        lines = io.StringIO(re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE))
        try:
            number, header = _find_header(csv.reader(lines, delimiter=separator, skipinitialspace=True), wanted)
        except csv.Error:
            continue
        if _matches(header, wanted) == len(wanted):
            body = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
            return _collect(number, header, body, wanted, separator)
        nearest = max(nearest, header, key=lambda row: _likeness(row, wanted))
    raise _missing(nearest, wanted)


def _from_workbook(path: Path, wanted: dict[str, str], sheet: str | None) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            _within_limit(sum(item.file_size for item in archive.infolist()), " unpacked")
        # openpyxl warns about styles and validation rules, which have no bearing on the values.
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as file,
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            return _from_sheets(book.worksheets, wanted, sheet)
    except (zipfile.BadZipFile, KeyError, OSError, ParseError) as error:
        raise ValueError(f"source is not a readable xlsx workbook ({error}): save it as xlsx or CSV") from None


def _from_sheets(sheets: list[Any], wanted: dict[str, str], name: str | None) -> Table:
    chosen = [sheet for sheet in sheets if name is None or fold(sheet.title) == fold(name)]
    if not chosen:
        raise ValueError(f"sheet={name!r} is not in the workbook, which has {[sheet.title for sheet in sheets]}")
    headers, found = [], {}
    for sheet in chosen:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
        rows = sheet.iter_rows(values_only=True)
        number, header = _find_header(rows, wanted)
        headers.append(header)
        if _matches(header, wanted) == len(wanted):
            found[sheet.title] = number, header, rows
    if not found:
        raise _missing(max(headers, key=lambda row: _likeness(row, wanted)), wanted)
    if len(found) > 1:
        raise ValueError(f"the sheets {list(found)} all have these columns: choose one with sheet")
    [(title, (number, header, rows))] = found.items()
    table = _collect(number, header, rows, wanted, None)
    if len(sheets) > 1:
        table.notes.append(f"The sheet read was {title!r}.")
    return table


def _matches(row: Row, wanted: dict[str, str]) -> int:
    names = set(map(fold, row))
    return sum(fold(name) in names for name in wanted.values())


def _likeness(row: Row, wanted: dict[str, str]) -> tuple[int, int]:
    return _matches(row, wanted), sum(1 for cell in row if tidy(cell))


def _find_header(rows: Iterator[Row], wanted: dict[str, str]) -> tuple[int, Row]:
    """The first row with every wanted name, and its number; failing that, the row most like a header."""
    seen = []
    for number, row in enumerate(islice(rows, MAX_TITLE_ROWS), start=1):
        if _matches(row, wanted) == len(wanted):
            return number, row
        seen.append(row)
    return 0, max(seen, key=lambda row: _likeness(row, wanted), default=[])


def _missing(header: Row, wanted: dict[str, str]) -> ValueError:
    found = [tidy(cell)[:60] for cell in header if tidy(cell)]
    absent = ", ".join(f"{name}={column!r}" for name, column in wanted.items() if not _matches(header, {name: column}))
    return ValueError(f"no column for {absent}; " + (f"the columns found are {found}" if found else "source is empty"))


def _places(header: Row, wanted: dict[str, str]) -> dict[str, int]:
    places = {}
    for name, column in wanted.items():
        like = [i for i, cell in enumerate(header) if fold(cell) == fold(column)]
        if len(like) > 1:
            raise ValueError(f"{name}={column!r} matches columns {[i + 1 for i in like]}: rename all but one")
        places[name] = like[0]
    return places


def _swallows_a_row(row: Row, separator: str, width: int, timed: int) -> bool:
    """Whether a quoted cell holds a line that looks like data, with a number or date in column ``timed``."""
    lines = (line.split(separator) for cell in row if "\n" in cell for line in cell.split("\n")[1:])
    return any(len(cells) >= width and cells[timed].strip()[:1].isdigit() for cells in lines)


def _collect(number: int, header: Row, rows: Iterable[Row], wanted: dict[str, str], separator: str | None) -> Table:
    """The wanted cells of each row below the header. Only wholly empty rows are passed over."""
    places = _places(header, wanted)
    width = max(i + 1 for i, cell in enumerate(header) if tidy(cell))
    notes = [f"The header is on row {number}."] if number > 1 else []
    numbers, kept = [], []
    try:
        for row in rows:
            number += 1
            if separator and any(map(tidy, row[width:])):
                raise ValueError(
                    f"row {number} has more cells than the header's {width}: {check.quote(list(row))}. "
                    f"Name every column, and quote any value that holds a {separator!r}"
                )
            if separator and _swallows_a_row(row, separator, width, next(iter(places.values()))):
                raise ValueError(f"row {number} has a quote mark that runs on over the next row of data: remove it")
            if any(map(tidy, row)):
                numbers.append(number)
                kept.append([row[i] if i < len(row) else None for i in places.values()])
    except csv.Error as error:
        raise ValueError(f"row {number + 1} has a stray or unclosed quote mark ({error})") from None
    return Table(pd.DataFrame(kept, index=numbers, columns=list(places), dtype=object), separator, notes=notes)
