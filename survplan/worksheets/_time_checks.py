"""Finding a time that was left in the old unit when the worksheet's unit was changed.

Such a time is 4 to 365 times too long or too short. No single value proves that, so a time is doubted only if it is
unusual both on the calendar and beside the study's other times. The limits are rules of thumb.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from survplan._core.display import significant
from survplan._core.units import DAYS_IN, time_words
from survplan._planning.thresholds import HIGH_ANNUAL_RATE


class _Usual(NamedTuple):
    """The range in which an input is not doubted."""

    most_years: float
    most_spans: float  # as a multiple of the longest follow-up of any patient
    least_months: float


_MEDIAN = _Usual(most_years=math.inf, most_spans=3, least_months=1.5)  # in advanced disease, 2 months is ordinary
_POINT_ON_CURVE = _Usual(most_years=10, most_spans=2, least_months=6)
_PERIOD_OF_RATE = _Usual(most_years=10, most_spans=1.25, least_months=0)  # a short one is judged by its rate
_CALENDAR = _Usual(most_years=10, most_spans=math.inf, least_months=3)
_EARLY_PHASE = _Usual(most_years=2, most_spans=math.inf, least_months=0.9)

_CURVE_TIMES = {
    **dict.fromkeys(["control_median", "treatment_median", "median", "historical_median"], _MEDIAN),
    **dict.fromkeys(["control_survival_at", "milestone", "mean_until"], _POINT_ON_CURVE),
}
_USUAL = {
    **_CURVE_TIMES,
    **dict.fromkeys(["lost_by", "switched_by"], _PERIOD_OF_RATE),
    **dict.fromkeys(["accrual_time", "follow_up"], _CALENDAR),
    **dict.fromkeys(["delay", "ramp_up"], _EARLY_PHASE),
    "max_follow_up": _CALENDAR._replace(most_spans=1.25),
}
_PAIRS_OF_MEDIANS = [("treatment_median", "control_median"), ("median", "historical_median")]
_FAR_APART = 4  # a month has a little over 4 weeks, and the other units are further apart
_LONG_YEARS, _SHORT_MONTHS = 2, 3  # a time beyond these may be a long one or a short one


@dataclass(frozen=True)
class StudyTimes:
    """A worksheet's times, by the name of the input.

    ``typed`` has those that the user gave, and ``solved`` the accrual time and follow-up of the plan, if there is one.
    ``proportions`` has the proportion that goes with ``lost_by`` or ``switched_by``.
    """

    unit: str
    typed: Mapping[str, float]
    solved: Mapping[str, float]
    proportions: Mapping[str, float]

    def doubts(self) -> Iterator[str]:
        """A sentence for each time that seems to be in another unit."""
        question = f"Was it left in another unit? Every time and rate must be in {self.unit}"
        for name, time in self._times.items():
            if time and (finding := self._too_long(name, time) or self._too_short(name, time)):
                if name in self.typed:
                    yield f"{name}={time:g} means {self._words(time)}, {finding}. {question}"
                elif name == "accrual_time":
                    yield f"at this accrual_rate, accrual takes {self._words(time)}, {finding}. {question}"

    @property
    def _times(self) -> dict[str, float]:
        return {**self.solved, **self.typed}

    @property
    def _span(self) -> float:
        """The longest follow-up of any patient, which is infinite if it is not known."""
        times = self._times
        close = times.get("accrual_time", math.inf) + times.get("follow_up", math.inf)
        return min(close, times.get("max_follow_up", math.inf))

    def _words(self, time: float) -> str:
        return time_words(time, self.unit)

    def _in(self, unit: str, time: float) -> float:
        return time * DAYS_IN[self.unit] / DAYS_IN[unit]

    def _too_long(self, name: str, time: float) -> str | None:
        usual, years = _USUAL[name], self._in("years", time)
        if years > _LONG_YEARS and time > usual.most_spans * self._span:
            return f"but no patient is followed for more than {self._words(self._span)}"
        if years > usual.most_years:
            return "which is unusually long"
        if name == "delay" and time > self._span / 2:
            return f"which is over half of the longest follow-up, {self._words(self._span)}"
        if name == "ramp_up" and time >= self._times.get("accrual_time", math.inf):
            return "so accrual ends before it reaches its full rate"
        medians = [other for pair in _PAIRS_OF_MEDIANS if name in pair for other in pair]
        if name in ("follow_up", "max_follow_up") and years > _LONG_YEARS:
            medians = [other for other in self.typed if _USUAL[other] is _MEDIAN and time > 5 * self.typed[other]]
        for other in medians:
            if time > _FAR_APART * self.typed.get(other, math.inf):
                return f"which is {significant(time / self.typed[other])} times {other}"
        return None

    def _too_short(self, name: str, time: float) -> str | None:
        if name in self.proportions:
            return self._too_fast(self.proportions[name], time)
        if self._in("months", time) >= _USUAL[name].least_months:
            return None
        # A time on the curve is compared with the follow-up, and a time on the calendar with the curve.
        others = ["max_follow_up", "follow_up"] if name in _CURVE_TIMES else list(_CURVE_TIMES)
        other = next((each for each in others if each in self.typed), None)
        if other and self._in("months", self.typed[other]) > _SHORT_MONTHS and self.typed[other] > _FAR_APART * time:
            return f"which is very short beside {other}={self.typed[other]:g}"
        return None

    def _too_fast(self, proportion: float, by: float) -> str | None:
        """A small monthly rate is ordinary. A short period is doubted only if it makes the annual rate high."""
        annual = 1 - (1 - proportion) ** (1 / self._in("years", by))
        is_short = self._in("months", by) < 6 and 6 * by < self._span < math.inf
        if not is_short or by == self.typed.get("follow_up") or annual <= HIGH_ANNUAL_RATE:
            return None
        by_the_end = 1 - (1 - proportion) ** (self._span / by)
        return f"and at that rate the proportion reaches {by_the_end:.0%} by {self._words(self._span)}"
