"""The goal of a milestone test: its statistic, and its simulation."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survplan._models.derived import Proportional
from survplan._one_arm.milestone_statistic import milestone_statistic
from survplan._one_arm.study import Study
from survplan._planning.goal import PowerGoal
from survplan._planning.normal_statistic import Statistic
from survplan._planning.simulation_settings import SimulationSettings


@dataclass(frozen=True, kw_only=True)
class MilestoneGoal(PowerGoal[Study]):
    """Power to show that survival at time ``at`` is ``higher`` than ``historical``, or else lower."""

    at: float
    historical: float
    transform: str
    higher: bool

    def statistic(self, design: Study) -> Statistic:
        if design.cohort.closes_before(self.at):
            return Statistic(0.0)
        statistic = milestone_statistic(design.cohort, self.at, self.historical, self.transform)
        claim_holds = (design.survival.survival(self.at) > self.historical) == self.higher
        return statistic if claim_holds else Statistic(-statistic.drift)

    def simulated_power(self, design: Study, settings: SimulationSettings) -> float:
        return design.simulate(self.at, **settings.options()).power(**self.test())["power"].item()

    def test(self) -> dict[str, Any]:
        return {"historical": self.historical, "alpha": self.alpha, "sides": self.sides, "transform": self.transform}

    def context(self, design: Study) -> dict[str, float]:
        return design.cohort.context(self.at)

    def scarcity(self, design: Study) -> str | None:
        return design.cohort.scarcity(np.array([self.at]))


def simulated_level(goal: Any, study: Study, **options: Any) -> pd.DataFrame:
    """The share of studies that reject, when the hazard is scaled to make the historical value true."""
    model = study.survival
    null = Proportional(model, -math.log(goal.historical) / model.cumulative_hazard(goal.at))
    runs = replace(study, survival=null).simulate(goal.at, **options)
    as_planned = replace(runs, _truth=model.survival(runs.times))  # a one-sided test keeps its direction
    return as_planned.power(**goal.test())
