"""The z values at which a trial with interim looks stops, and the power that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from survplan._core.checks import Floats
from survplan._planning.crossing import RunningTrials, crossing_chances
from survplan._planning.rejection import RejectionRule
from survplan._planning.spending import BoundRule, Spending

_WIDEST_Z = 38.0  # a normal tail beyond this underflows
_HIGHEST_POWER = 1 - 1e-6


class Stopping(NamedTuple):
    """The chance of ending at each look: with ``success``, and for any reason at all."""

    success: Floats
    ending: Floats


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Bounds on Z, positive in the direction tested. ``futility`` is minus infinity where there is none.

    They have ``power`` if Z has mean ``drift`` at the last look, and grows as the root of the fraction.
    """

    rule: RejectionRule
    fractions: Floats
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
        """Where a trial stops without success: for futility, or with two sides for an effect the other way."""
        return np.maximum(self.futility, -self.efficacy) if self.rule.sides == 2 else self.futility

    def stopping(self, means: Floats, sds: Floats | float = 1.0) -> Stopping:
        """How trials end if Z has these means and SDs at the looks."""
        below, above = crossing_chances(self.fractions, (self.lower - means) / sds, (self.efficacy - means) / sds)
        early = (below + above)[:-1]
        return Stopping(above, np.append(early, max(1 - early.sum(), 0)))

    def chance_of_success(self, means: Floats, sds: Floats | float = 1.0) -> float:
        """The power. With no effect, a test whose rejections count either way has its whole type I error."""
        both_tails = self.rule.either_way and not means.any() and not np.isfinite(self.futility).any()
        return (2 if both_tails else 1) * float(self.stopping(means, sds).success.sum())

    def steady_means(self, drift: float) -> Floats:
        """The means of Z at the looks, if it grows as the root of the events and ends at ``drift``."""
        return drift * np.sqrt(self.fractions)


@dataclass(frozen=True)
class StoppingRules:
    """When the looks fall, and the rule for each kind of bound."""

    fractions: tuple[float, ...]
    efficacy: BoundRule
    futility: BoundRule | None
    binding: bool

    def solve(self, rule: RejectionRule, power: float) -> Boundaries:
        """The bounds, and the drift at which they have this ``power``. Futility spending depends on that drift."""
        fractions, single = np.array(self.fractions), rule.z + float(ndtri(power))
        # Unless futility binds, it leaves the efficacy bounds alone, and they are found once.
        efficacy = None if self.binding else self._walk(rule, power, None, None)[0]

        def shortfall(drift: float) -> float:
            return power - self._walk(rule, power, drift, efficacy)[2]

        low, high = 0.99 * single, 1.2 * single
        while shortfall(high) > 0:
            low, high = high, 1.5 * high
            if high > 1000:
                raise ValueError(f"no size gives power={power:g} with these looks: lower their futility bounds")
        drift = float(brentq(shortfall, low if shortfall(low) > 0 else 0, high, xtol=1e-10))
        upper, lower, _ = self._walk(rule, power, drift, efficacy)
        self._require_room(upper, lower)
        return Boundaries(rule, fractions, upper, lower, power, drift)

    def solve_for_own_power(self, rule: RejectionRule, achieved: Callable[[Boundaries], float]) -> Boundaries:
        """The bounds for a trial whose power is the unknown: those planned for the power that they then give it."""

        def excess(power: float) -> float:
            return achieved(self.solve(rule, power)) - power

        lowest = max(2 * rule.alpha, 0.1) if rule.alpha < 0.25 else (1 + rule.alpha) / 2
        if excess(lowest) <= 0:
            return self.solve(rule, lowest)
        if excess(_HIGHEST_POWER) >= 0:
            return self.solve(rule, _HIGHEST_POWER)
        return self.solve(rule, float(brentq(excess, lowest, _HIGHEST_POWER, xtol=1e-8)))

    def _walk(
        self, rule: RejectionRule, power: float, drift: float | None, efficacy: Floats | None
    ) -> tuple[Floats, Floats, float]:
        """Both bounds, look by look, and the power at ``drift``. With no drift, futility is left out.

        Trials under the null set each efficacy bound, unless those are given. Trials at the drift set futility.
        """
        fractions, last = self.fractions, len(self.fractions) - 1
        upper, lower = np.empty(last + 1), np.full(last + 1, -np.inf)
        null, alternative, alpha_spent, beta_spent, success = RunningTrials(), RunningTrials(), 0.0, 0.0, 0.0
        for k, fraction in enumerate(fractions):
            upper[k] = self._efficacy_bound(k, rule, null, alpha_spent) if efficacy is None else efficacy[k]
            mean = (drift or 0) * math.sqrt(fraction)
            if drift is not None:
                success += alternative.above(fraction, upper[k] - mean)
                if self.futility is not None:
                    lower[k] = upper[k] if k == last else self._futility_bound(k, power, alternative, mean, beta_spent)
            if k == last:
                break
            stop_below = min(max(lower[k], -upper[k]) if rule.sides == 2 else lower[k], upper[k])
            if efficacy is None:
                alpha_spent += null.above(fraction, upper[k])
                null = null.between(fraction, stop_below, upper[k], fractions[k + 1])
            if drift is not None:
                beta_spent += alternative.below(fraction, stop_below - mean)
                alternative = alternative.between(fraction, stop_below - mean, upper[k] - mean, fractions[k + 1])
        return upper, lower, success

    def _efficacy_bound(self, k: int, rule: RejectionRule, null: RunningTrials, spent: float) -> float:
        fraction, one_side = self.fractions[k], rule.alpha / rule.sides
        if isinstance(self.efficacy, Spending):
            due = float(self.efficacy.spent(one_side, np.array(fraction)))
        elif k < len(self.efficacy):
            return self.efficacy[k]
        elif spent < one_side:
            due = one_side
        else:
            raise ValueError(
                f"efficacy={list(self.efficacy)} spends {rule.sides * spent:.4f} at the interim looks, "
                f"which leaves none of alpha={rule.alpha:g} for the last: raise those z values"
            )
        return _root(lambda z: null.above(fraction, z) - (due - spent))

    def _futility_bound(self, k: int, power: float, alternative: RunningTrials, mean: float, spent: float) -> float:
        if not isinstance(self.futility, Spending):
            return (self.futility or ())[k]
        fraction = self.fractions[k]
        due = float(self.futility.spent(1 - power, np.array(fraction)))
        return mean + _root(lambda z: (due - spent) - alternative.below(fraction, z))

    def _require_room(self, efficacy: Floats, futility: Floats) -> None:
        for look, (upper, lower) in enumerate(zip(efficacy[:-1], futility[:-1], strict=True), start=1):
            if lower >= upper:
                raise ValueError(
                    f"at look {look} the futility bound, z = {lower:.3g}, is not below the efficacy bound, "
                    f"z = {upper:.3g}, so every trial would stop there: lower futility, or spend it more slowly"
                )
        if efficacy[-1] == -math.inf:
            raise ValueError("the binding futility bounds stop so many trials that alpha cannot be spent: lower them")


def _root(falling: Callable[[float], float]) -> float:
    """Where a falling function of z is 0; infinite if it keeps one sign."""
    if falling(_WIDEST_Z) >= 0:
        return math.inf
    if falling(-_WIDEST_Z) <= 0:
        return -math.inf
    # Most bounds lie in a narrow range, from which the search is much quicker.
    low, high = (-4.0, 5.0) if falling(-4) > 0 > falling(5) else (-_WIDEST_Z, _WIDEST_Z)
    return float(brentq(falling, low, high, xtol=1e-10, maxiter=500))
