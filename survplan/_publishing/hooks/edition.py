"""The edition that Sphinx is building, and the hooks that hand Sphinx its pages.

They run the pages, choose which to read again, and keep solutions out of the student edition.
"""

import os
import sys
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from docutils import nodes
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx_exercise.nodes import solution_node

from survplan._publishing.building import FAULT_REPORTED_STATUS, FRESH_VARIABLE, STUDENT_VARIABLE
from survplan._publishing.running.execution import PageRunner, digest_of, runner_for
from survplan._publishing.running.needs import NeedsFinder
from survplan._publishing.sources.citations import check_citations
from survplan._publishing.sources.contents import Book, BookError, Page
from survplan._publishing.sources.exercises import notebook_without_solutions, text_without_solutions
from survplan._publishing.sources.solution_markers import check_hide_solutions, check_solution_markers


@dataclass(frozen=True)
class Edition:
    book: Book
    runner: PageRunner
    student: bool
    written: list[Page] = field(default_factory=list)  # the pages that this build has put on the site
    unlinked: list[str] = field(default_factory=list)  # the target of each of their links to a page that is left out
    scratch: TemporaryDirectory[str] = field(default_factory=lambda: TemporaryDirectory(ignore_cleanup_errors=True))

    @cached_property
    def pages(self) -> dict[str, Page]:
        return {page.name: page for page in self.book.pages}

    @cached_property
    def needs(self) -> NeedsFinder:
        """Those of the downloads, which have room for answers in either edition."""
        return NeedsFinder(self.runner, solutions=False)

    def notebook(self, page: Page) -> Any:
        """A page with its outputs and its solutions, or None if it is not a notebook."""
        return self.runner.executed(page) if page.notebook and self.book.runs_pages else page.notebook


@cache
def edition_of(app: Sphinx) -> Edition:
    book = Book(Path(app.srcdir))
    return Edition(book, runner_for(book), student=os.environ.get(STUDENT_VARIABLE) == "1")


def _run_pages(app: Sphinx, config: Config) -> None:
    """Run the pages before Sphinx reads any, so that it needs no second process and loses no error."""
    try:
        edition = edition_of(app)
        check_citations(edition.book)
        check_solution_markers(edition.book)
        if not edition.student:
            check_hide_solutions(edition.book)
        if edition.book.runs_pages:
            fresh = os.environ.get(FRESH_VARIABLE) == "1"
            edition.runner.refresh(edition.book.pages, fresh=fresh)
            edition.needs.refresh(edition.book.pages, fresh=fresh)
            config.nb_execution_mode = "cache"
    except BookError as error:  # Jupyter Book would bury the message under its traceback
        print(f"\nThe build stopped, and the site is as it was.\n{error}", file=sys.stderr)
        sys.exit(FAULT_REPORTED_STATUS)


def _move_myst_cache(app: Sphinx) -> None:
    """Its database is named by a URL, which a % or a ? in the book's path would break. Nothing in it need last."""
    env: Any = app.env
    env.mystnb_config = env.mystnb_config.copy(execution_cache_path=edition_of(app).scratch.name)


def _pages_to_read(app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> list[str]:
    """Sphinx sees only a page's own file. These are the pages whose outputs, or whose place in the book, changed."""
    edition = edition_of(app)
    whole_book = [edition.student, edition.runner.shared_inputs_digest, *edition.pages]
    now = {  # a digest of the text, so that a student edition's cache holds no solution either
        name: [whole_book, digest_of(page.text.encode()), edition.runner.outputs_version(page)]
        for name, page in edition.pages.items()
    }
    before = getattr(env, "survplan_pages", {})
    env.survplan_pages = now  # type: ignore[attr-defined]
    return [name for name in env.found_docs if now.get(name) != before.get(name)]


def _prepare_source(app: Sphinx, name: str, source: list[str]) -> None:
    """Leave out a student's solutions, and put the page's outputs where myst-nb will look for them."""
    edition = edition_of(app)
    if (page := edition.pages.get(name)) is None:
        return
    notebook = edition.notebook(page)
    if edition.student and notebook:
        notebook = notebook_without_solutions(notebook)
    if edition.student and page.suffix != ".rst":
        source[0] = nbformat.writes(notebook) if page.suffix == ".ipynb" else text_without_solutions(source[0])
    if notebook and edition.book.runs_pages:
        # myst-nb takes outputs only from jupyter-cache. That knows a page by its code alone, and could serve old
        # numbers, so its entry is written from our own store before each reading.
        myst_cache = get_cache(edition.scratch.name)
        myst_cache.cache_notebook_bundle(CacheBundleIn(notebook, page.file), check_validity=False, overwrite=True)


def _prepare_included(app: Sphinx, path: Path, parent: str, content: list[str]) -> None:
    if edition_of(app).student:
        content[0] = text_without_solutions(content[0])


def _drop_parsed_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Those that no source shows, such as one that code writes."""
    if edition_of(app).student:
        solution: Any
        for solution in list(doctree.findall(solution_node)):
            solution.parent.remove(solution)


def register_reading_hooks(app: Sphinx) -> None:
    app.connect("config-inited", _run_pages)
    app.connect("builder-inited", _move_myst_cache, priority=600)
    app.connect("env-get-outdated", _pages_to_read)
    app.connect("source-read", _prepare_source)
    app.connect("include-read", _prepare_included)
    app.connect("doctree-read", _drop_parsed_solutions, priority=100)  # before their images and files are gathered
