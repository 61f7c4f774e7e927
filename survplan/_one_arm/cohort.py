"""The arithmetic of one arm: who is at risk, and how much the Kaplan-Meier estimate varies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.cautions import FEW_AT_RISK, FewAtRiskWarning, few_at_risk
from survplan._core.checks import Floats
from survplan._models.base import Model
from survplan._one_arm.inflation import inflation
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.schedule import Schedule


@dataclass(frozen=True)
class Cohort:
    """A study's patients. Each ``name`` below is the argument to blame for a bad time."""

    survival: Model
    dropout: Model | None
    schedule: Schedule

    @property
    def arm(self) -> Arm:
        return Arm("survival", 1, self.survival, self.dropout)

    @property
    def horizon(self) -> float:
        """A follow-up time after which there are no more events to speak of."""
        return min(self.schedule.cap, self.arm.horizon)

    def usable_times(self, name: str, times: ArrayLike) -> Floats:
        """The times as an array, if the study lasts that long."""
        t = check.vector(name, times)
        return np.minimum(t, self.schedule.reached(name, t.max()))

    @property
    def events(self) -> float:
        """The events expected by the closing date."""
        return self.schedule.n * self._exposure(math.inf).events[0]

    def _exposure(self, until: float) -> Exposure:
        return Exposure([self.arm], self.schedule, self.schedule.close, until)

    def at_risk(self, t: Floats) -> Floats:
        schedule = self.schedule
        staying = np.exp(self.arm.log_staying(t))
        return schedule.n * staying * schedule.enrolled(schedule.close - t)

    def variance(self, name: str, t: Floats) -> tuple[Floats, Floats, Floats]:
        """Survival, the inflation, and n times the variance of the estimate."""
        factor = inflation(name, t, self.survival, self.dropout, self.schedule)
        cumulative = self.survival.cumulative_hazard(t)
        survival = np.exp(-cumulative)
        return survival, factor, -factor * survival * np.expm1(-cumulative)

    def at_milestone(self, at: float) -> tuple[float, float]:
        """Survival and n times its variance at one time, which must come after the first events."""
        survival, _, variance = self.variance("at", np.array([at]))
        if survival[0] == 1:
            raise ValueError(f"at={at:g} is too early: survival is still 1, so there is nothing to estimate")
        return float(survival[0]), float(variance[0])

    def peto_variance(self, at: float) -> float:
        """n times Peto's variance, S² (1 - S) / r, with the expected number at risk for r."""
        survival = self.survival.survival(at)
        return float(survival**2 * (1 - survival) * self.schedule.n / self.at_risk(np.array([at]))[0])

    def event_moments(self, at: float) -> tuple[float, float]:
        """The mean of the proportion with a recorded event by ``at``, and n times its covariance with the estimate.

        A patient moves the log of the estimate by -1 / y at their event, and by the integral of h / y for their
        time at risk, where y is the probability of being at risk.
        """
        exposure = self._exposure(at)
        mesh, [arm] = exposure.mesh, exposure.sampled
        hazard_over_at_risk = np.divide(arm.hazard, arm.at_risk, out=np.zeros_like(arm.hazard), where=arm.at_risk > 0)
        from_time_at_risk = mesh.total(mesh.running(hazard_over_at_risk) * arm.hazard * arm.at_risk)
        from_event = mesh.total(arm.hazard)
        return exposure.events[0], self.survival.survival(at) * (from_time_at_risk - from_event)

    def survival_and_at_risk(self, at: float) -> dict[str, float]:
        """The ``survival`` and the number ``at_risk`` at one time."""
        return {"survival": self.survival.survival(at), "at_risk": self.at_risk(np.array([at]))[0]}

    def small_sample_warning(self, t: Floats) -> FewAtRiskWarning | None:
        """A warning about the first of these times at which few are at risk, if there is one."""
        at_risk = self.at_risk(t)
        few = np.flatnonzero((at_risk < FEW_AT_RISK) & (t > 0))
        if not few.size:
            return None
        first = few[np.argmin(t[few])]
        return few_at_risk(
            f"only {at_risk[first]:.2g} patients are expected at risk at time {t[first]:g}, and "
            f"below {FEW_AT_RISK} the projected standard error is unreliable",
            "check it with simulate()",
        )
