"""Reading a column of times: its numbers or time spans, its unit, and codes that stand for no time."""

import datetime as dt
import math
import re
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survplan._core.checks import Floats
from survplan._data.reading.ambiguity import only_reading
from survplan._data.reading.cells import SAS_ZERO, Column, fold, in_runs, name_rows, name_words, tidy, unlabelled
from survplan._data.reading.dates import SECONDS_IN_DAY, seconds_of

_UNIT_WORDS = {
    "days": r"\w*days|day|dys",
    "weeks": r"\w*weeks|week|wks?",
    "months": r"\w*months|month|mos|mths?",
    "years": r"\w*years|year|yrs?",
}
# By decimal mark: a number, whose thousands may be set off by the other mark, a space or an apostrophe.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# By decimal mark: text with no sign of thousands, and the translation of any number into Python's own spelling.
_BARE = {mark: re.compile(rf"[0-9{mark}eE+ -]*") for mark in ".,"}
_TO_PYTHON = {mark: str.maketrans(dict.fromkeys(",. '’") | {mark: "."}) for mark in ".,"}
# A time span as pandas or Python writes it. Three decimals are left out, since "1.234 days" may be a thousand or more.
_SPAN = re.compile(r"(-?\d+(?:\.\d{1,2}|\.\d{4,})?) days?(?:,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")
_ONE_DAY = pd.Timedelta(1, unit="D")  # pandas 2 warns at Timedelta(days=1) under NumPy 2.5

# Codes for an unknown time. One is in doubt if it is this many times the longest other time; a two-digit code must
# stand out further, since real times near 99 are common. It is also in doubt if it is on more rows than three times
# those of the commonest time within a tenth of it, plus two.
_FAR_BEYOND, _FAR_BEYOND_TWO_DIGITS = 1.2, 2
_NEARBY, _HEAP_RATIO, _HEAP_ALLOWANCE = 0.1, 3, 2
_SENTINELS = (99, 99.9, 99.99, 888, 999, 999.9, 999.99, 7777, 8888, 9998, 9999, 88888, 99998, 99999, 999999, 9999999)
_EMPTY_IT = "stands for an unknown time, empty those cells and pass drop_incomplete=True"


def holds_spans(column: Column) -> bool:
    """Whether the column holds time spans and not plain numbers, going by its first cell."""
    return not math.isnan(_span_in_days(column.values[0]))


def read_spans(column: Column) -> Floats:
    """A column of time spans, in days."""
    days = column.each(_span_in_days, float)
    if np.isnan(days).any():
        raise column.first_fault(np.isnan(days), f"which is not a time span like {column.quote(0)}")
    return _not_negative(column, days)


def _span_in_days(cell: Any) -> float:
    """A timedelta, or one written out such as "60 days 00:00:00", in days; NaN for anything else."""
    if isinstance(cell, dt.timedelta | np.timedelta64):
        return pd.Timedelta(cell) / _ONE_DAY
    if written := _SPAN.fullmatch(fold(cell)):
        days, hours, minutes, seconds = map(float, written.groups("0"))
        return days + seconds_of(hours, minutes, seconds) / SECONDS_IN_DAY
    return math.nan


def read_numbers(column: Column, decimal: str | None, separator: str | None) -> Floats:
    """A column of numbers, with the ``decimal`` mark if it is given, and otherwise with the only one that fits."""
    if decimal or _points_may_mark_thousands(column, separator):
        [times] = only_reading([column], _numbers, [decimal] if decimal else [".", ","], "number", "decimal")
    else:
        times = _read_expecting_points(column)
    times[times == SAS_ZERO] = 0
    return _not_negative(column, times)


def _points_may_mark_thousands(column: Column, separator: str | None) -> bool:
    """Whether 1.234 could mean 1234 in this column."""
    if separator in (",", ";"):
        return separator == ";"  # the usual separator where the comma is the decimal mark
    # The separator tells nothing, so look for text such as 567, beside which 1.234 may be a whole number too.
    texts = column.values
    if not column.is_text:
        texts = np.array([tidy(value) for value in texts if isinstance(value, str)], np.dtypes.StringDType())
    return bool(np.strings.isdigit(np.strings.strip(texts)).any())


def _read_expecting_points(column: Column) -> Floats:
    """Read with a decimal point, unless a cell holds a comma, which opens the question again."""
    numbers = _numbers(column.values, ".")
    # With a decimal point, a cell with a comma is either no number or at least 1,000. Only those need searching.
    unread = np.isnan(numbers)
    if any("," in str(value) for value in column.values[unread | (numbers >= 1000)].tolist()):
        return only_reading([column], _numbers, [".", ","], "number", "decimal")[0]
    if unread.any():
        raise column.first_fault(unread[column.codes], "which is not a number")
    return numbers[column.codes]


def _numbers(values: NDArray[Any], mark: str) -> Floats:
    """The values as numbers with this decimal mark. The first that is no number is NaN, and later ones may be too."""
    numbers = np.full(len(values), math.nan)
    if values.dtype != object:
        # Bare numbers need no cleaning, so a run of them is converted at once.
        for place, cells in in_runs(values):
            if _BARE[mark].fullmatch("".join(cells)):
                with suppress(ValueError):  # the loop below finds the cell at fault
                    with_points = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
                    numbers[place] = np.fromiter(map(float, with_points), float, len(cells))
    for i in np.flatnonzero(~np.isfinite(numbers)):
        numbers[i] = _number(unlabelled(values[i]), mark)
        if math.isnan(numbers[i]):
            break
    return numbers


def _number(cell: Any, mark: str) -> float:
    """One cell as a finite number, or else NaN."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, np.timedelta64):  # NumPy counts a span as an integer
        number = float(cell)
    else:
        text = fold(cell).replace("−", "-")
        number = float(text.translate(_TO_PYTHON[mark])) if _NUMBER[mark].fullmatch(text) else math.nan
    return number if math.isfinite(number) else math.nan


def _not_negative(column: Column, times: Floats) -> Floats:
    if (times < 0).any():
        raise column.first_fault(times < 0, f"and a time cannot be negative. If it {_EMPTY_IT}")
    return times + 0.0  # adding zero turns -0.0 into 0.0


def sentinel_doubts(column: Column, times: Floats) -> list[str]:
    """A time such as 999 is in doubt if it lies far beyond the rest, or is far commoner than those near it."""
    coded = np.isin(times, _SENTINELS)
    if coded.all() or not coded.any():
        return []
    others, doubts = times[~coded], []
    for code in np.unique(times[coded]):
        found = times == code
        far_beyond = code > others.max() * (_FAR_BEYOND_TWO_DIGITS if code < 100 else _FAR_BEYOND)
        nearby = others[abs(others - code) < _NEARBY * code]
        _, nearby_counts = np.unique(np.round(nearby), return_counts=True)
        heaped = found.sum() > _HEAP_RATIO * nearby_counts.max(initial=0) + _HEAP_ALLOWANCE
        if far_beyond or heaped:
            doubts.append(
                f"column {column.name!r} has {code:.10g} on {name_rows(column.rows[found])}, which was read as a time; "
                f"the others run from {others.min():g} to {others.max():g}. If it {_EMPTY_IT}"
            )
    return doubts


def _named_unit(name: str) -> str | None:
    """The one unit in a name. That of "5 year survival" is a horizon, and does not count."""
    words = name_words(name)
    units = [unit for unit, forms in _UNIT_WORDS.items() if re.search(rf"(?<!\d )\b({forms})\b", words)]
    return units[0] if len(units) == 1 else None


def unit_of_numbers(names: list[str], given: str | None, in_attrs: Any, doubts: list[str]) -> tuple[str | None, str]:
    """The unit of a column of plain numbers if it is known, from ``unit`` or a frame's attrs; and words for it.

    A unit in the column's name is only a hint. It is reported and compared, but never recorded as known.
    """
    in_attrs = (_named_unit(in_attrs) or in_attrs) if isinstance(in_attrs, str) else None
    if given and in_attrs and given != in_attrs:
        raise ValueError(
            f'unit={given!r}, but the DataFrame\'s attrs["unit"] is {in_attrs!r}, and a time column is never '
            f'converted: pass unit={in_attrs!r}, or set attrs["unit"] = {given!r} if you have converted the times'
        )
    name_by_unit = {unit: name for name in names if (unit := _named_unit(name))}
    if len(name_by_unit) > 1:
        clashing = list(name_by_unit.values())
        raise ValueError(f"the time columns {clashing} are named for different units: convert one of them")

    known, in_name = given or in_attrs, next(iter(name_by_unit), None)
    if not known:
        return None, f"in {in_name}, going by the column's name" if in_name else "in a unit that was not stated"
    if in_name and in_name != known:
        claim, remedy = (f"unit={known!r}", "pass unit=") if given else (f"attrs say {known}", 'set attrs["unit"] = ')
        doubts.append(
            f"column {name_by_unit[in_name]!r} is named for {in_name}, but {claim}, and a time column is never "
            f"converted: {remedy}{in_name!r}, or rename the column if it does hold {known}"
        )
    return known, f"in {known}"
