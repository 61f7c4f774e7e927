"""Reading the files of SAS, SPSS and Stata, with what they say about their values: labels, formats and gaps."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survplan._data.reading import layout
from survplan._data.reading.cells import Column, Labelled, MarkedMissing, fold
from survplan._data.reading.display_formats import find_format
from survplan._data.reading.frames import from_frame
from survplan._data.reading.layout import Table, Wanted
from survplan._data.reading.transport import Transport


class Package(NamedTuple):
    """A kind of file."""

    program: str
    reader: str  # the name of its function in pyreadstat
    signature: bytes  # a pattern for how it starts


_TRANSPORT = Package("SAS", "read_xport", rb"HEADER RECORD\*{7}LIB")
_PACKAGES = (
    _TRANSPORT,
    Package("SAS", "read_sas7bdat", rb"\0{12}\xc2\xea\x81\x60"),
    Package("SPSS", "read_sav", rb"\$FL[23]@\(#\)"),
    Package("Stata", "read_dta", rb"<stata_dta>|[\x66-\x73][\0\x01\x02]\x01"),
)


def find_package(start: bytes) -> Package | None:
    """The kind of file that starts so, if there is one."""
    return next((package for package in _PACKAGES if re.match(package.signature, start)), None)


def from_package(path: Path, package: Package, wanted: Wanted, encoding: str | None) -> Table:
    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        return _read(path, package, encoding=encoding, disable_datetime_conversion=True, **options)

    _, outline = read(metadataonly=True)
    header = outline.column_names
    used = [header[place] for place in set(layout.column_places(header, wanted).values())]
    if package is _TRANSPORT:
        transport = Transport(path, outline.variable_storage_width)
        frame, about = read(usecols=used, row_limit=transport.row_limit)
        _restore_missing_letters(frame, transport)
        doubts = transport.doubts()
    else:
        frame, about = read(usecols=used, user_missing=True)
        doubts = []

    # The row number keeps a row from passing for empty when only the columns that were read are.
    frame.index = frame["row number"] = pd.RangeIndex(1, len(frame) + 1)
    table = from_frame(frame, wanted)
    columns = {fold(name): _described(table[name], name, package.program, about) for name in used}
    return replace(table, header=header, columns=table.columns | columns, last_rows=[], doubts=doubts)


def _read(path: Path, package: Package, **options: Any) -> tuple[pd.DataFrame, Any]:
    try:
        import pyreadstat
    except ImportError:
        raise ImportError(
            'source is a SAS, SPSS or Stata file, which needs pyreadstat: install the extra "survplan[readstat]", '
            "or run pip install pyreadstat"
        ) from None
    try:
        return getattr(pyreadstat, package.reader)(str(path), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
        raise ValueError(
            f"source is not a readable SAS, SPSS or Stata file ({error}). If it was cut short, copy it again. "
            'Otherwise set encoding, such as "cp1252", or export it as CSV'
        ) from None


def _restore_missing_letters(frame: pd.DataFrame, transport: Transport) -> None:
    """Write each special missing value as its letter, which pyreadstat does for every other kind of file."""
    for name in frame.select_dtypes("number"):
        gaps = np.flatnonzero(frame[name].isna())
        letters = [transport.missing_letter(str(name), row) for row in gaps.tolist()]
        if any(letters):
            cells = frame[name].to_numpy(object)
            cells[gaps] = letters
            frame[name] = cells


def _described(column: Column, name: str, program: str, about: Any) -> Column:
    """The column with what the file's metadata, ``about``, say of each value."""
    labels = about.variable_value_labels.get(name, {})
    missing_ranges = about.missing_ranges.get(name, [])
    is_numeric = about.readstat_variable_types[name] != "string"

    def is_marked(value: Any) -> bool:
        if is_numeric and isinstance(value, str):  # the letter of a special missing value, or an empty cell
            return value != ""
        return value != "" and any(bounds["lo"] <= value <= bounds["hi"] for bounds in missing_ranges)

    numbers = [value for value in column.values if not isinstance(value, str) and not is_marked(value)]
    display = find_format(program, about.original_variable_types[name], numbers)

    def described(value: Any) -> Any:
        is_text = isinstance(value, str)
        if is_marked(value):
            code = f".{value}" if is_numeric and is_text else value
            return MarkedMissing(Labelled(code, labels[value]) if value in labels else code)
        if display and not is_text and (display.is_usual or value not in labels):
            return display.cell(value)
        return Labelled(value, labels[value]) if value in labels else value

    return column.convert(described)
