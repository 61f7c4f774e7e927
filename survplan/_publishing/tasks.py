"""What each of the commands does."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from survplan._publishing.citations import check_citations
from survplan._publishing.contents import Book, BookError
from survplan._publishing.edition import STUDENT, runner_for
from survplan._publishing.execution import PageRunner
from survplan._publishing.notebooks import write_notebooks
from survplan._publishing.pdf import print_book
from survplan._publishing.slides import write_figures

_EXTENSION = "survplan._publishing.extension"
_OWN_HOOKS = "book/_hooks/book_site.py"  # which a copy made by version 0.1.0 has in place of the extension
_PACKAGED = Path(__file__).parent / "template"


def copy_book(folder: Path) -> None:
    """Write the sources into a folder that has none. An earlier copy stays as it is, deleted pages included."""
    if _is_copy(folder):
        print(f"Keeping your copy in {folder}.")
        return
    if folder.is_file():
        raise FileExistsError(f"{folder} is a file; name a new folder")
    parts = "_config.yml", "_toc.yml", "book"
    if clashes := [name for name in (*parts, "_build") if (folder / name).exists()]:
        raise FileExistsError(f"{folder} already has its own {', '.join(clashes)}; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in parts:
        if (source := _template() / name).is_dir():
            shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        else:
            shutil.copyfile(source, folder / name)
    print(f"Wrote a copy of the book to {folder}.")


def build_book(folder: Path, *, student: bool, fresh: bool, strict: bool = False, builder: str = "html") -> Path:
    """Build one edition, and return the folder of its site."""
    book = _checked(folder)
    check_citations(book)
    output, options = book.root / "_build" / "student" if student else book.root, []
    as_it_is = _has_own_hooks(book) and builder == "html" and not student
    if not as_it_is:
        if book.runs_pages:
            runner_for(book).refresh(book.pages, fresh=fresh)
        options += ["--config", str(_settings_for_build(book))]
    options += ["--warningiserror", "--keep-going"] if strict else []
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", str(book.root)]
    run = subprocess.run(
        [*command, "--builder", builder, "--path-output", str(output), "--quiet", *options],
        env=os.environ | {STUDENT: "1" if student else "0"},
        stdout=subprocess.DEVNULL,  # its advice names paths that are not the result; warnings go to stderr
        check=False,
    )
    if run.returncode:
        raise BookError("the build failed; the messages above name the page. Your files are unchanged.")
    return output / "_build" / builder


def make_pdf(folder: Path, *, student: bool, fresh: bool) -> Path:
    target = _checked(folder).root / "_build" / ("survplan-student.pdf" if student else "survplan.pdf")
    return print_book(lambda: build_book(folder, student=student, fresh=fresh, builder="singlehtml"), target)


def make_figures(folder: Path) -> Path:
    return write_figures(_checked(folder))


def make_notebooks(source: Path | None, folder: Path, *, solutions: bool) -> None:
    book = _checked(source or _template())
    check_citations(book)
    with tempfile.TemporaryDirectory() as scratch:  # an installed package is no place to keep outputs
        runner = PageRunner(book, Path(scratch)) if book.root == _PACKAGED.resolve() else runner_for(book)
        write_notebooks(book, runner, folder, solutions=solutions)


def _template() -> Path:
    """The book's sources: inside an installed wheel, or else at the top of the checkout."""
    return _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]


def _is_copy(folder: Path) -> bool:
    config = folder / "_config.yml"
    return (folder / _OWN_HOOKS).is_file() or (config.is_file() and _EXTENSION.encode() in config.read_bytes())


def _checked(folder: Path) -> Book:
    if not _is_copy(folder):
        raise FileNotFoundError(f"{folder} is not a copy of the book; `survplan book NEW-FOLDER` writes one")
    return Book(folder.resolve())


def _has_own_hooks(book: Book) -> bool:
    return "book_site" in ((book.settings.get("sphinx") or {}).get("local_extensions") or {})


def _settings_for_build(book: Book) -> Path:
    """The book's settings file; or for a copy with its own hooks, one that has the extension in their place."""
    if not _has_own_hooks(book):
        return book.root / "_config.yml"
    sphinx = dict(book.settings["sphinx"])
    hooks = ("book_site", "book_scorecard", "book_api")
    sphinx["local_extensions"] = {name: path for name, path in sphinx["local_extensions"].items() if name not in hooks}
    sphinx["extra_extensions"] = [*(sphinx.get("extra_extensions") or []), _EXTENSION]
    path = book.root / "_build" / ".config.yml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(yaml.safe_dump(book.settings | {"sphinx": sphinx}), encoding="utf-8")
    return path
