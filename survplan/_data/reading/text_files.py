"""Reading a text file, a block at a time, whatever separates its columns."""

import csv
import io
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import chain, compress, count, islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survplan._core import checks as check
from survplan._data.reading import layout
from survplan._data.reading.cells import Column, fold, name_words, tidy
from survplan._data.reading.layout import Row, Table, Wanted

MAX_ROWS = 20_000_000
BLOCK_LETTERS = 2**18
BATCH_ROWS = 250  # few enough to stay in the processor's cache
MAX_SHARED = 30_000  # distinct values in a column, past which repeats are no longer looked for
_OPENING_LINES = 50  # looked at for more rows of the header, and for row names
_ALIGNED = ("  ", " ")  # two spaces are tried first, since a cell may then hold one
_NOTES = re.compile(r"\b(notes?|comments?|remarks?)\b")


def from_text(path: Path, encoding: str, wanted: Wanted) -> Table:
    """The table under the first separator that gives a header with every wanted name."""
    nearest: Row = []  # the row most like the header so far, to show if no header is found
    alignment_faults = []
    for separator in _separators_to_try(path, encoding):
        with path.open(encoding=encoding, newline="") as file:
            lines = chain.from_iterable(io.StringIO(_regular(block, separator)) for block in _blocks(file))
            try:
                number, header = layout.find_header(_split(lines, separator, strict=False), wanted)
            except csv.Error:
                continue
            if number:
                try:
                    return _read_body(number, header, lines, wanted, separator)
                except csv.Error as error:
                    raise ValueError(f"a row below row {number} has a stray or unclosed quote mark ({error})") from None
                except ValueError as fault:
                    if separator not in _ALIGNED:
                        raise
                    alignment_faults.append(fault)  # single spaces may still fit where double spaces do not
        # Spaces would split any title into many words, so they count only if they reveal more of the wanted names.
        if separator not in _ALIGNED or layout.names_held(header, wanted) > layout.names_held(nearest, wanted):
            nearest = layout.most_like_header([nearest, header], wanted)
    raise alignment_faults[0] if alignment_faults else layout.no_such_column(nearest, wanted)


def _separators_to_try(path: Path, encoding: str) -> list[str]:
    """The one that a first line such as "sep=;" declares for Excel, or else all the usual ones."""
    with path.open(encoding=encoding) as file:
        declared = re.match(r'\ufeff*"?sep=(.)"?[,;\t ]*\n', file.readline(1000), re.IGNORECASE)
    return [declared[1]] if declared else [",", ";", "\t", "|", *_ALIGNED]


def _blocks(file: TextIO) -> Iterator[str]:
    """The text, in pieces that end where a line does."""
    rest = file.read(BLOCK_LETTERS).lstrip("\ufeff")
    while more := file.read(BLOCK_LETTERS):
        whole = rest.rstrip("\r")  # a line feed may be still to come
        cut = max(whole.rfind("\n"), whole.rfind("\r")) + 1
        yield rest[:cut]
        rest = rest[cut:] + more
    yield rest.rstrip("\x1a\0")  # old programs end a file with Ctrl-Z, or pad it with zeros


def _regular(text: str, separator: str) -> str:
    """Text as the csv module needs it: one kind of line end, and no padding after a quote or between columns."""
    if "\r" in text:
        text = re.sub("\r+\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    if separator in _ALIGNED:
        text = "\n".join(line.strip() for line in text.replace("\t", "  ").split("\n"))
        text = re.sub(r"(?m)^[-=+ ]{3,}$", "", text)  # a rule under the header
        return text if separator == " " else re.sub("  +", "\t", text)
    return re.sub(rf'(?m)" +(?={re.escape(separator)}|$)', '"', text) if '"' in text else text


def _split(lines: Iterator[str], separator: str, *, strict: bool) -> Any:
    return csv.reader(lines, delimiter="\t" if separator == "  " else separator, skipinitialspace=True, strict=strict)


def _has_row_names(header: Row, lines: list[str], separator: str) -> bool:
    """Whether each row starts with a name that the header has no cell for, as R's write.table leaves it.

    A last column with no name, or a decimal comma, gives one cell too many as well, so there must be a further sign.
    """
    lines = [line for line in lines if line.strip()]
    rows = list(_split(iter(lines), separator, strict=False))
    if not rows or any(len(row) != len(header) + 1 for row in rows) or not any(tidy(row[-1]) for row in rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names):
        return False
    first_header_is_id = layout.id_column(header[:1]) is not None  # then the first cells are likely to be those ids
    quoted_like_r = lines[0].startswith('"') and lines[0].count('"') < 2 * len(rows[0])  # names, but not numbers
    if quoted_like_r:
        return all(map(str.isdigit, names)) or not first_header_is_id
    if separator == "," or first_header_is_id:
        return False
    counting = any(names == [str(first + i) for i in range(len(names))] for first in (0, 1))
    return counting or all(name[:1].isalpha() for name in names)


def _read_body(number: int, header: Row, lines: Iterator[str], wanted: Wanted, separator: str) -> Table:
    """The table below a ``header`` that is on row ``number``."""
    notes = layout.header_notes(number)
    opening = list(islice(lines, _OPENING_LINES))
    extra = layout.more_header_rows(header, list(_split(iter(opening), separator, strict=False)))
    number, opening = number + extra, opening[extra:]
    if extra:
        notes.append(f"The header runs on to row {number}.")
    row_names = _has_row_names(header, opening, separator)
    if row_names:
        header = ["", *header]
        notes.append("The first cell of each row has no header, and was taken for the row's name.")
    body = _Body(header, layout.column_places(header, wanted), separator, row_names)
    columns = body.read(_split(chain(opening, lines), separator, strict=True), number)
    row_numbers = next(iter(columns.values())).rows
    last_rows = list(zip(row_numbers[-layout.LAST_ROWS :], body.last_rows, strict=True))
    return Table(list(map(tidy, header)), columns, last_rows, separator, short_rows=body.short_rows, notes=notes)


def _next_batch(reader: Any, first_row: int) -> list[list[str]]:
    batch: list[list[str]] = []
    try:
        batch.extend(islice(reader, BATCH_ROWS))  # extend keeps the rows before an error, which gives its row number
    except csv.Error as error:
        raise ValueError(f"row {first_row + len(batch)} has a stray or unclosed quote mark ({error})") from None
    return batch


class _Body:
    """Gathers the wanted cells of each row below the header. Only wholly empty rows are passed over."""

    def __init__(self, header: Row, places: dict[str, int], separator: str, row_names: bool) -> None:
        self.places, self.separator = places, separator
        self.width = max(i + 1 for i, cell in enumerate(header) if tidy(cell))
        self.needs_every_cell = row_names or separator in _ALIGNED  # or else a short row could lack any of them
        self.time_place = next(iter(places.values()))  # the first wanted column is that of times or of start dates
        # People who type a file leave off an empty note at the end of a row.
        self.width_before_notes = self.width
        while self.width_before_notes > 1 and _NOTES.search(name_words(header[self.width_before_notes - 1])):
            self.width_before_notes -= 1
        self.short_rows: list[int] = []
        self.last_rows: deque[Row] = deque(maxlen=layout.LAST_ROWS)

    def read(self, reader: Any, header_row: int) -> dict[str, Column]:
        stores = {name: _Store() for name in self.places}
        first_row = next_row = header_row + 1
        empty_rows = []
        while True:
            lines_before = reader.line_num
            batch = _next_batch(reader, next_row)
            if not batch:
                break
            numbers = range(next_row, next_row + len(batch))
            next_row = numbers.stop
            if next_row - first_row > MAX_ROWS:
                raise ValueError(f"source is past the limit of {MAX_ROWS:,} rows: export only the rows you need")
            # Most batches need no look at their single rows, which is what makes a large file quick.
            one_line_each = reader.line_num - lines_before == len(batch)
            if not (one_line_each and self._all_usual(batch)):
                filled = [any(map(tidy, row)) for row in batch]
                empty_rows += [number for number, is_filled in zip(numbers, filled, strict=True) if not is_filled]
                batch = list(map(self._padded, compress(batch, filled), compress(numbers, filled)))
            for name, place in self.places.items():
                stores[name].add([row[place] for row in batch])
            self.last_rows.extend(batch)
        rows = pd.RangeIndex(first_row, next_row).delete([number - first_row for number in empty_rows])
        return {fold(name): stores.pop(name).column(name, rows) for name in self.places}

    def _all_usual(self, batch: list[list[str]]) -> bool:
        """Whether every row has the header's width, and a time that is plainly not blank."""
        if set(map(len, batch)) != {self.width}:
            return False
        times = [row[self.time_place] for row in batch]
        return all(map(str.strip, times)) and "".join(times).isascii()

    def _padded(self, row: list[str], number: int) -> list[str]:
        """The row at the header's width, once its shape has been checked."""
        if any(map(tidy, row[self.width :])):
            raise ValueError(
                f"row {number} has more cells than the header's {self.width}: {check.quote(row)}. "
                f"Name every column, and quote any value that holds a {self.separator[0]!r}"
            )
        run_on = [line for cell in row for line in cell.split("\n")[1:]] if "\n" in "".join(row) else []
        for line in run_on:
            cells = line.split(self.separator)
            if len(cells) >= self.width and cells[self.time_place].strip()[:1].isdigit():
                raise ValueError(f"row {number} has a quote mark that runs on over the next row of data: remove it")
        if len(row) < self.width and self.needs_every_cell:
            raise ValueError(
                f"row {number} has {len(row)} cells of {self.width}, so its columns cannot be told apart: "
                f"{check.quote(row)}. Write NA for each missing value"
            )
        if len(row) < self.width_before_notes:
            self.short_rows.append(number)
        return row + [""] * (self.width - len(row))


class _Store:
    """A column as it grows, held compactly: as codes while its values repeat, and after that cell by cell."""

    def __init__(self) -> None:
        self.shared: defaultdict[str, int] = defaultdict(count().__next__)  # a new value takes the next code
        self.codes: list[NDArray[Any]] = []
        self.unshared: list[NDArray[Any]] = []

    def add(self, cells: list[str]) -> None:
        if len(self.shared) < MAX_SHARED:
            self.codes.append(np.fromiter(map(self.shared.__getitem__, cells), np.int32, len(cells)))
        else:
            self.unshared.append(np.array(cells, np.dtypes.StringDType()))

    def column(self, name: str, rows: "pd.Index[Any]") -> Column:
        values = np.concatenate([np.array(list(self.shared), np.dtypes.StringDType()), *self.unshared])
        codes = np.concatenate([*self.codes, np.arange(len(self.shared), len(values), dtype=np.int32)])
        return Column(name, rows, codes, values)
