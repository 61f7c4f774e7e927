"""What a page's notebook needs in order to run elsewhere: its files, and nothing from a solution that it lacks."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from survplan._publishing.running.execution import PageRunner
from survplan._publishing.running.kernels import failing_line
from survplan._publishing.sources.contents import Page, code_cells
from survplan._publishing.sources.exercises import split_at_solutions


class Needs(NamedTuple):
    """The files that a notebook reads, those that only the solutions left out of it read, and any cautions."""

    files: Sequence[Path] = ()
    only_for_solutions: Sequence[Path] = ()
    cautions: Sequence[str] = ()


class _PageWithoutSolutions(Page):
    """A page as a student runs it: the solutions' cells are skipped, and an error does not end the run."""

    @property
    def description(self) -> str:
        return f"the students' cells of {self.file}"

    @cached_property
    def notebook(self) -> Any:
        notebook = copy.deepcopy(Page(self.root, self.name, self.suffix).notebook)
        for cell, in_solution in zip(code_cells(notebook), _in_solution(notebook), strict=True):
            tag = "skip-execution" if in_solution else "raises-exception"
            cell.metadata["tags"] = [*cell.metadata.get("tags", []), tag]
            cell.outputs = []
        return notebook


@dataclass(frozen=True)
class NeedsFinder:
    """Finds the needs of notebooks, with or without ``solutions``, from the runs that the ``runner`` has stored."""

    runner: PageRunner
    solutions: bool

    @cached_property
    def _student_runner(self) -> PageRunner:
        return PageRunner(self.runner.book, self.runner.store / ".students")

    def refresh(self, pages: Sequence[Page], *, fresh: bool = False) -> None:
        """Run again, without its solutions, each page in which a student's cell follows the code of a solution.

        In the full run, such a cell may have used a variable that the solution set, or a helper that it had imported.
        """
        self._student_runner.refresh([again for page in pages if (again := self._second_run(page))], fresh=fresh)

    def of(self, page: Page) -> Needs:
        """For a page that has not been run, nothing is known."""
        if not self.runner.has_run(page):
            return Needs()
        own: set[str] = set()
        left_out: set[str] = set()
        for names, in_solution in zip(self.runner.files_read(page), _in_solution(page.notebook), strict=True):
            (left_out if in_solution and not self.solutions else own).update(names)
        if again := self._finished_second_run(page):
            own.update(*self._student_runner.files_read(again))
        cautions = [fault] if (fault := self.fault_without_solutions(page)) else []
        pages = {each.file for each in self.runner.book.pages}
        files = []
        for name in sorted(own):
            if Path(name).is_absolute():
                cautions.append(
                    f"{page.file} reads {name}, which is not handed out, since it is hidden or lies outside the book"
                )
            elif name in pages and not self.solutions:
                cautions.append(f"{page.file} reads the page {name}, which is not handed out: it may hold solutions")
            else:
                files.append(page.root / name)
        return Needs(files, [page.root / name for name in sorted(left_out - own)], cautions)

    def fault_without_solutions(self, page: Page) -> str | None:
        """The first cell that fails only for students. It stops nothing: their answers may supply what it needs."""
        if not (again := self._finished_second_run(page)):
            return None
        pairs = zip(self.runner.executed(page).cells, self._student_runner.executed(again).cells, strict=True)
        for index, (with_solutions, without) in enumerate(pairs):
            if (error := _error_in(without)) and not _error_in(with_solutions):
                return (
                    f"{page.place_of(index, failing_line(without))}: this cell fails without the solution above it "
                    f"({error.ename}: {error.evalue}). Move what it needs out of the solution"
                )
        return None

    def _second_run(self, page: Page) -> Page | None:
        if self.solutions or not self.runner.has_run(page):
            return None
        in_solution = _in_solution(page.notebook)
        solutions_come_last = in_solution == sorted(in_solution)
        return None if solutions_come_last else _PageWithoutSolutions(page.root, page.name, page.suffix)

    def _finished_second_run(self, page: Page) -> Page | None:
        again = self._second_run(page)
        return again if again and self._student_runner.has_run(again) else None


def _in_solution(notebook: Any) -> list[bool]:
    """For each code cell, whether it is part of a solution."""
    return [solves is not None for cell, solves in split_at_solutions(notebook) if cell.cell_type == "code"]


def _error_in(cell: Any) -> Any:
    return next((output for output in cell.get("outputs", []) if output.output_type == "error"), None)
