"""What a planner brings to the solver: the goal that a design must meet."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, Self

from survplan._core import checks as check
from survplan._core.cautions import FewAtRiskWarning
from survplan._core.display import percent
from survplan._planning.design import D
from survplan._planning.rejection import RejectionRule, Statistic
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings

USE_SIMULATION = 'use method="simulation"'
_LARGEST_GROWTH = 4  # a simulated power near 0 would otherwise point to an enormous size


class Attempt(NamedTuple):
    """What a simulation of one design found: the probability of success, and the size that it points to."""

    achieved: float
    needed: float


class Goal(ABC, Generic[D]):
    """Every goal is put in one form: the number of patients that a design with this timing would need."""

    success_name: ClassVar[str]  # what the probability of meeting the goal is called
    measure: str  # the one of the ``outcomes`` that the goal is about

    @abstractmethod
    def needed(self, design: D) -> float:
        """That number, by a formula that is smooth in the size; infinite if no number would do."""

    def needed_when_whole(self, design: D) -> float:
        """The same for a design whose size is final. It differs only if the goal allows for whole events."""
        return self.needed(design)

    @property
    def time_analysed(self) -> float:
        """The time since entry that the analysis is about, if it is about one. The study must last that long."""
        return 0.0

    def as_planned(self, design: D) -> Self:
        """The goal of the finished plan. It differs if the plan fixes something that depends on the ``design``."""
        return self

    @abstractmethod
    def outcomes(self, design: D) -> dict[str, float]:
        """What a design achieves by formula, as a row of the what-if table."""

    @abstractmethod
    def small_sample_warning(self, design: D) -> FewAtRiskWarning | None:
        """A warning, if the design is too small for the formula."""

    @abstractmethod
    def simulate(self, design: D, settings: SimulationSettings, null: bool = False) -> SimulatedPower:
        """Run the planned analysis many times, under the design's own models or under the ``null``."""

    @property
    @abstractmethod
    def target_probability(self) -> float:
        """The probability of success that a search must reach."""

    @abstractmethod
    def attempt(self, design: D, aim: float, settings: SimulationSettings) -> Attempt:
        """Simulate a design, and estimate the size at which its probability of success would be ``aim``."""

    @abstractmethod
    def target_words(self) -> str:
        """The goal, as an error message quotes it."""

    @abstractmethod
    def reached_words(self, design: D) -> str:
        """How near a design comes, as an error message quotes it."""


@dataclass(frozen=True, kw_only=True)
class PowerGoal(Goal[D]):
    """A test with a given ``power``, which is None if it is the unknown.

    A subclass brings the statistic and the simulated test.
    """

    success_name = "power"
    measure = "power"
    judged_in_each_tail: ClassVar[bool] = True  # whether a two-sided test must also keep to half of alpha on one side

    rule: RejectionRule
    power: float | None
    method: str

    def __post_init__(self) -> None:
        if self.power is not None:
            check.set_fields(self, power=self.rule.checked_power(self.power))

    @property
    def target_probability(self) -> float:
        assert self.power is not None, "no search is made for a design whose power is the unknown"
        return self.power

    @abstractmethod
    def statistic(self, design: D) -> Statistic: ...

    @abstractmethod
    def rough_type_one_error(self, design: D, rule: RejectionRule) -> float:
        """The probability of a false rejection in the ``rule``'s direction, by a quick formula for small samples."""

    def rough_error_allowance(self, design: D) -> float:
        """How far that formula may fall short of the true type I error, as a multiple of the nominal one."""
        return 0.2

    def what_if_columns(self, design: D) -> dict[str, float]:
        """The columns that stand beside the power in the what-if table."""
        return {"events": self.expected_events(design)}

    @abstractmethod
    def expected_events(self, design: D) -> float:
        """The events on which the test rests."""

    def needs_power_check(self, design: D) -> bool:
        """Whether no simple rule says when the formula holds, so that the planner must simulate a small design."""
        return True

    @property
    def uses_default_formula(self) -> bool:
        """Whether the formula is the planner's default, which holds in every large design."""
        return True

    def bias_under_null(self, design: D) -> str | None:
        """Why no size would give the test its level, and what to do, if that is so."""
        return None

    def stricter_test(self, alpha: float) -> str:
        """How to make the test at this lower level, as advice."""
        return f"plan and analyse with alpha={alpha:.2g}"

    def remedy_for_level(self, design: D) -> str:
        """A way to mend too high a type I error besides a lower alpha, as the end of a sentence."""
        return ""

    def formula_power(self, design: D) -> float:
        return self.rule.power(self.statistic(design), design.schedule.n)

    def needed(self, design: D) -> float:
        return self.rule.needed(self.statistic(design), self.target_probability)

    def outcomes(self, design: D) -> dict[str, float]:
        return {"power": self.formula_power(design)} | self.what_if_columns(design)

    def attempt(self, design: D, aim: float, settings: SimulationSettings) -> Attempt:
        achieved = self.simulate(design, settings).power
        growth = self.rule.growth(min(achieved, 1 - 1 / settings.replicates), aim)
        return Attempt(achieved, design.schedule.n * min(growth, _LARGEST_GROWTH))

    def target_words(self) -> str:
        return f"power={percent(self.target_probability)}"

    def reached_words(self, design: D) -> str:
        return f"{self.formula_power(design):.1%}"
