"""The ``survplan`` command."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from survplan._publishing.pdf import print_book

_BOOK_MODULES = ("jupyter_book", "sphinx_exercise", "sphinx-mathjax-offline")
_EXTENSION = "survplan._publishing.extension"
_OWN_HOOKS = "book/_hooks/book_site.py"  # which a copy made by version 0.1.0 has in place of the extension


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="survplan", description="Make the survplan book your own.")
    commands = parser.add_subparsers(dest="command", required=True)
    book = commands.add_parser("book", help="write an editable copy of the book if there is none, and build it")
    book.add_argument("folder", type=Path, help="a new folder, or an earlier copy")
    notebooks = commands.add_parser("notebooks", help="write the chapters and worksheets as notebooks")
    notebooks.add_argument("folder", type=Path, help="where to write; files already there are kept")
    notebooks.add_argument("--book", type=Path, help="your copy of the book (default: the one installed)")
    notebooks.add_argument("--no-solutions", action="store_true", help="leave out the exercises' solutions")
    pdf = commands.add_parser("pdf", help="build a copy of the book and print it with Chromium")
    pdf.add_argument("folder", type=Path, help="your copy of the book")
    options = parser.parse_args(arguments)

    _require("book", _BOOK_MODULES)
    try:
        if options.command == "book":
            _copy(options.folder)
            print(_build(options.folder, "html") / "index.html")
        elif options.command == "pdf":
            _require("pdf", ["playwright"])
            print(print_book(lambda: _build(_checked(options.folder), "singlehtml")))
        else:
            from survplan._publishing.notebooks import write_notebooks  # it needs the extra

            write_notebooks(_checked(options.book or _template()), options.folder, solutions=not options.no_solutions)
    except OSError as error:
        sys.exit(f"survplan: {error}")


def _require(extra: str, modules: Sequence[str]) -> None:
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        sys.exit(
            f"survplan: this needs the extra survplan[{extra}] ({', '.join(missing)} not found). "
            "Install survplan again from where you got it, with the extra:\n"
            f'  pip install "./survplan-<version>-py3-none-any.whl[{extra}]"\n'
            f'  pip install "survplan[{extra}] @ git+<URL>"\n  pip install ".[{extra}]"    (in a checkout)'
        )


def _template() -> Path:
    """The book's sources: inside an installed wheel, or else at the top of the checkout."""
    packaged = Path(__file__).parent / "template"
    return packaged if packaged.is_dir() else Path(__file__).parents[2]


def _is_copy(folder: Path) -> bool:
    config = folder / "_config.yml"
    return (folder / _OWN_HOOKS).is_file() or (config.is_file() and _EXTENSION.encode() in config.read_bytes())


def _checked(folder: Path) -> Path:
    if not _is_copy(folder):
        raise FileNotFoundError(f"{folder} is not a copy of the book; `survplan book NEW-FOLDER` writes one")
    return folder


def _copy(folder: Path) -> None:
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


def _build(folder: Path, builder: str) -> Path:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", str(folder.resolve())]
    if subprocess.run([*command, "--builder", builder], check=False).returncode:
        sys.exit("survplan: the build failed; the messages above name the page. Your files are unchanged.")
    return folder.resolve() / "_build" / builder
