"""What one Sphinx build knows of its book: the pages, their outputs, and whether it is the student edition."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from survplan._publishing.contents import Book, BookError, Page
from survplan._publishing.execution import PageRunner, runner_for
from survplan._publishing.tasks import EXPLAINED, STUDENT


@dataclass(frozen=True)
class Edition:
    book: Book
    runner: PageRunner
    student: bool
    written: list[Page] = field(default_factory=list)  # the pages that this build has put on the site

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
        print(f"\nThe build stopped, and the site is as it was.\n{error}", file=sys.stderr)
        sys.exit(EXPLAINED)
