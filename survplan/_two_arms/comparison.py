"""The arithmetic of two arms: how events build up over the calendar, and the test on any date."""

import math
from dataclasses import dataclass
from functools import cached_property

from survplan._core import checks as check
from survplan._core.display import significant
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.schedule import SAME, Schedule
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

    def events_by(self, date: float, arms: list[Arm]) -> float:
        """The events expected by a date, in these ``arms``."""
        return self.schedule.n * sum(Exposure(arms, self.schedule, date).events) if arms and date else 0.0

    def date_of(self, events: float) -> float:
        """The date by which so many ``events`` are expected."""
        if check.positive("events", events) >= self.most_events * (1 - SAME):
            raise ValueError(
                f"events={events:g} is out of reach: {self.most_events_words()}, however long the trial runs; raise n"
            )
        return self._without_end.exposure.date_of(events / self.schedule.n)

    @cached_property
    def _without_end(self) -> LogRankTest:
        return self.test_on(math.inf)

    @property
    def most_events(self) -> float:
        """The events expected if the trial never closed."""
        return self._without_end.events

    def most_events_words(self) -> str:
        return f"n={significant(self.schedule.n)} can be expected to yield at most {self.most_events:,.1f} events"
