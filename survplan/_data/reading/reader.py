"""The reader of survival data."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._data.reading.sources import Table, fold, from_file, from_frame, tidy
from survplan._data.reading.values import Column, gaps, read_date, read_dates, read_status, read_times

_DAYS = {"days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


def read_survival(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | None = None,
    event: str = "event",
    group: str | None = None,
    event_value: Any = None,
    lost_value: Any = None,
    start: str | None = None,
    end: str | None = None,
    closing_date: Any = None,
    unit: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_incomplete: bool = False,
) -> pd.DataFrame:
    """Read times, events and groups from a CSV, TSV or xlsx file, or a DataFrame, and print what was found.

    The encoding, the separator and the header's row are detected. Case and stray spaces do not matter in
    column names and statuses. Whatever is ambiguous is an error that names the row and the value.
    Rows are numbered as in a spreadsheet, or by a DataFrame's index.

    Parameters
    ----------
    source : path or DataFrame
        The data, with one row for each patient.
    time : str, default "time"
        The column of times from entry to the event or to censoring.
    event : str, default "event"
        The column of statuses.
    group : str, optional
        The column of arms or groups.
    event_value : value or list, optional
        The status that marks the event. All others are censored. It is not needed for 0/1, TRUE/FALSE or yes/no.
    lost_value : value or list, optional
        The status that marks a dropout.
    start : str, optional
        The column of entry dates, in place of ``time``. A two-digit year is read as 1969 to 2068.
    end : str, optional
        The column of the dates of the event, or of the last contact.
    closing_date : date or str, optional
        Marks as dropouts those censored before this date, such as ``"2024-06-30"``. If final visits were
        spread out, give the first day of that period.
    unit : str, default "days"
        With dates, the unit of the result: ``"days"``, ``"weeks"``, ``"months"`` or ``"years"``.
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
        ``attrs["dropped_rows"]`` lists the rows left out.

    Examples
    --------
    >>> import pandas as pd
    >>> pilot = pd.DataFrame(
    ...     {"Months": ["3,5", "12"], "Status ": ["Dead", "alive"]})
    >>> data = sp.read_survival(
    ...     pilot, time="months", event="status", event_value="dead")
    Read 2 rows. Events: 1 ('dead': 1). Censored: 1 ('alive': 1).
    >>> data["time"].tolist()
    [3.5, 12.0]
    """
    dated = start is not None or end is not None
    if dated and (time is not None or start is None or end is None):
        raise ValueError(f"give time, or both start and end, got time={time!r}, start={start!r} and end={end!r}")
    if lost_value is not None and closing_date is not None:
        raise ValueError("mark dropouts by lost_value or by closing_date, not both")
    if dated:
        _unused("dates", decimal=decimal)
    else:
        _unused("a time column", closing_date=closing_date, unit=unit, day_first=day_first)
    for name, value in {
        "drop_incomplete": drop_incomplete,
        "day_first": False if day_first is None else day_first,
    }.items():
        if not isinstance(value, bool):
            raise TypeError(f"{name} must be True or False, got {check.quote(value)}")
    if decimal is not None:
        check.choice("decimal", decimal, (".", ","))
    days = _DAYS[check.choice("unit", "days" if unit is None else unit, _DAYS)]
    timing = {"start": start, "end": end} if dated else {"time": "time" if time is None else time}
    wanted = _column_names(timing | {"event": event} | ({} if group is None else {"group": group}))
    event_values, lost_values = _listed("event_value", event_value), _listed("lost_value", lost_value)

    statuses = [*map(tidy, (event_values or []) + (lost_values or []))]
    table = _open(source, wanted, statuses, sheet, encoding)
    cells, dropped = _complete_rows(table.cells, wanted, statuses, drop_incomplete)
    columns = {name: Column(column, cells[name]) for name, column in wanted.items()}
    events = read_status(columns["event"], "event_value", event_values)
    lost = None if lost_values is None else read_status(columns["event"], "lost_value", lost_values)
    if lost is not None and (lost & events).any():
        raise ValueError(f"lost_value={lost_value!r} is also a status that marks the event")
    if dated:
        entry, last_seen = read_dates([columns["start"], columns["end"]], day_first)
        times = _elapsed(entry, last_seen, cells) / days
        if closing_date is not None:
            lost = ~events & (last_seen < _closing_day(closing_date, entry))
    else:
        times = read_times(columns["time"], decimal, table.separator)
    frame = pd.DataFrame({"time": times, "event": events, "group": _labels(columns.get("group"), table)})
    if lost is not None:
        frame["lost"] = lost
    frame.attrs["dropped_rows"] = dropped
    report = "\n".join([_report(frame, columns["event"], group is not None), *table.notes])
    console = getattr(sys.stdout, "encoding", None) or "utf-8"  # which may lack the letters of a label
    print(report.encode(console, "backslashreplace").decode(console))
    return frame


def _unused(case: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name}={check.quote(value)} has no use with {case}: drop it")


def _column_names(wanted: dict[str, Any]) -> dict[str, str]:
    for name, column in wanted.items():
        if not isinstance(column, str) or not tidy(column):
            raise TypeError(f"{name} must be the name of a column, got {check.quote(column)}")
    if len(set(map(fold, wanted.values()))) < len(wanted):
        raise ValueError(f"each argument needs a column of its own, got {wanted}")
    return wanted


def _listed(name: str, value: Any) -> list[Any] | None:
    if value is None:
        return None
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name} is empty: give a status, or a list of them")
    return values


def _open(source: Any, wanted: dict[str, str], words: list[str], sheet: str | None, encoding: str | None) -> Table:
    if isinstance(source, pd.DataFrame):
        _unused("a DataFrame", sheet=sheet, encoding=encoding)
        return from_frame(source, wanted)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"source must be a path or a DataFrame, got {check.quote(source)}")
    return from_file(Path(source).expanduser(), wanted, words, sheet, encoding)


def _complete_rows(
    cells: pd.DataFrame, wanted: dict[str, str], statuses: list[str], drop: bool
) -> tuple[pd.DataFrame, list[Any]]:
    if cells.empty:
        raise ValueError("source has a header but no rows of data")
    missing = np.column_stack(
        [gaps(cells[name], name == "group", statuses if name == "event" else []) for name in wanted]
    )
    incomplete: Flags = np.asarray(missing.any(axis=1))
    if incomplete.any() and not drop:
        row, place = np.argwhere(missing)[0]
        raise ValueError(
            f"column {list(wanted.values())[place]!r} has a gap ({tidy(cells.iloc[row, place])!r}) on row "
            f"{cells.index[row]}; incomplete rows: {incomplete.sum():,}. Fill them, or pass drop_incomplete=True"
        )
    if incomplete.all():
        raise ValueError(f"every row of source has a gap in one of {list(wanted.values())}")
    return cells[~incomplete], cells.index[incomplete].tolist()


def _elapsed(entry: Floats, last_seen: Floats, cells: pd.DataFrame) -> Floats:
    if (last_seen < entry).any():
        row = cells.iloc[int(np.argmax(last_seen < entry))]
        raise ValueError(f"row {row.name} has its end {tidy(row['end'])!r} before its start {tidy(row['start'])!r}")
    return last_seen - entry


def _closing_day(closing_date: Any, entry: Floats) -> float:
    readings = {read_date(closing_date, order) for order in (True, False)} - {None}
    day = readings.pop() if len(readings) == 1 else None
    if day is None:
        raise ValueError(f'closing_date must be a date such as "2024-06-30", got {check.quote(closing_date)}')
    if day < entry.min():
        raise ValueError(f"closing_date={closing_date!r} is before the first start date")
    return day


def _labels(column: Column | None, table: Table) -> Any:
    if column is None:
        return "all"
    labels = list(map(tidy, column.values))
    for i, label in enumerate(labels):
        # Western languages have no words of accented letters alone, so this is another alphabet.
        if table.guessed_encoding == "cp1252" and re.search(r"[^\x00-\x7f]{3}", label):
            raise column.fault(i, 'in a code page that the file does not name: set encoding, such as "cp1251"')
    return column.each(labels).astype(object)


def _tally(values: Iterable[str]) -> str:
    counts = Counter(values).most_common()
    listed = ", ".join(f"{value!r}: {count:,}" for value, count in counts[:12])
    return listed + (f", and {len(counts) - 12:,} more" if len(counts) > 12 else "")


def _report(frame: pd.DataFrame, status: Column, grouped: bool) -> str:
    words = status.each(list(map(fold, status.values)))

    def counted(rows: Flags) -> str:
        return f"{rows.sum():,} ({_tally(words[rows].tolist())})" if rows.any() else "0"

    events, dropped = frame["event"].to_numpy(), frame.attrs["dropped_rows"]
    parts = [f"Read {len(frame):,} rows. Events: {counted(events)}. Censored: {counted(~events)}."]
    if "lost" in frame:
        parts.append(f"Of the censored, lost: {frame['lost'].sum():,}.")
    if grouped:
        parts.append(f"Groups: {_tally(frame['group'])}.")
    if dropped:
        parts.append(f"Dropped as incomplete: {len(dropped):,} (rows {check.quote(dropped)}).")
    return "\n".join(parts)
