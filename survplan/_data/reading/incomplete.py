"""Rows with a gap: filling a time from a second column, and refusing or dropping the rest."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survplan._core import checks as check
from survplan._core.checks import Flags
from survplan._data.reading.cells import BLANKS, UNSAVED, Column, MarkedMissing, first_true, fold, name_rows, name_words
from survplan._data.reading.layout import STACK_THE_GROUPS, Table
from survplan._data.reading.request import Request
from survplan._data.reading.workbooks import RECALCULATE

# Names of a column that times the last contact, and of one that times the event.
_CONTACT = re.compile(r"follow|\blast|contact|\bfu\b|\blstalv|censor.* (date|time|days?)|(date|time).* censor")
_EVENT = re.compile(r"(days?|months?|years?|time|date).*(death|event|relapse|progression)|death.*(date|time|days?)")
_EMPTY = {"", "na", "nan", "."}  # as spreadsheets, R, pandas and SAS write an empty cell

# Leaving out rows is said to bias survival when one status loses more than twice the share that the other does,
# and either that share is at least half, or so uneven a split has a p-value of at most 1%.
_UNEVEN_RATIO = 2
_LARGE_SHARE = 0.5
_UNEVEN_P_VALUE = 0.01


def columns_and_gaps(table: Table, request: Request, drop: bool) -> tuple[dict[str, Column], Flags]:
    """One column for each argument, and the rows that have a gap in any of them. Unless ``drop``, a gap is an error."""
    coding, status = request.coding, table[request.columns["event"][0]]
    has_status = ~coding.missing(status, drop)
    marked = coding.events(status)
    events, censored = marked & has_status, ~marked & has_status
    timed_by_status = any(len(names) > 1 for names in request.columns.values())
    if timed_by_status and censored.any() and not events.any():
        coding.check(status.take(has_status))  # a slip in event_value would otherwise show as gaps in the times

    columns = {argument: _one_column(table, names, events, censored) for argument, names in request.columns.items()}
    missing = {argument: column.gaps() for argument, column in columns.items()} | {"event": ~has_status}
    if "group" in columns:
        missing["group"] = columns["group"].gaps(BLANKS)  # a word such as "NA" or "Unknown" may be a real group

    incomplete: Flags = np.any(list(missing.values()), axis=0)
    if incomplete.any():
        gaps = _Gaps(table, columns, missing, incomplete, {"events": events, "censored": censored})
        gaps.check_formulas(drop)
        if not drop:
            raise gaps.error()
        gaps.report_dropping()
    _doubt_short_rows(table, incomplete)
    return columns, incomplete


def _one_column(table: Table, names: list[str], events: Flags, censored: Flags) -> Column:
    """One column from several, of which the last is for the last contact and the others are for the event."""
    columns = [table[name] for name in names]
    if len(columns) == 1:
        return columns[0]
    filled = np.array([~column.gaps() for column in columns])
    if filled[0][censored].any() and not filled[-1][censored].any():  # they were listed the other way round
        columns, filled = columns[::-1], filled[::-1]
    event_names = " or else ".join(repr(column.name) for column in columns[:-1])
    table.notes.append(f"Events were timed by {event_names}, and the censored by {columns[-1].name!r}.")

    # An event is never dated by the last contact, which may be long before it.
    first_filled = np.argmax(filled[:-1], axis=0)
    last_filled = len(columns) - 1 - np.argmax(filled[::-1], axis=0)
    choice = np.where(events, first_filled, last_filled)
    merged = _cells_from(columns, choice, " / ".join(names))

    # A censored row with a time for the event is suspect, unless that time only repeats the one that was used.
    passed_over = censored & filled[0] & (choice > 0)
    differs = columns[0].take(passed_over).each(fold, object) != merged.take(passed_over).each(fold, object)
    if differs.any():
        table.doubts.append(
            f"column {columns[0].name!r}, which was taken to time the events, is filled for the censored on "
            f"{name_rows(table.rows[passed_over][differs])}, and was not used there. List the event's column first; "
            "if it is first, correct the status on those rows, or empty the cell that does not apply"
        )
    return merged


def _cells_from(columns: list[Column], choice: NDArray[np.intp], name: str) -> Column:
    """The column that has, on row ``i``, the cell of ``columns[choice[i]]``."""
    # The columns' values are put end to end, so each column's codes move on by the number of values before its own.
    all_values = np.concatenate([column.values for column in columns])
    offsets = np.cumsum([0, *(len(column.values) for column in columns[:-1])])
    all_codes = np.array([column.codes + offset for column, offset in zip(columns, offsets, strict=True)])
    codes, used = pd.factorize(all_codes[choice, np.arange(len(choice))])
    return Column(name, columns[0].rows, codes, all_values[used])


def _doubt_short_rows(table: Table, incomplete: Flags) -> None:
    if kept := sorted(set(table.short_rows) - set(table.rows[incomplete])):
        table.doubts.append(
            f"there are fewer cells than the header names on {name_rows(pd.Index(kept))}. The last were taken to be "
            "empty, but if an earlier one is missing, the rest were read from the wrong columns. "
            f"Add a {table.separator!r} for each empty cell, in its place"
        )


@dataclass(frozen=True)
class _Gaps:
    """The gaps in a table, and what to tell the user about them."""

    table: Table
    columns: dict[str, Column]  # by argument
    missing: dict[str, Flags]  # by argument: the rows on which its column has a gap
    incomplete: Flags  # the rows with any gap
    by_status: dict[str, Flags]  # the rows of the "events", and those of the "censored"

    def check_formulas(self, drop: bool) -> None:
        """Say so if a gap is a workbook's formula with no saved value, which recalculating would fill."""
        for argument, column in self.columns.items():
            if self.missing[argument].any() and (unsaved := column.gaps({UNSAVED})).any():
                rows = name_rows(column.rows[unsaved])
                problem = f"column {column.name!r} has a formula with no saved value on {rows}: {RECALCULATE}"
                if not drop or self.incomplete.all():
                    raise ValueError(problem)
                self.table.doubts.append(problem)

    def error(self) -> ValueError:
        """The error that names the first gap. A status that is marked as missing comes first, as it may be a loss."""
        if marked := self._marked_statuses():
            return ValueError(f"{marked}. Delete those rows only if the patients' status is truly unknown")
        row, bias = first_true(self.incomplete), self._bias()
        column = next(column for argument, column in self.columns.items() if self.missing[argument][row])
        advice = f"Leaving them out would lose {bias}" if bias else "Fill them, or pass drop_incomplete=True"
        if column is self.columns["event"] and self._has_rival_status():
            advice = f"{STACK_THE_GROUPS}. If not, {advice[0].lower()}{advice[1:]}"
        cell = column.values[column.codes[row]]
        if isinstance(cell, MarkedMissing):
            shown = f"the file marks the code {cell.description} as missing"
        else:
            shown = repr(column.first_text(self.incomplete))
        return ValueError(
            f"column {column.name!r} has a gap ({shown}) on row {column.rows[row]}; "
            f"incomplete rows: {self.incomplete.sum():,}. {advice}"
        )

    def _has_rival_status(self) -> bool:
        """Whether some column is filled only on rows that have no status, as another group's statuses would be."""
        place = list(map(fold, self.table.header)).index(fold(self.columns["event"].name))
        filled = [{i for i, cell in enumerate(row) if fold(cell) not in _EMPTY} for _, row in self.table.last_rows]
        beside_a_status = {i for row in filled if place in row for i in row}
        return not all(row <= beside_a_status for row in filled)

    def _marked_statuses(self) -> str | None:
        """Words for the statuses that are gaps because the file marks them as missing, and how to keep their rows."""
        status = self.columns["event"]
        marked = status.take(self.missing["event"] & status.each(lambda cell: isinstance(cell, MarkedMissing), bool))
        if marked.rows.empty:
            return None
        codes = " and ".join(cell.description for cell in marked.values)
        return (
            f"column {status.name!r} has a gap on {name_rows(marked.rows)}, because the file marks {codes} as missing. "
            "To keep those patients, name the code: in lost_value if it means lost to follow-up, in event_value if it "
            "means the event, or else in censored_value, with the other censored statuses"
        )

    def report_dropping(self) -> None:
        """Note the rows that are left out, with a doubt if the rest give a biased picture."""
        if self.incomplete.all():
            names = [column.name for column in self.columns.values()]
            raise ValueError(f"every row of source has a gap in one of {names}")
        rows = self.table.rows[self.incomplete].tolist()
        self.table.notes.append(f"Dropped as incomplete: {len(rows):,} (rows {check.quote(rows)}).")
        if marked := self._marked_statuses():
            self.table.notes.append(f"Among them, {marked}.")
        without_status = self.missing["event"].sum()
        if bias := self._bias():
            self.table.doubts.append(f"drop_incomplete left out {bias}")
        elif without_status > 1 and not self.by_status["censored"].any():
            self.table.doubts.append(
                f"drop_incomplete left out {without_status:,} rows with no status, and only events remain. "
                "If such a status means that there was no event, name it in censored_value"
            )

    def _bias(self) -> str | None:
        """What is lost and what to do, if the incomplete rows are mostly of one status."""
        from scipy.stats import hypergeom

        total = {status: int(rows.sum()) for status, rows in self.by_status.items()}
        lost = {status: int((rows & self.incomplete).sum()) for status, rows in self.by_status.items()}
        share = {status: lost[status] / max(total[status], 1) for status in total}
        spared, hit = sorted(share, key=share.__getitem__)
        if not total[spared] or share[hit] <= _UNEVEN_RATIO * share[spared]:
            return None

        # One lost row is no pattern, unless it lacks a time that another column seems to hold.
        timed_elsewhere = self._lacks_times(hit) and bool(self._unused_time_columns(hit))
        is_large = share[hit] >= _LARGE_SHARE and (lost[hit] > 1 or timed_elsewhere)
        # Fisher's exact test, one-sided: the chance of losing so many of this status if the gaps fell at random.
        p_value = hypergeom.sf(lost[hit] - 1, sum(total.values()), total[hit], sum(lost.values()))
        if not is_large and p_value > _UNEVEN_P_VALUE:
            return None
        return (
            f"{lost[hit]:,} of the {total[hit]:,} {hit}, against {lost[spared]:,} of the {total[spared]:,} {spared}, "
            f"which biases survival {'down' if hit == 'censored' else 'up'}wards. {self._advice(hit)}"
        )

    @property
    def _time_argument(self) -> str:
        return "time" if "time" in self.columns else "end"

    def _lacks_times(self, status: str) -> bool:
        return bool((self.missing[self._time_argument] & self.by_status[status]).any())

    def _unused_time_columns(self, status: str) -> list[str]:
        """The columns that were not asked for, and whose names suggest that they time the rows of this status."""
        pattern = _CONTACT if status == "censored" else _EVENT
        unused = [name for name in self.table.header if fold(name) not in self.table.columns]
        return [name for name in unused if pattern.search(name_words(name))]

    def _advice(self, status: str) -> str:
        fill = "Fill the gaps, or delete those rows if they do not belong in the study"
        if not self._lacks_times(status):
            return fill
        argument = self._time_argument
        name = self.columns[argument].name
        if fold(name) not in self.table.columns:  # it was merged from several
            return f"In {argument}, the event's column comes first and that of the last contact last. {fill}"
        other = next(iter(self._unused_time_columns(status)), "the other column")
        pair = [name, other] if status == "censored" else [other, name]
        return f"If another column times them, give both, as in {argument}={pair}. If not, {fill.lower()}"
