"""What a number means under a display format of SAS, SPSS or Stata: a date, a time span, or a count of periods.

These programs store all three as plain numbers, and only the column's format tells them apart. pyreadstat knows some
formats by name, misses the rest and takes DTDATE for days, so its conversion is not used.
"""

import datetime as dt
import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from survplan._data.reading.cells import Column, Labelled, tidy, unlabelled
from survplan._data.reading.dates import SECONDS_IN_DAY


class Kind(NamedTuple):
    """What a family of formats shows, and how the stored number counts it."""

    shows: Literal["date", "datetime", "span", "period"]
    per_day: int = 1  # the stored units in a day
    origin: dt.datetime = dt.datetime(1960, 1, 1)


_MILLISECONDS_IN_DAY = 1000 * SECONDS_IN_DAY
_SPSS_ORIGIN = dt.datetime(1582, 10, 14)
_DAYS = Kind("date")

# Each pattern must match a format's whole name, since a SAS user may define formats such as DTHFL or YEARGRP.
# The families are those that SAS's own saspy sorts into dates, datetimes and times. In them, "..." is a language, as
# in EURDFDD or DEUDFDD, and a last B, C, D, N, P or S chooses the separator.
_ISO = r"(B|E|IS|ND)8601"
_SAS = {
    rf"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|...DFDT|{_ISO}(D[NTXZ]|LX)"
    r"|(JDATEY|JNENGO)TW?": Kind("datetime", SECONDS_IN_DAY),
    r"(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ|(WEEK|WORD)DAT[EX]|(YY)?WEEK[UVW]|MONYY|YYMON"
    r"|DATE|DAY|WEEKDAY|DOWNAME|MONTH|MONNAME|QTRR?|YEAR|JUL(DAY|DATE|IAN)|PDJUL[GI]|MINGUO|J?NENGOW?|H(EB)?DATE"
    rf"|(NL|J)DATE[A-Z]*|...DF(D[DEN]|DWN|M[NY]|W[DK]X)|{_ISO}DA": _DAYS,
    rf"TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM(E|AP)|JTIME[HMSW]+|{_ISO}(T[MXZ]|LZ)": Kind("span", SECONDS_IN_DAY),
}
# SPSS's WKDAY and MONTH are left out, as they show the plain numbers 1 to 7 and 1 to 12.
_SPSS = {
    r"[AEJS]?DATE|(Q|MO|WK)YR": Kind("date", SECONDS_IN_DAY, _SPSS_ORIGIN),
    r"DATETIME|YMDHMS": Kind("datetime", SECONDS_IN_DAY, _SPSS_ORIGIN),
    r"[DM]?TIME": Kind("span", SECONDS_IN_DAY),
}
# In Stata, the letter after %t fixes the kind, and the details that follow only lay it out. %tC also counts leap
# seconds, which keeps the time between two dates right, and puts each clock reading late by under half a minute.
_STATA = {
    r"%-?t?d.*": _DAYS,
    r"%-?t[cC]([Hh]{2}|MM|mm|SS|ss|\.s+|[aA]\.?[mM]|!.|[-.,:_+])+": Kind("span", _MILLISECONDS_IN_DAY),
    r"%-?t[cC].*": Kind("datetime", _MILLISECONDS_IN_DAY),
    r"%-?t[wmqhyb].*": Kind("period"),
}
_FAMILIES = {"SAS": _SAS, "SPSS": _SPSS, "Stata": _STATA}

# These show the clock of either a time span or a datetime. Values that all pass 20 years are datetimes, after 1980.
_CLOCK_OF_EITHER = re.compile(r"TOD|%-?t[cC].*")
_LONGEST_SPAN_DAYS = 20 * 365

# These usual formats are always taken at their word. Under any other, programs written against earlier releases rely on
# getting a column's value labels, and its stored numbers as ``time``, so those are kept.
_USUAL = re.compile(
    r"[AEJS]?DATE|DATETIME|YMDHMS|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|WEEKDAT[EX]|(DATE|MDY|TIME)AMPM|D?TIME|HHMM|TOD"
    r"|(B|E|IS)8601(DA|DT|TM)|%d|%td(D_m_Y|CCYY-NN-DD)?|%tC|%tc(HH:MM(:SS)?)?"
)


@dataclass(frozen=True)
class Format:
    """A column's display format, without its width."""

    name: str
    kind: Kind

    @property
    def is_usual(self) -> bool:
        return bool(_USUAL.fullmatch(self.name))

    def cell(self, number: float) -> "Formatted":
        try:
            return Formatted(number, self._text(number), self)
        except (OverflowError, ValueError):
            return Formatted(number, tidy(number), self, in_range=False)

    def _text(self, number: float) -> str:
        shows, per_day, origin = self.kind
        if shows == "period":
            return tidy(number)
        if shows == "date":
            return str(origin.date() + dt.timedelta(days=math.floor(number / per_day)))
        days, rest = divmod(number, per_day)
        span = dt.timedelta(days=days, seconds=rest * SECONDS_IN_DAY / per_day)
        if shows == "datetime":
            return str(origin + span)
        return f"{span.days} days {span - dt.timedelta(days=span.days)}"


@dataclass(frozen=True)
class Formatted(Labelled):
    """A stored number, labelled with the date or time span that it stands for."""

    format: Format
    in_range: bool = True


def find_format(program: str, written: str | None, numbers: list[float]) -> Format | None:
    """The format of a column with these ``numbers``, if it is one for dates or times."""
    name = written or ""
    if program != "Stata":
        name = re.sub(r"\d*\.?\d*$", "", name.strip().upper())
    kind = next((kind for family, kind in _FAMILIES[program].items() if re.fullmatch(family, name)), None)
    if kind is None or not numbers:
        return None
    if _CLOCK_OF_EITHER.fullmatch(name) and min(numbers) > _LONGEST_SPAN_DAYS * kind.per_day:
        kind = kind._replace(shows="datetime")
    return Format(name, kind)


def _formatted_cells(column: Column) -> list[tuple[int, Formatted]]:
    """The column's formatted values, each with its place among the values."""
    if column.is_text:
        return []
    return [(i, cell) for i, cell in enumerate(column.values) if isinstance(cell, Formatted)]


def as_dates(column: Column, doubts: list[str]) -> Column:
    """A column given as ``start`` or ``end``, once its format is known to give dates."""
    cells = _formatted_cells(column)
    for i, cell in cells:
        if problem := _why_no_date(cell):
            raise column.fault(i, f"which is not a date: its format {cell.format.name} {problem}")
    # A negative number is a real datetime, from before the origin.
    small = [cell.format.kind.shows == "datetime" and 0 <= cell.code < SECONDS_IN_DAY for _, cell in cells]
    if not small or not all(small):
        return column

    # DTDATE would show these all as one day, so they can only be day counts. Other formats also show the clock.
    name = cells[0][1].format.name
    are_days = name == "DTDATE"
    doubts.append(
        f"column {column.name!r} has the datetime format {name}, but its numbers are as small as counts of days. "
        f"They were read as {'days' if are_days else 'times of one day'}. If they count days, give the column a "
        "date format, such as DATE9. in SAS or %td in Stata"
    )
    if not are_days:
        return column
    return column.convert(lambda cell: Format(name, _DAYS).cell(cell.code) if isinstance(cell, Formatted) else cell)


def _why_no_date(cell: Formatted) -> str | None:
    if cell.format.kind.shows == "span":
        return "is for a time of day or a duration. Give a column of durations as time, in place of start and end"
    if cell.format.kind.shows == "period":
        letter = cell.format.name.lstrip("%-")[1]
        arguments = 'x, "calendar"' if letter == "b" else "x"
        return (
            "does not count calendar days. In Stata, take the first day of each period in such a column x, with "
            f"generate day = dof{letter}({arguments}) and format day %td, and name the new column in its place"
        )
    if not cell.in_range:
        return (
            "puts it beyond the calendar. If the column counts seconds or milliseconds, give it a datetime format, "
            "such as DATETIME20. in SAS or %tc in Stata. If the value stands for an unknown date, empty the cell"
        )
    return None


def as_times(column: Column, unit: str | None, doubts: list[str]) -> Column:
    """A column given as ``time``: its time spans, or else its stored numbers."""
    cells = _formatted_cells(column)
    if not cells:
        return column
    i, first = cells[0]
    name, is_span = first.format.name, first.format.kind.shows == "span"
    if is_span and (unit or first.format.is_usual):
        return column.convert(tidy)  # as text, so that a span merged with plain numbers cannot pass for one
    remedy = "If it holds dates, give it as end, with the entry dates as start. If it holds times, remove the format"
    if first.format.is_usual:
        raise column.fault(i, f"which is not a number: the column has the date format {name}. {remedy}")
    if is_span:
        stored = "seconds" if first.format.kind.per_day == SECONDS_IN_DAY else "milliseconds"
        doubts.append(
            f"column {column.name!r} has the time format {name}, and was read as the {stored} that it stores. "
            'To convert them, pass unit, such as unit="days"'
        )
    else:
        doubts.append(
            f"column {column.name!r} has the date format {name}, but its stored numbers were read as times. {remedy}"
        )
    return column.convert(unlabelled)
