"""Interim looks, as a planner states them."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._core.display import Shown, percent
from survplan._planning.boundaries import Boundaries, StoppingRules
from survplan._planning.crossing import crossing_chances
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import SAME
from survplan._planning.spending import BoundRule, Classical, Spending, bound_rule, is_list
from survplan._planning.wording import listed

MOST_LOOKS, CLOSEST_LOOKS = 20, 0.001


@dataclass(frozen=True)
class Looks(Shown):
    r"""A group sequential design: when a trial's data are analysed, and the rules for stopping it early.

    Each analysis, the final one included, is a look. A rule is usually a spending function, which says how much of
    an error may be used by each look: ``"obrien-fleming"`` or ``"pocock"`` (the forms of Lan and DeMets),
    ``("power", 3)``, or ``("hwang-shih-decani", -4)``, with any parameter. Or it is a list of z values, one for each
    interim look, with None for a look that has no such bound. Every z is positive in the direction tested.

    Parameters
    ----------
    fractions : list of float
        The proportion of the final number of events at each look: rising, and ending with 1. There may be up to 20.
    efficacy : rule, default "obrien-fleming"
        The bounds for stopping for efficacy. The last look spends the type I error that is left. A two-sided test
        spends half on each side. The rule may also be ``"classical-obrien-fleming"`` or ``"classical-pocock"``, for
        the original bounds that textbooks print.
    futility : rule, optional
        The bounds below which the trial stops for futility. A spending function spends the type II error, 1 minus the
        power. By default the trial never stops for futility.
    binding : bool, default False
        Whether the trial must stop at a futility bound. If so the efficacy bounds are lower, and going on would
        raise the type I error. Either way, the power assumes that it does stop.
    planned_power : float, optional
        The power for which a futility spending function sets its bounds. They then stay the same whatever effect or
        size the looks are used with. They are those of a constant effect. A planner fills it in, so ``plan.looks``
        keeps the plan's own bounds.
    test_efficacy : list of bool, optional
        For each interim look, whether it tests for efficacy. By default all do. The error that a look leaves
        unspent passes to the next look that does test.
    test_futility : list of bool, optional
        The same for futility.

    Notes
    -----
    A spending function gives the part of a one-sided error :math:`\alpha` that may have been used by the fraction
    :math:`t` of the events. The four families, in the order above, are

    .. math::

        & 2 - 2 \Phi\left\{\Phi^{-1}(1 - \alpha / 2) / \sqrt{t}\right\}, \\
        & \alpha \log\{1 + (e - 1) t\}, \\
        & \alpha t^\rho, \\
        & \alpha (1 - e^{-\gamma t}) / (1 - e^{-\gamma}),

    where :math:`\rho` or :math:`\gamma` is the parameter. The statistics at two fractions :math:`s < t` are normal,
    with correlation :math:`\sqrt{s / t}`. Each efficacy bound is the value that, under the null, is first crossed with
    the probability newly available at that look. Futility bounds spend the type II error in the same way, under the
    planned effect. The probabilities come from recursive numerical integration.

    The classical bounds are :math:`c / \sqrt{t}` (O'Brien and Fleming) and :math:`c` (Pocock), where the constant
    :math:`c` gives the test its level.

    References
    ----------
    - Lan K K G, DeMets D L (1983). Discrete sequential boundaries for clinical trials. Biometrika 70:659-663.
    - Kim K, DeMets D L (1987). Design and analysis of group sequential tests based on the type I error spending rate
      function. Biometrika 74:149-154.
    - Hwang I K, Shih W J, DeCani J S (1990). Group sequential designs using a family of type I error probability
      spending functions. Statistics in Medicine 9:1439-1445.
    - Pampallona S, Tsiatis A A, Kim K (2001). Interim monitoring of group sequential trials using spending functions
      for the type I and type II error probabilities. Drug Information Journal 35:1113-1121.
    - Armitage P, McPherson C K, Rowe B C (1969). Repeated significance tests on accumulating data. Journal of the
      Royal Statistical Society, Series A 132:235-244.
    - O'Brien P C, Fleming T R (1979). A multiple testing procedure for clinical trials. Biometrics 35:549-556.
    - Pocock S J (1977). Group sequential methods in the design and analysis of clinical trials.
      Biometrika 64:191-199.

    Examples
    --------
    >>> looks = sp.Looks([0.5, 0.75, 1])
    >>> bounds = looks.bounds(alpha=0.025, sides=1)
    >>> bounds["efficacy"].round(3).tolist()
    [2.963, 2.359, 2.014]
    """

    fractions: Sequence[float]
    _: KW_ONLY
    efficacy: Any = "obrien-fleming"
    futility: Any = None
    binding: bool = False
    planned_power: float | None = None
    test_efficacy: Sequence[bool] | None = None
    test_futility: Sequence[bool] | None = None

    def __post_init__(self) -> None:
        check.set_fields(self, fractions=_checked_fractions(self.fractions))
        for name in ("efficacy", "futility"):  # a list would leave the looks open to change
            if is_list(getattr(self, name)):
                check.set_fields(self, **{name: tuple(getattr(self, name))})
        for name in ("test_efficacy", "test_futility"):
            check.set_fields(self, **{name: _checked_flags(name, getattr(self, name), len(self.fractions) - 1)})
        check.set_fields(self, binding=check.switch("binding", self.binding))
        if self.planned_power is not None:
            check.set_fields(self, planned_power=check.probability("planned_power", self.planned_power))
        _require_consistent(self)

    def bounds(self, *, alpha: float = 0.05, sides: int = 2, power: float | None = None) -> pd.DataFrame:
        """The bounds at each look. They do not depend on the trial's size or effect.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level, in total over the sides and the looks.
        sides : {1, 2}, default 2
            Whether the test is one-sided or two-sided.
        power : float, optional
            The power that the trial is planned for. It sets a futility bound that is given by spending. By default
            it is the looks' ``planned_power``, or without that 0.8.

        Returns
        -------
        DataFrame
            By look: the ``fraction``; the ``efficacy`` and ``futility`` bounds as z values, missing where there
            is no futility bound; the ``nominal_p`` value that stops the trial, with as many sides as the test;
            and, up to that look, the ``alpha_spent`` and the ``power``.
        """
        rule = RejectionRule(alpha, sides, "above")
        power = (self.planned_power or 0.8) if power is None else rule.checked_power(power)
        found = stopping_rules(self).for_power(rule, power)
        columns = {
            "fraction": found.fractions,
            "efficacy": found.efficacy,
            "futility": np.where(found.futility > -np.inf, found.futility, np.nan),
            "nominal_p": rule.sides * ndtr(-found.efficacy),
            "alpha_spent": alpha_spent(found, binding=self.binding),
            "power": np.cumsum(found.stopping(found.steady_means(found.drift)).success),
        }
        return pd.DataFrame(columns, index=look_numbers(len(self.fractions)))

    def _facts(self) -> tuple[str, dict[str, str]]:
        return "Interim looks", looks_words(self)


def alpha_spent(bounds: Boundaries, *, binding: bool) -> Floats:
    """The type I error used up to each look, over all sides. Futility bounds count only if they are ``binding``."""
    other_side = -bounds.efficacy if bounds.rule.sides == 2 else np.full_like(bounds.efficacy, -np.inf)
    _, spent = crossing_chances(bounds.fractions, bounds.lower if binding else other_side, bounds.efficacy)
    return bounds.rule.sides * np.cumsum(spent)


def look_numbers(count: int) -> "pd.Index[int]":
    return pd.Index(range(1, count + 1), name="look")


def optional_looks(value: Any) -> Looks | None:
    if value is not None and not isinstance(value, Looks):
        raise TypeError(f"looks must be a Looks, such as Looks([0.5, 1]), got {check.quote(value)}")
    return value


def stopping_rules(looks: Looks) -> StoppingRules:
    interim = len(looks.fractions) - 1
    efficacy = bound_rule("efficacy", looks.efficacy, interim, never=math.inf)
    futility = None if looks.futility is None else bound_rule("futility", looks.futility, interim, never=-math.inf)
    assert not isinstance(futility, Classical), "bound_rule refuses it"
    tests_efficacy, tests_futility = (
        (*([True] * interim if flags is None else flags), True) for flags in (looks.test_efficacy, looks.test_futility)
    )
    return StoppingRules(
        tuple(looks.fractions), efficacy, futility, looks.binding, tests_efficacy, tests_futility, looks.planned_power
    )


def spends_unplanned_beta(looks: Looks) -> bool:
    """Whether the futility bounds come from a spending function, and are left for a planner to fix."""
    return isinstance(stopping_rules(looks).futility, Spending) and looks.planned_power is None


def _require_consistent(looks: Looks) -> None:
    """Refuse an argument that the others would leave without a use, or that contradicts them."""
    if looks.futility is None:
        for name in ("binding", "planned_power", "test_futility"):
            if value := getattr(looks, name):
                raise ValueError(f"{name}={check.quote(value)} has no use without futility: drop it, or add that")
    elif len(looks.fractions) == 1:
        raise ValueError("futility has no use without an interim look: add one to fractions")
    elif looks.test_futility is not None and not any(looks.test_futility):
        raise ValueError("futility has no use, since test_futility is False at every look: drop both")
    rules = stopping_rules(looks)
    if looks.planned_power is not None and not isinstance(rules.futility, Spending):
        raise ValueError("planned_power has no use with futility bounds that are given as z values: drop it")
    if isinstance(rules.efficacy, tuple) and min(rules.efficacy, default=1) <= 0:
        raise ValueError(
            f"efficacy must hold z values above 0, since each is positive in the direction tested, "
            f"got {list(rules.efficacy)}"
        )
    _require_tested("efficacy", rules.efficacy, rules.tests_efficacy)
    _require_tested("futility", rules.futility, rules.tests_futility)


def _require_tested(name: str, rule: BoundRule | None, tests: tuple[bool, ...]) -> None:
    for look, z in enumerate(rule if isinstance(rule, tuple) else ()):
        if math.isfinite(z) and not tests[look]:
            raise ValueError(
                f"{name} gives z = {z:g} at look {look + 1}, where test_{name} is False: "
                f"put None in place of that z value, or drop test_{name}"
            )


def _checked_flags(name: str, flags: Any, interim_looks: int) -> tuple[bool, ...] | None:
    if flags is None:
        return None
    if not is_list(flags) or len(flags) != interim_looks:
        raise ValueError(
            f"{name} needs True or False for each of the {interim_looks} interim looks, such as "
            f"{[False] * interim_looks}, got {check.quote(flags)}. The final analysis takes none"
        )
    return tuple(check.switch(f"each value in {name}", each) for each in flags)


def looks_words(looks: Looks) -> dict[str, str]:
    def words(rule: BoundRule) -> str:
        if isinstance(rule, Spending | Classical):
            return rule.describe()
        return "given z values of " + ", ".join(f"{z:g}" if math.isfinite(z) else "none" for z in rule)

    rules = stopping_rules(looks)
    facts = {
        "Looks": "at " + ", ".join(percent(round(each, 3)) for each in looks.fractions) + " of the events",
        "Efficacy": words(rules.efficacy),
    }
    if rules.futility is not None:
        facts["Futility"] = f"{words(rules.futility)} ({'binding' if looks.binding else 'not binding'})"
    for kind, flags in {"Efficacy": looks.test_efficacy, "Futility": looks.test_futility}.items():
        if skipped := [str(look) for look, tests in enumerate(flags or (), start=1) if not tests]:
            facts[kind] += f", not tested at look{'s' * (len(skipped) > 1)} {listed(skipped)}"
    if looks.planned_power is not None:
        facts["Futility"] += f", planned for {percent(round(looks.planned_power, 4))} power"
    return facts


def _checked_fractions(values: Any) -> tuple[float, ...]:
    fractions = check.vector("fractions", values)
    shown = check.quote(fractions.tolist())
    if fractions.size > MOST_LOOKS:
        raise ValueError(f"fractions has {fractions.size} looks, and the limit is {MOST_LOOKS}")
    steps = np.diff(fractions, prepend=0)
    if (steps <= 0).any():
        raise ValueError(f"fractions must be above 0 and in rising order, got {shown}")
    if abs(fractions[-1] - 1) > SAME:
        raise ValueError(f"fractions must end with 1, the final analysis, got {shown}. {_ways_to_end_at_1(fractions)}")
    if steps.min() < CLOSEST_LOOKS * (1 - SAME):
        raise ValueError(f"fractions must be at least {CLOSEST_LOOKS} apart, got {shown}: merge those that are closer")
    return (*fractions[:-1].tolist(), 1.0)


def _ways_to_end_at_1(values: Floats) -> str:
    """Advice for each thing that the values may be, written as code that gives the right bounds."""

    def as_code(numbers: Floats) -> str:
        return "[" + ", ".join(f"{number:.6g}" for number in numbers) + "]"

    if values[-1] < 1:
        ways = [f"If you are planning a trial, add it: {as_code(np.append(values, 1))}."]
    else:
        ways = [
            f"If these are planned numbers of events, divide each by the last, {values[-1]:g}.",
            "If they are dates, do not divide them, because events do not come at a steady rate. Plan the trial "
            f"without looks, take events = plan.trial.expected_events({as_code(values)}), and use events / events[-1].",
        ]
    if values.size > 1 and values[-2] < 1:
        ways.append(
            f"If a trial under way ends at {values[-1]:.0%} of its planned events, keep the bounds that it has already "
            "used, so that the final analysis spends the error that is left: "
            f"Looks({as_code(values / values[-1])}, efficacy=used). The list used has the efficacy bounds of the "
            f"interim looks in Looks({as_code(np.append(values[:-1], 1))}).bounds(), with your own rule and level."
        )
    elif values.size > 1:
        ways.append("If the trial is under way, also give the bounds that it has already used, as efficacy=[...].")
    return " ".join(ways)
