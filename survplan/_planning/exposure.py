"""Who is at risk, and at what hazard, over follow-up: what every planned test is an integral of."""

import math
from typing import NamedTuple

import numpy as np

from survplan._core.checks import Floats
from survplan._models.base import Model
from survplan._models.mesh import Mesh, fit_mesh, start_of
from survplan._planning.schedule import Schedule


class Arm(NamedTuple):
    """An arm's share of the patients, and its two ways of leaving. ``name`` is the argument to blame."""

    name: str
    share: float
    event: Model
    dropout: Model | None

    @property
    def horizon(self) -> float:
        """A follow-up time after which the arm has no more events to speak of."""
        last = float(self.event.landmarks[-1])
        with np.errstate(all="ignore"):
            if self.dropout and self.dropout.raw_cumulative(self.dropout.landmarks[-1:])[0] > 30:
                return min(last, float(self.dropout.landmarks[-1]))
        return last

    def log_staying(self, t: Floats) -> Floats:
        return -self.event.raw_cumulative(t) - (0 if self.dropout is None else self.dropout.raw_cumulative(t))


class ArmOnMesh(NamedTuple):
    """One arm on a mesh: the log of its share left if nothing closed, and a patient's chance of being at risk."""

    log_left: Floats
    at_risk: Floats
    hazard: Floats


class Exposure:
    """``arms`` under a ``schedule``, analysed on ``date``, for each patient planned.

    Follow-up beyond the time ``until`` is left out. ``events`` has each arm's expected events, and ``sampled``
    its values on the ``mesh``.
    """

    def __init__(self, arms: list[Arm], schedule: Schedule, date: float, until: float = math.inf) -> None:
        self.arms = arms
        end = max(min(date, until, schedule.cap, max(arm.horizon for arm in arms)), 1e-280)

        def sample(mesh: Mesh) -> list[ArmOnMesh]:
            entered, sampled = schedule.enrolled(mesh.until(date)), []
            for arm in arms:
                log_staying = np.maximum(arm.log_staying(mesh.t), -1e300)
                hazard = np.where(log_staying > -700, arm.event.raw_hazard(mesh.t), 0)
                sampled.append(ArmOnMesh(math.log(arm.share) + log_staying, entered * np.exp(log_staying), hazard))
            return sampled

        with np.errstate(all="ignore"):
            self.mesh = fit_mesh(
                lambda mesh: [arm.at_risk * arm.hazard for arm in sample(mesh)],
                start=min(start_of(arm.name, arm.event, min(end, arm.horizon)) for arm in arms),
                times=np.array([end]),
                models=[model for arm in arms for model in (arm.event, arm.dropout)],
                kinks=schedule.kinks(date),
            )
            self.sampled = sample(self.mesh)
            self.events = [
                arm.share * self.mesh.total(sampled.at_risk * sampled.hazard)
                for arm, sampled in zip(arms, self.sampled, strict=True)
            ]
