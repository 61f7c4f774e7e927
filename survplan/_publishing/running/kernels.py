"""Running pages, each in a new kernel of its own, and saying where in the page a failure lies."""

import asyncio
import copy
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import zmq
from jupyter_client.kernelspec import NoSuchKernel
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from survplan._publishing.running.interrupts import WAIT_STEP_SECONDS
from survplan._publishing.running.opened_files import newly_read, recording_code
from survplan._publishing.sources.contents import Book, BookError, Page

_MOST_KERNELS = 4
_DEFAULT_CELL_TIMEOUT_SECONDS = 600
_KERNEL_VARIABLES = {
    "SURVPLAN_PROGRESS": "0",
    # Python takes compiled code for current if its source has the same size and second, so none is written.
    "PYTHONDONTWRITEBYTECODE": "1",
}
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


class _EncryptingKernelManager(AsyncKernelManager):
    """Encrypts its traffic where it can, since a kernel warns of each connection that is not encrypted."""

    def __init__(self, **options: Any) -> None:
        if hasattr(AsyncKernelManager, "transport_encryption") and zmq.has("curve"):
            options["transport_encryption"] = "auto"
        super().__init__(**options)


class Run(NamedTuple):
    """A page's notebook with its outputs, and the files that each of its code cells read."""

    notebook: Any
    files_read: list[list[str]]


def run_pages(
    pages: Sequence[Page], book: Book, variables: Mapping[str, str], keep: Callable[[Page, Run], None]
) -> None:
    """Run several pages at a time, and give each with its run to ``keep``.

    ``variables`` are set in each kernel's environment.
    After a failure no further page is started, but those that are running finish and are kept.
    """
    import matplotlib.font_manager  # noqa: F401  Its first import warns while it builds a cache: not in a page.

    def run_and_keep(page: Page) -> str:
        started = time.monotonic()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            log_file = Path(scratch) / "opened-files"
            log_file.touch()
            with log_file.open(encoding="utf-8") as log:
                keep(page, _run_page(page, book, variables, log))
        return f"Ran {page.description} in {time.monotonic() - started:.1f} s"

    # A long page that started last would hold up the end.
    longest_first = sorted(pages, key=lambda page: sum(map(len, page.code)), reverse=True)
    kernels = min((os.cpu_count() or 1) + 1, _MOST_KERNELS)  # one more than the cores, as each idles at its start
    pool = ThreadPoolExecutor(kernels)
    try:
        unfinished = {pool.submit(run_and_keep, page) for page in longest_first}
        while unfinished:
            finished, unfinished = wait(unfinished, timeout=WAIT_STEP_SECONDS, return_when=FIRST_COMPLETED)
            for run in finished:
                print(run.result(), file=sys.stderr, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)


def _run_page(page: Page, book: Book, variables: Mapping[str, str], log: TextIO) -> Run:
    """The kernel writes to the ``log`` each file that it opens."""
    notebook = copy.deepcopy(page.notebook)
    files_read: dict[int, list[str]] = {
        index: [] for index, cell in enumerate(notebook.cells) if cell.cell_type == "code"
    }
    current_cell = 0

    def start_recording(notebook: Any) -> None:
        if client.km.kernel_spec.language == "python":
            client.kc.execute(recording_code(log), silent=True)

    def note_files(cell: Any, cell_index: int, execute_reply: Any) -> None:
        files_read[cell_index] = newly_read(log, page)

    def note_start(cell: Any, cell_index: int) -> None:
        nonlocal current_cell
        current_cell = cell_index

    client: Any = NotebookClient(
        notebook,
        timeout=book.run_setting(page, "timeout", _DEFAULT_CELL_TIMEOUT_SECONDS),
        allow_errors=bool(book.run_setting(page, "allow_errors", False)),
        record_timing=False,
        shutdown_kernel="immediate",
        kernel_manager_class=_EncryptingKernelManager,
        on_notebook_start=start_recording,
        on_cell_start=note_start,
        on_cell_executed=note_files,
    )
    environment = {**os.environ, **_KERNEL_VARIABLES, **variables}
    environment.pop("MPLBACKEND", None)  # the kernel sets the backend that puts figures in the page
    try:
        # pyzmq needs a selector loop, and warns of the Proactor loop that is the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop:
            loop.run(client.async_execute(cwd=page.folder, env=environment))
    except CellExecutionError as error:
        place = page.place_of(current_cell, failing_line(notebook.cells[current_cell]))
        raise BookError(f"{place}: {error.ename}: {error.evalue}") from None
    except CellTimeoutError:
        place = page.place_of(current_cell, line=1)
        raise BookError(f"{place}: the cell ran for over {client.timeout} s, the timeout in _config.yml") from None
    except DeadKernelError:
        place = page.place_of(current_cell, line=1)
        raise BookError(f"{place}: Python died in this cell; memory may have run out") from None
    except NoSuchKernel as error:
        raise BookError(f"{page.file}: there is no kernel {error.name!r} here; name it python3") from None
    return Run(notebook, list(files_read.values()))


def failing_line(cell: Any) -> int:
    """The line of a failed cell at which its traceback starts."""
    traceback = "\n".join(line for output in cell.outputs for line in output.get("traceback", []))
    found = re.search(r"In\s*\[\d+\], line (\d+)", _COLOUR_CODE.sub("", traceback))
    return int(found[1]) if found else 1
