"""What the arguments of read_survival ask for: which columns, which rows, and what each status means."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from survplan._core import checks as check
from survplan._data.reading.cells import fold, tidy
from survplan._data.reading.layout import ADD_A_STATUS, STACK_THE_GROUPS, Wanted
from survplan._data.reading.statuses import Coding

_MAY_NAME_SEVERAL = ("time", "end", "id")


@dataclass(frozen=True)
class Request:
    """The arguments that choose the data, checked, and with each column or value in a list."""

    columns: dict[str, list[str]]  # by argument: "time" or "start" and "end", then "event", and "group" if given
    id_columns: list[str]
    where: dict[str, list[Any]]
    coding: Coding

    @property
    def wanted(self) -> Wanted:
        """Every column that the source must have, with the argument that names it."""
        by_argument = self.columns | {"id": self.id_columns, "where": list(self.where)}
        return [(argument, name) for argument, names in by_argument.items() for name in names]

    @property
    def expected_words(self) -> list[str]:
        """The column names and values that should occur in the source. They help to find a text file's code page."""
        where_values = [value for values in self.where.values() for value in values]
        return [name for _, name in self.wanted] + [tidy(value) for value in self.coding.named + where_values]

    def kept_values(self, column: str) -> list[Any]:
        """The values that ``where`` lists for this column."""
        return [value for name, values in self.where.items() if fold(name) == fold(column) for value in values]


def checked_request(columns: dict[str, Any], id: Any, where: Any, statuses: dict[str, Any]) -> Request:
    """The request that these arguments make. ``columns`` and ``statuses`` go by the names of the arguments."""
    return Request(
        columns=_column_names(columns),
        id_columns=[] if id is None else _column_names({"id": id})["id"],
        where=_conditions(where),
        coding=Coding(**{argument: _as_list(argument, value) for argument, value in statuses.items()}),
    )


def _is_name(name: Any) -> bool:
    return isinstance(name, str) and tidy(name) != ""


def _column_names(given: dict[str, Any]) -> dict[str, list[str]]:
    """The columns that each argument names."""
    names = {}
    for argument, value in given.items():
        several = argument in _MAY_NAME_SEVERAL
        names[argument] = list(value) if several and isinstance(value, list | tuple | pd.Index) else [value]
        if not names[argument] or not all(map(_is_name, names[argument])):
            allowed = "the name of a column" + (", or a list of names" if several else "")
            advice = f". {ADD_A_STATUS}. {STACK_THE_GROUPS}" if argument == "event" else ""
            raise TypeError(f"{argument} must be {allowed}, got {check.quote(value)}{advice}")
    folded = [fold(name) for listed in names.values() for name in listed]
    if len(set(folded)) < len(folded):
        timing = map(fold, names.get("end", []) + names.get("time", []))
        advice = f". {ADD_A_STATUS}" if "event" in names and fold(names["event"][0]) in timing else ""
        raise ValueError(f"each argument needs a column of its own, got {given}{advice}")
    return names


def _as_list(argument: str, value: Any) -> list[Any]:
    if value is None:
        return []
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]
    if not values:
        raise ValueError(f"{argument} is empty: give a value, or a list of them")
    return values


def _conditions(where: Any) -> dict[str, list[Any]]:
    """The values to keep in each column. None asks for the empty cells."""
    if where is None:
        return {}
    if not isinstance(where, Mapping) or not all(map(_is_name, where)):
        raise TypeError(f'where must give a value for a column, as in {{"PARAMCD": "OS"}}, got {check.quote(where)}')
    return {name: [""] if value is None else _as_list(f"where[{name!r}]", value) for name, value in where.items()}
