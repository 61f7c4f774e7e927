"""What one-arm and two-arm designs share."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

from survplan._core import checks as check
from survplan._core.display import Shown
from survplan._models.base import Model
from survplan._models.derived import Proportional
from survplan._planning.schedule import MAX_N, Ramp, Schedule, complete_accrual

# The metadata of a design's fields that hold models. A what-if table scales all those of one role together.
HAZARD = {"role": "hazard"}
DROPOUT = {"role": "dropout"}


@dataclass(frozen=True, kw_only=True)
class Design(Shown):
    """The size and timing of a study. Any two of ``n``, ``accrual_rate`` and ``accrual_time`` fix the third."""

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
        n, rate, time, entry = complete_accrual(n, rate, _duration("accrual_time", self.accrual_time))
        follow_up = _duration("follow_up", self.follow_up)
        if follow_up == 0 and entry is None:
            raise ValueError("follow_up must be above 0 when everyone enters at once, got 0")
        cap = None if self.max_follow_up is None else check.positive("max_follow_up", self.max_follow_up)
        if math.isclose(n, round(n), rel_tol=1e-14):
            n = round(n)
        schedule = Schedule(n, entry, time, math.inf if follow_up is None else follow_up, cap or math.inf)
        check.settle(self, n=n, accrual_rate=rate, accrual_time=time, follow_up=follow_up)
        check.settle(self, max_follow_up=cap, _schedule=schedule)

    @property
    def schedule(self) -> Schedule:
        """The calendar, for the rooms above.

        :meta private:
        """
        return self._schedule

    @abstractmethod
    def describe(self, unit: str) -> dict[str, str]:
        """Each assumption but the size, in words, by label.

        :meta private:
        """


D = TypeVar("D", bound=Design)


def _duration(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    return check.positive(name, value) if check.number(name, value, at_least=0) else 0.0


def models_in_role(design: Design, role: str) -> dict[str, Model]:
    """The design's models of ``"hazard"`` or of ``"dropout"``, by field."""
    names = [each.name for each in fields(design) if each.metadata.get("role") == role]
    return {name: getattr(design, name) for name in names if getattr(design, name) is not None}


def scaled(design: D, role: str, factor: float) -> D:
    """The design with its ``"hazard"``, ``"dropout"`` or ``"accrual"`` multiplied by ``factor``, and the same dates."""
    if role != "accrual":
        changes = {name: Proportional(model, factor) for name, model in models_in_role(design, role).items()}
        return replace(design, **changes)  # type: ignore[arg-type]
    rate = None
    if isinstance(ramp := design.accrual_rate, Ramp):
        rate = Ramp([factor * each for each in ramp.rates], ramp.breaks)
    return replace(design, n=design.schedule.n * factor, accrual_rate=rate)
