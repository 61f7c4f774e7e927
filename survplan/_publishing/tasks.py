"""Building one edition of a copy, with Jupyter Book in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import yaml

from survplan._publishing.contents import Book, BookError
from survplan._publishing.copies import EXTENSION, open_copy
from survplan._publishing.pdf import print_book

# How the command and the extension talk: two variables of the environment, and one exit status.
STUDENT, FRESH = "SURVPLAN_STUDENT", "SURVPLAN_FRESH"
EXPLAINED = 3


def build_book(folder: Path, *, student: bool, fresh: bool, strict: bool = False, builder: str = "html") -> Path:
    """Build one edition, and return the folder of its site."""
    book = open_copy(folder)
    if not book.pages:  # Jupyter Book would find a fault in _toc.yml first, and bury it
        raise BookError("_toc.yml: it lists no page")
    output, options = book.root / "_build" / "student" if student else book.root, []
    as_it_is = _has_own_hooks(book) and builder == "html" and not student
    if not as_it_is:
        options += ["--config", str(_settings_for_build(book))]
    options += ["--warningiserror", "--keep-going"] if strict else []
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", str(book.root)]
    run = subprocess.run(
        [*command, "--builder", builder, "--path-output", str(output), "--quiet", *options],
        env=os.environ | {STUDENT: str(int(student)), FRESH: str(int(fresh))},
        stdout=subprocess.DEVNULL,  # its advice names paths that are not the result; warnings go to stderr
        check=False,
    )
    if run.returncode == EXPLAINED:  # the build's own last line names the fault
        sys.exit(1)
    if run.returncode:
        raise BookError("the build failed; the messages above name the page. Your files are unchanged.")
    return output / "_build" / builder


def make_pdf(folder: Path, *, student: bool, fresh: bool) -> Path:
    target = open_copy(folder).root / "_build" / ("survplan-student.pdf" if student else "survplan.pdf")
    return print_book(lambda: build_book(folder, student=student, fresh=fresh, builder="singlehtml"), target)


def _has_own_hooks(book: Book) -> bool:
    return "book_site" in ((book.settings.get("sphinx") or {}).get("local_extensions") or {})


def _settings_for_build(book: Book) -> Path:
    """The book's settings file; or for a copy with its own hooks, one that has the extension in their place."""
    if not _has_own_hooks(book):
        return book.root / "_config.yml"
    sphinx = dict(book.settings["sphinx"])
    hooks = ("book_site", "book_scorecard", "book_api")
    sphinx["local_extensions"] = {name: path for name, path in sphinx["local_extensions"].items() if name not in hooks}
    sphinx["extra_extensions"] = [*(sphinx.get("extra_extensions") or []), EXTENSION]
    path = book.root / "_build" / ".config.yml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(yaml.safe_dump(book.settings | {"sphinx": sphinx}), encoding="utf-8")
    return path
