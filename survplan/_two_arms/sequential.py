"""The log-rank test with interim looks: where the statistic stands at each, and how often it stops the trial."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from survplan._core.checks import Floats
from survplan._planning.boundaries import Boundaries, Stopping
from survplan._planning.design_family import FEWEST_PATIENTS, MOST_PATIENTS
from survplan._planning.looks import Looks, stopping_rules
from survplan._planning.rejection import NEGLIGIBLE, RejectionRule
from survplan._planning.schedule import round_up
from survplan._two_arms.log_rank import LogRankTest

_SIZE_TOLERANCE = 1e-13
_HOPELESS = 1000  # times the usual size. If the effect comes late, a futility bound can cap the power of any size


@dataclass(frozen=True)
class SequentialTest:
    """Looks at ``fractions`` of the events that are expected by the ``final`` analysis.

    The default method takes the statistic's own mean and SD on each look's expected date. Any other takes its
    mean to grow as the root of the events, so that its size is that of one analysis times the bounds' inflation.
    """

    final: LogRankTest
    fractions: tuple[float, ...]
    method: str

    @property
    def dates(self) -> list[float]:
        return [test.date for test in self.final.earlier(self.fractions)]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The statistic's drift and SD at each look."""
        statistics = [test.statistic("asymptotic") for test in self.final.earlier(self.fractions)]
        return np.array([each.drift for each in statistics]), np.array([each.sd for each in statistics])

    def means_and_sds(self, bounds: Boundaries, n: float) -> tuple[Floats, Floats | float]:
        rule = bounds.rule
        if self.method == "asymptotic":
            drifts, sds = self._moments
            return rule.sign * math.sqrt(n) * drifts, sds
        # A formula may have one SD under the null and another under the effect. This one alone gives the same size.
        final, z_power = self.final.statistic(self.method), float(ndtri(bounds.power))
        sd = (rule.z * final.null_sd + z_power * final.sd) / (rule.z + z_power)
        return bounds.steady_means(rule.sign * math.sqrt(n) * final.drift / sd), 1.0

    def stopping(self, bounds: Boundaries, n: float) -> Stopping:
        return bounds.stopping(*self.means_and_sds(bounds, n))

    def power(self, bounds: Boundaries, n: float) -> float:
        return bounds.chance_of_success(*self.means_and_sds(bounds, n))

    def needed(self, bounds: Boundaries) -> float:
        """The patients with whom this timing has the power that the ``bounds`` are for."""
        inflated = bounds.rule.needed(self.final.statistic(self.method), bounds.power) * bounds.inflation
        if self.method != "asymptotic" or not 0 < inflated < MOST_PATIENTS:
            return inflated

        @cache
        def excess(n: float) -> float:
            return self.power(bounds, n) - bounds.power

        low, high = 0.9 * inflated, 1.1 * inflated  # under proportional hazards the answer is close by
        while excess(high) < 0:
            low, high = high, 2 * high
            if high > _HOPELESS * inflated:
                return math.inf
        if excess(low) > 0:
            low, high = FEWEST_PATIENTS * low, low
        if excess(low) >= 0:
            return 0.0
        return float(brentq(excess, low, high, rtol=_SIZE_TOLERANCE, xtol=_SIZE_TOLERANCE * inflated))

    def bounds_for_this_course(self, looks: Looks, bounds: Boundaries) -> Boundaries:
        """Bounds with the same power, that spend the type II error under each look's own mean and SD."""
        drifts, sds = self._moments
        if not bounds.rule.sign * drifts[-1] > NEGLIGIBLE:  # no size has any power, whatever the bounds
            return bounds
        return replace(stopping_rules(looks), course=(drifts / drifts[-1], sds)).for_power(bounds.rule, bounds.power)

    def bounds_for_this_trial(self, looks: Looks, rule: RejectionRule) -> Boundaries:
        n = self.final.schedule.n
        return stopping_rules(looks).for_given_trial(rule, lambda bounds: self.power(bounds, n))


def whole_events(fractions: Sequence[float], events: float) -> list[int]:
    """The event at which each look falls, rounded up."""
    require_separate_looks(fractions, events)
    return [round_up(fraction * events) for fraction in fractions]


def require_separate_looks(fractions: Sequence[float], events: float) -> None:
    """Refuse looks of which two would fall at the same event, in a trial with so many ``events``."""
    if len(fractions) > 1 and not events > 0:
        raise ValueError("no events are expected, so the looks have no dates: lengthen follow_up or max_follow_up")
    for look, (first, second) in enumerate(pairwise(fractions), start=1):
        if round_up(first * events) == round_up(second * events):
            raise ValueError(
                f"looks {look} and {look + 1}, at fractions {first:g} and {second:g} of {events:.4g} events, "
                f"both fall at event {round_up(first * events)}: drop one, or move them apart"
            )
