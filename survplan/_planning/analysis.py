"""The analysis that a study will really do. A planner's warnings, the protocol text and the worksheets all ask it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Self, cast

from survplan._core.cautions import FewAtRiskWarning, InputWarning, few_at_risk, is_silenced, warn
from survplan._core.display import percent
from survplan._planning.design import D
from survplan._planning.design_family import DesignFamily
from survplan._planning.goal import USE_SIMULATION, Goal, PowerGoal
from survplan._planning.rejection import RejectionRule
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._planning.solver import Solution, find_solution
from survplan._planning.thresholds import MOST_EVENTS_CHECKED, NOTABLE_GAP, TOO_HIGH, WARNED_GAP
from survplan._planning.type_one_error import TypeOneError

_MOST_PATIENTS_CHECKED = 1500  # larger designs are slow to simulate
_FEW_UNCHECKED = 60  # with fewer events, designs too large to simulate at once have missed by over 3 points
_FEWEST_REPLICATES, _FEWEST_TO_STATE_A_POWER = 1000, 2000
_REJECTIONS_WANTED, _FEWEST_REJECTIONS = 1000, 100  # in one tail: Monte Carlo errors of 3% and 10% of the level
_MOST_REPLICATES = 200_000

_SEED = ContextVar("seed of the checks", default=1)


@contextmanager
def checks_seeded(seed: int) -> Iterator[None]:
    """Plans that are made here simulate with this seed, so a worksheet can show the very runs behind a warning."""
    token = _SEED.set(seed)
    try:
        yield
    finally:
        _SEED.reset(token)


@dataclass(frozen=True)
class PlannedAnalysis(Generic[D]):
    """An analysis that takes place a fixed time after the last patient's entry.

    A ``truth`` is the planned design with some assumption changed. Each simulation of the planned design is run once.
    """

    solution: Solution[D]
    seed: int = field(default_factory=_SEED.get, compare=False)

    @classmethod
    def solve(cls, family: DesignFamily[D], goal: Goal[D], settings: SimulationSettings | None) -> Self:
        """Find the design, and warn if its analysis cannot be trusted."""
        analysis = cls(find_solution(family, goal, settings))
        for warning in filter(None, analysis._warnings()):
            warn(warning)
        return analysis

    @property
    def design(self) -> D:
        return self.solution.design

    def date(self, truth: D) -> float:
        """When the analysis is expected, counted from the first patient's entry."""
        return min(truth.schedule.close, truth.schedule.last_exit)

    def outcomes(self, truth: D) -> dict[str, float]:
        """What the analysis achieves. There is nothing if the study closes before the time that it is about."""
        goal = self.solution.goal
        if truth.schedule.closes_before(goal.time_analysed):
            return {}
        found = self._by_formula(truth)
        if self.is_simulated:
            quick = self._settings(10_000, patients=5_000_000)
            found[goal.success_name] = (self.runs if truth is self.design else self.simulate(truth, quick)).in_direction
        return found

    @property
    def is_simulated(self) -> bool:
        """Whether its power or assurance comes from simulation, and not from a formula."""
        return self.solution.settings is not None

    @cached_property
    def runs(self) -> SimulatedPower:
        return self.simulate(self.design, self.solution.settings or self._settings_of_runs)

    def simulate(self, truth: D, settings: SimulationSettings, null: bool = False) -> SimulatedPower:
        return self.solution.goal.simulate(truth, settings, null)

    def _by_formula(self, truth: D) -> dict[str, float]:
        return self.solution.goal.outcomes(truth)

    @property
    def _settings_of_runs(self) -> SimulationSettings:
        return self._settings(10_000, patients=20_000_000)

    def _settings(self, replicates: float, *, patients: int) -> SimulationSettings:
        """So many replicates, or fewer if they would draw more than so many patients."""
        affordable = min(replicates, patients / self.design.schedule.n)
        return SimulationSettings(max(int(affordable), _FEWEST_REPLICATES), self.seed, workers=1)

    def _warnings(self) -> Iterator[Warning | None]:
        if not is_silenced(FewAtRiskWarning):
            yield self.solution.goal.small_sample_warning(self.design)


@dataclass(frozen=True)
class PlannedTest(PlannedAnalysis[D]):
    """An analysis that tests a hypothesis. It answers for the one power, and the one type I error, that are shown."""

    @property
    def goal(self) -> PowerGoal[D]:
        return cast(PowerGoal[D], self.solution.goal)

    @property
    def rule(self) -> RejectionRule:
        """The test as a protocol describes it."""
        return self.goal.rule

    @property
    def assumed_for_level(self) -> str:
        """What the type I error assumes of the study's conduct, as the end of a sentence."""
        return ""

    # The power

    @cached_property
    def power(self) -> float:
        return self.runs.in_direction if self.is_simulated else self.formula_power

    @cached_property
    def formula_power(self) -> float:
        return self._by_formula(self.design)["power"]

    @cached_property
    def is_simulated(self) -> bool:
        if self.solution.settings:
            return True
        is_affordable = self._settings_of_runs.replicates >= _FEWEST_TO_STATE_A_POWER
        return self._doubts_formula and is_affordable and self.runs_contradict_formula

    @property
    def runs_contradict_formula(self) -> bool:
        return abs(self.runs.in_direction - self.formula_power) > NOTABLE_GAP + 2 * self.runs.mc_error

    @property
    def _doubts_formula(self) -> bool:
        """The default formula needs no check with many events, as the validation page shows."""
        return self.goal.expected_events(self.design) <= MOST_EVENTS_CHECKED or not self.goal.uses_default_formula

    @property
    def _settings_of_runs(self) -> SimulationSettings:
        return self._settings(20_000, patients=30_000_000) if self._doubts_formula else super()._settings_of_runs

    def _power_warning(self) -> FewAtRiskWarning | None:
        events = self.goal.expected_events(self.design)
        if self.solution.settings or events > MOST_EVENTS_CHECKED or not self.goal.needs_power_check(self.design):
            return None
        if self.design.schedule.n > _MOST_PATIENTS_CHECKED:
            doubt = f"with only {events:.0f} events the formula may be inaccurate"
            return few_at_risk(doubt, "check the plan with simulate()") if events < _FEW_UNCHECKED else None
        if abs(self.runs.in_direction - self.formula_power) <= WARNED_GAP:
            return None
        return few_at_risk(
            f"with {events:.0f} events the formula is inaccurate: it gives a power of {self.formula_power:.1%}, "
            f"and simulation {self.runs.in_direction:.1%}",
            USE_SIMULATION,
        )

    # The type I error

    @cached_property
    def null_runs(self) -> SimulatedPower:
        settings = self._settings(10_000, patients=20_000_000)
        if self._doubts_level:
            settings = self._settings(min(_REJECTIONS_WANTED / self._tail, _MOST_REPLICATES), patients=50_000_000)
        return self.simulate(self.design, settings, null=True)

    @property
    def simulated_errors(self) -> list[TypeOneError]:
        runs = self.null_runs
        return self._errors(runs.power, runs.in_direction, runs.replicates)

    @cached_property
    def inflated_error(self) -> TypeOneError | None:
        """The type I error, if it is too high. A quick formula screens the plan, and a doubtful one is simulated."""
        if not self._doubts_level:
            return None
        is_affordable = min(50_000_000 / self.design.schedule.n, _MOST_REPLICATES) * self._tail >= _FEWEST_REJECTIONS
        worst = max(self.simulated_errors if is_affordable else self._rough_errors, key=lambda error: error.exceeds)
        return worst if worst.exceeds > TOO_HIGH else None

    @property
    def _goal_under_null(self) -> PowerGoal[D]:
        return self.goal

    @property
    def _tail(self) -> float:
        return self.rule.alpha / self.rule.sides

    @cached_property
    def _rough_errors(self) -> list[TypeOneError]:
        goal = self._goal_under_null
        in_direction = goal.rough_type_one_error(self.design, goal.rule)
        opposite = goal.rough_type_one_error(self.design, goal.rule.opposite()) if self.rule.sides == 2 else 0
        return self._errors(in_direction + opposite, in_direction, None)

    @property
    def _doubts_level(self) -> bool:
        worst = max(error.exceeds for error in self._rough_errors)
        return worst + self.goal.rough_error_allowance(self.design) > TOO_HIGH

    def _errors(self, total: float, in_direction: float, replicates: int | None) -> list[TypeOneError]:
        """The whole error comes first. A two-sided test can have the right total, and yet claim a benefit too often."""
        if self.rule.sides == 1:
            return [TypeOneError(self._tail, in_direction, replicates, self.assumed_for_level)]
        whole = TypeOneError(self.rule.alpha, total, replicates, "")
        one_tail = TypeOneError(self._tail, in_direction, replicates, " in the direction tested")
        return [whole, one_tail] if self.goal.judged_in_each_tail else [whole]

    def _level_warning(self, error: TypeOneError) -> UserWarning:
        if bias := self.goal.bias_under_null(self.design):
            return InputWarning(f"{error.words()}, because {bias}")
        change, nominal = self.goal.stricter_test(error.lower_alpha(self.goal.rule)), percent(error.nominal)
        return FewAtRiskWarning(
            f"{error.words()}, because the study is too small for the test's normal approximation. To bring it down "
            f"to about {nominal}, {change}{self.goal.remedy_for_level(self.design)}. If the new plan warns too, "
            f"compare its true error with the {nominal} that you want, and not with its own lower level"
        )

    def _warnings(self) -> Iterator[Warning | None]:
        is_wanted = not is_silenced(FewAtRiskWarning)
        if is_wanted:
            yield self.goal.small_sample_warning(self.design) or self._power_warning()
        if (is_wanted or self.goal.bias_under_null(self.design)) and self.inflated_error:  # a bias is in any size
            yield self._level_warning(self.inflated_error)
