"""The z values at which a trial with interim looks stops, and the power that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from survplan._core.cautions import InputWarning, warn
from survplan._core.checks import Floats
from survplan._core.display import percent
from survplan._planning.crossing import RunningTrials, crossing_chances
from survplan._planning.rejection import RejectionRule
from survplan._planning.spending import BoundRule, Classical, Spending

_WIDEST_Z = 38.0  # a normal tail beyond this underflows
_USUAL_Z = 4.5
_HIGHEST_POWER, _HIGHEST_DRIFT = 1 - 1e-6, 1000
_LOWEST_CONSTANT = 1e-3  # of a classical bound, which must stay above 0
_ALPHA_UNSPENT = "the binding futility bounds stop so many trials that alpha cannot be spent: lower them"
_Z_TOLERANCE, _POWER_TOLERANCE = 1e-10, 1e-8


class Stopping(NamedTuple):
    """The probability of stopping at each look: with ``success``, for ``futility``, and for any reason at all."""

    success: Floats
    futility: Floats
    ending: Floats


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Bounds on Z, positive in the direction tested. ``futility`` is minus infinity where there is none.

    They have ``power`` if Z has mean ``drift`` at the last look, and takes the course that they were planned for.
    """

    rule: RejectionRule
    fractions: tuple[float, ...]
    efficacy: Floats
    futility: Floats
    power: float
    drift: float

    @property
    def inflation(self) -> float:
        """The events needed, as a multiple of those of a trial with one analysis."""
        return (self.drift / (self.rule.z + float(ndtri(self.power)))) ** 2

    @property
    def lower(self) -> Floats:
        """The bounds below which a trial stops without success."""
        return np.minimum(_lower_bounds(self.futility, self.efficacy, self.rule), self.efficacy)

    def stopping(self, means: Floats, sds: Floats | float = 1.0) -> Stopping:
        """How trials end if Z has these means and SDs at the looks."""
        trials, opposite = RunningTrials(self.fractions, means, sds), []
        harm = _lower_bounds(-math.inf, self.efficacy, self.rule)
        for harm_z, lower_z, upper_z in zip(harm, self.lower, self.efficacy, strict=True):
            opposite.append(trials.below(harm_z))
            trials.stop_outside(lower_z, upper_z)
        below, above = np.array(trials.stopped_below), np.array(trials.stopped_above)
        early = (below + above)[:-1]
        return Stopping(above, below - opposite, np.append(early, max(1 - early.sum(), 0)))

    def chance_of_success(self, means: Floats, sds: Floats | float = 1.0) -> float:
        """The power. With no effect, a test whose rejections count either way has its whole type I error."""
        both_tails = self.rule.either_way and not means.any() and not np.isfinite(self.futility).any()
        return (2 if both_tails else 1) * float(self.stopping(means, sds).success.sum())

    def success_later(self, look: int, z: float, events: Floats, gains: Floats) -> float:
        """The conditional power: the probability of success after ``look``, counted from 0, where Z was ``z``.

        The score, Z times the root of the ``events``, takes independent steps whose variance is the events that they
        add. By each later look it is expected to have added the ``gains``. No trial stops for futility.
        """
        later_events, efficacy = events[look + 1 :], self.efficacy[look + 1 :]
        added = later_events - events[look]
        expected_scores = z * math.sqrt(events[look]) + gains
        lower, upper = (
            (bound * np.sqrt(later_events) - expected_scores) / np.sqrt(added)
            for bound in (_lower_bounds(-math.inf, efficacy, self.rule), efficacy)
        )
        return float(crossing_chances((added / added[-1]).tolist(), lower, upper)[1].sum())

    def steady_means(self, drift: float) -> Floats:
        """The means of Z at the looks, if it grows as the root of the events and ends at ``drift``."""
        return drift * np.sqrt(self.fractions)


@dataclass(frozen=True)
class StoppingRules:
    """When the looks fall, the rule for each kind of bound, and which looks test it: the last always does.

    ``course`` is for an effect that changes with time. It has Z's mean at each look, as a proportion of that at the
    last, and its SD. Without it the mean grows as the root of the fraction, and the SD is 1.
    """

    fractions: tuple[float, ...]
    efficacy: BoundRule
    futility: Spending | tuple[float, ...] | None
    binding: bool
    tests_efficacy: tuple[bool, ...]
    tests_futility: tuple[bool, ...]
    planned_power: float | None
    course: tuple[Floats, Floats] | None = None

    def for_power(self, rule: RejectionRule, power: float) -> Boundaries:
        """The bounds of a trial that is being sized for this ``power``, with the drift that gives it."""
        if self.planned_power is None or math.isclose(power, self.planned_power):
            return self._planned_for(rule, power)
        warn(
            f"these looks keep the futility bounds that were planned for {percent(self.planned_power)} power, although "
            f"power={power:g}. To spend the type II error of that power instead, make the looks without planned_power",
            InputWarning,
        )
        kept = self._planned_for(rule, self.planned_power)
        drift = _drift_with(lambda drift: kept.chance_of_success(kept.steady_means(drift)), rule, power)
        return replace(kept, power=power, drift=drift)

    def for_given_trial(self, rule: RejectionRule, power_with: Callable[[Boundaries], float]) -> Boundaries:
        """The bounds of a trial whose size is fixed, and whose power with any bounds is given by ``power_with``.

        Beta spending needs a planned power. Without one, the bounds are planned for the power that they then give.
        """
        if self.planned_power is not None:
            return self._planned_for(rule, self.planned_power)
        if isinstance(self.futility, Spending):
            warn(
                "futility bounds from beta spending depend on the power that the trial was planned for. Without it, "
                "they are solved afresh for this size and effect, and so are not the bounds of any plan. Pass "
                "looks=plan.looks, or give the power as Looks(..., planned_power=0.9)",
                InputWarning,
            )

        def excess(power: float) -> float:
            return power_with(self._planned_for(rule, power)) - power

        lowest = max(2 * rule.alpha, 0.1) if rule.alpha < 0.25 else (1 + rule.alpha) / 2  # safely above alpha
        if excess(lowest) <= 0:
            return self._planned_for(rule, lowest)
        if excess(_HIGHEST_POWER) >= 0:
            return self._planned_for(rule, _HIGHEST_POWER)
        return self._planned_for(rule, float(brentq(excess, lowest, _HIGHEST_POWER, xtol=_POWER_TOLERANCE)))

    def _planned_for(self, rule: RejectionRule, power: float) -> Boundaries:
        """The bounds, and the drift at which they have this ``power``. Futility spending depends on that drift."""
        rule.checked_power(power, name="power" if self.planned_power is None else "planned_power")
        free_efficacy = None
        if not self.binding:  # the efficacy bounds are then those of a trial that never stops for futility
            free_efficacy = replace(self, futility=None).bounds_at(rule, power, 0.0, None).efficacy

        def at(drift: float) -> Boundaries:
            return self.bounds_at(rule, power, drift, free_efficacy)

        bounds = at(_drift_with(lambda drift: at(drift).power, rule, power))
        _require_room(bounds)
        return replace(bounds, power=power)

    def bounds_at(self, rule: RejectionRule, power: float, drift: float, efficacy: Floats | None) -> Boundaries:
        """The bounds that spend 1 - ``power`` at this ``drift``, with the power that they really have there.

        Trials at the drift set each futility bound. Unless the ``efficacy`` bounds are given, trials under the null
        set those, and they too stop at the futility bounds.
        """
        if efficacy is None and isinstance(self.efficacy, Classical):
            efficacy = self._classical_bounds(self.efficacy, rule, power, drift)
        growth, sds = self.course or (np.sqrt(self.fractions), 1.0)
        null, alternative = RunningTrials(self.fractions), RunningTrials(self.fractions, drift * growth, sds)
        uppers, futility = [], []
        for look in range(len(self.fractions)):
            uppers.append(self._efficacy_bound(null, rule) if efficacy is None else efficacy[look])
            futility.append(self._futility_bound(alternative, power, uppers[-1]))
            lower = min(float(_lower_bounds(futility[-1], uppers[-1], rule)), uppers[-1])
            alternative.stop_outside(lower, uppers[-1])
            if efficacy is None:
                null.stop_outside(lower, uppers[-1])
        success = sum(alternative.stopped_above)
        return Boundaries(rule, self.fractions, np.array(uppers), np.array(futility), success, drift)

    def _classical_bounds(self, classical: Classical, rule: RejectionRule, power: float, drift: float) -> Floats:
        """The bounds of that shape whose constant gives the test its level."""
        shape = np.where(self.tests_efficacy, np.array(self.fractions) ** -classical.exponent, math.inf)

        def excess_error(constant: float) -> float:
            bounds = self.bounds_at(rule, power, drift, constant * shape)
            return float(bounds.stopping(np.zeros(shape.size)).success.sum()) - rule.alpha / rule.sides

        if excess_error(_LOWEST_CONSTANT) <= 0:
            raise ValueError(_ALPHA_UNSPENT)
        return float(brentq(excess_error, _LOWEST_CONSTANT, rule.z + _USUAL_Z, xtol=_Z_TOLERANCE)) * shape

    def _efficacy_bound(self, null: RunningTrials, rule: RejectionRule) -> float:
        """The bound at the look that the ``null`` trials have reached: that which spends the type I error now due.

        A look that does not test spends nothing, so its part passes to the next look that does.
        """
        if not self.tests_efficacy[null.look]:
            return math.inf
        one_side, spent = rule.alpha / rule.sides, sum(null.stopped_above)
        due = one_side
        if isinstance(self.efficacy, Spending):
            due = self.efficacy.spent(one_side, self.fractions[null.look])
        elif isinstance(self.efficacy, tuple):
            if null.look < len(self.efficacy):
                return self.efficacy[null.look]
            if spent >= one_side:
                raise ValueError(
                    f"efficacy={list(self.efficacy)} spends {rule.sides * spent:.4f} at the interim looks, "
                    f"which leaves none of alpha={rule.alpha:g} for the last: raise those z values"
                )
        return _root(lambda z: null.above(z) - (due - spent))

    def _futility_bound(self, alternative: RunningTrials, power: float, efficacy: float) -> float:
        """The bound that spends the type II error now due. At the last look it meets the ``efficacy`` bound."""
        if self.futility is None or not self.tests_futility[alternative.look]:
            return -math.inf
        if alternative.look == len(self.fractions) - 1:
            return efficacy
        if isinstance(self.futility, tuple):
            return self.futility[alternative.look]
        due = self.futility.spent(1 - power, self.fractions[alternative.look])
        spent = sum(alternative.stopped_below)
        return _root(lambda z: (due - spent) - alternative.below(z), around=alternative.mean)


def _drift_with(power_at: Callable[[float], float], rule: RejectionRule, power: float) -> float:
    """The drift at which a trial has this ``power``."""

    @cache
    def shortfall(drift: float) -> float:
        return power - power_at(drift)

    # Looks seldom raise the drift by a fifth over that of a trial with one analysis.
    one_analysis = rule.z + float(ndtri(power))
    low, high = 0.99 * one_analysis, 1.2 * one_analysis
    while shortfall(high) > 0:
        low, high = high, 1.5 * high
        if high > _HIGHEST_DRIFT:
            raise ValueError(f"no sample size gives power={power:g} with these looks: lower their futility bounds")
    return float(brentq(shortfall, low if shortfall(low) > 0 else 0, high, xtol=_Z_TOLERANCE))


def _lower_bounds(futility: Floats | float, efficacy: Floats | float, rule: RejectionRule) -> Floats:
    """Where a trial stops without success: for futility, or with two sides for an effect the other way."""
    return np.maximum(futility, np.where(rule.sides == 2, -efficacy, -math.inf))


def _require_room(bounds: Boundaries) -> None:
    for look, (upper, lower) in enumerate(zip(bounds.efficacy[:-1], bounds.futility[:-1], strict=True), start=1):
        if lower >= upper:
            raise ValueError(
                f"at look {look} the futility bound, z = {lower:.3g}, is not below the efficacy bound, "
                f"z = {upper:.3g}, so every trial would stop there: lower futility, or spend it more slowly"
            )
    if bounds.efficacy[-1] == -math.inf:
        raise ValueError(_ALPHA_UNSPENT)


def _root(falling: Callable[[float], float], around: float = 0.0) -> float:
    """Where a falling function of z is 0; infinite if it keeps one sign. Z has its mean at ``around``."""
    falling = cache(falling)
    for reach in (_USUAL_Z, _WIDEST_Z):  # most bounds lie in the narrow range, where the search is much quicker
        if falling(around - reach) > 0 > falling(around + reach):
            return float(brentq(falling, around - reach, around + reach, xtol=_Z_TOLERANCE, maxiter=500))
    return math.inf if falling(around + _WIDEST_Z) >= 0 else -math.inf
