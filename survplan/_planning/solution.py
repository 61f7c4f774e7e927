"""The one path from a planner's question to the fields of its plan."""

from dataclasses import dataclass
from typing import Any, Generic

from survplan._core.cautions import FewAtRiskWarning, warn
from survplan._planning.design import D
from survplan._planning.design_family import DesignFamily
from survplan._planning.goal import Goal, PowerGoal
from survplan._planning.refining import refine
from survplan._planning.simulation_settings import SimulationSettings
from survplan._planning.solver import solve


@dataclass(frozen=True)
class Solution(Generic[D]):
    """The ``design`` in whole patients, the ``exact`` one before rounding, and what the first achieves.

    ``achieved`` is the simulated chance of success, or without ``settings`` the goal's own measure by formula.
    """

    goal: Goal[D]
    settings: SimulationSettings | None
    unknown: str
    exact: D
    design: D
    achieved: float

    def plan_fields(self) -> dict[str, Any]:
        """The fields that every plan has, but for its ``method``; and those that every plan for a test has."""
        fields: dict[str, Any] = {
            "solved_for": self.unknown,
            "n": int(self.design.schedule.n),
            "n_exact": float(self.exact.schedule.n),
            "accrual_rate": self.design.accrual_rate,
            "accrual_time": self.exact.accrual_time,
            "follow_up": self.exact.follow_up,
            "mc_error": self.settings.error(self.achieved) if self.settings else None,
            "_solution": self,
        }
        if isinstance(self.goal, PowerGoal):
            rule = self.goal.rule
            fields |= {"alpha": rule.alpha, "sides": rule.sides, "direction": rule.direction, "power": self.achieved}
        return fields


def find_solution(family: DesignFamily[D], goal: Goal[D], settings: SimulationSettings | None) -> Solution[D]:
    """Solve by formula, or with ``settings`` by simulation, and warn if the design is too small to trust."""
    name, target = goal.chance
    if family.fixed:
        exact, design = family.last, family.rounded(0)
        achieved = goal.simulate(design, settings).power if settings else goal.outcomes(design)["power"]
    elif settings and target is not None:
        settings.require_enough(name, target)
        design, achieved = refine(family, goal, target, settings)
        exact = design
    else:
        exact, design = solve(family, goal)
        achieved = next(iter(goal.outcomes(design).values()))
    if scarcity := goal.scarcity(design):
        warn(scarcity, FewAtRiskWarning)
    return Solution(goal, settings, family.unknown, exact, design, achieved)
