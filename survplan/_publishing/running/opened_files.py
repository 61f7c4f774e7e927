"""Recording the files that a page's code reads or imports, as it runs.

Python reports each file that it opens to an audit hook, however the path was put together. It cannot report a file
that another program opens, or that a compiled library opens by itself.
"""

import importlib.util
import json
import re
import sysconfig
from pathlib import Path
from typing import TextIO

from survplan._publishing.sources.contents import Page
from survplan._publishing.sources.installation import PACKAGE

# This runs in the kernel, in a namespace of its own. It logs each file that is read, unless the page made it.
_RECORDER = """
import json, os, sys

log, made = open(log_name, "a", encoding="utf-8", buffering=1), set()

def record(event, arguments):
    if event not in ("open", "sqlite3.connect") or not isinstance(arguments[0], (str, bytes, os.PathLike)):
        return
    name = os.fsdecode(arguments[0])
    try:
        path = os.path.abspath(name)
    except OSError:  # the working folder has been deleted
        return
    if event == "open" and arguments[2] & (os.O_TRUNC | os.O_EXCL):
        made.add(path)
    elif path not in made:
        log.write(json.dumps([name, path]) + "\\n")

sys.addaudithook(record)
"""
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def recording_code(log: TextIO) -> str:
    """The code that makes a Python kernel write to the ``log``."""
    return f"exec({_RECORDER!r}, {{'log_name': {log.name!r}}})"


def newly_read(log: TextIO, page: Page) -> list[str]:
    """The files logged since the last call. Those that can be handed out are relative to the book's folder.

    The rest, which are hidden or lie outside that folder, have their whole paths.
    """
    files = set()
    for line in log.readlines():
        as_written, absolute = json.loads(line)
        path = _source_of(Path(absolute))
        if _belongs_to_a_library(path) or not path.is_file():
            continue
        if path.is_relative_to(page.folder.resolve()):  # the kernel knows its folder with any symbolic link followed
            path = page.folder / path.relative_to(page.folder.resolve())
        if path.is_relative_to(page.root) and not _is_hidden(path.relative_to(page.root)):
            files.add(path.relative_to(page.root).as_posix())
        elif not Path(as_written).is_absolute() or _is_named_by(page, path):  # which leaves out fonts and caches
            files.add(str(path))
    return sorted(files)


def _source_of(path: Path) -> Path:
    """An import opens a module's compiled code, if there is any, in place of the module."""
    try:
        return Path(importlib.util.source_from_cache(str(path)))
    except ValueError:
        return path


def _belongs_to_a_library(path: Path) -> bool:
    in_library_folder = not _LIBRARY_FOLDERS.isdisjoint(path.parts)
    return in_library_folder or path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(PACKAGE)


def _is_hidden(path: Path) -> bool:
    """Such a file, like ``.env``, often holds passwords."""
    return any(part.startswith(".") for part in path.parts)


def _is_named_by(page: Page, path: Path) -> bool:
    name = rf"(import|from) {re.escape(path.stem)}\b" if path.suffix == ".py" else re.escape(path.name)
    return bool(path.suffix) and any(re.search(name, source) for source in page.code)
