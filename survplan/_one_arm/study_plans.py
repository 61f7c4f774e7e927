"""The single-arm plans, and how they show themselves."""

from dataclasses import dataclass
from typing import cast

import pandas as pd

from survplan._core.display import percent, significant
from survplan._core.units import time_words
from survplan._models.base import Model
from survplan._one_arm.milestone_goal import MilestoneGoal
from survplan._one_arm.one_sample import OneSampleGoal
from survplan._one_arm.precision_goal import PrecisionGoal
from survplan._one_arm.protocol import StudyProtocol, precision_target_words
from survplan._one_arm.study import Study
from survplan._planning.plan import Plan, PlanForPower
from survplan._planning.protocol_text import ProtocolText


@dataclass(frozen=True, kw_only=True)
class PrecisionPlan(Plan):
    """A plan for precision.

    Attributes
    ----------
    study : Study
        The design in whole patients.
    se, width : float
        Its projected standard error and interval width.
    assurance : float or None
        The simulated probability of reaching the target, if assurance was asked for.
    at, level, transform, variance
        As given to `plan_precision`.
    """

    _PURPOSE = "Kaplan-Meier precision"

    study: Study
    at: float
    se: float
    width: float
    level: float
    transform: str
    assurance: float | None
    variance: str

    @property
    def _goal(self) -> PrecisionGoal:
        return cast(PrecisionGoal, self._solution.goal)

    def _protocol(self, unit: str, endpoint: str | None) -> ProtocolText:
        return StudyProtocol(self._analysis, unit, endpoint).for_precision(self._goal)

    def describe(self, unit: str) -> dict[str, str]:
        facts = {
            "Goal": f"{precision_target_words(self._goal)}, at {time_words(self.at, unit)}",
            **self._design_facts(unit),
            "Projected": f"SE {self.se:.4g}, interval width {self.width:.4g}",
        }
        if self.assurance is not None:
            facts["Assurance"] = self._success_words()
        return facts


@dataclass(frozen=True, kw_only=True)
class MilestonePlan(PlanForPower):
    """A plan for a milestone test.

    Attributes
    ----------
    study : Study
        The design in whole patients.
    power : float
        Its power, by the plan's method.
    direction : str
        Whether it is to show that survival is ``"above"`` or ``"below"`` the historical value.
    at, historical, alpha, sides, transform
        As given to `plan_milestone`.
    """

    _PURPOSE = "a milestone test"

    study: Study
    at: float
    historical: float
    transform: str

    def type_one_error(self, *, replicates: int = 10_000, seed: int | None = None, workers: int = 1) -> pd.DataFrame:
        """The true type I error of the planned test: what ``simulate(null=True)`` gives, as a frame.

        Under the null the assumed hazard is scaled so that survival at the milestone is the historical value.

        Parameters
        ----------
        replicates : int, default 10,000
            The number of studies to simulate.
        seed : int, optional
            Fixes the random numbers. By default one is drawn.
        workers : int, default 1
            The number of threads. It does not change the result.

        Returns
        -------
        DataFrame
            One row, with the ``type_one_error`` and its ``mc_error``.
        """
        runs = self.simulate(replicates=replicates, seed=seed, workers=workers, null=True)
        columns = {"type_one_error": runs.power, "mc_error": runs.mc_error}
        return pd.DataFrame(columns, index=pd.Index([self.at], name="time"))

    def _protocol(self, unit: str, endpoint: str | None) -> ProtocolText:
        return StudyProtocol(self._analysis, unit, endpoint).for_milestone(cast(MilestoneGoal, self._solution.goal))

    def describe(self, unit: str) -> dict[str, str]:
        claim = f"survival at {time_words(self.at, unit)} is {self.direction} {percent(self.historical)}"
        return {
            "To show": f"{claim}, on the {self.transform} scale",
            **self._design_facts(unit),
            "Power": self._power_words(),
        }


@dataclass(frozen=True, kw_only=True)
class OneSamplePlan(PlanForPower):
    """A plan for the one-sample log-rank test.

    Attributes
    ----------
    study : Study
        The design in whole patients.
    events, events_exact : int, float
        The events to expect by the closing date: rounded up, and before any rounding.
    hazard_ratio : float or None
        As given, or as solved for. It is None without proportional hazards.
    historical : model
        As given to `plan_one_sample`.
    """

    _PURPOSE = "a one-sample log-rank test"

    study: Study
    historical: Model
    hazard_ratio: float | None
    events: int
    events_exact: float

    def _protocol(self, unit: str, endpoint: str | None) -> ProtocolText:
        return StudyProtocol(self._analysis, unit, endpoint).for_one_sample(cast(OneSampleGoal, self._solution.goal))

    def describe(self, unit: str) -> dict[str, str]:
        return {
            "To show": f"the hazard is {self.direction} the historical one",
            **self._design_facts(unit),
            "Historical": self.historical.describe(unit),
            "Hazard ratio": "not constant" if self.hazard_ratio is None else significant(self.hazard_ratio),
            "Events": f"{self.events:,} ({self.events_exact:,.2f} before rounding)",
            "Power": self._power_words(),
        }
