"""The goal of precision: a standard error, or an interval's width, no larger than a target."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from survplan._core.cautions import FewAtRiskWarning, few_at_risk
from survplan._core.checks import Floats
from survplan._core.display import percent
from survplan._core.intervals import interval, z_of_level
from survplan._one_arm.simulated_studies import StudySimulation, realised_precision, realised_se
from survplan._one_arm.study import Study
from survplan._planning.goal import Attempt, Goal
from survplan._planning.rejection import NEGLIGIBLE
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._planning.thresholds import OFTEN_NO_EVENT

_LARGEST_GROWTH = 2  # of the size in one round of a search. A study with no usable interval points to an infinite one
_LOG_REACH_LIMITS, _LOG_REACH_TOLERANCE = (-600, 100), 1e-14  # from an interval of no width to the whole of 0 to 1


@dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedPrecision(SimulatedPower):
    """A study planned for precision, run many times.

    Attributes
    ----------
    power, mc_error : float
        The proportion of studies that reach the target, and its Monte Carlo error.
    coverage : float
        The proportion of studies whose confidence interval contains the true survival.
    n, replicates, seed
        What was simulated.
    """

    coverage: float

    @property
    def assurance(self) -> float:
        """The same proportion as ``power``, under the name that it has in a plan for precision."""
        return self.power

    def _facts(self) -> tuple[str, dict[str, str]]:
        title, facts = super()._facts()
        return title, facts | {"Coverage": f"{self.coverage:.1%}"}


@dataclass(frozen=True, kw_only=True)
class PrecisionGoal(Goal[Study]):
    """A ``measure`` of precision, ``"se"`` or ``"width"``, must reach ``target``: on average, or with ``assurance``."""

    success_name = "assurance"

    at: float
    measure: str
    target: float
    level: float
    transform: str
    assurance: float | None
    variance: str = "greenwood"

    @property
    def time_analysed(self) -> float:
        return self.at

    def needed(self, design: Study) -> float:
        if design.schedule.closes_before(self.at):
            return math.inf
        survival, variance = self._projected(design)
        se = self.target if self.measure == "se" else self._se_of_target_width(survival)
        size = variance / se**2
        # A simulated study counts only with an event and a survivor, so the search need not start below that.
        return size if self.assurance is None else max(size, 1 / min(survival, 1 - survival))

    def outcomes(self, design: Study) -> dict[str, float]:
        survival, variance = self._projected(design)
        se = math.sqrt(variance / design.schedule.n)
        projected = {"se": se, "width": self._width(survival, se, z_of_level(self.level))}
        # The what-if table shows the measure that the plan is for before the other.
        return {self.measure: projected[self.measure]} | projected | design.cohort.survival_and_at_risk(self.at)

    def small_sample_warning(self, design: Study) -> FewAtRiskWarning | None:
        if self.assurance is not None:  # the search has allowed for small numbers
            return None
        no_event = (1 - design.cohort.event_moments(self.at)[0]) ** design.schedule.n
        if no_event > OFTEN_NO_EVENT:
            return few_at_risk(
                f"{no_event:.0%} of such studies see no event by time {self.at:g}, and so have no confidence interval",
                "plan with an assurance, such as assurance=0.8",
            )
        return design.cohort.small_sample_warning(np.array([self.at]))

    @property
    def target_probability(self) -> float:
        assert self.assurance is not None, "only a goal with an assurance is searched for by simulation"
        return self.assurance

    def simulate(self, design: Study, settings: SimulationSettings, null: bool = False) -> SimulatedPrecision:
        if null:
            raise ValueError("null=True has no use in a plan for precision, which tests nothing: see its coverage")
        runs = self._runs(design, settings)
        truth = design.survival.survival(self.at)
        lower, upper = interval(runs.survival, realised_se(runs, self.variance), z_of_level(self.level), self.transform)
        assurance = float((self._realised(runs) <= self.target).mean())
        return SimulatedPrecision(
            power=assurance,
            in_direction=assurance,
            coverage=float(((lower <= truth) & (truth <= upper)).mean()),
            n=runs.n,
            replicates=runs.replicates,
            seed=runs.seed,
            _analysis="Kaplan-Meier precision",
            _measure="Assurance",
        )

    def attempt(self, design: Study, aim: float, settings: SimulationSettings) -> Attempt:
        realised = self._realised(self._runs(design, settings))
        growth = (np.quantile(realised, aim, method="higher") / self.target) ** 2  # both measures fall as root n
        return Attempt(float((realised <= self.target).mean()), design.schedule.n * min(float(growth), _LARGEST_GROWTH))

    def target_words(self) -> str:
        target = f"{self.measure}={self.target:g}"
        return target if self.assurance is None else f"assurance={percent(self.assurance)} of {target}"

    def reached_words(self, design: Study) -> str:
        return f"{self.measure}={self.outcomes(design)[self.measure]:.4g}"

    def _projected(self, design: Study) -> tuple[float, float]:
        """Survival, and n times its variance by the goal's formula."""
        survival, greenwood = design.cohort.at_milestone(self.at)
        return survival, greenwood if self.variance == "greenwood" else design.cohort.peto_variance(self.at)

    def _realised(self, runs: StudySimulation) -> Floats:
        return realised_precision(runs, realised_se(runs, self.variance), self.measure, self.level, self.transform)

    def _runs(self, design: Study, settings: SimulationSettings) -> StudySimulation:
        return design.simulate(self.at, replicates=settings.replicates, seed=settings.seed, workers=settings.workers)

    def _width(self, survival: float, se: float, z: float) -> float:
        lower, upper = interval(survival, se, z, self.transform)
        return float(upper - lower)

    def _se_of_target_width(self, survival: float) -> float:
        def excess(log_reach: float) -> float:
            return self._width(survival, math.exp(log_reach), 1) - self.target

        reach = math.exp(brentq(excess, *_LOG_REACH_LIMITS, xtol=_LOG_REACH_TOLERANCE))  # the standard error times z
        return reach / max(z_of_level(self.level), NEGLIGIBLE)
