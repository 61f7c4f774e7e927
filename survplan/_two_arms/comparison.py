"""The arithmetic of two arms: how events build up over the calendar, and the test on any date."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

from scipy.optimize import brentq

from survplan._core import checks as check
from survplan._core.display import significant
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.schedule import Schedule
from survplan._two_arms.log_rank import LogRankTest


@dataclass(frozen=True)
class Comparison:
    """A trial's ``arms``, control first. ``ratio`` is the hazard ratio, and None without proportional hazards."""

    arms: list[Arm]
    schedule: Schedule
    ratio: float | None
    margin: float

    @property
    def horizon(self) -> float:
        """A follow-up time after which there are no more events to speak of."""
        return min(self.schedule.cap, max(arm.horizon for arm in self.arms))

    @cached_property
    def at_close(self) -> LogRankTest:
        return self.test_on(self.schedule.close)

    def test_on(self, date: float) -> LogRankTest:
        return LogRankTest(self.arms, self.schedule, date, self.ratio, self.margin)

    def test_at(self, events: float | None) -> LogRankTest:
        """The test on the date when so many ``events`` are expected, or for None at the close."""
        return self.at_close if events is None else self.test_on(self.date_of(events))

    def events_by(self, date: float, arms: list[Arm] | None = None) -> float:
        """The events expected by a date, in these ``arms`` or else in both."""
        arms = self.arms if arms is None else arms
        return self.schedule.n * sum(Exposure(arms, self.schedule, date).events) if arms and date else 0.0

    def date_of(self, events: float, latest: float = math.inf) -> float:
        """The date by which so many ``events`` are expected. Knowing that it is before ``latest`` saves time."""
        if latest == math.inf and check.positive("events", events) >= self.events_by(math.inf) * (1 - 1e-9):
            raise ValueError(
                f"events={events:g} is out of reach: {self.most_events_words()}, however long the trial runs; raise n"
            )

        @cache
        def excess(log_date: float) -> float:
            """On log scales the events rise almost in a straight line, so the search takes few steps."""
            return math.log(max(self.events_by(math.exp(log_date)) / events, 1e-300))

        last, step = math.log(min(self.schedule.accrual_time + self.horizon, latest)) + 1e-9, 1.0
        while excess(last - step) > 0:
            step *= 2
        return math.exp(brentq(excess, last - step, last, xtol=1e-12))

    def most_events_words(self) -> str:
        most = self.events_by(math.inf)
        return f"n={significant(self.schedule.n)} can be expected to yield at most {most:,.1f} events"
