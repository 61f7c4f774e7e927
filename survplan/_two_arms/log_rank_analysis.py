"""The analysis that a log-rank trial will really do: when it happens, and whether its futility bounds bind."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from survplan._models.derived import constant_ratio
from survplan._planning.analysis import PlannedTest
from survplan._planning.looks import Looks, stopping_rules
from survplan._planning.rejection import RejectionRule
from survplan._planning.simulation_settings import SimulationSettings
from survplan._planning.thresholds import SAFE_SDS
from survplan._two_arms.log_rank import formula_of
from survplan._two_arms.log_rank_goal import LogRankGoal
from survplan._two_arms.look_by_look import LookByLook
from survplan._two_arms.simulated_trials import AnalysisTimes, TrialSimulation
from survplan._two_arms.trial import NEARLY_ALL, Trial


@dataclass(frozen=True)
class LogRankAnalysis(PlannedTest[Trial]):
    """``timing`` is ``"events"`` or ``"date"``. Without it, a trial waits for its events if it has a closing date.

    With ``events_alone``, the design only stands in for one that is not known, so simulating it would say nothing.
    """

    timing: str | None = None
    events_alone: bool = False

    @property
    def goal(self) -> LogRankGoal:
        return cast(LogRankGoal, self.solution.goal)

    @cached_property
    def looks(self) -> LookByLook:
        bounds = self.goal.bounds
        if bounds is None:  # one analysis is a single look, whose bound is the same for any power
            usual_power = min(max(self.solution.achieved, 0.6), 0.9999)
            bounds = stopping_rules(Looks([1])).for_power(self.goal.rule, usual_power)
        events = self.solution.exact.comparison.at_close.events
        return LookByLook(self.design, events, bounds, formula_of(self.goal.method))

    @property
    def events(self) -> int:
        return int(self.looks.counts[-1])

    @property
    def has_interim_looks(self) -> bool:
        return self.goal.bounds is not None and len(self.goal.bounds.fractions) > 1

    @property
    def stops_for_futility(self) -> bool:
        return self.goal.bounds is not None and bool(np.isfinite(self.goal.bounds.futility[:-1]).any())

    @property
    def by_events(self) -> bool:
        return self.timing == "events" if self.timing else not self.design.schedule.ends_with_follow_up

    @property
    def has_dates(self) -> bool:
        """With neither an accrual period nor a closing date, the size holds whenever the patients enter."""
        return self.design.schedule.entry is not None or not self.design.schedule.ends_with_follow_up

    @cached_property
    def minimum_follow_up(self) -> float | None:
        """If the effect changes with time, events that come early say less, so the analysis also waits."""
        trial = self.design
        changes = trial.treatment is not None and constant_ratio(trial.control, trial.treatment) is None
        waits = self.by_events and changes and not trial.schedule.ends_with_follow_up
        return trial.follow_up if waits and trial.follow_up else None

    @property
    def may_fall_short(self) -> bool:
        """With a cure, a cap or heavy loss, a trial may wait for its events for ever. Their total is near binomial."""
        most = self.design.comparison.most_events
        sd = math.sqrt(max(most * (1 - most / self.design.schedule.n), 0))
        return self.events > round(most - SAFE_SDS * sd)

    @property
    def rule(self) -> RejectionRule:
        """With a margin, or with a stop for futility, only one side of a two-sided test is really tested."""
        rule = self.goal.rule
        if self.design.margin == 1 and not self.stops_for_futility:
            return rule
        return RejectionRule(rule.alpha / rule.sides, 1, rule.direction)

    @property
    def assumed_for_level(self) -> str:
        if not (self.stops_for_futility and self.goal.looks):
            return ""
        return f" of a trial that {'always' if self.goal.looks.binding else 'never'} stops at a futility bound"

    def date(self, truth: Trial) -> float:
        """It is NaN if the analysis waits for more events than are ever expected."""
        if not self.by_events or truth is self.design:
            return super().date(truth)
        events = self.design.comparison.at_close.events
        if events >= NEARLY_ALL * truth.comparison.most_events:
            return math.nan
        return max(truth.time_to_events(events), truth.schedule.close if self.minimum_follow_up else 0)

    def stopping(self, truth: Trial) -> dict[str, float]:
        """The power by formula, how often the trial stops early, and its mean events and duration."""
        on_the_date = not self.by_events or (self.minimum_follow_up and self.date(truth) == truth.schedule.close)
        return self.looks.under(truth, truth.comparison.at_close if on_the_date else None)

    def _by_formula(self, truth: Trial) -> dict[str, float]:
        found = {"power": self.stopping(truth)["power"], "events": truth.comparison.at_close.events}
        # Where the plan was solved for this analysis, or for the power itself, its own figure stands.
        if truth is self.design and (self.goal.looks or not self.by_events or self.goal.power is None):
            found["power"] = self.goal.formula_power(truth)
        return found

    def simulate(self, truth: Trial, settings: SimulationSettings, null: bool = False) -> TrialSimulation:
        *interim, last = self.looks.counts.tolist()
        by_count = self.by_events and last <= truth.schedule.n
        times = AnalysisTimes([*interim, last if by_count else None], self.minimum_follow_up if by_count else None)
        return (self._goal_under_null if null else self.goal).simulate_at(times, truth, settings, null)

    @property
    def _goal_under_null(self) -> LogRankGoal:
        """A committee may overrule a bound that does not bind, so the type I error cannot count on it."""
        looks, bounds = self.goal.looks, self.goal.bounds
        if not (looks and bounds) or looks.binding:
            return self.goal
        return replace(self.goal, bounds=replace(bounds, futility=np.full_like(bounds.futility, -np.inf)))

    @property
    def _doubts_formula(self) -> bool:
        """No formula covers an analysis that takes place at the earlier, or the later, of two times."""
        has_two_times = self.minimum_follow_up or (self.by_events and self.design.schedule.ends_with_follow_up)
        return not self.events_alone and (bool(has_two_times) or super()._doubts_formula)
