"""When a test rejects, which way it looks, and its power if its statistic is normal."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import bdtrc, log_ndtr, ndtr, ndtri

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.checks import Flags, Floats
from survplan._core.intervals import critical_value
from survplan._planning.schedule import SAME

DIRECTIONS = ("below", "above")
NEGLIGIBLE = 1e-100  # a drift, a variance or a number of events below this counts as 0, and is not divided by
NO_EFFECT = 1e-11  # a relative difference this small is the rounding error of two quantities that are equal
_POWER_LIMITS = (1e-9, 1 - 1e-15)  # a simulated power of exactly 0 or 1 would have an infinite normal deviate
_SMALLEST_MEAN = 1e-9


class Statistic(NamedTuple):
    """A test statistic from n patients, normal with mean ``drift`` times root n and SD ``sd``.

    The test rejects beyond z times ``null_sd``. The drift is positive if the truth lies above the null.
    """

    drift: float
    sd: float = 1.0
    null_sd: float = 1.0


@dataclass(frozen=True)
class RejectionRule:
    """A test's level, and the ``direction`` in which a rejection is a success.

    With ``either_way``, a two-sided test's other rejections are successes too. The formulas leave those out,
    unless there is no effect at all.
    """

    alpha: float
    sides: int
    direction: str
    either_way: bool = False

    def __post_init__(self) -> None:
        critical_value(self.alpha, self.sides)
        check.choice("direction", self.direction, DIRECTIONS)
        check.set_fields(self, alpha=float(self.alpha), sides=int(self.sides))

    @property
    def z(self) -> float:
        return critical_value(self.alpha, self.sides)

    @property
    def sign(self) -> int:
        return 1 if self.direction == "above" else -1

    def under_null(self) -> Self:
        """The rule that counts every rejection, as a type I error does."""
        return replace(self, either_way=self.sides == 2)

    def one_way(self) -> Self:
        """The rule that counts only the rejections in the direction tested."""
        return replace(self, either_way=False)

    def opposite(self) -> Self:
        return replace(self, direction="below" if self.direction == "above" else "above")

    def rejects(self, z: Floats, bounds: Floats | None = None) -> Flags:
        """Which statistics pass their ``bounds``, or by default the critical value."""
        return (np.abs(z) if self.either_way else self.sign * z) > (self.z if bounds is None else bounds)

    def power(self, statistic: Statistic, n: float) -> float:
        """Phi((sqrt(n) drift - z null_sd) / sd), where the drift is taken in the direction tested."""
        mean = math.sqrt(n) * self.sign * statistic.drift
        tails = 2 if self.either_way and mean == 0 else 1
        return tails * float(ndtr((mean - self.z * statistic.null_sd) / statistic.sd))

    def needed(self, statistic: Statistic, power: float) -> float:
        """n = ((z null_sd + z_power sd) / drift)^2. It is infinite if the effect lies the other way."""
        drift = self.sign * statistic.drift
        if not drift > NEGLIGIBLE:
            return math.inf
        return (max(self.z * statistic.null_sd + float(ndtri(power)) * statistic.sd, 0) / drift) ** 2

    def growth(self, power: float, wanted: float) -> float:
        """The factor on the size that would take the ``power`` to ``wanted``, as the mean grows with root n."""
        mean = self.z + float(ndtri(np.clip(power, *_POWER_LIMITS)))
        return ((self.z + float(ndtri(wanted))) / max(mean, _SMALLEST_MEAN)) ** 2

    def checked_power(self, power: float, name: str = "power") -> float:
        """A power that this test can be planned for."""
        if check.probability(name, power) <= self.alpha:
            raise ValueError(f"{name} must be above alpha={self.alpha}, the power when there is no effect, got {power}")
        return float(power)


def small_sample_factor(z: float, skewness: float, degrees_of_freedom: float) -> float:
    """How many times too often a statistic that is only nearly normal lies above ``z``.

    These are the first terms of two Edgeworth expansions: that for the ``skewness``, and that for Student's t, which
    stands for the error in an estimated variance. They serve to screen plans, and not to state an exact figure.
    """
    density_over_tail = math.exp(-(z**2) / 2 - float(log_ndtr(-z))) / math.sqrt(math.tau)
    excess = skewness * (z**2 - 1) / 6 + (z**3 + z) / (4 * degrees_of_freedom)
    return max(1 + density_over_tail * excess, 0.0)


def binomial_factor(z: float, count: int, odds: float) -> float:
    """How many times too often a binomial count, in standard units, lies above ``z``."""
    p = odds / (1 + odds)
    most = math.floor(count * p + z * math.sqrt(count * p * (1 - p)))  # that does not lie above
    return float(bdtrc(most, count, p) / ndtr(-z)) if most < count else 0.0


def rule_towards(
    effect: str, alpha: float, sides: int, direction: str | None, *, doubt: str | None = None
) -> RejectionRule:
    """The rule that looks in the user's ``direction``, or without one towards the ``effect``.

    A ``doubt`` is the warning to give in the second case, when the effect is a harm and so may be a slip.
    """
    if direction is not None:
        return RejectionRule(alpha, sides, direction)
    rule = RejectionRule(alpha, sides, effect)  # which checks sides, before it is compared with a number
    if doubt:
        warn(doubt, InputWarning)
    return replace(rule, either_way=rule.sides == 2)


def effect_sign(log_effect: float) -> int:
    """Whether the hazard ratio is above the margin (1), below it (-1), or on it (0)."""
    return (log_effect > NO_EFFECT) - (log_effect < -NO_EFFECT)


def hazard_ratio_rule(
    sign: int, margin: float, alpha: float, sides: int, direction: str | None, *, from_two_curves: bool = False
) -> RejectionRule:
    """The rule of a test of a hazard ratio, for an effect of this ``sign``.

    A hazard ratio above 1 is often one that was typed upside down, so a one-sided test warns of it. That slip is
    unlikely if the ratio comes ``from_two_curves``.
    """
    if sign <= 0:
        return rule_towards("below", alpha, sides, direction)
    if margin > 1:  # to prove a treatment worse than its non-inferiority margin is no success
        return RejectionRule(alpha, sides, "below" if direction is None else direction)
    doubt = None
    if margin < 1 or (sides == 1 and not from_two_curves):
        null = "1" if margin == 1 else f"margin={margin:g}"
        doubt = (
            f"the hazard ratio is above {null}, so this test looks for a higher hazard. If you mean that, "
            'pass direction="above"; to test for a lower hazard, pass direction="below"'
        )
    return rule_towards("above", alpha, sides, direction, doubt=doubt)


def require_effect(ratio: float | None, sign: int, margin: float, rule: RejectionRule) -> None:
    """Refuse an effect for which no size gives power. ``ratio`` is None without proportional hazards."""
    if ratio is not None and math.isclose(ratio, margin, rel_tol=SAME):
        raise ValueError(
            f"hazard_ratio={ratio:g} equals margin={margin:g}, the hazard ratio under the null hypothesis, "
            "so no sample size gives power; assume an effect, or set a non-inferiority margin above the hazard ratio"
        )
    effect = "treatment" if ratio is None else f"hazard_ratio={ratio:g}"
    if sign > 0 and rule.direction == "below" and margin > 1:
        raise ValueError(
            f"{effect} is worse than the non-inferiority margin={margin:g}, so no sample size can show "
            'non-inferiority; to show a ratio above the margin, pass direction="above"'
        )
    if sign == -rule.sign:
        raise ValueError(
            f"{effect} is not {rule.direction} margin={margin:g}, the hazard ratio under the null hypothesis, "
            "so no sample size can show that it is; check the effect, margin and direction"
        )
