"""Building one edition of a copy, with Jupyter Book in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import yaml

from survplan._publishing.exports.pdf import print_book
from survplan._publishing.exports.wheel import publish_wheel
from survplan._publishing.running.interrupts import WAIT_STEP_SECONDS
from survplan._publishing.sources.contents import Book, BookError
from survplan._publishing.sources.copies import EXTENSION, open_copy
from survplan._publishing.sources.solution_markers import check_hide_solutions, check_solution_markers

# How the command and the extension talk: two variables of the environment, and one exit status.
STUDENT_VARIABLE = "SURVPLAN_STUDENT"
FRESH_VARIABLE = "SURVPLAN_FRESH"
FAULT_REPORTED_STATUS = 3  # the build has stopped, and its own last line names the fault

# A terminal sends Ctrl-C to both processes. Jupyter Book's ignores it, and is ended by the command's.
# It also prints the book's path, which on Windows may have a letter that the code page lacks.
_START_JUPYTER_BOOK = """
import signal, sys
sys.stdout.reconfigure(errors="backslashreplace")
signal.signal(signal.SIGINT, signal.SIG_IGN)
from jupyter_book.cli.main import main
main()
"""


def build_book(folder: Path, *, student: bool, fresh: bool, strict: bool = False, builder: str = "html") -> Path:
    """Build one edition, and return the folder of its site."""
    book = open_copy(folder)
    if not book.pages:  # Jupyter Book would find a fault in _toc.yml first, and bury it
        raise BookError("_toc.yml: it lists no page")
    output = book.root / "_build" / "student" if student else book.root
    arguments = ["build", str(book.root), "--builder", builder, "--path-output", str(output), "--quiet"]
    arguments += ["--toc", _write_for_jupyter_book(book, ".toc.yml", book.contents)]
    # A copy made by version 0.1.0 builds its full site with its own hooks. Anything else needs the extension.
    uses_own_hooks = _has_own_hooks(book) and not student and builder == "html"
    if uses_own_hooks:
        check_solution_markers(book)
        check_hide_solutions(book)
    elif _has_own_hooks(book):
        arguments += ["--config", _write_for_jupyter_book(book, ".config.yml", _settings_with_extension(book))]
    if strict:
        arguments += ["--warningiserror", "--keep-going"]
    status = _run_jupyter_book(arguments, {STUDENT_VARIABLE: str(int(student)), FRESH_VARIABLE: str(int(fresh))})
    if status == FAULT_REPORTED_STATUS:
        sys.exit(1)
    if status != 0:
        raise BookError("the build failed; the messages above name the page. Your files are unchanged.")
    site = output / "_build" / builder
    if uses_own_hooks:
        publish_wheel(site)
    return site


def make_pdf(folder: Path, *, student: bool, fresh: bool) -> Path:
    book = open_copy(folder)
    target = book.root / "_build" / ("survplan-student.pdf" if student else "survplan.pdf")
    web_only = book.settings.get("not_in_pdf") or []
    return print_book(lambda: build_book(folder, student=student, fresh=fresh, builder="singlehtml"), target, web_only)


def _run_jupyter_book(arguments: list[str], variables: dict[str, str]) -> int:
    """Return its exit status."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START_JUPYTER_BOOK, *arguments],  # -P: not a survplan in the current folder
        env=os.environ | variables,
        stdout=subprocess.DEVNULL,  # its advice names paths that are not the result; warnings go to stderr
    )
    try:
        while process.poll() is None:
            time.sleep(WAIT_STEP_SECONDS)
    finally:
        process.kill()  # in case an exception ended the wait
    return process.returncode


def _has_own_hooks(book: Book) -> bool:
    return "book_site" in ((book.settings.get("sphinx") or {}).get("local_extensions") or {})


def _settings_with_extension(book: Book) -> dict[str, Any]:
    """For a copy with its own hooks, settings that have the extension in their place."""
    sphinx = dict(book.settings["sphinx"])
    hooks = ("book_site", "book_scorecard", "book_api")
    sphinx["local_extensions"] = {name: path for name, path in sphinx["local_extensions"].items() if name not in hooks}
    sphinx["extra_extensions"] = [*(sphinx.get("extra_extensions") or []), EXTENSION]
    return book.settings | {"sphinx": sphinx}


def _write_for_jupyter_book(book: Book, name: str, values: dict[str, Any]) -> str:
    path = book.root / "_build" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(yaml.safe_dump(values), encoding="utf-8")
    return str(path)
