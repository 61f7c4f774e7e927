"""Whether a page's inputs are still the book's, and still those from which its results were computed."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from survplan.pages._output import notice


class PageInputs:
    """Each of the ``rows`` has an input's ``name``, its ``value`` in the book, and the ``items`` that depend on it.

    The value is empty for a seed or a number of replicates. These are no part of a paper's example, so a result is
    compared with the paper whatever they are.
    """

    def __init__(self, rows: Iterable[Mapping[str, str]]) -> None:
        self.of_item: dict[str, dict[str, str]] = {}
        for row in rows:
            for item in row["items"].split("; "):
                self.of_item.setdefault(item, {})[row["name"]] = row["value"]
        self._when_first_used: dict[str, str] = {}
        self._announced_at: dict[str, str] = {}  # a cell that is run again shows its notice again

    def are_the_books(self, item: str, variables: Mapping[str, Any]) -> bool:
        """Whether an item's inputs have the book's values. The page says once of each input that it has not."""
        changed = {}
        for name, text in self.of_item.get(item, {}).items():
            if name not in variables:
                raise ValueError(f"the input {name} is not defined: run the cell of inputs above, and keep its names")
            if text and not _same(variables[name], ast.literal_eval(text)):
                changed[name] = text
        if new := [name for name in changed if self._announced_at.setdefault(name, item) == item]:
            notice(
                "Your own inputs",
                f"these are no longer the book's inputs ({'; '.join(f'{name} was {changed[name]}' for name in new)}). "
                "The results that depend on them are not compared with the paper, and the text does not describe them",
            )
        return not changed

    def refuse_stale_results(self, item: str, variables: Mapping[str, Any]) -> None:
        """Stop if an input has changed since it was first used, because some cell may still hold the old results."""
        for name in self.of_item.get(item, {}):
            self._when_first_used.setdefault(name, repr(variables.get(name)))
        for name, first in self._when_first_used.items():
            if repr(variables.get(name)) != first:
                raise ValueError(
                    f"{name} has changed since the page first used it, so some results may be out of date: "
                    "run all the cells again, from the top"
                )


def _same(given: Any, printed: Any) -> bool:
    """Whether an input has the paper's value. A list, a tuple, a range and an array are alike."""
    if isinstance(printed, dict):
        return isinstance(given, Mapping) and _same(list(given.items()), list(printed.items()))
    if isinstance(printed, list | tuple):
        is_list = isinstance(given, list | tuple | range | np.ndarray)
        return is_list and len(given) == len(printed) and all(map(_same, given, printed))
    return (given is None or np.isscalar(given)) and bool(given == printed)
