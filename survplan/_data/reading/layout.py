"""What every kind of source has in common: finding the header, and the table that comes of it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import pandas as pd

from survplan._core.checks import Flags
from survplan._data.reading.cells import Column, fold, name_words, tidy

MAX_TITLE_ROWS = 200
LAST_ROWS = 1000  # kept whole, to look for totals
ENDPOINT = "paramcd"
# Stata's stset adds the times at which a row comes under observation and leaves it, and whether the row is used.
STSET_ENTRY, STSET_EXIT, STSET_USED = "_t0", "_t", "_st"
# Names of a column of patients, the surest first.
_PEOPLE = ("subject", "subj", "patient", "pat", "pt", "participant", "person", "case")
_ID_NAMES = (
    *("usubjid", "bcrpatientbarcode", "casesubmitterid"),
    *(person + ending for person in _PEOPLE for ending in ("id", "identifier", "no", "num", "number")),
    *("pid", "mrn", "recordid", "submitterid", "id", "subject", "patient", "participant", "case"),
)
# These may number something else, as case.id numbers the sets of a matched study.
_VAGUE_ID_NAMES = {"id", "caseid", "caseidentifier", "caseno", "casenum", "casenumber"}
# Names of the columns in a table of counts, as words. A vague one may instead hold something about a patient.
_NUMBER_OF = r"((n|no|num|number|count|total)( of)? ?)"
FREQUENCY = rf"freq(uency)?|{_NUMBER_OF}(patients|subjects|people|cases|pts|obs)|(patient|subject|case) counts?"
VAGUE_COUNT = r"n|num|number|counts?|total|patients|subjects|cases"
AT_RISK = rf"({_NUMBER_OF}|patients )?(at ?risk|entering)|{_NUMBER_OF}risk|risk set"
DEATHS = rf"d|deaths|events|failures|relapses|{_NUMBER_OF}(events?|deaths?|dead|died|failed)|(event|death) counts?"
CENSORED = rf"{_NUMBER_OF}?(censor(ed|ings)?|lost|withdrawn|withdrawals)"
_COUNTS = re.compile("|".join((FREQUENCY, VAGUE_COUNT, AT_RISK, CENSORED)))

# What to do when no one column holds the statuses.
ADD_A_STATUS = (
    "If the event is recorded only by its date or time, add a status column, with 1 where that cell is filled and 0 "
    "where it is empty, and name it in event. If the last contact has a column of its own, list both in end or in "
    "time, with the event's first"
)
STACK_THE_GROUPS = (
    "If each group has a status column of its own, put the groups one below another, with a row for each patient and "
    "one column each for the time, the status and the group. Name those in time, event and group"
)

Row = Sequence[Any]
Wanted = list[tuple[str, str]]  # each argument, with a column that it names


@dataclass
class Table:
    """The columns that matter, with what to tell the user: notes for the report, and doubts to warn of.

    A table made by `take` shares its lists with this one, so a note added to either is in both.
    """

    header: list[str]
    columns: dict[str, Column]  # by folded name
    last_rows: list[tuple[Any, Row]]  # each row's number, and all its cells
    separator: str | None = None
    guessed_encoding: str | None = None
    short_rows: list[int] = field(default_factory=list)  # those with fewer cells than the header
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> Column:
        return self.columns[fold(name)]

    @property
    def rows(self) -> "pd.Index[Any]":
        return next(iter(self.columns.values())).rows

    def take(self, kept: Flags) -> "Table":
        return replace(self, columns={name: column.take(kept) for name, column in self.columns.items()})


def id_columns(header: Row) -> list[str]:
    """The column whose name best says that it identifies the patient; and if that name is vague, its rivals."""
    columns = {name_words(tidy(cell)).replace(" ", ""): tidy(cell) for cell in reversed(header)}
    names = [name for name in _ID_NAMES if name in columns]
    if names and names[0] not in _VAGUE_ID_NAMES:
        names = names[:1]
    return [columns[name] for name in names]


def id_column(header: Row) -> str | None:
    return next(iter(id_columns(header)), None)


def names_held(row: Row, wanted: Wanted) -> int:
    """How many of the wanted names are in the row."""
    names = list(map(fold, row))
    return sum(fold(column) in names for _, column in wanted)


def most_like_header(rows: Iterable[Row], wanted: Wanted) -> Row:
    """The row that holds the most wanted names, and among those the one with the most filled cells."""
    return max(rows, key=lambda row: (names_held(row, wanted), sum(bool(fold(cell)) for cell in row)), default=[])


def header_notes(number: int) -> list[str]:
    """A note for the report, if the header is not on the first row."""
    return [f"The header is on row {number}."] if number > 1 else []


def find_header(rows: Iterable[Row], wanted: Wanted) -> tuple[int, Row]:
    """The first row with every wanted name, and its number; failing that, 0 and the row most like a header."""
    seen = []
    for number, row in enumerate(islice(rows, MAX_TITLE_ROWS), start=1):
        if names_held(row, wanted) == len(wanted):
            return number, row
        seen.append(row)
    return 0, most_like_header(seen, wanted)


def more_header_rows(header: Row, below: Sequence[Row]) -> int:
    """How many of the rows below the header belong to it, as in the files of cBioPortal and TCGA."""
    # cBioPortal starts with rows marked "#", one of which gives the columns' types. A row of short names follows them.
    marked = [bool(row) and tidy(row[0]).startswith("#") for row in below]
    comments = marked.index(False) if False in marked else 0
    for row in [header, *below[:comments]]:
        if row and {tidy(cell).lstrip("#") for cell in row} <= {"STRING", "NUMBER", "BOOLEAN"}:
            return comments + 1
    # TCGA's header ends, one or two rows down, with a row of the columns' "CDE_ID" codes.
    for count, row in enumerate(below[:2], start=1):
        if any("CDE_ID:" in tidy(cell) for cell in row):
            return count
    return 0


def no_such_column(header: Row, wanted: Wanted, searched: bool = True) -> ValueError:
    """The error for a missing column. ``searched`` is whether the header had to be looked for among the rows."""
    found = [tidy(cell)[:60] for cell in header if tidy(cell)]
    absent = [f"{name}={column!r}" for name, column in wanted if fold(column) not in map(fold, header)]
    if not all(name.isprintable() for name in found):
        return ValueError("source is not text, a workbook, or a SAS, SPSS or Stata file: export it as CSV")
    contents = f"the columns found are {found}" if found else "source is empty"
    message = f"no column for {', '.join(absent)}; {contents}"
    if searched:
        message += f". The header must be within the first {MAX_TITLE_ROWS} rows"
    if len(absent) == 1 and absent[0].startswith("event="):
        message += f". Name the column of statuses in event. {ADD_A_STATUS}. {STACK_THE_GROUPS}"
    return ValueError(message)


def column_places(header: Row, wanted: Wanted) -> dict[str, int]:
    """Where each wanted column is, and any that could show a delayed entry, or rows that are not one patient each."""
    if names_held(header, wanted) < len(wanted):
        raise no_such_column(header, wanted, searched=False)
    names, places = list(map(fold, header)), {}
    for argument, column in wanted:
        like = [i for i, name in enumerate(names) if name == fold(column)]
        if len(like) > 1:
            raise ValueError(f"{argument}={column!r} matches columns {[i + 1 for i in like]}: rename all but one")
        places[column] = like[0]
    stset = (STSET_ENTRY, STSET_EXIT) if STSET_ENTRY in names else ()
    counts = [fold(cell) for cell in header if _COUNTS.fullmatch(name_words(tidy(cell)))]
    for name in (*map(fold, id_columns(header)), ENDPOINT, STSET_USED, *stset, *counts):
        if name in names and names.index(name) not in places.values():
            places[tidy(header[names.index(name)])] = names.index(name)
    return places
