"""Telling a table of counts from one of patients, and the line of pandas that gives each patient a row."""

import re

import numpy as np

from survplan._core.checks import Floats
from survplan._data.reading.cells import Column, fold, name_words, spelling
from survplan._data.reading.layout import AT_RISK, CENSORED, DEATHS, FREQUENCY, VAGUE_COUNT, Table, id_column
from survplan._data.reading.request import Request


def check_not_counts(table: Table, request: Request) -> None:
    """Doubt a table whose rows seem to count patients. Refuse one whose counts cannot be statuses either."""
    status, coding = table[request.columns["event"][0]], request.coding
    spelt = {fold(name): name for name in table.header}  # pandas needs each name in the table's own case
    event, used = spelt[fold(status.name)], list(dict.fromkeys(spelt[fold(name)] for _, name in request.wanted))

    def named(pattern: str, least: int = 2) -> str | None:
        names = [name for name in table.header if name not in used and re.fullmatch(pattern, name_words(name))]
        return next((name for name in names if (_counts(table[name]) >= least).any()), None)

    def repeated(counts: str) -> str:  # by position, since a DataFrame's labels may repeat
        return f"table[{used}].take(pd.RangeIndex(len(table)).repeat({counts}.astype(int)))"

    # A patient, too, may have a "count" or a "number", and N beside T and M is the stage of a tumour.
    has_patients = id_column(table.header) or {"t", "m"} <= set(spelt)
    vague, at_risk, several = named(VAGUE_COUNT), named(AT_RISK), (_counts(status) > 1).any()
    frequency = named(FREQUENCY) or (vague if vague and not has_patients and not _is_serial(table[vague]) else None)
    named_deaths = not has_patients and re.fullmatch(DEATHS, name_words(event))
    coded = coding.censored_value or status.holds([1, 2]).all()
    life_table = at_risk or (named_deaths and several and not coded) or ((named_deaths or several) and named(CENSORED))

    if life_table:
        if at_risk := at_risk or frequency:  # whoever has no event, and is not at risk on the next row, was censored
            strata = [spelt[fold(name)] for argument, name in request.wanted if argument in ("group", "where")]
            rows = f"table.groupby({strata})" if strata else "table"
            censored = f"(table[{at_risk!r}] - table[{event!r}] - {rows}[{at_risk!r}].shift(-1, fill_value=0))"
            needs = f", with the numbers at risk in {at_risk!r} and the rows in order of time"
        else:
            lost = named(CENSORED, least=0) or "censored"
            censored, needs = f"table[{lost!r}]", f", with a column {lost!r} that counts everyone who had no event"
        deaths = f"{repeated(f'table[{event!r}]')}.assign(**{ {event: 1} })"
        line = f"pd.concat([{deaths}, {repeated(censored)}.assign(**{ {event: 0} })])"
    elif frequency:
        line, needs = repeated(f"table[{frequency!r}]"), ""
    else:
        return
    message = (
        f"column {at_risk or (event if life_table else frequency)!r} seems to count patients, but each row must be one "
        f"patient. To expand the counts, load the data as a DataFrame called table{needs}. Then read `{line}`. "
        "If each row is one patient already, name the column that identifies them with id=, or rename this column"
    )
    if life_table and several and not (coding.event_value or coding.censored_value):
        raise ValueError(message)
    table.doubts.append(message)


def _counts(column: Column) -> Floats:
    """The numbers in the column's filled cells; none unless they are all whole."""
    filled = column.take(~column.gaps())
    whole = all(re.fullmatch(r"\d+(,\d{3})*", spelling(cell)) for cell in filled.values)
    return filled.each(lambda cell: float(spelling(cell).replace(",", "")), float) if whole else np.empty(0)


def _is_serial(column: Column) -> bool:
    """Whether the numbers all differ, and mostly follow on from one another, as patients' own numbers do."""
    steps = np.diff(np.sort(_counts(column)))
    return bool(steps.all() and (steps == 1).sum() >= 0.75 * steps.size)
