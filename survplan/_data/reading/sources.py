"""Opening a source by what it holds, whatever its name."""

import gzip
import os
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from survplan._core import checks as check
from survplan._data.reading.code_pages import find_encoding
from survplan._data.reading.frames import from_frame, from_package, package_reader
from survplan._data.reading.layout import Table, Wanted
from survplan._data.reading.text_files import from_text
from survplan._data.reading.workbooks import from_workbook, unreadable_workbook

MAX_BYTES = 10**9  # of a file, once unpacked
_GZIP, _ZIP, _XLS = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def refuse_unused(case: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name}={check.quote(value)} has no use {case}: drop it")


def open_source(source: Any, wanted: Wanted, words: list[str], sheet: str | None, encoding: str | None) -> Table:
    """The wanted columns. ``words`` are expected among the cells, and hint at a text file's code page."""
    if isinstance(source, pd.DataFrame):
        refuse_unused("with a DataFrame", sheet=sheet, encoding=encoding)
        return from_frame(source, wanted)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"source must be a path or a DataFrame, got {check.quote(source)}")
    path = Path(source).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"source must be a file or a DataFrame, and there is no file {str(path)!r}")
    _within_limit(path.stat().st_size, "")
    if not _start(path).startswith(_GZIP):
        return _from_file(path, wanted, words, sheet, encoding)
    with tempfile.TemporaryDirectory() as folder:
        return _from_file(_unpack(path, Path(folder, "unpacked")), wanted, words, sheet, encoding)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def _within_limit(size: int, how: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"source is {size / 1e9:.2f} GB{how}, past the limit of {MAX_BYTES / 1e9:g} GB: "
            "export only the columns you need"
        )


def _unpack(path: Path, target: Path) -> Path:
    try:
        with gzip.open(path) as packed, target.open("wb") as file:
            while block := packed.read(2**20):
                file.write(block)
                _within_limit(file.tell(), " or more unpacked")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"source is a damaged gzip file ({error}): fetch or pack it again") from None
    return target


def _from_file(path: Path, wanted: Wanted, words: list[str], sheet: str | None, encoding: str | None) -> Table:
    start = _start(path)
    if start.startswith(_ZIP):
        try:
            with zipfile.ZipFile(path) as archive:
                _within_limit(sum(item.file_size for item in archive.infolist()), " unpacked")
        except zipfile.BadZipFile as error:
            raise unreadable_workbook(error) from None
    if start.startswith((_ZIP, _XLS)):
        refuse_unused("for a workbook", encoding=encoding)
        return from_workbook(path, wanted, sheet)
    if reader := package_reader(start):
        refuse_unused("for a SAS, SPSS or Stata file", sheet=sheet)
        return from_package(path, reader, wanted, encoding)
    refuse_unused("for a text file", sheet=sheet)
    words = [*(column for _, column in wanted), *words]
    encoding, guessed = find_encoding(path.read_bytes(), encoding, words)
    table = from_text(path, encoding, wanted)
    if guessed:
        confirmed = encoding != "cp1252" and not "".join(words).isascii()
        table.guessed_encoding = None if confirmed else encoding
        table.notes.append(f"The file is not Unicode, and was read as {encoding}; if labels look wrong, set encoding.")
    return table
