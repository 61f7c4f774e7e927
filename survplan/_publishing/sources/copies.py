"""Copies of the book: the one that is installed, and those that `survplan book` writes from it."""

import shutil
from pathlib import Path

from survplan._publishing.sources.contents import Book
from survplan._publishing.sources.installation import installed_sources

EXTENSION = "survplan._publishing.extension"
_OWN_HOOKS = "book/_hooks/book_site.py"  # which a copy made by version 0.1.0 has in place of the extension


def copy_book(folder: Path) -> None:
    """Write the sources into a folder that has none. An earlier copy stays as it is, deleted pages included."""
    if _is_copy(folder):
        print(f"Keeping your copy in {folder.resolve()}", flush=True)
        return
    if folder.is_file():
        raise FileExistsError(f"{folder} is a file; name a new folder")
    parts = "_config.yml", "_toc.yml", "book"
    if clashes := [name for name in (*parts, "_build") if (folder / name).exists()]:
        raise FileExistsError(f"{folder} already has its own {', '.join(clashes)}; name a new folder")
    sources = installed_sources()
    folder.mkdir(parents=True, exist_ok=True)
    for name in parts:
        if (source := sources / name).is_dir():
            shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        else:
            shutil.copyfile(source, folder / name)
    print(f"Wrote a copy of the book to {folder.resolve()}", flush=True)


def open_copy(folder: Path) -> Book:
    if not _is_copy(folder):
        raise FileNotFoundError(f"{folder} is not a copy of the book; `survplan book NEW-FOLDER` writes one")
    return Book(folder.resolve())


def _is_copy(folder: Path) -> bool:
    config = folder / "_config.yml"
    return (folder / _OWN_HOOKS).is_file() or (config.is_file() and EXTENSION.encode() in config.read_bytes())
