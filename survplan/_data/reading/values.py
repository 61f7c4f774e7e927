"""Reading a column's cells as numbers, dates or statuses, without guessing where they are ambiguous."""

import datetime as dt
import math
import re
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._data.reading.sources import fold, tidy

_BLANKS = {"", "#n/a", "#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!"}  # with Excel's errors
_GAPS = _BLANKS | {"na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "missing", "unknown", "unk", "--", *".?-–—"}
_BINARY = dict.fromkeys(("true", "yes", "y"), "1") | dict.fromkeys(("false", "no", "n"), "0")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(r"[ t,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(z|[+-]\d\d:?\d\d)?$")


class Column:
    """One column's cells. Each distinct value is read once, which is what makes a large file quick."""

    def __init__(self, name: str, cells: "pd.Series[Any]") -> None:
        self.name, self._rows = name, cells.index
        # True equals 1, and would hide behind it.
        plain = np.array([tidy(c) if c is None or isinstance(c, bool | np.bool_) else c for c in cells], dtype=object)
        self.codes, values = pd.factorize(plain, use_na_sentinel=False)
        self.values: list[Any] = list(values)

    def each(self, per_value: list[Any]) -> Any:
        """One result for each distinct value, spread over the rows."""
        return np.array(per_value)[self.codes]

    def quote(self, i: int) -> str:
        """Distinct value ``i`` and its first row, for a message."""
        return f"{check.quote(tidy(self.values[i]))} on row {self._rows[int(np.argmax(self.codes == i))]}"

    def fault(self, i: int, problem: str) -> ValueError:
        return ValueError(f"column {self.name!r} has {self.quote(i)}, {problem}")


def gaps(cells: "pd.Series[Any]", is_label: bool, named: list[str]) -> Flags:
    """Which cells are missing. A group may be called NA, and a status that the user ``named`` is no gap."""
    meant = {*map(fold, named), *(["-"] if "+" in named else [])}
    column, missing = Column("", cells), _BLANKS if is_label else _GAPS - meant
    return column.each([fold(value) in missing for value in column.values]).astype(bool)


def _agree(
    columns: list[Column], readings: dict[Any, Callable[[Any], float | None]], kind: str, option: str
) -> list[Floats]:
    """The columns under the one reading that fits every value; an error if none does, or two that differ."""
    places = [(column, i) for column in columns for i in range(len(column.values))]
    results = {key: [read(column.values[i]) for column, i in places] for key, read in readings.items()}
    fitting = [values for values in results.values() if None not in values]
    if not fitting:
        for (column, i), *tried in zip(places, *results.values(), strict=True):
            if all(value is None for value in tried):
                given = f" under {option}={next(iter(readings))!r}" if len(readings) == 1 and option else ""
                raise column.fault(i, f"which is not a {kind}{given}")
        (column, i), (other, j) = (places[values.index(None)] for values in results.values())
        raise column.fault(i, f"and {other.quote(j)} writes a {kind} the other way: make them agree")
    for (column, i), first, last in zip(places, fitting[0], fitting[-1], strict=True):
        if first != last:
            choices = " or ".join(f"{option}={key!r}" for key in readings)
            meaning = "day-first or month-first" if kind == "date" else f"{first:g} or {last:g}"
            raise column.fault(i, f"which could be {meaning}: pass {choices}")
    values = iter(fitting[0])
    return [column.each([next(values) for _ in column.values]) for column in columns]


def read_times(column: Column, decimal: str | None, separator: str | None) -> Floats:
    marks = [decimal] if decimal else [".", ","]
    texts = [tidy(value) for value in column.values if isinstance(value, str)]
    # 1.234 is a plain decimal unless there is a sign of points between thousands: semicolons between
    # the columns, or whole numbers beside it in a file that commas do not separate.
    grouping = separator == ";" or (separator != "," and any(text.isdigit() for text in texts))
    plain = not (decimal or grouping or any("," in text for text in texts))
    readings = {mark: _number_reader(mark) for mark in (["."] if plain else marks)}
    [times] = _agree([column], readings, "number", "" if plain else "decimal")
    if (times < 0).any():
        raise column.fault(column.codes[np.argmax(times < 0)], "and a time cannot be negative")
    return times + 0.0


def _number_reader(mark: str) -> Callable[[Any], float | None]:
    plain = str.maketrans(dict.fromkeys(",. '’") | {mark: "."})

    def read(cell: Any) -> float | None:
        if not isinstance(cell, Real):
            text = fold(cell).replace("−", "-")
            cell = text.translate(plain) if _NUMBER[mark].fullmatch(text) else math.nan
        return float(cell) if math.isfinite(float(cell)) else None

    return read


def read_dates(columns: list[Column], day_first: bool | None) -> list[Floats]:
    """Dates as counts of days. The columns are read together: one clear date settles the order for all."""
    for column in columns if day_first is None else []:
        for i, value in enumerate(column.values):
            if re.match(r"\d\d-\d\d-\d\d\b", tidy(value)):
                raise column.fault(i, "whose year could be first or last: write it in full, or pass day_first")
    orders = [True, False] if day_first is None else [day_first]
    readings: dict[Any, Any] = {order: lambda cell, order=order: read_date(cell, order) for order in orders}
    return _agree(columns, readings, "date", "day_first")


def read_date(cell: Any, day_first: bool) -> float | None:
    """A date as a count of days, with any time of day and UTC offset; None if it is no date."""
    text, hours = fold(cell), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text, hours = text[: clock.start()], hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    if clock and clock[5] not in (None, "z"):
        hours -= int(f"{clock[5][0]}1") * (int(clock[5][1:3]) + int(clock[5][-2:]) / 60)
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3 or (clock and int(clock[1]) > 24):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    named = [i for i, name in enumerate(_MONTHS, start=1) if len(month) >= 3 and name.startswith(month)]
    try:
        full_year = int(year) if len(year) == 4 else dt.datetime.strptime(year, "%y").year
        if not 1800 <= full_year < 2200:  # such as 9999, which stands for no date
            return None
        return dt.date(full_year, named[0] if named else int(month), int(day)).toordinal() + hours / 24
    except (ValueError, OverflowError):
        return None


def _status(cell: Any) -> str:
    """A status in one spelling: TRUE, yes and 1.0 are all 1, and a full stop does not count."""
    text = re.sub(r"^0*(\d+)(?:[.,]0*)?(?:e\+?0+)?$", r"\1", fold(cell)).rstrip(".!")
    return _BINARY.get(text, text)


def read_status(column: Column, name: str, chosen: list[Any] | None) -> Flags:
    """Which rows hold one of the ``chosen`` values, or by default a 1, TRUE or yes."""
    words = [_status(value) for value in column.values]
    found = f"its values are {check.quote(sorted(set(map(fold, column.values))))}"
    if chosen is None:
        words = [{"t": "1", "f": "0"}.get(word, word) for word in words]  # elsewhere these may be other codes
        for i, word in enumerate(words):
            if word not in ("0", "1"):
                raise column.fault(i, f"which is not 0/1, TRUE/FALSE or yes/no ({found}): set {name}")
        chosen = [1]
    else:
        for value in chosen:
            if _status(value) not in words:
                raise ValueError(f"{name}={value!r} never occurs in column {column.name!r}; {found}")
    wanted = set(map(_status, chosen))
    return column.each([word in wanted for word in words])
