"""Planning a single-arm test of survival at a milestone against a historical value."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survplan import _checks as check
from survplan._design import Ramp
from survplan._display import figure, percent
from survplan._models import Model, Proportional
from survplan._one_arm.problem import at_milestone, study_problem
from survplan._one_arm.study import Study
from survplan._plan import Plan, plan_fields, time_unit
from survplan._power import level_words, power_target, refine_power
from survplan._solving import Simulated


@dataclass(frozen=True, kw_only=True)
class MilestonePlan(Plan):
    """A plan for a milestone test. ``study`` is the rounded design, and ``power`` is its power.

    ``mc_error`` is the Monte Carlo error of a simulated power, and otherwise None.
    """

    study: Study
    at: float
    historical: float
    alpha: float
    sides: int
    transform: str
    power: float
    mc_error: float | None

    def summary(self, *, unit: str = "time units") -> str:
        """A paragraph for the protocol, with times in ``unit``, such as ``"months"``."""
        unit, expected = time_unit(unit), self.study.survival.survival(self.at)
        source = "the normal approximation, with Greenwood's variance projected under the assumed survival"
        if self._simulated:
            error = self.type_one_error(**self._simulated.options())["type_one_error"].item()
            source = (
                f"{self._simulated.sentence(self.power)}; as many under the null give a type I error of {error:.1%}"
            )
        return (
            f"The study will enrol {self.n:,} patients in a single arm. The Kaplan-Meier estimate of survival "
            f"at {figure(self.at)} {unit} will be tested against a historical value of "
            f"{percent(self.historical)}, taken as known, on the {self.transform} scale with Greenwood's "
            f"standard error, at a {level_words(self.alpha, self.sides)}. The power is {self.power:.1%} to show "
            f"that survival is {'higher' if expected > self.historical else 'lower'} if it is truly "
            f"{expected:.1%}. {self.study._assumptions(self.at, unit)} The power comes from {source}."
        )

    def type_one_error(self, *, replicates: int = 10_000, seed: int | None = None, workers: int = 1) -> pd.DataFrame:
        """The simulated ``type_one_error`` of the planned test, and its ``mc_error``, in a frame of one row.

        Under the null the assumed hazard is scaled so that survival at the milestone is the historical value.
        """
        model = self.study.survival
        null = Proportional(model, -math.log(self.historical) / model.cumulative_hazard(self.at))
        runs = replace(self.study, survival=null).simulate(self.at, replicates=replicates, seed=seed, workers=workers)
        as_planned = replace(runs, _truth=model.survival(runs.times))  # a one-sided test keeps its direction
        rejected = as_planned.power(
            historical=self.historical, alpha=self.alpha, sides=self.sides, transform=self.transform
        )
        return rejected.rename(columns={"power": "type_one_error"})

    @property
    def _design(self) -> Study:
        return self.study

    def _outcomes(self, design: Study) -> dict[str, float]:
        t = np.array([self.at])
        survival, planned = (each.survival.survival(self.at) for each in (design, self.study))
        statistic = design._milestone(t, self.historical, self.transform)
        if (survival > self.historical) != (planned > self.historical):  # the planned claim is now false
            statistic = statistic._replace(drift=-statistic.drift)
        power = statistic.power(design._schedule.n, self.alpha, self.sides)
        return {"power": power, "survival": survival, "at_risk": design._at_risk(t)[0]}

    def _facts(self) -> tuple[str, dict[str, str]]:
        test = f"survival at time {figure(self.at)} against {self.historical:g}, {self.transform} scale"
        source = f" in {self._simulated.sentence(self.power)}" if self._simulated else ""
        return f"Plan for a milestone test ({self.method})", {
            "Test": f"{test}, {level_words(self.alpha, self.sides)}",
            **self._size_facts(),
            "Power": f"{self.power:.1%}{source}",
        }


def plan_milestone(
    *,
    survival: Model,
    at: float,
    historical: float,
    dropout: Model | None = None,
    n: int | None = None,
    accrual_rate: float | Ramp | None = None,
    accrual_time: float | None = None,
    follow_up: float | None = None,
    max_follow_up: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    power: float = 0.8,
    transform: str = "log-log",
    method: str = "asymptotic",
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> MilestonePlan:
    """Plan a `Study` that tests its survival at time ``at`` against a ``historical`` probability.

    It solves for the size, the accrual time or the follow-up, as `plan_precision` does.

    Parameters
    ----------
    survival
        The model you expect to hold. A one-sided test looks from ``historical`` towards it.
    transform
        The scale of the test: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``. It changes the size,
        and in small studies the type I error, so the analysis must use the same one.
    method
        ``"asymptotic"`` uses the variance under ``survival``; ``"simulation"`` refines that answer.
    replicates, seed, workers
        Of the simulations; 40,000, 1 and 1 unless given.

    Examples
    --------
    The example of the R package SampleSizeSingleArmSurvival:

    >>> sp.plan_milestone(survival=sp.Exponential.from_survival(0.96, at=18), at=18, historical=0.9,
    ...                   accrual_time=24, follow_up=24, sides=1, transform="arcsine").n
    107
    """
    at, historical = check.positive("at", at), check.probability("historical", historical)
    z, power = power_target(alpha, sides, power)
    by_simulation = check.choice("method", method, ("asymptotic", "simulation")) == "simulation"
    simulated = Simulated.when(by_simulation, 'method="simulation"', 40_000, replicates, seed, workers)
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
    t = np.array([at])
    if problem.design(problem.candidates[-1])._milestone(t, historical, transform).drift == 0:
        raise ValueError(f"historical={historical:g} equals survival at time {at:g}: there is no gap to detect")

    def formula_power(study: Study) -> float:
        return study._milestone(t, historical, transform).power(study._schedule.n, alpha, sides)

    needed = at_milestone(at, lambda study, t: study._milestone(t, historical, transform).needed(z, power))
    if simulated is None:
        goal = f"power={percent(power)}"
        exact, study = problem.solve(needed, goal, lambda best: f"{formula_power(best):.1%}")
        achieved = formula_power(study)
    else:

        def simulated_power(study: Study) -> float:
            result = study.simulate(at, **simulated.options())
            return result.power(historical=historical, alpha=alpha, sides=sides, transform=transform)["power"].item()

        study, achieved = refine_power(problem, needed, simulated_power, z, power, simulated)
        exact = study
    study._warn_if_few(t, stacklevel=3)
    return MilestonePlan(
        **plan_fields(problem.unknown, exact, study, simulated),
        method=method,
        study=study,
        at=at,
        historical=historical,
        alpha=alpha,
        sides=sides,
        transform=transform,
        power=achieved,
        mc_error=simulated.error(achieved) if simulated else None,
    )
