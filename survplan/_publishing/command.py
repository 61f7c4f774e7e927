"""The ``survplan`` command."""

import argparse
import importlib.util
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from survplan._publishing.running.interrupts import stopping_on_ctrl_c
from survplan._publishing.sources.installation import installed_sources

_BOOK_MODULES = ("jupyter_book", "sphinx_exercise", "sphinx-mathjax-offline", "psutil")


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # on Windows, a path may have a letter that the code page lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.command == "book" and options.no_build and (options.student or options.fresh or options.strict):
        parser.error("--student, --fresh and --strict describe a build, so they cannot go with --no-build")
    _require_sources(options)  # first, since no extra would supply them
    _require("book", _BOOK_MODULES)
    if options.command == "pdf":
        _require("pdf", ["playwright", "pypdf"])
    with stopping_on_ctrl_c():
        from survplan._publishing.sources.contents import BookError  # which needs the extra

        try:
            _run(options)
        except (OSError, BookError) as error:
            sys.exit(f"survplan: {error}")


def _run(options: argparse.Namespace) -> None:
    """Each command imports only what it needs, so that a rebuild starts quickly."""
    from survplan._publishing import building
    from survplan._publishing.sources import copies

    match options.command:
        case "book":
            copies.copy_book(options.folder)
            if options.no_build:
                print(f'Edit its _toc.yml and its pages, and then build it with: survplan book "{options.folder}"')
                return
            site = building.build_book(
                options.folder, student=options.student, fresh=options.fresh, strict=options.strict
            )
            print(site / "index.html")
        case "pdf":
            print(building.make_pdf(options.folder, student=options.student, fresh=options.fresh))
        case "figures":
            from survplan._publishing.exports.slides import write_figures

            print(write_figures(copies.open_copy(options.folder)))
        case "notebooks":
            from survplan._publishing.exports.handouts import write_handouts

            book = copies.open_copy(options.book or installed_sources())
            write_handouts(book, options.folder, solutions=not options.no_solutions)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="survplan", description="Make the survplan book your own.")
    commands = parser.add_subparsers(dest="command", required=True)
    book = commands.add_parser("book", help="write an editable copy of the book if there is none, and build it")
    book.add_argument("folder", type=Path, help="a new folder, or an earlier copy")
    book.add_argument("--strict", action="store_true", help="fail on any warning, such as a broken link")
    book.add_argument("--no-build", action="store_true", help="only write the copy, so that you can edit it first")
    notebooks = commands.add_parser("notebooks", help="write the pages as notebooks, with their files and the library")
    notebooks.add_argument("folder", type=Path, help="where to write; files already there are kept")
    notebooks.add_argument("--book", type=Path, help="your copy of the book (default: the one installed)")
    notebooks.add_argument(
        "--no-solutions", "--student", action="store_true", help="put room for an answer in place of each solution"
    )
    pdf = commands.add_parser("pdf", help="build a copy of the book and print it with Chrome, Chromium or Edge")
    figures = commands.add_parser("figures", help="write every figure as a picture for slides, with its caption")
    for command in (pdf, figures):
        command.add_argument("folder", type=Path, help="your copy of the book")
    for command in (book, pdf):
        command.add_argument(
            "--student", action="store_true", help="make an edition with no solutions, beside the full one"
        )
        command.add_argument("--fresh", action="store_true", help="rerun every page, changed or not")
    return parser


def _require_sources(options: argparse.Namespace) -> None:
    writes_a_copy = options.command == "book" and not (options.folder / "_config.yml").exists()
    if writes_a_copy or (options.command == "notebooks" and options.book is None):
        try:
            installed_sources()
        except FileNotFoundError as error:
            sys.exit(f"survplan: {error}")


def _require(extra: str, modules: Sequence[str]) -> None:
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        sys.exit(
            f"survplan: this needs the extra survplan[{extra}] ({', '.join(missing)} not found). "
            "Install survplan again from where you got it, with the extra:\n"
            f'  pip install "./survplan-<version>-py3-none-any.whl[{extra}]"\n'
            f'  pip install "survplan[{extra}] @ git+<URL>"\n  pip install ".[{extra}]"    (in a checkout)'
        )
