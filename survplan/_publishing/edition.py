"""What one Sphinx build knows of its book: the pages, their outputs, and whether it is the student edition."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from survplan._publishing.contents import Book, BookError, Page
from survplan._publishing.execution import PageRunner

STUDENT = "SURVPLAN_STUDENT"  # the variable by which the command tells a build which edition it is


def runner_for(book: Book) -> PageRunner:
    """Every edition and format of a book shares one store of outputs."""
    return PageRunner(book, book.root / "_build" / ".outputs")


@dataclass(frozen=True)
class Edition:
    book: Book
    runner: PageRunner
    student: bool

    @cached_property
    def pages(self) -> dict[str, Page]:
        return {page.name: page for page in self.book.pages}

    def notebook(self, page: Page) -> Any:
        """A page with its outputs and its solutions, or None if it is not a notebook."""
        return self.runner.executed(page) if page.notebook and self.book.runs_pages else page.notebook


@cache
def edition_of(app: Sphinx) -> Edition:
    book = Book(Path(app.srcdir))
    return Edition(book, runner_for(book), student=os.environ.get(STUDENT) == "1")


@contextmanager
def stopping_plainly() -> Iterator[None]:
    """End the program with a fault's own words. Jupyter Book would bury an exception under its traceback."""
    try:
        yield
    except BookError as error:
        sys.exit(f"\nThe build stopped, and the site is as it was.\n{error}")
