"""The goal of a log-rank test: its statistic, and its simulation."""

import math
from dataclasses import dataclass

from survplan._core.cautions import FEW_AT_RISK
from survplan._core.intervals import critical_value
from survplan._planning.goal import PowerGoal
from survplan._planning.normal_statistic import Statistic
from survplan._planning.simulation_settings import SimulationSettings
from survplan._two_arms.trial import Trial


@dataclass(frozen=True, kw_only=True)
class LogRankGoal(PowerGoal[Trial]):
    """Power by ``method``, for an effect whose sign is ``direction``."""

    method: str
    direction: int

    @property
    def _formula(self) -> str:
        return "asymptotic" if self.method == "simulation" else self.method

    def statistic(self, design: Trial) -> Statistic:
        return design.comparison.at_close.statistic(self._formula, self.sides)

    def needed(self, design: Trial) -> float:
        test = design.comparison.at_close
        if test.direction != self.direction:
            return math.inf
        return test.statistic(self._formula, 1).needed(critical_value(self.alpha, self.sides), self.power)

    def simulated_power(self, design: Trial, settings: SimulationSettings) -> float:
        return design.simulate(alpha=self.alpha, sides=self.sides, **settings.options()).power

    def context(self, design: Trial) -> dict[str, float]:
        return {"events": design.comparison.at_close.events}

    def scarcity(self, design: Trial) -> str | None:
        events = design.comparison.at_close.events
        if self.method == "simulation" or min(design.n_control, design.n_treatment, events) >= FEW_AT_RISK:
            return None
        return (
            f"with arms of {design.n_control} and {design.n_treatment} and {events:.0f} events, "
            'a large-sample formula is poor; use method="simulation"'
        )

    def reached(self, design: Trial) -> str:
        return f"{super().reached(design)}, from {design.comparison.at_close.events:,.1f} events"
