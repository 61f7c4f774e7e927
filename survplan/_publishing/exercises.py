"""Exercises and their solutions: numbering the first, and finding the second in any form that MyST allows."""

import copy
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from survplan._publishing.contents import Book
from survplan._publishing.markup import all_blocks

EXERCISES = ("exercise", "exercise-start")


class Stretch(NamedTuple):
    """A cell, or a part of one. ``solves`` is the label of the exercise whose solution it is in, or else None."""

    cell: Any
    solves: str | None


def exercise_numbers(book: Book) -> dict[str, list[tuple[str, int | None]]]:
    """Each page's exercises in order, with their labels and their numbers, which run through the book."""
    numbers, count = {}, 0
    for page in book.pages:
        blocks = [block for _, text in page.prose() if "exercise" in text for block in all_blocks(text)]
        own = []
        for block in (block for block in blocks if block.name in EXERCISES):
            count += "nonumber" not in block.options
            own.append((str(block.options.get("label", "")), None if "nonumber" in block.options else count))
        numbers[page.name] = own
    return numbers


def solved_by_line(text: str, open_gate: str | None = None) -> tuple[list[str | None], str | None]:
    """For each line, the label of the solution that it is in; and that of a gated solution left open at the end."""
    labels: list[str | None] = [None] * len(text.split("\n"))

    def mark(start: int, end: int, label: str) -> None:
        labels[start:end] = [label] * len(labels[start:end])

    opened_at = 0
    for block in all_blocks(text):
        if block.name == "solution" or (block.name == "eval-rst" and re.search(r"\.\.\s+solution", block.body, re.I)):
            mark(block.start, block.end, block.argument.strip())
        elif block.name == "solution-start" and open_gate is None:
            open_gate, opened_at = block.argument.strip(), block.start
        elif block.name == "solution-end" and open_gate is not None:
            mark(opened_at, block.end, open_gate)
            open_gate = None
    if open_gate is not None:
        mark(opened_at, len(labels), open_gate)
    return labels, open_gate


def text_without_solutions(text: str) -> str:
    """The text with each line of a solution left empty, so that the others keep their numbers."""
    labels, _ = solved_by_line(text)
    return "\n".join(line if label is None else "" for line, label in zip(text.split("\n"), labels, strict=True))


def stretches(notebook: Any) -> Iterator[Stretch]:
    """Copies of a notebook's cells, with each cell of prose split where a solution starts or ends."""
    open_gate = None
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            yield Stretch(copy.deepcopy(cell), open_gate)
            continue
        lines, start = cell.source.split("\n"), 0
        labels, open_gate = solved_by_line(cell.source, open_gate)
        for end in range(1, len(lines) + 1):
            if end == len(lines) or labels[end] != labels[start]:
                part = copy.deepcopy(cell)
                part.source = "\n".join(lines[start:end])
                yield Stretch(part, labels[start])
                start = end


def notebook_without_solutions(notebook: Any) -> Any:
    """A copy that has no part of any solution. Its cells of prose are whole, so that nested markup still parses."""
    result, open_gate = copy.deepcopy(notebook), None
    cells = []
    for cell in result.cells:
        if cell.cell_type == "markdown":
            labels, open_gate = solved_by_line(cell.source, open_gate)
            lines = zip(cell.source.split("\n"), labels, strict=True)
            cell.source = "\n".join(line for line, label in lines if label is None)
            cells.append(cell)
        elif open_gate is None:
            cells.append(cell)
    result.cells = cells
    return result
