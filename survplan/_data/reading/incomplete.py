"""Rows with a gap: filling a time from a second column, and refusing or dropping the rest."""

import re

import numpy as np
import pandas as pd

from survplan._core.checks import Flags
from survplan._data.reading.cells import Column, fold, name_rows, name_words, tidy
from survplan._data.reading.layout import Table
from survplan._data.reading.missing_words import UNSAVED, gaps
from survplan._data.reading.workbooks import RECALCULATE

_CONTACT = re.compile(r"follow|\blast|contact|\bfu\b|\blstalv|censor.* (date|time|days?)|(date|time).* censor")
_EVENT = re.compile(r"(days?|months?|years?|time|date).*(death|event|relapse|progression)|death.*(date|time|days?)")


def merge_by_status(table: Table, names: list[str], events: Flags, censored: Flags) -> Column:
    """One column from several, of which the last is for the last contact and the others are for the event."""
    columns = [table[name] for name in names]
    if len(columns) == 1:
        return columns[0]
    filled = np.array([~gaps(column) for column in columns])
    if filled[0][censored].any() and not filled[-1][censored].any():  # they were listed the other way round
        columns, filled = columns[::-1], filled[::-1]
    # An event is never dated by the last contact, which may be long before it.
    for_event = np.argmax(filled[:-1], axis=0)
    for_censoring = len(columns) - 1 - np.argmax(filled[::-1], axis=0)
    choice = np.where(events, for_event, for_censoring)
    table.notes.append(f"Events were timed by {_either(columns[:-1])}, and the censored by {columns[-1].name!r}.")
    starts = np.cumsum([0, *(len(column.values) for column in columns[:-1])])
    every = np.array([column.codes + start for column, start in zip(columns, starts, strict=True)])
    codes, used = pd.factorize(every[choice, np.arange(len(choice))])
    values = np.concatenate([column.values for column in columns])[used]
    merged = Column(" / ".join(names), table.rows, codes, values)
    both = censored & filled[0] & (choice > 0)
    both[both] = columns[0].take(both).each(fold, object) != merged.take(both).each(fold, object)
    if both.any():
        table.doubts.append(
            f"column {columns[0].name!r}, which was taken to time the events, is filled for the censored on "
            f"{name_rows(table.rows[both])}, and was not used there. List the event's column first; "
            "if it is first, correct the status on those rows, or empty the cell that does not apply"
        )
    return merged


def _either(columns: list[Column]) -> str:
    return " or else ".join(repr(column.name) for column in columns)


def incomplete_rows(
    table: Table, columns: dict[str, Column], missing: dict[str, Flags], sides: dict[str, Flags], drop: bool
) -> Flags:
    """The rows to drop. ``columns`` and ``missing`` go by argument; ``sides`` marks the events and the censored."""
    incomplete: Flags = np.any(list(missing.values()), axis=0)
    if not incomplete.any():
        return incomplete
    for name, column in columns.items():
        if missing[name].any() and (unsaved := gaps(column, {UNSAVED})).any():
            problem = (
                f"column {column.name!r} has a formula with no saved value on {name_rows(column.rows[unsaved])}: "
                + RECALCULATE
            )
            if not drop or incomplete.all():
                raise ValueError(problem)
            table.doubts.append(problem)
    bias = _bias(table, columns, missing, sides, incomplete)
    if not drop:
        row = int(np.argmax(incomplete))
        column = next(column for name, column in columns.items() if missing[name][row])
        raise ValueError(
            f"column {column.name!r} has a gap ({tidy(column.cell(row))!r}) on row {column.rows[row]}; incomplete "
            f"rows: {incomplete.sum():,}. "
            + (f"Leaving them out would lose {bias}" if bias else "Fill them, or pass drop_incomplete=True")
        )
    if incomplete.all():
        raise ValueError(f"every row of source has a gap in one of {[column.name for column in columns.values()]}")
    if bias:
        table.doubts.append(f"drop_incomplete left out {bias}")
    elif missing["event"].sum() > 1 and not sides["censored"].any():
        table.doubts.append(
            f"drop_incomplete left out {missing['event'].sum():,} rows with no status, and only events remain. "
            "If such a status means that there was no event, name it in censored_value"
        )
    return incomplete


def _bias(
    table: Table, columns: dict[str, Column], missing: dict[str, Flags], sides: dict[str, Flags], incomplete: Flags
) -> str | None:
    """What is lost and what to do, if the incomplete rows are mostly of one status."""
    from scipy.stats import hypergeom

    sizes = {side: int(rows.sum()) for side, rows in sides.items()}
    lost = {side: int((rows & incomplete).sum()) for side, rows in sides.items()}
    shares = {side: lost[side] / max(sizes[side], 1) for side in sides}
    other, side = sorted(sides, key=shares.__getitem__)
    if not sizes[other] or shares[side] <= 2 * shares[other]:
        return None
    argument = "time" if "time" in columns else "end"
    name, timing_gap = columns[argument].name, (missing[argument] & sides[side]).any()
    single = fold(name) in table.columns
    pattern = _CONTACT if side == "censored" else _EVENT
    partners = [cell for cell in table.header if fold(cell) not in table.columns and pattern.search(name_words(cell))]
    chance = hypergeom.sf(lost[side] - 1, sum(sizes.values()), sizes[side], sum(lost.values()))
    most = shares[side] >= 0.5 and (lost[side] > 1 or bool(partners and timing_gap))
    if not most and chance > 0.01:
        return None
    advice = "Fill the gaps, or delete those rows if they do not belong in the study"
    if timing_gap and single:
        partner = partners[0] if partners else "the other column"
        pair = [name, partner] if side == "censored" else [partner, name]
        advice = f"If another column times them, give both, as in {argument}={pair}. If not, {advice.lower()}"
    elif timing_gap:
        advice = f"In {argument}, the event's column comes first and that of the last contact last. {advice}"
    return (
        f"{lost[side]:,} of the {sizes[side]:,} {side}, against {lost[other]:,} of the {sizes[other]:,} {other}, "
        f"which biases survival {'down' if side == 'censored' else 'up'}wards. {advice}"
    )
