"""The store of the pages' outputs. They are kept for as long as nothing that could change them has changed."""

import copy
import hashlib
import json
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import nbformat

from survplan._publishing.running.kernels import Run, run_pages
from survplan._publishing.sources.contents import PAGE_SUFFIXES, Book, Page, code_cells
from survplan._publishing.sources.installation import PACKAGE

_PUBLISHING = PACKAGE / "_publishing"
_NOT_DATA = (*PAGE_SUFFIXES, ".bib", ".whl", "_toc.yml", "_config.yml")
_TAGS_THAT_CHANGE_OUTPUTS = {"raises-exception", "skip-execution"}
_DIGEST_LENGTH = 32  # hexadecimal digits: a digest names a file, and Windows limits the length of a path

# What programs leave in a folder unasked. Hidden files include macOS's .DS_Store, and ~$ starts Office's lock files.
_IGNORED_PREFIXES = (".", "~$")
_IGNORED_NAMES = {"_build", "__pycache__", "thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r"}  # in lower case


@dataclass
class PageRunner:
    """Gives each page of a ``book`` with its outputs, which it keeps in ``store``.

    ``variables`` are set in each kernel's environment, and count as part of the code.
    """

    book: Book
    store: Path
    variables: Mapping[str, str] = field(default_factory=dict)
    _loaded: dict[str, Any] = field(default_factory=dict)

    def refresh(self, pages: Sequence[Page], *, fresh: bool = False) -> None:
        """Run those of the ``pages`` whose outputs are not in store, or with ``fresh`` all of them."""
        waiting = [page for page in pages if self._runs(page) and (fresh or not self.has_run(page))]
        if waiting:
            run_pages(waiting, self.book, self.variables, keep=self._store_outputs)

    def has_run(self, page: Page) -> bool:
        return self._runs(page) and self._outputs_file(page).is_file()

    def files_read(self, page: Page) -> list[list[str]]:
        """For each code cell of a page that has run, the files that it read or imported."""
        return self._stored(page).files_read

    def executed(self, page: Page) -> Any:
        """The page as it now stands, with the stored outputs in its code cells. A skipped page keeps its own."""
        if page.name not in self._loaded:
            notebook = copy.deepcopy(page.notebook)
            if self._runs(page):
                stored = self._stored(page)
                notebook.metadata.update(stored.metadata)
                for cell, stored_cell in zip(code_cells(notebook), stored.cells, strict=True):
                    cell.update(stored_cell)
            self._loaded[page.name] = notebook
        return self._loaded[page.name]

    def outputs_version(self, page: Page) -> str | None:
        """A text that changes whenever a page's stored outputs do, or None if it has none."""
        if not self._runs(page):
            return None
        path = self._outputs_file(page)
        return f"{path.name} {path.stat().st_mtime_ns}" if path.is_file() else None

    @cached_property
    def shared_inputs_digest(self) -> str:
        """A digest of Python, every installed version, survplan's own files, and the book's data and helpers.

        Any code may read any of these, so a change to one reruns every page.
        """
        versions = sorted(f"{each.name}=={each.version}" for each in distributions())
        files = [*_library_files(), *data_and_helpers(self.book)]
        contents = [[str(path), digest_of(path.read_bytes())] for path in files]
        return digest_of(json.dumps([platform.python_version(), versions, contents]).encode())

    def _runs(self, page: Page) -> bool:
        return bool(page.code) and not self.book.skips(page)

    def _stored(self, page: Page) -> Any:
        return nbformat.from_dict(json.loads(self._outputs_file(page).read_text(encoding="utf-8")))

    def _outputs_file(self, page: Page) -> Path:
        """The file is named by a digest of all that the page's outputs can depend on."""
        code = [
            [cell.source, sorted(_TAGS_THAT_CHANGE_OUTPUTS.intersection(cell.metadata.get("tags", [])))]
            for cell in code_cells(page.notebook)
        ]
        kernel = page.notebook.metadata.get("kernelspec", {}).get("name")
        allows_errors = bool(self.book.run_setting(page, "allow_errors", False))
        inputs = [self.shared_inputs_digest, page.name, kernel, code, allows_errors, dict(self.variables)]
        return self.store / page.name / f"{digest_of(json.dumps(inputs).encode())}.json"

    def _store_outputs(self, page: Page, run: Run) -> None:
        notebook = run.notebook
        cells = [{"outputs": cell.outputs, "execution_count": cell.execution_count} for cell in code_cells(notebook)]
        metadata = {name: notebook.metadata[name] for name in ("language_info", "widgets") if name in notebook.metadata}
        stored = {"metadata": metadata, "cells": cells, "files_read": run.files_read}
        path = self._outputs_file(page)
        path.parent.mkdir(parents=True, exist_ok=True)
        for older in path.parent.glob("*.json"):
            older.unlink()
        partial = path.with_suffix(".part")  # an interrupted write must not pass for a result
        partial.write_text(json.dumps(stored), encoding="utf-8")
        partial.replace(path)
        self._loaded.pop(page.name, None)


def runner_for(book: Book) -> PageRunner:
    """Every edition and format of a book shares one store of outputs."""
    return PageRunner(book, book.root / "_build" / ".outputs")


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_LENGTH]


def _library_files() -> list[Path]:
    """The files of survplan that can change an output.

    No page imports the publishing code, so of that only the room that makes and stores the outputs counts.
    """
    importable = [path for path in files_under(PACKAGE) if not path.is_relative_to(_PUBLISHING)]
    return [*files_under(_PUBLISHING / "running"), *importable]


def data_and_helpers(book: Book) -> list[Path]:
    """The files in a book's folder that its code may read."""
    files = list(files_under(book.folder_of_pages))
    helpers = [path.read_text("utf-8", "replace") for path in files if path.suffix == ".py"]
    cells = [source for page in book.pages for source in page.code]
    code = "\n".join([*helpers, *cells])
    # Pages, settings and wheels count only if code names them, or else every prose edit would rerun the whole book.
    return [path for path in files if not path.name.endswith(_NOT_DATA) or _is_named_in(code, path.name)]


def _is_named_in(code: str, file_name: str) -> bool:
    """A name followed by ) or # does not count: it is a Markdown link in a sentence that the code writes."""
    return re.search(rf"{re.escape(file_name)}(?![)#])", code) is not None


def files_under(folder: Path) -> Iterator[Path]:
    """All but hidden files, the file manager's own files, builds and Python's environments."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith(_IGNORED_PREFIXES) or path.name.lower() in _IGNORED_NAMES:
            continue
        if path.is_file():
            yield path
        elif path.is_dir():
            is_environment = (path / "pyvenv.cfg").exists() or (path / "conda-meta").exists()
            links_back_up = path.is_symlink() and folder.resolve().is_relative_to(path.resolve())
            if not is_environment and not links_back_up:
                yield from files_under(path)
