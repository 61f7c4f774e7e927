"""The reader of survival data: its steps in order, and its report of what it read."""

import os
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.checks import Flags, Floats
from survplan._core.units import DAYS_IN
from survplan._data.reading import durations, patients
from survplan._data.reading.cells import Column, fold, tidy
from survplan._data.reading.counts import check_not_counts
from survplan._data.reading.dates import before_closing, holds_dates, read_dates
from survplan._data.reading.display_formats import as_dates, as_times
from survplan._data.reading.group_labels import declared_order, read_groups
from survplan._data.reading.incomplete import columns_and_gaps
from survplan._data.reading.layout import ADD_A_STATUS, Table
from survplan._data.reading.request import Request, checked_request
from survplan._data.reading.sources import open_source, refuse_unused
from survplan._data.reading.statuses import Coding
from survplan._data.reading.stset import stset_doubts

_MOST_LISTED = 12  # statuses or groups, in one line of the report


def read_survival(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | Sequence[str] | None = None,
    event: str = "event",
    group: str | None = None,
    event_value: Any = None,
    censored_value: Any = None,
    lost_value: Any = None,
    id: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    start: str | None = None,
    end: str | Sequence[str] | None = None,
    closing_date: Any = None,
    unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_incomplete: bool = False,
) -> pd.DataFrame:
    """Read times, events and groups from a file or a DataFrame, and print what was found.

    The kind of file, its encoding, its separator and the header's row are detected. Case and stray spaces do not
    matter in column names and statuses. Whatever is ambiguous is an error that names the row and the value.
    Whatever can be read but is often a mistake, such as a time of 9999, gets an `InputWarning` that says how to
    settle it. Rows are numbered as in a spreadsheet, by a DataFrame's index, or from 1 in SAS, SPSS and Stata files.

    Parameters
    ----------
    source : path or DataFrame
        The data: text separated by commas, semicolons, tabs, bars or spaces; an xlsx, xls or ods workbook; or a
        sas7bdat, xpt, sav or dta file, which needs the extra ``survplan[readstat]``. A file may be gzipped.
    time : str or list of str, default "time"
        The column of times from entry to the event or to censoring, as numbers or timedeltas. If events and the
        censored are timed in different columns, list the event's first and that of the last contact last. An event
        then takes the first that is filled, but never the last contact; a censored row takes the last that is filled.
    event : str, default "event"
        The column of statuses.
    group : str, optional
        The column of arms or groups.
    event_value : value or list, optional
        The status that marks the event. It is not needed if that is 1, TRUE or yes, against 0, FALSE or no.
        For the ``CNSR`` of an ADaM file it is 0. A status with a value label answers to its code or its label.
    censored_value : value or list, optional
        The statuses that are censored. Any status that is then left unnamed is an error. By default, all but the
        event are censored, with a warning if there are several.
    lost_value : value or list, optional
        The status that marks a dropout. A status named here, in ``event_value`` or in ``censored_value`` counts even
        if the file marks it as missing: a user-missing code of SPSS, or one such as ``".a"`` in Stata or SAS.
    id : str or list of str, optional
        The column, or columns together, that identify a patient. A patient with two rows is then an error.
        By default, a repeat in a column with a name such as ``id`` or ``USUBJID`` gets a warning.
        Naming it also settles the warning about a table of counts.
    where : dict, optional
        The rows to keep, as a value or a list of values for each column: ``{"PARAMCD": "OS"}``. By default, all.
    start : str, optional
        The column of entry dates, in place of ``time``. A two-digit year is read as 1969 to 2068. Numbers are dates
        only if their file gives them a date or datetime format; Stata's weeks, months, quarters and years are refused.
    end : str or list of str, optional
        The column of the dates of the event, or of the last contact. Several are listed as for ``time``.
    closing_date : date or str, optional
        Marks as dropouts those censored before this date, such as ``"2024-06-30"``. If final visits were
        spread out, give the first day of that period.
    unit : str, optional
        ``"days"``, ``"weeks"``, ``"months"`` or ``"years"``. Dates and timedeltas are converted to it, and to days
        by default. For a column of numbers it states the unit that they are in, and converts nothing.
    day_first : bool, optional
        Whether 03/04/2024 is 3 April. It is needed only if no date in the file settles the order.
    decimal : str, optional
        The decimal mark, ``"."`` or ``","``, if the file leaves it open.
    encoding : str, optional
        The code page, such as ``"cp1250"``, if the file leaves it open.
    sheet : str, optional
        The sheet's name, if several sheets have the columns.
    drop_incomplete : bool, default False
        Leave out rows with a gap, and report them. Otherwise a gap is an error.

    Returns
    -------
    DataFrame
        ``time``, ``event``, ``group`` (text; ``"all"`` if none is named), and ``lost`` if dropouts were marked.
        ``attrs["dropped_rows"]`` lists the rows left out as incomplete or as totals. ``attrs["unit"]`` is there if
        the unit is known: from dates, timedeltas, ``unit`` or the source's own ``attrs``. ``attrs["group_order"]``
        lists the groups in order, if the source gives them as categories or as labelled codes.

    Notes
    -----
    A ``time`` column with a time format of SAS, SPSS or Stata, such as ``TIME8.``, is a duration, and is converted to
    ``unit`` as timedeltas are. Under a rarer format, such as ``MMSS.``, it needs ``unit``, or it keeps its stored
    numbers and gets a warning.

    Each row must be one patient, and the header must be within the first 200 rows. A table of counts is known by the
    names of its columns, such as ``freq``, ``n`` or ``at_risk``. It gets a warning, or an error if its numbers of
    events cannot be statuses. Either gives the line of pandas that expands the counts.

    Every patient is taken to be at risk from time 0. Data that have been through Stata's ``stset`` get a warning if
    ``_t0`` shows delayed entry, or if a row that ``_st`` excludes is read.

    A truncated SAS transport file gets a warning. Version 5 of that format does not state its number of rows, so a cut
    that falls at the end of both a row and an 80-byte record cannot be seen, nor one that leaves only blanks of a row
    in the last record. Check the number of rows in the report.

    Examples
    --------
    >>> import pandas as pd
    >>> pilot = pd.DataFrame(
    ...     {"Months": ["3,5", "12"], "Status ": ["Dead", "alive"]})
    >>> data = sp.read_survival(
    ...     pilot, time="months", event="status", event_value="dead",
    ...     unit="months")
    Read 2 rows. Events: 1 ('dead': 1). Censored: 1 ('alive': 1).
    Times, in months: 3.5 to 12. Median of the recorded times: 7.75.
    >>> data["time"].tolist()
    [3.5, 12.0]
    """
    timing = _timing_arguments(time, start, end)
    if lost_value is not None and closing_date is not None:
        raise ValueError("mark dropouts by lost_value or by closing_date, not both")
    if "time" in timing:
        refuse_unused("with a time column", closing_date=closing_date, day_first=day_first)
    else:
        refuse_unused("with dates", decimal=decimal)
    drop_incomplete = check.switch("drop_incomplete", drop_incomplete)
    _check_formats(day_first, decimal, unit)
    named_columns = timing | {"event": event} | ({} if group is None else {"group": group})
    statuses = {"event_value": event_value, "censored_value": censored_value, "lost_value": lost_value}
    request = checked_request(named_columns, id, where, statuses)

    # Find the rows that are patients. From here on, each step adds to the table's notes and doubts.
    table = open_source(source, request.wanted, request.expected_words, sheet, encoding)
    if table.rows.empty:
        raise ValueError("source has a header but no rows of data")
    if not request.coding.event_value and not request.coding.censored_value and holds_dates(table[event]):
        raise ValueError(f"event={event!r} names a column of dates, not of statuses. {ADD_A_STATUS}")
    table.columns[fold(event)] = request.coding.unmark_named(table[event])
    table, columns, dropped_rows = _usable_rows(patients.select_where(table, request.where), request, drop_incomplete)
    patients.check_one_row_each(table, request.id_columns, request.where)
    if id is None:
        check_not_counts(table, request)

    # Read the statuses, the times and the groups.
    events, lost = _read_statuses(columns["event"], request.coding, table.doubts)
    if "time" in timing:
        times = _times_from_column(columns["time"], request.columns["time"], table, source, unit, decimal)
    else:
        starts, ends = as_dates(columns["start"], table.doubts), as_dates(columns["end"], table.doubts)
        entry, last_seen = read_dates(starts, ends, day_first, table.doubts)
        times = _times_from_days(last_seen.since(entry), unit)
        if closing_date is not None:
            lost = ~events & before_closing(closing_date, entry, last_seen)
    table.doubts += stset_doubts(table, times.values, list(map(fold, request.where)))
    labels = "all" if group is None else read_groups(columns["group"], table, request.kept_values(group))

    frame = pd.DataFrame({"time": times.values, "event": events, "group": labels}, copy=False)
    if lost is not None:
        frame["lost"] = lost
    _print_report(frame, columns, times.unit_words, table.notes)
    attrs = {
        "dropped_rows": dropped_rows,
        "unit": times.unit,
        "group_order": None if group is None else declared_order(source, columns["group"]),
    }
    frame.attrs = {name: value for name, value in attrs.items() if value is not None}
    for doubt in table.doubts:
        warn(doubt, InputWarning)
    return frame


def _timing_arguments(time: Any, start: Any, end: Any) -> dict[str, Any]:
    """The arguments that time the patients: either ``time``, or ``start`` and ``end``."""
    if start is None and end is None:
        return {"time": "time" if time is None else time}
    if time is not None or start is None or end is None:
        raise ValueError(f"give time, or both start and end, got time={time!r}, start={start!r} and end={end!r}")
    return {"start": start, "end": end}


def _check_formats(day_first: bool | None, decimal: str | None, unit: str | None) -> None:
    if day_first is not None:
        check.switch("day_first", day_first)
    if decimal is not None:
        check.choice("decimal", decimal, (".", ","))
    if unit is not None:
        check.choice("unit", unit, DAYS_IN)


def _usable_rows(table: Table, request: Request, drop: bool) -> tuple[Table, dict[str, Column], list[Any]]:
    """The table without summaries and incomplete rows, its column for each argument, and the rows left out."""
    summaries = patients.summary_rows(table)
    patient_rows = table.take(~summaries)
    columns, incomplete = columns_and_gaps(patient_rows, request, drop)
    left_out = summaries.copy()
    left_out[~summaries] = incomplete
    columns = {argument: column.take(~incomplete) for argument, column in columns.items()}
    return patient_rows.take(~incomplete), columns, table.rows[left_out].tolist()


def _read_statuses(status: Column, coding: Coding, doubts: list[str]) -> tuple[Flags, Flags | None]:
    """Who had the event, and who dropped out if a status marks that."""
    coding.check(status)
    doubts += coding.doubts(status)
    return coding.events(status), status.holds(coding.lost_value) if coding.lost_value else None


class _Times(NamedTuple):
    values: Floats
    unit: str | None  # None if it is not known
    unit_words: str  # for the report, such as "in months"


def _times_from_days(days: Floats, unit: str | None) -> _Times:
    unit = unit or "days"
    return _Times(days / DAYS_IN[unit], unit, f"in {unit}")


def _times_from_column(
    column: Column, names: list[str], table: Table, source: Any, unit: str | None, decimal: str | None
) -> _Times:
    """Time spans are converted to the unit. Plain numbers are never converted, since their own unit is not certain."""
    column = as_times(column, unit, table.doubts)
    if durations.holds_spans(column):
        refuse_unused("with time spans", decimal=decimal)
        return _times_from_days(durations.read_spans(column), unit)
    numbers = durations.read_numbers(column, decimal, table.separator)
    table.doubts += durations.sentinel_doubts(column, numbers)
    unit_in_attrs = source.attrs.get("unit") if isinstance(source, pd.DataFrame) else None
    known_unit, unit_words = durations.unit_of_numbers(names, unit, unit_in_attrs, table.doubts)
    return _Times(numbers, known_unit, unit_words)


def _print_report(frame: pd.DataFrame, columns: dict[str, Column], unit_words: str, notes: list[str]) -> None:
    def counted(rows: Flags) -> str:
        return f"{rows.sum():,} ({_commonest(columns['event'].tally(fold, rows))})" if rows.any() else "0"

    events, times = frame["event"].to_numpy(), frame["time"].to_numpy()
    least, median, most = map(_rounded, (times.min(), np.median(times), times.max()))
    lines = [f"Read {len(frame):,} rows. Events: {counted(events)}. Censored: {counted(~events)}."]
    if "lost" in frame:
        lines.append(f"Of the censored, lost: {frame['lost'].sum():,}.")
    lines.append(f"Times, {unit_words}: {least} to {most}. Median of the recorded times: {median}.")
    if "group" in columns:
        lines.append(f"Groups: {_commonest(columns['group'].tally(tidy))}.")
    console = getattr(sys.stdout, "encoding", None) or "utf-8"  # which may lack the letters of a label
    print("\n".join(lines + notes).encode(console, "backslashreplace").decode(console))


def _rounded(time: float) -> str:
    """Four significant digits, but with no exponent for a time in the thousands, unless it is enormous."""
    return f"{time:.4g}" if time < 1000 or time > 1e12 else f"{time:.1f}".removesuffix(".0")


def _commonest(counts: Counter[str]) -> str:
    listed = ", ".join(f"{value!r}: {count:,}" for value, count in counts.most_common(_MOST_LISTED))
    return listed + (f", and {len(counts) - _MOST_LISTED:,} more" if len(counts) > _MOST_LISTED else "")
