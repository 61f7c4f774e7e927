"""The arithmetic of one arm: who is at risk, and how much the Kaplan-Meier estimate varies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.cautions import FEW_AT_RISK
from survplan._core.checks import Floats
from survplan._models.base import Model
from survplan._one_arm.inflation import inflation, leaving
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.schedule import Schedule


@dataclass(frozen=True)
class Cohort:
    """A study's patients. Each ``name`` below is the argument to blame for a bad time."""

    survival: Model
    dropout: Model | None
    schedule: Schedule

    def usable_times(self, name: str, times: ArrayLike) -> Floats:
        """The times as an array, if the study lasts that long."""
        t = check.vector(name, times)
        self.schedule.require_reaches(name, t.max())
        return t

    @property
    def events(self) -> float:
        """The events expected by the closing date."""
        return self.schedule.n * self._exposure(math.inf).events[0]

    def _exposure(self, until: float) -> Exposure:
        return Exposure([Arm("survival", 1, self.survival, self.dropout)], self.schedule, self.schedule.close, until)

    def at_risk(self, t: Floats) -> Floats:
        schedule = self.schedule
        staying = np.exp(-leaving(t, self.survival, self.dropout))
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

    def event_moments(self, at: float) -> tuple[float, float]:
        """A patient's chance of a recorded event by time ``at``, and n times its share's covariance with the estimate.

        A patient moves the log of the estimate by -1 / y at their event, and by the integral of h / y for their
        time at risk, where y is the chance of being at risk.
        """
        exposure = self._exposure(at)
        mesh, [arm] = exposure.mesh, exposure.sampled
        per_patient = np.divide(arm.hazard, arm.at_risk, out=np.zeros_like(arm.hazard), where=arm.at_risk > 0)
        credit = mesh.total(mesh.running(per_patient) * arm.hazard * arm.at_risk)
        return exposure.events[0], self.survival.survival(at) * (credit - mesh.total(arm.hazard))

    def context(self, at: float) -> dict[str, float]:
        """The ``survival`` and the number ``at_risk`` at one time."""
        return {"survival": self.survival.survival(at), "at_risk": self.at_risk(np.array([at]))[0]}

    def scarcity(self, t: Floats) -> str | None:
        """A warning about the first of these times at which few are at risk, if there is one."""
        at_risk = self.at_risk(t)
        few = np.flatnonzero((at_risk < FEW_AT_RISK) & (t > 0))
        if not few.size:
            return None
        first = few[np.argmin(t[few])]
        return (
            f"only {at_risk[first]:.2g} patients are expected at risk at time {t[first]:g}; "
            f"below {FEW_AT_RISK} the projection is poor, so check it with simulate()"
        )
