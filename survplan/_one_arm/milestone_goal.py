"""The goal of a milestone test: its power by formula, and by simulation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from survplan._core.cautions import FEW_AT_RISK, FewAtRiskWarning, few_at_risk
from survplan._core.checks import Flags
from survplan._models.derived import Proportional
from survplan._one_arm.milestone import MilestoneTest
from survplan._one_arm.simulated_studies import milestone_rejections
from survplan._one_arm.study import Study
from survplan._planning.goal import PowerGoal
from survplan._planning.rejection import RejectionRule, Statistic
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings


@dataclass(frozen=True, kw_only=True)
class MilestoneGoal(PowerGoal[Study]):
    """Power to tell survival at time ``at`` from ``historical``."""

    judged_in_each_tail = False  # the test is a confidence interval, whose tails differ by construction

    at: float
    historical: float
    transform: str

    def _test(self, design: Study) -> MilestoneTest:
        return MilestoneTest(design.cohort, self.at, self.historical, self.transform)

    @property
    def uses_default_formula(self) -> bool:
        return self.method != "asymptotic"

    @property
    def time_analysed(self) -> float:
        return self.at

    def expected_events(self, design: Study) -> float:
        return design.schedule.n * design.cohort.event_moments(self.at)[0]

    def needs_power_check(self, design: Study) -> bool:
        return False

    def statistic(self, design: Study) -> Statistic:
        return Statistic(0.0) if design.schedule.closes_before(self.at) else self._test(design).statistic()

    def formula_power(self, design: Study) -> float:
        return self._test(design).power(self.rule, "asymptotic" if self.method == "asymptotic" else "threshold")

    def needed(self, design: Study) -> float:
        if self.method != "threshold" or design.schedule.closes_before(self.at):
            return super().needed(design)
        return self._test(design).smooth_size(self.rule, self.target_probability)

    def needed_when_whole(self, design: Study) -> float:
        if self.method != "threshold" or design.schedule.closes_before(self.at):
            return super().needed(design)
        return design.schedule.n * self.rule.growth(self.formula_power(design), self.target_probability)

    def simulate(self, design: Study, settings: SimulationSettings, null: bool = False) -> SimulatedPower:
        study = self._under_null(design) if null else design
        runs = study.simulate(self.at, replicates=settings.replicates, seed=settings.seed, workers=settings.workers)

        def rejects(rule: RejectionRule) -> Flags:
            return milestone_rejections(runs, self.historical, rule, self.transform)

        return settings.result(rejects, self.rule, runs.n, "Milestone test", null)

    def _under_null(self, design: Study) -> Study:
        """The study with its hazard scaled to make the historical value true."""
        factor = -math.log(self.historical) / design.survival.cumulative_hazard(self.at)
        return replace(design, survival=Proportional(design.survival, factor))

    def rough_type_one_error(self, design: Study, rule: RejectionRule) -> float:
        return self._test(self._under_null(design)).chance_of_rejecting(rule)

    def remedy_for_level(self, design: Study) -> str:
        log_log_helps = self.rule.direction == "above" and self.transform != "log-log"
        return ', or else try transform="log-log"' if log_log_helps else ""

    def what_if_columns(self, design: Study) -> dict[str, float]:
        return design.cohort.survival_and_at_risk(self.at)

    def small_sample_warning(self, design: Study) -> FewAtRiskWarning | None:
        events = self.expected_events(design)
        if events < FEW_AT_RISK and self.method != "simulation":
            return few_at_risk(
                f"only {events:.2g} events are expected by time {self.at:g}, and below {FEW_AT_RISK} the test's "
                "power and level are uneven",
                "check them with the plan's simulate() and simulate(null=True)",
            )
        return design.cohort.small_sample_warning(np.array([self.at]))
