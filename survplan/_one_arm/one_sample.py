"""The one-sample log-rank test against a historical curve: its statistic, and its simulation.

It compares the events observed, O, with the number E that the historical hazard would give over the same
follow-up: Z = (O - E) / sqrt(E). Each patient's part of E is the historical cumulative hazard at their own time.
"""

import math
from dataclasses import dataclass

import numpy as np

from survplan._core.cautions import FEW_AT_RISK, FewAtRiskWarning, few_at_risk
from survplan._core.checks import Floats
from survplan._models.base import Model
from survplan._one_arm.cohort import Cohort
from survplan._one_arm.simulated_studies import draw_patients
from survplan._one_arm.study import Study
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.goal import USE_SIMULATION, PowerGoal
from survplan._planning.rejection import NEGLIGIBLE, NO_EFFECT, RejectionRule, Statistic, small_sample_factor
from survplan._planning.schedule import round_up
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings

_ROUND_OFF = 1e-12  # a variance is a difference of squares, which rounding error must not take to 0


def one_sample_statistic(cohort: Cohort, historical: Model) -> Statistic:
    """One patient's O - E: its mean and SD, and the root of the mean of E, which the test divides by.

    With y the probability of being at risk, h the hazard, and h0 and H0 the historical hazard and its integral, the
    means of O, of E and of (O - E)² are the integrals of y h, of y h0, and of y h + 2 y H0 (h0 - h).
    """
    # History comes first, to take the blame for a fault that a curve derived from it would share.
    arms = [Arm("historical", 1, historical, cohort.dropout), cohort.arm]
    exposure = Exposure(arms, cohort.schedule, cohort.schedule.close)
    mesh, own = exposure.mesh, exposure.sampled[1]
    with np.errstate(all="ignore"):
        followed = own.at_risk > 0
        null_hazard = np.where(followed, historical.raw_hazard(mesh.t), 0)
        null_cumulative = np.where(followed, historical.raw_cumulative(mesh.t), 0)
        observed, expected = mesh.total(own.at_risk * own.hazard), mesh.total(own.at_risk * null_hazard)
        mean_square = observed + 2 * mesh.total(own.at_risk * null_cumulative * (null_hazard - own.hazard))
    if not math.isfinite(mean_square):
        raise ValueError("historical leaves nobody alive at a time that the study's patients reach: shorten follow_up")
    if not expected > NEGLIGIBLE or math.isclose(observed, expected, rel_tol=NO_EFFECT):
        return Statistic(0.0)
    variance = max(mean_square - (observed - expected) ** 2, _ROUND_OFF * mean_square)
    return Statistic(observed - expected, math.sqrt(variance), math.sqrt(expected))


@dataclass(frozen=True, kw_only=True)
class OneSampleGoal(PowerGoal[Study]):
    """Power to tell a study's hazard from the ``historical`` one."""

    historical: Model

    def statistic(self, design: Study) -> Statistic:
        return one_sample_statistic(design.cohort, self.historical)

    def expected_events(self, design: Study) -> float:
        return design.cohort.events

    def simulate(self, design: Study, settings: SimulationSettings, null: bool = False) -> SimulatedPower:
        cohort, n = (design.replace(survival=self.historical) if null else design).cohort, round_up(design.schedule.n)

        def task(rng: np.random.Generator, rows: int) -> list[Floats]:
            time, censored = draw_patients(rng, (rows, n), cohort)
            observed, expected = n - censored.sum(axis=1), self.historical.raw_cumulative(time).sum(axis=1)
            return [np.where(expected > 0, observed / np.sqrt(expected) - np.sqrt(expected), 0)]

        [z] = settings.run(task, patients=n)
        return settings.result(lambda rule: rule.rejects(z), self.rule, n, "One-sample log-rank test", null)

    def rough_type_one_error(self, design: Study, rule: RejectionRule) -> float:
        """O is skewed as a Poisson count is, and E, which the test divides by, about doubles that."""
        events = max(design.replace(survival=self.historical).cohort.events, 1)
        return rule.alpha / rule.sides * small_sample_factor(rule.z, rule.sign * 2 / math.sqrt(events), events)

    def small_sample_warning(self, design: Study) -> FewAtRiskWarning | None:
        events = design.cohort.events
        if self.method == "simulation" or events >= FEW_AT_RISK:
            return None
        return few_at_risk(f"with {events:.1f} events expected, a large-sample formula is unreliable", USE_SIMULATION)
