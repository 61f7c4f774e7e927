"""The log-rank test with interim looks: where the statistic stands at each, and how often it stops the trial."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from survplan._core.checks import Floats
from survplan._planning.boundaries import Boundaries, Stopping
from survplan._planning.design_family import MOST_PATIENTS
from survplan._planning.looks import Looks, stopping_rules
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import Schedule, round_up
from survplan._two_arms.comparison import Comparison
from survplan._two_arms.log_rank import LogRankTest


@dataclass(frozen=True)
class SequentialTest:
    """Looks at ``fractions`` of the events that are expected by the ``final`` analysis.

    The default method takes the statistic's own mean and SD on each look's expected date. Any other takes its
    mean to grow as the root of the events, so that its size is that of one analysis times the bounds' inflation.
    """

    comparison: Comparison
    final: LogRankTest
    fractions: tuple[float, ...]
    method: str

    @cached_property
    def dates(self) -> list[float]:
        events, last = self.final.events, self.final.date
        if not events > 0:
            return [last] * len(self.fractions)
        return [self.comparison.date_of(each * events, latest=last) for each in self.fractions[:-1]] + [last]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The statistic's drift and SD at each look."""
        tests = [*map(self.comparison.test_on, self.dates[:-1]), self.final]
        drifts, sds, _ = np.transpose([test.statistic("asymptotic") for test in tests])
        return drifts, sds

    def _means_and_sds(self, bounds: Boundaries, n: float) -> tuple[Floats, Floats | float]:
        rule = bounds.rule
        if self.method == "asymptotic":
            drifts, sds = self._moments
            return rule.sign * math.sqrt(n) * drifts, sds
        # A formula may have one SD under the null and another under the effect. This one alone gives the same size.
        final, z_power = self.final.statistic(self.method), float(ndtri(bounds.power))
        sd = (rule.z * final.null_sd + z_power * final.sd) / (rule.z + z_power)
        return bounds.steady_means(rule.sign * math.sqrt(n) * final.drift / sd), 1.0

    def stopping(self, bounds: Boundaries, n: float) -> Stopping:
        return bounds.stopping(*self._means_and_sds(bounds, n))

    def power(self, bounds: Boundaries, n: float) -> float:
        return bounds.chance_of_success(*self._means_and_sds(bounds, n))

    def needed(self, bounds: Boundaries) -> float:
        scaled = bounds.rule.needed(self.final.statistic(self.method), bounds.power) * bounds.inflation
        if self.method != "asymptotic" or not 0 < scaled < MOST_PATIENTS:
            return scaled

        def excess(n: float) -> float:
            return self.power(bounds, n) - bounds.power

        low, high = 0.9 * scaled, 1.1 * scaled
        while excess(high) < 0:  # a futility bound can cap the power, if the effect comes late
            low, high = high, 2 * high
            if high > 1000 * scaled:
                return math.inf
        if excess(low) > 0:
            low, high = 1e-9 * low, low
        return float(brentq(excess, low, high, rtol=1e-13, xtol=1e-13 * scaled)) if excess(low) < 0 else 0.0

    def bounds_for_own_power(self, looks: Looks, rule: RejectionRule) -> Boundaries:
        n = self.comparison.schedule.n
        return stopping_rules(looks).solve_for_own_power(rule, lambda bounds: self.power(bounds, n))


def whole_events(fractions: tuple[float, ...], events: float) -> list[int]:
    """The event at which each look falls, rounded up."""
    if len(fractions) > 1 and not events > 0:
        raise ValueError("no events are expected, so the looks have no dates: lengthen follow_up or max_follow_up")
    counts = [round_up(fraction * events) for fraction in fractions]
    for look in range(1, len(counts)):
        if counts[look] == counts[look - 1]:
            raise ValueError(
                f"looks {look} and {look + 1}, at fractions {fractions[look - 1]:g} and {fractions[look]:g} of "
                f"{events:.4g} events, both fall at event {counts[look]}: drop one, or move them apart"
            )
    return counts


def planned_counts(fractions: tuple[float, ...], events: float, schedule: Schedule) -> list[int | None]:
    """The same, but that a trial with no closing date has its last look when all follow-up is over."""
    counts = whole_events(fractions, events)
    return [*counts[:-1], counts[-1] if schedule.close < schedule.accrual_time + schedule.cap else None]
