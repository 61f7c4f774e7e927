"""The units of time that data and worksheets may be given in, and times in words."""

import math

# A year is the mean over a leap cycle, and a month is a twelfth of that year: 30.4375 days.
DAYS_IN = {"days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


def one_unit(unit: str) -> str:
    """The singular of a unit such as "months"."""
    return unit.removesuffix("s")


def number_words(value: float, decimals: int, *, computed: bool = False) -> str:
    """A short number may be an input, so it comes back as typed. Any other gets these decimals, or two digits."""
    if not math.isfinite(value) or (not computed and math.isclose(value, float(f"{value:.6g}"), rel_tol=1e-12)):
        return f"{value:,.12g}"
    return f"{round(float(value), max(decimals, 1 - math.floor(math.log10(value or 1)))):,.12g}"


def decimals_in(unit: str) -> int:
    """Those that a protocol would give to a time."""
    return {"days": 0, "weeks": 1, "months": 1}.get(unit, 2)


def time_words(time: float, unit: str, *, computed: bool = False) -> str:
    """As in "12 months" or "1 year"."""
    number = number_words(time, decimals_in(unit), computed=computed)
    return f"{number} {one_unit(unit) if number == '1' else unit}"
