"""A study's calendar: who enters when, and how long they are followed."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._core.steps import Steps

MAX_N = 1e15  # whole numbers are exact in floating point up to here
SAME = 1e-9  # two dates, sizes or ratios that differ by this proportion are one, computed in two ways
_SIZE_ROUND_OFF, _MOST_ROUND_OFF = 1e-10, 1e-6  # as a proportion of a size, and in patients


@dataclass(frozen=True)
class Ramp:
    """Accrual that changes in steps, to be given as an ``accrual_rate``.

    Parameters
    ----------
    rates : list of float
        Patients per unit of time in each step. The last rate runs for as long as it is needed.
        A rate of 0 between two others is a pause.
    breaks : list of float
        The dates, counted from the study's opening, at which the rate changes. There is one fewer than ``rates``.
    relative : bool, default False
        Whether the rates give only a shape, to be scaled so that ``accrual_time`` enrols all the patients.
        Use it to fix the dates and solve for the size. The design then holds the scaled ramp.

    Examples
    --------
    >>> ramp = sp.Ramp(rates=[22, 53], breaks=[6])
    >>> model = sp.Exponential(rate=0.02)
    >>> sp.Study(survival=model, accrual_rate=ramp, accrual_time=10).n
    344
    """

    rates: Sequence[float]
    breaks: Sequence[float]
    _: KW_ONLY
    relative: bool = False

    def __post_init__(self) -> None:
        rates, breaks = check.step_function(self.rates, self.breaks)
        if not (rates[0] and rates[-1]):
            raise ValueError(f"rates must start and end above 0 (accrual_time ends accrual), got {rates}")
        check.set_fields(self, rates=rates, breaks=breaks, relative=check.switch("relative", self.relative))


def fixes_the_rate(accrual_rate: object) -> bool:
    """Whether this ``accrual_rate`` says how many enter in a unit of time, as a mere shape does not."""
    return accrual_rate is not None and not (isinstance(accrual_rate, Ramp) and accrual_rate.relative)


def _scaled_to(ramp: Ramp, n: float, accrual_time: float) -> Ramp:
    """The ramp of the same shape that enrols ``n`` patients in this time."""
    factor = n / float(Steps(ramp.rates, ramp.breaks).area(np.array(accrual_time)))
    return Ramp([factor * rate for rate in ramp.rates], ramp.breaks)


def round_up(size: float) -> int:
    """The next whole number, forgiving the rounding error of a size that is whole in theory."""
    return max(1, math.ceil(size - min(size * _SIZE_ROUND_OFF, _MOST_ROUND_OFF)))


@dataclass(frozen=True)
class Schedule:
    """A calendar with nothing left open.

    ``entry`` is the accrual rate, and None if all enter at once. ``follow_up`` and ``cap``, which limits
    each patient's own time, are infinite if there is no such limit.
    """

    n: float
    entry: Steps | None
    accrual_time: float
    follow_up: float
    cap: float

    @property
    def close(self) -> float:
        """The closing date."""
        return self.accrual_time + self.follow_up

    @property
    def last_exit(self) -> float:
        """The date on which the last patient to enter reaches the cap on each patient's follow-up."""
        return self.accrual_time + self.cap

    @property
    def ends_with_follow_up(self) -> bool:
        """Whether the study runs until every patient's follow-up is over, so that no closing date cuts it short."""
        return self.close >= self.last_exit

    def closes_before(self, time: float) -> bool:
        """Whether the study closes before anyone has been followed for this long."""
        return self.entry is not None and time > self.close * (1 - SAME)

    def reached(self, name: str, time: float) -> float:
        """A time since entry that some patient is followed to. One that is past the end only by rounding is the end."""
        if time > self.cap * (1 + SAME) and self.cap < self.close:
            limit = f"{self.cap:.12g} (max_follow_up)"
        elif time >= self.close if self.entry else time > self.close * (1 + SAME):
            limit = f"{'just before ' if self.entry else ''}{self.close:.12g} (accrual_time + follow_up)"
        else:
            return min(time, self.cap, self.close)
        raise ValueError(f"{name}={time:.12g} is past the study's end: the last usable time is {limit}")

    def enrolled(self, date: Floats) -> Floats:
        """The proportion of patients who have entered by each date."""
        if self.entry is None:
            return (date >= 0).astype(float)
        return np.where(date < self.accrual_time, self.entry.area(np.maximum(date, 0)) / self.n, 1)

    def kinks(self, close: float) -> list[float]:
        """Follow-up times at which closing on this date starts to censor at another rate."""
        return [] if self.entry is None else [close - self.accrual_time, *(close - self.entry.starts)]

    def draw_entry(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats | float:
        if self.entry is None:
            return 0.0
        share = rng.random(shape)
        if self.entry.rates.size > 1:
            return self.entry.time_to(share * self.n)
        share *= self.accrual_time
        return share


def complete_accrual(
    n: float | None, rate: float | Ramp | None, time: float | None
) -> tuple[float, float | Ramp | None, float, Steps | None]:
    """Size, accrual rate and accrual time from any two, and the rate as a step function."""
    if isinstance(rate, Ramp) and rate.relative:
        if n is None or not time:
            raise ValueError("accrual_rate is a relative Ramp, which is only a shape: give n and accrual_time as well")
        rate = _scaled_to(rate, n, time)
    if rate is None and n is not None:
        if not time:  # everyone enters at once
            return n, None, 0.0, None
        return n, n / time, time, Steps([n / time], [])
    if rate is not None:
        entry = Steps(rate.rates, rate.breaks) if isinstance(rate, Ramp) else Steps([rate], [])
        if time is not None:
            return _checked_size(n, float(entry.area(np.array(time))), rate, time), rate, time, entry
        if n is not None:
            return n, rate, check.positive("n / accrual_rate", float(entry.time_to(np.array(n)))), entry
    raise ValueError("the size is not fixed: give n, or both accrual_rate and accrual_time")


def _checked_size(n: float | None, enrolled: float, rate: float | Ramp, time: float) -> float:
    """The size of a study that has ``enrolled`` so many at this rate and time, which any given ``n`` must equal."""
    given = f"accrual_rate={rate!r} for accrual_time={time:g} enrols {enrolled:.10g} patients"
    if n is not None and not math.isclose(n, enrolled, rel_tol=SAME):
        raise ValueError(
            f"{given}, not n={n:.10g}; any two fix the third, so drop one. "
            f"For a variant of a design, use its own method: design.replace(n={n:.10g})"
        )
    if not 0 < enrolled <= MAX_N:
        raise ValueError(f"{given}; the size must be above 0 and at most {MAX_N:g}")
    return n or enrolled
