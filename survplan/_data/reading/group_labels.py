"""Reading a column of groups, as text."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from survplan._data.reading.cells import Column, fold, name_rows, tidy, unlabelled
from survplan._data.reading.layout import Table
from survplan._data.reading.missing_words import REGISTRY_SIGNS, SIGNS


def read_groups(column: Column, table: Table, listed: list[Any]) -> NDArray[Any]:
    """Each row's label. One that the user ``listed`` in ``where`` is meant as it is written."""
    for i, cell in enumerate(column.values if table.guessed_encoding == "cp1252" else ()):
        # Western languages have no words of accented letters alone, so this is another alphabet.
        if re.search(r"[^\x00-\x7f]{3}", tidy(cell)):
            raise column.fault(i, 'in a code page that the file does not name: set encoding, such as "cp1251"')
    labels, counts, meant = column.each(tidy, object), column.tally(tidy), set(map(tidy, listed))
    foreign = [label for label in counts if not label.isascii()]
    if foreign and table.guessed_encoding not in (None, "cp1252"):
        table.doubts.append(
            f"column {column.name!r} has {foreign[0]!r} if the file's code page is {table.guessed_encoding}, "
            'which is a guess: set encoding, to that or to another such as "cp932"'
        )
    spellings = defaultdict(list)
    for label in counts:
        spellings[fold(label).rstrip(".")].append(label)
    if clash := next((alike for alike in spellings.values() if len(alike) > 1 and not meant >= set(alike)), None):
        found = " and ".join(f"{label!r} ({name_rows(column.rows[labels == label])})" for label in clash)
        table.doubts.append(
            f"column {column.name!r} has {found}, which differ only in case or a full stop, and were kept apart. "
            f"Spell them alike, or if they do differ, list every group in where={{{column.name!r}: [...]}}"
        )
    signs = (SIGNS | REGISTRY_SIGNS) - ({"-", "–"} if "+" in counts else set())
    if len(counts) == 2 and counts["NA"] >= counts.total() / 2:  # missing values would leave nothing to compare
        signs.remove("na")
    if unknown := [label for label in counts if fold(label) in signs and label not in meant]:
        rows = column.rows[pd.Index(labels).isin(unknown)]
        table.doubts.append(
            f"column {column.name!r} has {' and '.join(map(repr, unknown))} on {name_rows(rows)}, kept as a group "
            f"though it often means that the group is missing. List the groups to keep in "
            f"where={{{column.name!r}: [...]}}, or empty those cells and pass drop_incomplete=True"
        )
    return labels


def declared_order(source: Any, column: Column) -> list[str] | None:
    """The groups in the order of a categorical column's categories, or of a labelled column's codes."""
    present = column.tally(tidy)
    if isinstance(source, pd.DataFrame):
        kind = next(kind for name, kind in source.dtypes.items() if fold(name) == fold(column.name))
        order = list(kind.categories) if isinstance(kind, pd.CategoricalDtype) else None
    else:
        labelled = any(unlabelled(cell) is not cell for cell in column.values) and not column.is_text
        order = sorted(column.values, key=unlabelled) if labelled else None
    return None if order is None else [label for label in dict.fromkeys(map(tidy, order)) if label in present]
