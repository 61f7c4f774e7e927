"""Finding the solutions of exercises, in any form that MyST allows."""

import copy
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from survplan._publishing.sources.markup import all_blocks

EXERCISES = ("exercise", "exercise-start")
_WIDGET_STATE = "application/vnd.jupyter.widget-state+json"


class CellPart(NamedTuple):
    """A cell, or a part of one. ``solves`` is the label of the exercise whose solution it is in, or else None."""

    cell: Any
    solves: str | None


def _solution_labels(text: str, open_solution: str | None = None) -> tuple[list[str | None], str | None]:
    """For each line, the label of the solution that it is in, or None; and the solution still open at the end.

    A solution that ``solution-start`` opens can run over several cells, until ``solution-end``. So ``open_solution``
    is the label of one that an earlier cell left open.
    """
    labels: list[str | None] = [None] * len(text.split("\n"))

    def mark(start: int, end: int, label: str) -> None:
        labels[start:end] = [label] * len(labels[start:end])

    opened_at = 0
    for block in all_blocks(text):
        is_rst_solution = block.name == "eval-rst" and re.search(r"\.\.\s+solution", block.body, re.IGNORECASE)
        if block.name == "solution" or is_rst_solution:
            mark(block.start, block.end, block.argument.strip())
        elif block.name == "solution-start" and open_solution is None:
            open_solution, opened_at = block.argument.strip(), block.start
        elif block.name == "solution-end" and open_solution is not None:
            mark(opened_at, block.end, open_solution)
            open_solution = None
    if open_solution is not None:
        mark(opened_at, len(labels), open_solution)
    return labels, open_solution


def text_without_solutions(text: str) -> str:
    """The text with each line of a solution left empty, so that the others keep their numbers."""
    labels, _ = _solution_labels(text)
    return "\n".join(line if label is None else "" for line, label in zip(text.split("\n"), labels, strict=True))


def split_at_solutions(notebook: Any) -> Iterator[CellPart]:
    """Copies of a notebook's cells, with each cell of prose split where a solution starts or ends."""
    open_solution = None
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            yield CellPart(copy.deepcopy(cell), open_solution)
            continue
        labels, open_solution = _solution_labels(cell.source, open_solution)
        labelled_lines = zip(labels, cell.source.split("\n"), strict=True)
        for label, run in itertools.groupby(labelled_lines, key=lambda pair: pair[0]):
            part = copy.deepcopy(cell)
            part.source = "\n".join(line for _, line in run)
            yield CellPart(part, label)


def notebook_without_solutions(notebook: Any) -> Any:
    """A copy that has no part of any solution. Its cells of prose are whole, so that nested markup still parses."""
    result = copy.deepcopy(notebook)
    open_solution = None
    cells = []
    for cell in result.cells:
        if cell.cell_type == "markdown":
            labels, open_solution = _solution_labels(cell.source, open_solution)
            lines = zip(cell.source.split("\n"), labels, strict=True)
            cell.source = "\n".join(line for line, label in lines if label is None)
            cells.append(cell)
        elif open_solution is None:
            cells.append(cell)
    result.cells = cells
    _drop_unshown_widgets(result)
    return result


def _drop_unshown_widgets(notebook: Any) -> None:
    """The state of all widgets is kept in the notebook's metadata, where that of a solution would stay behind."""
    widgets = notebook.metadata.get("widgets", {}).get(_WIDGET_STATE, {})
    unshown = dict(widgets.get("state", {}))
    to_search = [notebook.cells]
    while unshown and to_search:  # an output names a widget by its id, and a widget names its parts in the same way
        text = json.dumps(to_search.pop())
        to_search += [unshown.pop(model_id) for model_id in list(unshown) if model_id in text]
    for model_id in unshown:
        del widgets["state"][model_id]
