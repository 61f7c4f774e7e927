"""Running the pages, and keeping their outputs for as long as nothing that could change them has changed."""

import asyncio
import copy
import hashlib
import json
import os
import platform
import re
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import NoSuchKernel
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from survplan._publishing.contents import PAGE_SUFFIXES, Book, BookError, Page
from survplan._publishing.kernels import ForkServer, PageKernel, fork_server

_PACKAGE = Path(__file__).parents[1]
_NOT_DATA = (*PAGE_SUFFIXES, ".bib", "_toc.yml", "_config.yml")  # unless code names the file, other than in a link
_TAGS_THAT_MATTER = {"raises-exception", "skip-execution"}
_MOST_KERNELS = 4


@dataclass
class PageRunner:
    """Gives each page of a ``book`` with its outputs, which it keeps in ``store``.

    ``variables`` are set in each kernel's environment, and count as part of the code.
    """

    book: Book
    store: Path
    variables: Mapping[str, str] = field(default_factory=dict)
    _loaded: dict[str, Any] = field(default_factory=dict)

    def key(self, page: Page) -> str:
        """A digest of all that a page's outputs can depend on."""
        cells = [cell for cell in page.notebook.cells if cell.cell_type == "code"]
        code = [[cell.source, sorted(_TAGS_THAT_MATTER & set(cell.metadata.get("tags", [])))] for cell in cells]
        kernel = page.notebook.metadata.get("kernelspec", {}).get("name")
        return digest_of(json.dumps([self.surroundings, page.name, kernel, code, dict(self.variables)]).encode())

    def stamp(self, page: Page) -> str | None:
        """What changes whenever a page's stored outputs do."""
        path = self._path(page) if page.code else None
        return f"{path.name} {path.stat().st_mtime_ns}" if path and path.is_file() else None

    def refresh(self, pages: Sequence[Page], *, fresh: bool = False) -> None:
        """Run those of the ``pages`` whose outputs are not in store, or with ``fresh`` all of them."""
        import matplotlib.font_manager  # noqa: F401  Its first import warns while it builds a cache: not in a page.

        waiting = [page for page in pages if page.code and (fresh or not self._path(page).is_file())]
        if not waiting:
            return
        waiting.sort(key=lambda page: -sum(map(len, page.code)))  # a long page started last would hold up the end
        kernels = min((os.cpu_count() or 1) + 1, _MOST_KERNELS)  # one more than the cores, as each idles at its start
        with fork_server(self._environment) as server, ThreadPoolExecutor(kernels) as pool:
            try:
                for done in as_completed([pool.submit(self._run, page, server) for page in waiting]):
                    print(done.result(), file=sys.stderr, flush=True)
            finally:
                pool.shutdown(cancel_futures=True)

    def executed(self, page: Page) -> Any:
        """The page as it now stands, with the stored outputs in its code cells."""
        if page.name not in self._loaded:
            notebook = copy.deepcopy(page.notebook)
            if page.code:
                stored = nbformat.from_dict(json.loads(self._path(page).read_text(encoding="utf-8")))
                notebook.metadata["language_info"] = stored.language_info
                for cell, ran in zip((c for c in notebook.cells if c.cell_type == "code"), stored.cells, strict=True):
                    cell.update(ran)
            self._loaded[page.name] = notebook
        return self._loaded[page.name]

    def _path(self, page: Page) -> Path:
        return self.store / page.name / f"{self.key(page)}.json"

    @property
    def _environment(self) -> dict[str, str]:
        # Python takes compiled code for current if its source has the same size and second, so none is written.
        return os.environ | {"SURVPLAN_PROGRESS": "0", "PYTHONDONTWRITEBYTECODE": "1", **self.variables}

    def _run(self, page: Page, server: ForkServer | None) -> str:
        notebook, started, running = copy.deepcopy(page.notebook), time.monotonic(), [0]
        settings = self.book.execution
        client = NotebookClient(
            notebook,
            timeout=settings.get("timeout", 600),
            allow_errors=bool(settings.get("allow_errors")),
            record_timing=False,
            shutdown_kernel="immediate",
            kernel_manager_class=PageKernel,
            on_cell_start=lambda cell, cell_index: running.append(cell_index),
        )
        try:
            asyncio.run(client.async_execute(cwd=page.folder, env=self._environment, server=server))
        except CellExecutionError as error:
            place = page.place_of(running[-1], _line_in_cell(notebook.cells[running[-1]]))
            raise BookError(f"{place}: {error.ename}: {error.evalue}") from None
        except CellTimeoutError:
            place = page.place_of(running[-1], 1)
            raise BookError(f"{place}: the cell ran for over {client.timeout} s, the timeout in _config.yml") from None
        except DeadKernelError:
            raise BookError(
                f"{page.place_of(running[-1], 1)}: Python died in this cell; memory may have run out"
            ) from None
        except NoSuchKernel as error:
            raise BookError(f"{page.file}: there is no kernel {error.name!r} here; name it python3") from None
        self._keep(page, notebook)
        return f"Ran {page.file} in {time.monotonic() - started:.1f} s"

    def _keep(self, page: Page, notebook: Any) -> None:
        cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        stored = {
            "language_info": notebook.metadata.get("language_info", {}),
            "cells": [{"outputs": cell.outputs, "execution_count": cell.execution_count} for cell in cells],
        }
        path = self._path(page)
        path.parent.mkdir(parents=True, exist_ok=True)
        for older in path.parent.glob("*.json"):
            older.unlink()
        partial = path.with_suffix(".part")  # an interrupted write must not pass for a result
        partial.write_text(json.dumps(stored), encoding="utf-8")
        partial.replace(path)
        self._loaded.pop(page.name, None)

    def _is_the_project_s(self, path: Path) -> bool:
        """In a checkout, the book's folder also holds the library and its tests, which are not the book's data."""
        return self.book.root == _PACKAGE.parent and not path.is_relative_to(self.book.root / "book")

    @cached_property
    def surroundings(self) -> str:
        """A digest of Python, every installed version, survplan's own files, and the book's data and helpers.

        Any code may read any of these, so a change to one reruns every page.
        """
        versions = sorted(f"{each.name}=={each.version}" for each in distributions())
        # No page imports the code that publishes it, which also holds the packaged copy of the book.
        own = [Path(__file__), *(path for path in _files_under(_PACKAGE) if Path(__file__).parent not in path.parents)]
        in_book = [path for path in _files_under(self.book.root) if not self._is_the_project_s(path)]
        helpers = [path.read_text("utf-8", "replace") for path in in_book if path.suffix == ".py"]
        code = "\n".join([*helpers, *(source for page in self.book.pages for source in page.code)])
        data = [
            path
            for path in in_book
            if not path.name.endswith(_NOT_DATA) or re.search(rf"{re.escape(path.name)}(?![)#])", code)
        ]
        contents = [[str(path), digest_of(path.read_bytes())] for path in [*own, *data]]
        return digest_of(json.dumps([platform.python_version(), versions, contents]).encode())


def runner_for(book: Book) -> PageRunner:
    """Every edition and format of a book shares one store of outputs."""
    return PageRunner(book, book.root / "_build" / ".outputs")


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _files_under(folder: Path) -> Iterator[Path]:
    """All but hidden files, builds and Python's environments."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")) or path.name in ("_build", "__pycache__"):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not ((path / "pyvenv.cfg").exists() or (path / "conda-meta").exists()):
            yield from (
                () if path.is_symlink() and folder.resolve().is_relative_to(path.resolve()) else _files_under(path)
            )


def _line_in_cell(cell: Any) -> int:
    """The line of a failed cell at which its traceback starts."""
    traceback = "\n".join(line for output in cell.outputs for line in output.get("traceback", []))
    found = re.search(r"In\s*\[\d+\], line (\d+)", re.sub(r"\x1b\[[\d;]*m", "", traceback))
    return int(found[1]) if found else 1
