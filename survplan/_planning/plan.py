"""What every plan offers."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypedDict

import numpy as np
import pandas as pd

from survplan._core import checks as check
from survplan._core.batches import given_or_fresh_seed
from survplan._core.display import Shown
from survplan._core.figure_style import given_or_new_axes, line_style
from survplan._core.units import time_words
from survplan._planning.analysis import PlannedAnalysis, PlannedTest
from survplan._planning.design import models_in_role, scaled
from survplan._planning.protocol_text import ProtocolText
from survplan._planning.schedule import Ramp
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._planning.solver import Solution
from survplan._planning.wording import ANY_UNIT, level_words, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {"power": "Power", "se": "Projected standard error", "width": "Projected interval width"}


@dataclass(frozen=True, kw_only=True)
class Plan(Shown):
    """A solved design. A solved duration is the exact one; ``n`` is rounded up."""

    _PURPOSE: ClassVar[str]

    solved_for: str
    method: str
    n: int
    n_exact: float
    accrual_rate: float | Ramp | None
    accrual_time: float
    follow_up: float | None
    mc_error: float | None
    _analysis: PlannedAnalysis[Any] = field(repr=False)

    @property
    def planned_analysis(self) -> PlannedAnalysis[Any]:
        """The analysis that the protocol describes, for the rooms above.

        :meta private:
        """
        return self._analysis

    @property
    def _solution(self) -> Solution[Any]:
        return self._analysis.solution

    @property
    def seed(self) -> int | None:
        """The seed of the simulation behind the plan, if there was one."""
        return self._solution.settings.seed if self._solution.settings else None

    def summary(self, *, unit: str = "time units", endpoint: str | None = None) -> str:
        """The sample-size section of a protocol: the aim, the assumptions, the size and the analysis.

        It follows the DELTA2 guidance (Cook et al., BMJ 2018;363:k3750). What only you can supply, such as the source
        of an assumption, is a blank marked "[To add: ...]". A small design is simulated first, and if that
        contradicts the formula, the text gives the simulated power.

        Parameters
        ----------
        unit : str, default "time units"
            The name of the unit of time, in the plural, such as ``"months"``.
        endpoint : str, optional
            The name of the primary endpoint, such as ``"overall survival"``. By default it is a blank.

        Returns
        -------
        str
            A few paragraphs of plain text. As the last line of a notebook cell it shows as formatted text, which can
            be copied into a word processor.
        """
        return self._protocol(time_unit(unit), endpoint)

    def simulate(
        self, *, replicates: int = 10_000, seed: int | None = None, workers: int = 1, null: bool = False
    ) -> SimulatedPower:
        """Run the planned study many times, on its planned dates, with the plan's own test, level and direction.

        Parameters
        ----------
        replicates : int, default 10,000
            The number of studies to simulate.
        seed : int, optional
            Fixes the random numbers. By default one is drawn, and reported in the result.
        workers : int, default 1
            The number of threads. It does not change the result.
        null : bool, default False
            Simulate under the null hypothesis. The result's ``power`` is then the test's true type I error,
            in total over its sides.

        Returns
        -------
        SimulatedPower
            The ``power`` and its ``mc_error``. For a plan for precision it also has
            the ``assurance`` (the same proportion) and the intervals' ``coverage``.
        """
        settings = SimulationSettings(replicates, given_or_fresh_seed(seed), workers)
        return self._solution.goal.simulate(self._solution.design, settings, check.switch("null", null))

    def what_if(
        self,
        *,
        hazard: Sequence[float] = (0.8, 1.25),
        dropout: Sequence[float] | None = None,
        accrual: Sequence[float] = (0.75, 1.25),
    ) -> pd.DataFrame:
        """What the rounded design achieves on its planned dates, if one assumption at a time is wrong.

        Slower accrual therefore means fewer patients. The worksheets instead keep the patients, as a protocol does.
        A test keeps its direction throughout. If the plan's power or assurance came from a simulation, so does
        each row's, with the plan's own seed.

        Parameters
        ----------
        hazard : list of float, default (0.8, 1.25)
            Factors by which to multiply the event hazard, in both arms of a trial.
        dropout : list of float, optional
            Factors for the dropout hazard. They are 0.5 and 2 by default, if the plan has any dropout.
        accrual : list of float, default (0.75, 1.25)
            Factors for the accrual rate. The dates stay as planned, so the size changes by the same factor.

        Returns
        -------
        DataFrame
            A row for the plan and one for each factor, with the size ``n`` and what the design achieves.
        """
        planned, goal = self._solution.design, self._solution.goal
        changes = {"hazard": hazard, "dropout": (0.5, 2) if dropout is None else dropout, "accrual": accrual}
        if not models_in_role(planned, "dropout"):
            if dropout is not None:
                raise ValueError(f"dropout={check.quote(dropout)} has no use in a plan without dropout: drop it")
            del changes["dropout"]
        designs = {"as planned": planned}
        for role, factors in changes.items():
            for factor in check.vector(role, factors):
                designs[f"{role} × {factor:g}"] = scaled(planned, role, check.ratio(role, factor))
        rows = [{"n": design.schedule.n} | goal.outcomes(design) for design in designs.values()]
        frame = pd.DataFrame(rows, index=pd.Index(list(designs), name="scenario"))
        if settings := self._solution.settings:
            frame[goal.success_name] = [goal.simulate(design, settings).power for design in designs.values()]
        return frame

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the power or the precision against the size, by formula and over the same dates.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        planned, goal = self._solution.design, self._solution.goal
        factors = np.linspace(0.3, 1.7, 29)
        frame = pd.DataFrame([goal.outcomes(scaled(planned, "accrual", factor)) for factor in factors])
        measure, ax = goal.measure, given_or_new_axes(ax)
        ax.plot(self.n * factors, frame[measure], **line_style(0))
        point = self.n, goal.outcomes(planned)[measure]
        ax.plot(*point, "o", color="black")
        ax.annotate(f"Plan: {self.n:,}", point, (6, -12 if measure == "power" else 6), textcoords="offset points")
        ax.set(xlabel="Patients", ylabel=_AXIS_LABELS[measure])
        return ax

    @abstractmethod
    def describe(self, unit: str) -> dict[str, str]:
        """The plan in words, by label.

        :meta private:
        """

    def _facts(self) -> tuple[str, dict[str, str]]:
        return f"Plan for {self._PURPOSE} ({self.method})", self.describe(ANY_UNIT)

    @abstractmethod
    def _protocol(self, unit: str, endpoint: str | None) -> ProtocolText: ...

    def _design_facts(self, unit: str) -> dict[str, str]:
        """What was solved for, the size, and the design's assumptions."""
        solved = {
            "n": "the size",
            "accrual_time": f"accrual time, {time_words(self.accrual_time, unit)} before rounding",
            "follow_up": "follow-up",
            "hazard_ratio": "the hazard ratio",
        }
        exact = "" if self.n == self.n_exact else f" ({self.n_exact:,.2f} before rounding)"
        return {
            "Solved for": solved.get(self.solved_for, self.solved_for),
            "Patients": f"{self.n:,}{exact}",
            **self._solution.design.describe(unit),
        }

    def _success_words(self) -> str:
        """The power or the assurance, with the simulation that showed it."""
        achieved, settings = self._solution.achieved, self._solution.settings
        return f"{achieved:.1%}" + (f" in {settings.describe(achieved)}" if settings else "")


@dataclass(frozen=True, kw_only=True)
class PlanForPower(Plan):
    """A plan for a test."""

    alpha: float
    sides: int
    direction: str
    power: float

    def _power_words(self) -> str:
        return f"{self._success_words()}, at a {level_words(self.alpha, self.sides)}"


class PlanFields(TypedDict):
    """The fields that every plan takes from its solution."""

    solved_for: str
    method: str
    n: int
    n_exact: float
    accrual_rate: float | Ramp | None
    accrual_time: float
    follow_up: float | None
    mc_error: float | None
    _analysis: PlannedAnalysis[Any]


def plan_fields(analysis: PlannedAnalysis[Any], method: str) -> PlanFields:
    solution = analysis.solution
    return PlanFields(
        solved_for=solution.unknown,
        method=method,
        n=int(solution.design.schedule.n),
        n_exact=float(solution.exact.schedule.n),
        accrual_rate=solution.design.accrual_rate,
        accrual_time=solution.exact.accrual_time,
        follow_up=solution.exact.follow_up,
        mc_error=solution.settings.error(solution.achieved) if solution.settings else None,
        _analysis=analysis,
    )


class PowerFields(PlanFields):
    """The fields that every plan for a test takes from its solution."""

    alpha: float
    sides: int
    direction: str
    power: float


def power_fields(analysis: PlannedTest[Any]) -> PowerFields:
    method, rule, power = analysis.goal.method, analysis.goal.rule, analysis.solution.achieved
    return PowerFields(
        **plan_fields(analysis, method), alpha=rule.alpha, sides=rule.sides, direction=rule.direction, power=power
    )
