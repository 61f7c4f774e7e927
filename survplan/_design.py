"""What one-arm and two-arm designs share: who enters when, and how long they are followed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from survplan import _checks as check
from survplan._checks import Floats
from survplan._display import Shown, figure
from survplan._models import Model, Proportional
from survplan._steps import Steps

MAX_N = 1e15  # whole numbers are exact in floating point up to here
FEW_AT_RISK = 10


class FewAtRiskWarning(UserWarning):
    """Fewer than 10 patients at risk, or in an arm, or with an event: a large-sample formula is then poor.

    Check the design by simulation. To silence it once you have:

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=sp.FewAtRiskWarning):
    ...     late = sp.Study(survival=sp.Exponential(rate=1), n=50).project(3)
    >>> round(late["at_risk"].item(), 1)
    2.5
    """


@dataclass(frozen=True)
class Ramp:
    """Stepwise accrual: patients per unit of time, changing at each of ``breaks``.

    The last rate runs for as long as it is needed. A rate of 0 between two others is a pause.

    >>> ramp = sp.Ramp(rates=[22, 53], breaks=[6])
    >>> sp.Study(survival=sp.Exponential(rate=0.02), accrual_rate=ramp, accrual_time=10).n
    344
    """

    rates: Sequence[float]
    breaks: Sequence[float]

    def __post_init__(self) -> None:
        rates, breaks = check.steps(self.rates, self.breaks)
        if not (rates[0] and rates[-1]):
            raise ValueError(f"rates must start and end above 0 (accrual_time ends accrual), got {rates}")
        check.settle(self, rates=rates, breaks=breaks)


def round_up(size: float) -> int:
    """The next whole number, forgiving the rounding error of a size that is whole in theory."""
    return max(1, math.ceil(size - min(size * 1e-10, 1e-6)))


def _duration(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    return check.positive(name, value) if check.number(name, value, at_least=0) else 0.0


@dataclass(frozen=True)
class Schedule:
    """A design's calendar with every default filled in. ``entry`` is None if all enter at once."""

    n: float
    entry: Steps | None
    accrual_time: float
    close: float
    cap: float

    def enrolled(self, date: Floats) -> Floats:
        """The share of patients who have entered by each date."""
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


@dataclass(frozen=True, kw_only=True)
class Design(Shown):
    """The size and timing of a study. Any two of ``n``, ``accrual_rate`` and ``accrual_time`` fix the third."""

    _ROLES: ClassVar[dict[str, tuple[str, ...]]]  # the fields that hold models of "hazard" and of "dropout"

    n: float | None = None
    accrual_rate: float | Ramp | None = None
    accrual_time: float | None = None
    follow_up: float | None = None
    max_follow_up: float | None = None
    _schedule: Schedule = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        rate = self.accrual_rate
        if rate is not None and not isinstance(rate, Ramp):
            rate = check.positive("accrual_rate", rate)
        n = None if self.n is None else check.number("n", check.positive("n", self.n), at_most=MAX_N)
        n, rate, time, entry = _complete(n, rate, _duration("accrual_time", self.accrual_time))
        follow_up = _duration("follow_up", self.follow_up)
        if follow_up == 0 and entry is None:
            raise ValueError("follow_up must be above 0 when everyone enters at once, got 0")
        cap = None if self.max_follow_up is None else check.positive("max_follow_up", self.max_follow_up)
        if math.isclose(n, round(n), rel_tol=1e-14):
            n = round(n)
        schedule = Schedule(n, entry, time, math.inf if follow_up is None else time + follow_up, cap or math.inf)
        check.settle(self, n=n, accrual_rate=rate, accrual_time=time, follow_up=follow_up)
        check.settle(self, max_follow_up=cap, _schedule=schedule)

    def _models(self, role: str) -> dict[str, Model]:
        return {name: getattr(self, name) for name in self._ROLES[role] if getattr(self, name) is not None}

    def _varied(self, role: str, factor: float) -> Self:
        """The design with its hazard, dropout or accrual multiplied by ``factor``."""
        changes: dict[str, Any] = {"n": self._schedule.n * factor, "accrual_rate": None}
        if role != "accrual":
            changes = {name: Proportional(model, factor) for name, model in self._models(role).items()}
        elif isinstance(self.accrual_rate, Ramp):
            rates = [factor * rate for rate in self.accrual_rate.rates]
            changes["accrual_rate"] = Ramp(rates, self.accrual_rate.breaks)
        return replace(self, **changes)

    def _timing(self, unit: str) -> dict[str, str]:
        """Accrual and follow-up in words."""
        schedule = self._schedule
        accrual = "all at once"
        if schedule.entry is not None:
            each = "unit of time" if unit == "time units" else unit.removesuffix("s")
            rates = schedule.entry.describe(unit, f" per {each}", until=schedule.accrual_time)
            accrual = f"over {figure(schedule.accrual_time)} {unit}, at {rates}"
        follow_up = "with no closing date"
        if self.follow_up is not None:
            follow_up = f"for {figure(self.follow_up)} {unit} after the last entry"
        if self.follow_up == 0:
            follow_up = "until the last entry"
        if self.max_follow_up is not None:
            follow_up += f", and for at most {figure(self.max_follow_up)} {unit} for each patient"
        return {"Accrual": accrual, "Follow-up": follow_up}

    def _timing_sentence(self, unit: str) -> str:
        return "Patients enter {}. Follow-up continues {}.".format(*self._timing(unit).values())


def _complete(
    n: float | None, rate: float | Ramp | None, time: float | None
) -> tuple[float, float | Ramp | None, float, Steps | None]:
    """Size, accrual rate and accrual time from any two, and the rate as a step function."""
    if rate is None and n is not None:
        if not time:
            return n, None, 0.0, None
        return n, n / time, time, Steps([n / time], [])
    if rate is not None:
        entry = Steps(rate.rates, rate.breaks) if isinstance(rate, Ramp) else Steps([rate], [])
        if time is not None:
            enrolled = float(entry.area(np.array(time)))
            given = f"accrual_rate={rate!r} for accrual_time={time:g} enrols {enrolled:.10g} patients"
            if n is not None and not math.isclose(n, enrolled, rel_tol=1e-9):
                raise ValueError(f"{given}, not n={n:.10g}; any two fix the third, so drop one or set it to None")
            if not 0 < enrolled <= MAX_N:
                raise ValueError(f"{given}; the size must be above 0 and at most {MAX_N:g}")
            return n or enrolled, rate, time, entry
        if n is not None:
            return n, rate, check.positive("n / accrual_rate", float(entry.time_to(np.array(n)))), entry
    raise ValueError("the size is not fixed: give n, or both accrual_rate and accrual_time")
