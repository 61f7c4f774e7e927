"""What a planner brings to the solver: the goal that a design must meet."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple

from scipy.special import ndtri

from survplan._core import checks as check
from survplan._core.display import percent
from survplan._core.intervals import critical_value
from survplan._planning.design import D
from survplan._planning.normal_statistic import Statistic, checked_power
from survplan._planning.simulation_settings import SimulationSettings


class Attempt(NamedTuple):
    """What a simulation of one design found: the chance of success, and the size that it points to."""

    achieved: float
    needed: float


class Goal(ABC, Generic[D]):
    """Every goal is put in one form: the number of patients that a design with this timing would need."""

    @abstractmethod
    def needed(self, design: D) -> float:
        """That number, by formula; infinite if no number would do."""

    @abstractmethod
    def outcomes(self, design: D) -> dict[str, float]:
        """What a design achieves by formula, as a row of the what-if table, with the goal's own measure first."""

    @abstractmethod
    def scarcity(self, design: D) -> str | None:
        """A warning, if the design is too small for the formula."""

    @property
    @abstractmethod
    def chance(self) -> tuple[str, float]:
        """The name and the value of the chance of success that a simulation must show."""

    @abstractmethod
    def attempt(self, design: D, aim: float, settings: SimulationSettings) -> Attempt:
        """Simulate a design, and estimate the size at which its chance of success would be ``aim``."""

    @abstractmethod
    def wanted(self) -> str:
        """The goal, as an error message quotes it."""

    @abstractmethod
    def reached(self, design: D) -> str:
        """How near a design comes, as an error message quotes it."""


@dataclass(frozen=True, kw_only=True)
class PowerGoal(Goal[D]):
    """A test with a given power. A subclass brings the statistic and the simulated test."""

    alpha: float
    sides: int
    power: float

    def __post_init__(self) -> None:
        check.settle(self, power=checked_power(self.power, self.alpha, self.sides))

    @abstractmethod
    def statistic(self, design: D) -> Statistic: ...

    @abstractmethod
    def simulated_power(self, design: D, settings: SimulationSettings) -> float: ...

    @abstractmethod
    def context(self, design: D) -> dict[str, float]:
        """The columns that stand beside the power in the what-if table."""

    def formula_power(self, design: D) -> float:
        return self.statistic(design).power(design.schedule.n, self.alpha, self.sides)

    def needed(self, design: D) -> float:
        return self.statistic(design).needed(critical_value(self.alpha, self.sides), self.power)

    def outcomes(self, design: D) -> dict[str, float]:
        return {"power": self.formula_power(design)} | self.context(design)

    @property
    def chance(self) -> tuple[str, float]:
        return "power", self.power

    def attempt(self, design: D, aim: float, settings: SimulationSettings) -> Attempt:
        achieved, z = self.simulated_power(design, settings), critical_value(self.alpha, self.sides)
        # The mean of the statistic grows as the root of the size.
        mean = z + float(ndtri(min(max(achieved, 1e-9), 1 - 1 / settings.replicates)))
        growth = ((z + float(ndtri(aim))) / max(mean, 1e-9)) ** 2
        return Attempt(achieved, design.schedule.n * min(growth, 4))

    def wanted(self) -> str:
        return f"power={percent(self.power)}"

    def reached(self, design: D) -> str:
        return f"{self.formula_power(design):.1%}"
