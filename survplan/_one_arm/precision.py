"""Planning a single-arm study for the precision of its Kaplan-Meier estimate."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import brentq

from survplan import _checks as check
from survplan._checks import Floats
from survplan._design import Ramp
from survplan._display import figure, percent
from survplan._intervals import interval, transform_named, z_of_level
from survplan._models import Model
from survplan._one_arm.problem import at_milestone, study_problem
from survplan._one_arm.simulation import precision_target
from survplan._one_arm.study import Study
from survplan._plan import Plan, plan_fields, time_unit
from survplan._solving import Attempt, Simulated


@dataclass(frozen=True, kw_only=True)
class PrecisionPlan(Plan):
    """A plan for precision. ``study`` is the rounded design, and ``se`` and ``width`` are its projections.

    ``assurance`` is the simulated probability of reaching the target, with its ``mc_error``;
    both are None unless assurance was asked for.
    """

    study: Study
    at: float
    se: float
    width: float
    level: float
    transform: str
    assurance: float | None
    mc_error: float | None
    _target: tuple[str, float] = field(repr=False)

    def _goal(self) -> str:
        measure, target = self._target
        if measure == "se":
            return f"a Greenwood standard error of at most {target:g}"
        return f"a {percent(self.level)} {self.transform} confidence interval no wider than {target:g}"

    def summary(self, *, unit: str = "time units") -> str:
        """A paragraph for the protocol, with times in ``unit``, such as ``"months"``."""
        unit = time_unit(unit)
        chance = "These are expected values: a single study may well miss the target."
        if self._simulated and self.assurance is not None:
            chance = (
                f"The study reaches the target with probability {self.assurance:.1%}, "
                f"as estimated from {self._simulated.sentence(self.assurance)}."
            )
        return (
            f"The study will enrol {self.n:,} patients in a single arm, to estimate survival at "
            f"{figure(self.at)} {unit} by the Kaplan-Meier method with {self._goal()}. "
            f"{self.study._assumptions(self.at, unit)} Survival at that time is then "
            f"{self.study.survival.survival(self.at):.1%}, with "
            f"{self.study._at_risk(np.array([self.at]))[0]:,.0f} patients expected at risk. Greenwood's "
            f"formula, projected by the method of Cantor (2001), gives a standard error of {self.se:.3g} and "
            f"a {percent(self.level)} {self.transform} interval of width {self.width:.3g}. {chance}"
        )

    @property
    def _design(self) -> Study:
        return self.study

    def _outcomes(self, design: Study) -> dict[str, float]:
        projected = _projected(design, self.at, z_of_level(self.level), self.transform)
        context = {
            "survival": design.survival.survival(self.at),
            "at_risk": design._at_risk(np.array([self.at]))[0],
        }
        return {self._target[0]: projected[self._target[0]]} | projected | context

    def _facts(self) -> tuple[str, dict[str, str]]:
        facts = {
            "Goal": f"{self._goal()} at time {figure(self.at)}",
            **self._size_facts(),
            "Projected": f"SE {self.se:.4g}, interval width {self.width:.4g}",
        }
        if self._simulated and self.assurance is not None:
            facts["Assurance"] = f"{self.assurance:.1%} in {self._simulated.sentence(self.assurance)}"
        return f"Plan for Kaplan-Meier precision ({self.method})", facts


def plan_precision(
    *,
    survival: Model,
    at: float,
    se: float | None = None,
    width: float | None = None,
    dropout: Model | None = None,
    n: int | None = None,
    accrual_rate: float | Ramp | None = None,
    accrual_time: float | None = None,
    follow_up: float | None = None,
    max_follow_up: float | None = None,
    level: float = 0.95,
    transform: str = "log-log",
    assurance: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> PrecisionPlan:
    """Plan a `Study` whose Kaplan-Meier estimate at time ``at`` has a target ``se`` or interval ``width``.

    It solves for what is left out. With the size open that is the accrual time (if ``accrual_rate`` is
    given) or ``n``. With the size fixed it is the follow-up, which is 0 if none is needed.

    Parameters
    ----------
    level, transform
        Of the confidence interval, as in `Study.project`.
    assurance
        The probability with which the study's own data must reach the target. Without it the
        projection reaches the target, and about half of such studies miss.
    replicates, seed, workers
        Of the simulations behind ``assurance``; 20,000, 1 and 1 unless given.

    Examples
    --------
    Cantor's example, which he gives as 5.1 years:

    >>> plan = sp.plan_precision(survival=sp.Exponential(rate=0.35), dropout=sp.Exponential(rate=0.03),
    ...                          accrual_rate=50, follow_up=5, at=5, se=0.025)
    >>> round(plan.accrual_time, 4), plan.n
    (5.0606, 254)
    """
    at, z = check.positive("at", at), z_of_level(level)
    measure, target = precision_target(se, width)
    transform_named(transform)
    simulated = Simulated.when(assurance is not None, "assurance", 20_000, replicates, seed, workers)
    problem = study_problem(
        at,
        survival,
        dropout,
        n=n,
        accrual_rate=accrual_rate,
        accrual_time=accrual_time,
        follow_up=follow_up,
        max_follow_up=max_follow_up,
    )

    def size_for_target(study: Study, t: Floats) -> float:
        estimate, variance = study._uncertain(t)
        size = variance / (target if measure == "se" else _se_for(target, estimate, z, transform)) ** 2
        # A simulated study counts only with an event and a survivor, so the search need not start below that.
        return max(size, 1 / min(estimate, 1 - estimate)) if simulated else size

    needed = at_milestone(at, size_for_target)
    achieved = error = None
    if simulated is None:
        goal = f"{measure}={target:g}"
        exact, study = problem.solve(
            needed, goal, lambda best: f"{measure}={_projected(best, at, z, transform)[measure]:.4g}"
        )
        study._warn_if_few(np.array([at]), stacklevel=3)
    else:
        wanted = check.probability("assurance", assurance)
        aim, slack = simulated.aim("assurance", wanted)

        def attempt(study: Study) -> Attempt:
            realised = study.simulate(at, **simulated.options())._realised(measure, level, transform)
            growth = (np.quantile(realised, aim, method="higher") / target) ** 2
            return Attempt(float((realised <= target).mean()), study._schedule.n * min(float(growth), 2))

        goal = f"assurance={percent(wanted)} of {measure}={target:g}"
        study, achieved = problem.refine(needed, attempt, wanted, slack, goal)
        exact, error = study, simulated.error(achieved)
    return PrecisionPlan(
        **plan_fields(problem.unknown, exact, study, simulated),
        **_projected(study, at, z, transform),
        method="simulation" if simulated else "projected Greenwood",
        study=study,
        at=at,
        level=level,
        transform=transform,
        assurance=achieved,
        mc_error=error,
        _target=(measure, target),
    )


def _projected(study: Study, at: float, z: float, transform: str) -> dict[str, Any]:
    estimate, variance = study._uncertain(np.array([at]))
    se = math.sqrt(variance / study._schedule.n)
    return {"se": se, "width": _width(estimate, se, z, transform)}


def _width(survival: float, se: float, z: float, transform: str) -> float:
    lower, upper = interval(survival, se, z, transform)
    return float(upper - lower)


def _se_for(width: float, survival: float, z: float, transform: str) -> float:
    """The standard error at which the interval has this width."""
    reach = brentq(lambda x: _width(survival, math.exp(x), 1, transform) - width, -600, 100, xtol=1e-14)
    return math.exp(reach) / max(z, 1e-100)
