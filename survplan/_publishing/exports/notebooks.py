"""The book's pages as notebooks that read well in Jupyter, with solutions or with room for answers."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import nbformat

from survplan._publishing.exports.install_steps import install_note
from survplan._publishing.exports.links import Links
from survplan._publishing.exports.plain_markdown import MarkdownConverter
from survplan._publishing.exports.wheel import WHEEL_NAME
from survplan._publishing.sources.citations import read_references, reference_text
from survplan._publishing.sources.contents import Book, Page
from survplan._publishing.sources.exercises import split_at_solutions
from survplan._publishing.sources.numbering import Numbering
from survplan.pages._answers import ANSWER_METADATA, checking_code

_RUN_FIRST = "*Run all cells first: the tables, the figures and the sentences that state results come from the code.*"
_INPUTS_BANNER = "# Inputs: change any of them, and then run all the cells again."  # the web page has it in its CSS
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


class Made(NamedTuple):
    """A notebook, and the files that go with it, by their place in the folder of notebooks."""

    notebook: Any
    files: dict[str, Path]


@dataclass(frozen=True)
class NotebookMaker:
    """Makes the notebooks of a ``book``, with or without the ``solutions``.

    ``places`` gives each page's place in a folder of notebooks. It is empty for the downloads of a site.
    """

    book: Book
    solutions: bool
    places: Mapping[Page, str] = field(default_factory=dict)

    @cached_property
    def _references(self) -> dict[str, Any]:
        return read_references(self.book)

    @cached_property
    def _numbering(self) -> Numbering:
        return Numbering(self.book)

    def make(self, page: Page, notebook: Any, files: Sequence[Path], *, outputs: bool) -> Made:
        """A page's ``notebook`` in plain Markdown. Only one that has been run can give checks for its answers.

        ``files`` are those that its code reads.
        """
        links = Links(page, self._numbering, self.places)
        converter = MarkdownConverter(page, self._references, self._numbering, links, self.solutions)
        parts = list(split_at_solutions(notebook))
        cells = []
        answered = set()  # an exercise gets one room for its answer, however many parts its solution has
        for cell, solves in parts:
            if solves is None or self.solutions:
                cells.append(self._for_jupyter(cell, converter, outputs))
            elif solves not in answered:
                answered.add(solves)
                cells += self._room_for_answer([each.cell for each in parts if each.solves == solves])
        cells = [cell for cell in cells if cell is not None]
        if cited := [entry for key, entry in self._references.items() if key in converter.cited]:
            works = "\n".join(sorted(f"- {reference_text(entry)}" for entry in cited))
            cells.append(nbformat.v4.new_markdown_cell(f"## References\n\n{works}"))
        self._add_opening(cells, page, self._how_to_run(links, files, outputs))
        for place, cell in enumerate(cells):
            cell["id"] = f"cell-{place}"
        made = {"cells": cells, "metadata": {"kernelspec": _KERNEL}, "nbformat": 4, "nbformat_minor": 5}
        read = {links.place_of(file): file for file in files} if self.places else {}
        return Made(nbformat.from_dict(made), links.files | read)

    def _add_opening(self, cells: list[Any], page: Page, how_to_run: str) -> None:
        """Number the title, and say how to run the notebook in its first cell, under the title if it has one."""
        if not (cells and cells[0].cell_type == "markdown" and cells[0].source.startswith("# ")):
            cells.insert(0, nbformat.v4.new_markdown_cell(how_to_run))
            return
        title, _, rest = cells[0].source.partition("\n")
        if number := self._numbering.of_lesson(page):
            title = re.sub("^# ", f"# {number}. ", title)
        cells[0].source = f"{title}\n\n{how_to_run}\n\n{rest.strip()}".strip()

    def _for_jupyter(self, cell: Any, converter: MarkdownConverter, outputs: bool) -> Any:
        """The cell with nothing that only the book's build understands, or None if that leaves it empty."""
        tags = set(cell.metadata.get("tags", []))
        cell.metadata = nbformat.NotebookNode()
        if tags & {"hide-input", "remove-input"}:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type == "markdown":
            cell.source = converter.convert(cell.source).strip()
            pictures = {name: data for name, data in converter.pictures.items() if f"attachment:{name})" in cell.source}
            if pictures:
                cell["attachments"] = nbformat.from_dict({**cell.get("attachments", {}), **pictures})
        elif cell.cell_type == "code":
            if kept := sorted(tags & {"inputs", "raises-exception"}):
                cell.metadata["tags"] = kept
            if "inputs" in tags:
                cell.source = f"{_INPUTS_BANNER}\n{cell.source}"
            if not outputs:
                cell.outputs, cell.execution_count = [], None
        return cell if cell.source else None

    def _room_for_answer(self, solution: list[Any]) -> list[Any]:
        """An empty cell, and one that checks the numbers which the ``solution`` keeps."""
        answers = {}
        for cell in solution:
            for output in cell.get("outputs", []):
                answers.update(output.get("metadata", {}).get(ANSWER_METADATA, {}))
        cells = [nbformat.v4.new_code_cell("")]
        if answers:
            cells.append(nbformat.v4.new_code_cell(checking_code(answers)))
        return cells

    def _how_to_run(self, links: Links, files: Sequence[Path], outputs: bool) -> str:
        if self.places:
            wheel = links.path_to(WHEEL_NAME)
            where = f"The library came with this notebook, as the file `{wheel}`."
        else:
            wheel = WHEEL_NAME
            link = f"[{wheel}]({self.book.address}/{wheel})" if self.book.address else f"`{wheel}`"
            where = f"Save the library, {link}, beside this notebook: it is `.whl` in the web page's download menu."
        if repository := (self.book.settings.get("repository") or {}).get("url"):
            where += f' (Without that file, give pip `"survplan[lab] @ git+{repository}"` in its place.)'
        paragraphs = [install_note(wheel, where)]
        if files:
            names = ", ".join(f"`{Path(os.path.relpath(file, links.page.folder)).as_posix()}`" for file in files)
            source = "They came with it." if self.places else "If its web page does not link them, ask its author."
            paragraphs.append(f"This notebook needs these files, at these paths from its own folder: {names}. {source}")
        return "\n\n".join(paragraphs if outputs else [*paragraphs, _RUN_FIRST])
