"""Reading columns of dates, and the days between them."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._data.reading.ambiguity import Reading, only_reading
from survplan._data.reading.cells import Column, fold, name_rows, tidy

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(r"[ t,:]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_YEAR_LAST = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)\b")
_SHORT = re.compile(r"(\d\d)[/.]\d\d[/.]\d\d\b")
_DAY = 86_400  # dates are counted in seconds, which keeps hours and minutes exact
_BELIEVABLE = dt.date(1901, 1, 1).toordinal() * _DAY, dt.date(2099, 1, 1).toordinal() * _DAY


@dataclass
class Moments:
    """Dates as seconds on the local clock, and that clock's lead on UTC: NaN if it is not given."""

    local: Floats
    lead: Floats

    def since(self, earlier: "Moments") -> Floats:
        """The days elapsed. From midnight to midnight they are whole, whatever daylight saving did between."""
        plain_dates = (self.local % _DAY == 0) & (earlier.local % _DAY == 0)
        shift = np.nan_to_num(self.lead) - np.nan_to_num(earlier.lead)
        return (self.local - earlier.local - np.where(plain_dates, 0, shift)) / _DAY


def read_dates(start: Column, end: Column, day_first: bool | None, doubts: list[str]) -> tuple[Moments, Moments]:
    """The two columns are read together: one clear date settles the order for all."""
    columns = [start, end]
    for column in columns if day_first is None else []:
        for i, value in enumerate(column.values):
            if re.match(r"\d\d-\d\d-\d\d\b", tidy(value)):
                raise column.fault(i, "whose year could be first or last: write it in full, or pass day_first")
    orders = [True, False] if day_first is None else [day_first]
    readings: dict[Any, Reading] = {order: partial(_moments, day_first=order) for order in orders}
    local = only_reading(columns, readings, "date", "day_first")
    entry, last_seen = (Moments(clock, column.each(_lead, float)) for clock, column in zip(local, columns, strict=True))
    swapped = _half_converted(columns)
    year_first = _year_first(start, end) if day_first is None else []
    backwards = last_seen.since(entry) < 0
    if backwards.any():
        i = int(np.argmax(backwards))
        problem = f"row {end.rows[i]} has its end {tidy(end.cell(i))!r} before its start {tidy(start.cell(i))!r}"
        hints = ["If the year comes first, write it in full"] if year_first else swapped
        raise ValueError("; ".join([problem, *hints]))
    doubts += swapped + year_first
    for column, clock in zip(columns, local, strict=True):
        if (odd := (clock < _BELIEVABLE[0]) | (clock >= _BELIEVABLE[1])).any():
            doubts.append(
                f"column {column.name!r} has {tidy(column.cell(int(np.argmax(odd))))!r} or a like date on "
                f"{name_rows(column.rows[odd])}. If it stands for an unknown date, empty those cells"
            )
    return entry, last_seen


def before_closing(closing_date: Any, entry: Moments, last_seen: Moments) -> Flags:
    """Who was last seen before the closing date. Without a time zone on both, each is read on its own clock."""
    readings = {day for order in (True, False) if not math.isnan(day := _moment(closing_date, order))}
    if len(readings) != 1:
        raise ValueError(f'closing_date must be a date such as "2024-06-30", got {check.quote(closing_date)}')
    day, lead = readings.pop(), _lead(closing_date)
    if day < entry.local.min():
        raise ValueError(f"closing_date={closing_date!r} is before the first start date")
    zoned = ~np.isnan(last_seen.lead + lead)
    return np.where(zoned, last_seen.since(Moments(np.array(day), np.array(lead))) < 0, last_seen.local < day)


def _moments(values: NDArray[Any], day_first: bool) -> Floats:
    return np.array([_moment(value, day_first) for value in values])


def _moment(cell: Any, day_first: bool) -> float:
    """A date as a count of seconds, with any time of day; NaN if it is no date."""
    text, seconds = fold(cell), 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text, seconds = text[: clock.start()], 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3 or (clock and int(clock[1]) > 24):
        return math.nan
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    named = [i for i, name in enumerate(_MONTHS, start=1) if name.startswith(month)] if len(month) >= 3 else []
    try:
        full_year = int(year) if len(year) == 4 else dt.datetime.strptime(year, "%y").year
        if not 1800 <= full_year < 2200:  # such as 9999, which stands for no date
            return math.nan
        return dt.date(full_year, named[0] if named else int(month), int(day)).toordinal() * _DAY + seconds
    except (ValueError, OverflowError):
        return math.nan


def _lead(cell: Any) -> float:
    clock = _CLOCK.search(fold(cell))
    if not clock or not clock[5]:
        return math.nan
    if clock[5].isalpha():
        return 0.0
    sign, digits = clock[5][0], clock[5][1:].replace(":", "")
    return int(f"{sign}1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))


def _year_first(start: Column, end: Column) -> list[str]:
    """A doubt, if dates such as 20/01/15 make sense as yy/mm/dd too: all are dates, and none ends before it starts."""

    def read(cell: Any) -> float:
        short = _SHORT.match(text := tidy(cell))
        return _moment(f"{'20' if int(short[1]) < 69 else '19'}{text}" if short else cell, True)

    short = [(column, i) for column in (start, end) for i, cell in enumerate(column.values) if _SHORT.match(tidy(cell))]
    if not short or not (end.each(read, float) >= start.each(read, float)).all():
        return []
    column, i = short[0]
    return [
        f"column {column.name!r} has {column.quote(i)}, whose year was taken to be last, but the dates make sense as "
        "yy/mm/dd too. If the year is last, pass day_first; if it is first, write it in full"
    ]


def _half_converted(columns: list[Column]) -> list[str]:
    """A doubt, if a spreadsheet seems to have swapped day and month where it could, and left the rest as text."""
    cells = [(column, i, cell) for column in columns if not column.is_text for i, cell in enumerate(column.values)]
    true = [(column, i, cell) for column, i, cell in cells if isinstance(cell, dt.date)]
    typed = [(column, i, parts) for column, i, cell in cells if (parts := _YEAR_LAST.match(tidy(cell)))]
    if not typed or any(max(int(parts[1]), int(parts[2])) <= 12 for _, _, parts in typed):
        return []
    swappable = [(column, i) for column, i, date in true if date.day != date.month]
    if not swappable or any(date.day > 12 for _, _, date in true):
        return []
    (column, i), (other, j, _) = swappable[0], typed[0]
    return [
        f"column {column.name!r} has the date cell {column.quote(i)}, beside text such as {other.quote(j)}. "
        "Every date cell has a day of 12 or less, and every text a later one, so the spreadsheet has probably swapped "
        "day and month in the date cells. Check them against the records, and retype all the dates as yyyy-mm-dd"
    ]
