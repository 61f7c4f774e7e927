"""Phrases that every protocol paragraph and display shares."""

import math

from survplan._core import checks as check
from survplan._core.display import significant
from survplan._planning.schedule import Schedule

ANY_UNIT = "time units"


def time_unit(unit: str) -> str:
    if not isinstance(unit, str) or not unit.strip():
        raise TypeError(f'unit must be a word such as "months", got {check.quote(unit)}')
    return unit


def level_words(alpha: float, sides: int) -> str:
    return f"{'one' if sides == 1 else 'two'}-sided alpha of {alpha:g}"


def timing_words(schedule: Schedule, unit: str) -> dict[str, str]:
    """Accrual and follow-up in words, by label."""
    accrual = "all at once"
    if schedule.entry is not None:
        each = "unit of time" if unit == ANY_UNIT else unit.removesuffix("s")
        rates = schedule.entry.describe(unit, f" per {each}", until=schedule.accrual_time)
        accrual = f"over {significant(schedule.accrual_time)} {unit}, at {rates}"
    if schedule.follow_up == math.inf:
        follow_up = "with no closing date"
    elif schedule.follow_up == 0:
        follow_up = "until the last entry"
    else:
        follow_up = f"for {significant(schedule.follow_up)} {unit} after the last entry"
    if schedule.cap < math.inf:
        follow_up += f", and for at most {significant(schedule.cap)} {unit} for each patient"
    return {"Accrual": accrual, "Follow-up": follow_up}


def timing_sentences(schedule: Schedule, unit: str) -> str:
    words = timing_words(schedule, unit)
    return f"Patients enter {words['Accrual']}. Follow-up continues {words['Follow-up']}."


def listed(items: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
