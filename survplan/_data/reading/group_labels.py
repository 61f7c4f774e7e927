"""Reading a column of groups, as text."""

import re
from collections import Counter, defaultdict
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from survplan._data.reading.cells import REGISTRY_SIGNS, SIGNS, Column, Labelled, fold, name_rows, tidy, unlabelled
from survplan._data.reading.layout import Table


def read_groups(column: Column, table: Table, listed: list[Any]) -> NDArray[Any]:
    """Each row's label. One that the user ``listed`` in ``where`` is meant as it is written."""
    labels, counts, meant = column.each(tidy, object), column.tally(tidy), set(map(tidy, listed))
    if table.guessed_encoding == "cp1252":
        _refuse_other_alphabets(column)
    elif table.guessed_encoding and (foreign := [label for label in counts if not label.isascii()]):
        table.doubts.append(
            f"column {column.name!r} has {foreign[0]!r} if the file's code page is {table.guessed_encoding}, "
            'which is a guess: set encoding, to that or to another such as "cp932"'
        )
    if alike := _nearly_the_same(counts, meant):
        found = " and ".join(f"{label!r} ({name_rows(column.rows[labels == label])})" for label in alike)
        table.doubts.append(
            f"column {column.name!r} has {found}, which differ only in case or a full stop, and were kept apart. "
            f"Spell them alike, or if they do differ, list every group in where={{{column.name!r}: [...]}}"
        )
    if unknown := _likely_missing(counts, meant):
        rows = column.rows[pd.Index(labels).isin(unknown)]
        table.doubts.append(
            f"column {column.name!r} has {' and '.join(map(repr, unknown))} on {name_rows(rows)}, kept as a group "
            f"though it often means that the group is missing. List the groups to keep in "
            f"where={{{column.name!r}: [...]}}, or empty those cells and pass drop_incomplete=True"
        )
    return labels


def _refuse_other_alphabets(column: Column) -> None:
    """Western languages have no words of accented letters alone, so three in a row are from another code page."""
    for i, cell in enumerate(column.values):
        if re.search(r"[^\x00-\x7f]{3}", tidy(cell)):
            raise column.fault(i, 'in a code page that the file does not name: set encoding, such as "cp1251"')


def _nearly_the_same(counts: Counter[str], meant: set[str]) -> list[str]:
    """The first labels that differ only in case or a full stop, unless the user ``meant`` them all."""
    spellings = defaultdict(list)
    for label in counts:
        spellings[fold(label).rstrip(".")].append(label)
    return next((alike for alike in spellings.values() if len(alike) > 1 and not meant.issuperset(alike)), [])


def _likely_missing(counts: Counter[str], meant: set[str]) -> list[str]:
    """The labels that often stand for a missing group."""
    signs = SIGNS | REGISTRY_SIGNS
    if "+" in counts:  # beside a plus, a minus is a test's result
        signs -= {"-", "–"}
    if len(counts) == 2 and counts["NA"] >= counts.total() / 2:  # missing values would leave nothing to compare
        signs -= {"na"}
    return [label for label in counts if fold(label) in signs and label not in meant]


def declared_order(source: Any, column: Column) -> list[str] | None:
    """The groups in the order of a categorical column's categories, or of a labelled column's codes."""
    if isinstance(source, pd.DataFrame):
        dtype = next(dtype for name, dtype in source.dtypes.items() if fold(name) == fold(column.name))
        if not isinstance(dtype, pd.CategoricalDtype):
            return None
        order = list(dtype.categories)
    elif any(isinstance(cell, Labelled) for cell in column.values):
        order = sorted(column.values, key=unlabelled)
    else:
        return None
    present = column.tally(tidy)
    return [label for label in dict.fromkeys(map(tidy, order)) if label in present]
