"""Reading columns of dates, and the days between them."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._data.reading.ambiguity import only_reading
from survplan._data.reading.cells import Column, first_true, fold, name_rows, tidy

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"[ t,:]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_YEAR_LAST = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)\b")
_SHORT_YEAR = re.compile(r"\d\d[/.]\d\d[/.]\d\d\b")
_COUNT = re.compile(r"-?(\d{1,5}|\d{9,})([.,]\d+)?")  # six to eight digits are more likely a date with no separators
_NO_DAY = re.compile(r"((\d\d?|[a-z]{3,9})[-/. ])?(19|20)\d\d([-/.]\d\d?)?")  # a year, alone or with its month
SECONDS_IN_DAY = 86_400  # dates are counted in seconds, which keeps hours and minutes exact
# A year such as 9999 stands for no date, and is refused. 1900 and 2099 often do too, and get a warning.
_POSSIBLE_YEARS = range(1800, 2200)
_EARLIEST_LIKELY = dt.date(1901, 1, 1).toordinal() * SECONDS_IN_DAY
_LATEST_LIKELY = dt.date(2099, 1, 1).toordinal() * SECONDS_IN_DAY


def seconds_of(hours: float, minutes: float, seconds: float = 0) -> float:
    return 3600 * hours + 60 * minutes + seconds


@dataclass
class Timestamps:
    """Dates as seconds on the local clock, and that clock's offset from UTC: NaN if it is not given."""

    local: Floats
    utc_offset: Floats

    def since(self, earlier: "Timestamps") -> Floats:
        """The days elapsed. From midnight to midnight they are whole, whatever daylight saving did between."""
        plain_dates = (self.local % SECONDS_IN_DAY == 0) & (earlier.local % SECONDS_IN_DAY == 0)
        shift = np.nan_to_num(self.utc_offset) - np.nan_to_num(earlier.utc_offset)
        return (self.local - earlier.local - np.where(plain_dates, 0, shift)) / SECONDS_IN_DAY


def read_dates(start: Column, end: Column, day_first: bool | None, doubts: list[str]) -> tuple[Timestamps, Timestamps]:
    """The two columns are read together: one clear date settles the order for all."""
    _refuse_counts(start, end)
    if day_first is None:
        _refuse_unclear_years(start)
        _refuse_unclear_years(end)
    orders = [True, False] if day_first is None else [bool(day_first)]
    start_seconds, end_seconds = only_reading([start, end], _all_local_seconds, orders, "date", "day_first")
    entry = Timestamps(start_seconds, start.each(_utc_offset, float))
    last_seen = Timestamps(end_seconds, end.each(_utc_offset, float))

    swapped = _swapped_day_doubts([start, end])
    year_first = _year_first_doubts(start, end) if day_first is None else []
    backwards = last_seen.since(entry) < 0
    if backwards.any():
        row = end.rows[first_true(backwards)]
        started, ended = start.first_text(backwards), end.first_text(backwards)
        problem = f"row {row} has its end {ended!r} before its start {started!r}"
        hints = ["If the year comes first, write it in full"] if year_first else swapped
        raise ValueError("; ".join([problem, *hints]))
    doubts += swapped + year_first + _placeholder_doubts(start, start_seconds) + _placeholder_doubts(end, end_seconds)
    return entry, last_seen


def before_closing(closing_date: Any, entry: Timestamps, last_seen: Timestamps) -> Flags:
    """Who was last seen before the closing date. Without a time zone on both, each is read on its own clock."""
    both_ways = [_local_seconds(closing_date, day_first) for day_first in (True, False)]
    readings = {seconds for seconds in both_ways if not math.isnan(seconds)}
    if len(readings) != 1:
        raise ValueError(f'closing_date must be a date such as "2024-06-30", got {check.quote(closing_date)}')
    closing = Timestamps(np.array(readings.pop()), np.array(_utc_offset(closing_date)))
    if closing.local < entry.local.min():
        raise ValueError(f"closing_date={closing_date!r} is before the first start date")
    both_zoned = ~np.isnan(last_seen.utc_offset) & ~np.isnan(closing.utc_offset)
    return np.where(both_zoned, last_seen.since(closing) < 0, last_seen.local < closing.local)


def holds_dates(column: Column) -> bool:
    """Whether the first filled cell of the column is a date."""
    first = column.first_text(~column.gaps())
    return any(not math.isnan(_local_seconds(first, day_first)) for day_first in (True, False))


def _all_local_seconds(values: NDArray[Any], day_first: bool) -> Floats:
    return np.array([_local_seconds(value, day_first) for value in values])


def _local_seconds(cell: Any, day_first: bool) -> float:
    """A date as a count of seconds, with any time of day; NaN if it is no date."""
    text, time_of_day = fold(cell), 0.0
    if clock := _CLOCK.search(text):
        text, time_of_day = text[: clock.start()], _time_of_day(clock)
    return _day_number(text, day_first) * SECONDS_IN_DAY + time_of_day


def _time_of_day(clock: re.Match[str]) -> float:
    """The seconds since midnight; NaN if there is no such hour."""
    hour = int(clock["hour"])
    if hour > 24:
        return math.nan
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    return seconds_of(hour, int(clock["minute"]), float(clock["second"] or 0))


def _day_number(text: str, day_first: bool) -> float:
    """A date in lower case, as a count of days; NaN if it is no date."""
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    parts = re.findall(r"\d+|[^\W\d]+", text)  # runs of digits, and runs of letters
    if len(parts) != 3:
        return math.nan
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        date = dt.date(_full_year(year), _month_number(month), int(day))
    except (ValueError, OverflowError):
        return math.nan
    return date.toordinal() if date.year in _POSSIBLE_YEARS else math.nan


def _full_year(year: str) -> int:
    """A year of four digits as it stands, and one of two digits as 1969 to 2068."""
    return int(year) if len(year) == 4 else dt.datetime.strptime(year, "%y").year


def _month_number(month: str) -> int:
    """A month from its number, or from at least three letters of its English name."""
    if len(month) >= 3:
        for number, name in enumerate(_MONTHS, start=1):
            if name.startswith(month):
                return number
    return int(month)


def _utc_offset(cell: Any) -> float:
    """The seconds by which a date's time zone is ahead of UTC; NaN if it has none."""
    clock = _CLOCK.search(fold(cell))
    zone = clock["zone"] if clock else None
    if not zone:
        return math.nan
    if zone.isalpha():
        return 0.0
    digits = zone[1:].replace(":", "")
    size = seconds_of(int(digits[:2]), int(digits[2:] or 0))
    return -size if zone[0] == "-" else size


def _refuse_counts(start: Column, end: Column) -> None:
    """Refuse a bare year, and a column of mostly plain numbers, since programs count days from different origins."""
    counts = {column: column.each(lambda cell: bool(_COUNT.fullmatch(tidy(cell))), bool) for column in (start, end)}
    for column, is_count in counts.items():
        no_day = column.each(lambda cell: bool(_NO_DAY.fullmatch(fold(cell))), bool)
        if no_day.any() and no_day[is_count].all():  # among other numbers, 2020 may be a count of days
            raise column.first_fault(
                no_day,
                "which gives a year but no day. Write the full date, as yyyy-mm-dd. If it is not known, take the "
                "middle of the period in which it could fall, and say so when you report the results",
            )
    counted = [column for column, is_count in counts.items() if is_count.mean() >= 0.5]
    if not counted:
        return
    problem = (
        "which is not a date but a plain number. Give each such column a date format in the program that wrote it, "
        "and save the file again. Or, if the numbers count days, load the data as a DataFrame and replace each such "
        'column with pd.to_datetime(pd.to_numeric(column, errors="coerce"), unit="D", origin="1960-01-01"). That is '
        'the origin of SAS and Stata; for Excel it is "1899-12-30", and for R "1970-01-01"'
    )
    if len(counted) == 2:
        problem += (
            ". If you need no closing_date, it is enough to subtract the start from the end, and pass that column as "
            'time, with unit="days", in place of start, end and day_first'
        )
    raise counted[0].first_fault(counts[counted[0]], problem)


def _refuse_unclear_years(column: Column) -> None:
    for i, value in enumerate(column.values):
        if re.match(r"\d\d-\d\d-\d\d\b", tidy(value)):
            raise column.fault(i, "whose year could be first or last: write it in full, or pass day_first")


def _placeholder_doubts(column: Column, seconds: Floats) -> list[str]:
    unlikely = (seconds < _EARLIEST_LIKELY) | (seconds >= _LATEST_LIKELY)
    if not unlikely.any():
        return []
    return [
        f"column {column.name!r} has {column.first_text(unlikely)!r} or a similar date on "
        f"{name_rows(column.rows[unlikely])}. If it stands for an unknown date, empty those cells"
    ]


def _year_first_doubts(start: Column, end: Column) -> list[str]:
    """A doubt, if dates such as 20/01/15 make sense as yy/mm/dd too: all are dates, and none ends before it starts."""

    def with_year_first(cell: Any) -> float:
        text = tidy(cell)
        if _SHORT_YEAR.match(text):
            text = f"{_full_year(text[:2])}{text[2:]}"
        return _local_seconds(text, day_first=True)

    short = [
        (column, i) for column in (start, end) for i, cell in enumerate(column.values) if _SHORT_YEAR.match(tidy(cell))
    ]
    if not short or not (end.each(with_year_first, float) >= start.each(with_year_first, float)).all():
        return []
    column, i = short[0]
    return [
        f"column {column.name!r} has {column.quote(i)}, whose year was taken to be last, but the dates make sense as "
        "yy/mm/dd too. If the year is last, pass day_first; if it is first, write it in full"
    ]


def _swapped_day_doubts(columns: list[Column]) -> list[str]:
    """A doubt, if a spreadsheet seems to have swapped day and month where it could, and left the rest as text.

    One that expects the month first stores 03/02/2020 as 2 March, and leaves 25/11/2020 as text.
    """
    swappable, left_as_text = [], []
    for column in columns:
        if column.is_text:
            continue
        for i, cell in enumerate(column.values):
            if isinstance(cell, dt.date):
                if cell.day > 12:  # no swap could have made this date
                    return []
                if cell.day != cell.month:
                    swappable.append((column, i))
            elif parts := _YEAR_LAST.match(tidy(cell)):
                if int(parts[1]) <= 12 and int(parts[2]) <= 12:  # such a spreadsheet would have converted this text
                    return []
                left_as_text.append((column, i))
    if not swappable or not left_as_text:
        return []
    (column, i), (other, j) = swappable[0], left_as_text[0]
    return [
        f"column {column.name!r} has the date cell {column.quote(i)}, beside text such as {other.quote(j)}. "
        "Every date cell has a day of 12 or less, and every text a later one, so the spreadsheet has probably swapped "
        "day and month in the date cells. Check them against the records, and retype all the dates as yyyy-mm-dd"
    ]
