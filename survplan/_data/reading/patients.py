"""Which rows are patients: those asked for, without totals, and each patient once."""

import re
from typing import Any

import numpy as np
import pandas as pd

from survplan._core.checks import Flags
from survplan._data.reading.cells import Column, fold, in_runs, name_rows, tidy
from survplan._data.reading.layout import ENDPOINT, Table, id_column
from survplan._data.reading.missing_words import gaps

_SUMMARY = re.compile(
    r"((.* |sub-?)?totals?|sum|mean|average|avg|median|overall)( ?[:(=].*| (of .*|patients|events|deaths|time|n))?"
)
_STATISTIC = re.compile(r"(n|count|sd|se|std|st\.? ?dev|min|max|minimum|maximum|range)\b[.:]?")


def select_where(table: Table, where: dict[str, list[Any]]) -> Table:
    if not where:
        return table
    kept = np.ones(len(table.rows), bool)
    for name, values in where.items():
        for value in values:
            if not table[name].holds([value]).any():
                raise ValueError(
                    f"where asks for {value!r}, which never occurs in column {name!r}; {table[name].contents()}"
                )
        kept &= table[name].holds(values)
    if not kept.any():
        raise ValueError(f"no row meets all the conditions of where={where}")
    table.notes.append(f"Left out by where: {(~kept).sum():,} of {len(kept):,} rows.")
    return table.take(kept)


def summary_rows(table: Table) -> Flags:
    """The rows that start with a word such as Total or Mean, where that cannot be a category."""
    starts = [
        next(((i, fold(cell)) for i, cell in enumerate(row) if tidy(cell)), (0, "")) for _, row in table.last_rows
    ]
    found = {i for i, (_, word) in enumerate(starts) if _SUMMARY.fullmatch(word)}
    if not found:
        return np.zeros(len(table.rows), bool)
    # Other statistics count only at the foot, where one of the above is: Max may be a patient.
    foot = len(starts)
    while foot and (foot - 1 in found or _STATISTIC.fullmatch(starts[foot - 1][1])):
        foot -= 1
    above = {fold(row[starts[i][0]]) for i in found for _, row in table.last_rows[:foot]}
    words = [word for _, word in starts[foot:]]
    at_foot = foot > 1 and len(set(words)) == len(words) and not above & set(words) and max(found) >= foot
    among_ids = {i for i in found if table.header[starts[i][0]] == id_column(table.header)}
    chosen = sorted(among_ids | set(range(foot, len(starts)) if at_foot else ()))
    totals = np.asarray(table.rows.isin([table.last_rows[i][0] for i in chosen]))
    if not table.rows.is_unique:  # a frame's labels may repeat, and then only the foot is sure
        totals[: max(len(totals) - len(words), 0)] = False
    if totals.any():
        label = tidy(table.last_rows[chosen[0]][1][starts[chosen[0]][0]])
        table.doubts.append(
            f"left out as a summary, not a patient: {name_rows(table.rows[totals])}, starting with {label!r}. "
            "Delete any such row from the file, or change that cell if it is a patient's"
        )
    return totals


def check_one_row_each(table: Table, ids: list[str], where: dict[str, list[Any]]) -> None:
    """Refuse a repeat in the columns that the user named. Without any, doubt one in a column that looks like them."""
    endpoint = table.columns.get(ENDPOINT)
    endpoints = list(endpoint.tally(tidy)) if endpoint else []
    advice = "keep one row for each with where={column: value}"
    if endpoint and len(endpoints) > 1:
        advice = f"choose one of the endpoints {endpoints[:10]} with where={ {endpoint.name: endpoints[0]} }"
    guess = id_column(table.header)
    if guess and fold(guess) == "case" and len(table[guess].values) <= 3 and table[guess].holds([0, "control"]).any():
        guess = None  # it tells cases from controls
    names = ids or ([guess] if guess else [])
    repeat = _first_repeat([table[name] for name in names]) if names else None
    if repeat and ids:
        raise ValueError(f"{repeat}. Each row must be a different patient: {advice}, or delete the extra rows")
    if repeat:
        table.doubts.append(
            f"{repeat}. Each row was counted as a patient. If patients have several rows, {advice}. "
            "If they do not, name the column or columns that tell them apart with id"
        )
    elif len(endpoints) > 1 and not ids and ENDPOINT not in map(fold, where):
        table.doubts.append(f"the rows of several endpoints were pooled: {advice}")


def _first_repeat(columns: list[Column]) -> str | None:
    # Hashes stand in for the cells, since a million distinct strings would double the memory used.
    keys = np.zeros(len(columns[0].rows), np.int64)
    for column in columns:
        hashes = np.empty(len(column.values), np.int64)
        for place, cells in in_runs(column.values):
            texts = map(str.strip if column.is_text else tidy, cells)
            hashes[place] = np.fromiter(map(hash, map(str.casefold, texts)), np.int64, len(cells))
        keys = keys * 1_000_003 + hashes[column.codes]
    ordered = np.sort(keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return None
    known = ~np.any([gaps(column) for column in columns], axis=0)
    repeats = pd.Series(keys).duplicated().to_numpy() & known
    if not repeats.any():
        return None
    first = int(np.argmax(repeats))
    patient = " and ".join(f"{column.name} {tidy(column.cell(first))!r}" for column in columns)
    return (
        f"{patient} is on {name_rows(columns[0].rows[keys == keys[first]])}, "
        f"and the {len(keys):,} rows hold only {len(keys) - repeats.sum():,} different ids"
    )
