"""The expected course of a trial up to one date: events, dropouts, and the log-rank statistic."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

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
        if self.dropout and self.dropout.cumulative_hazard(self.dropout.landmarks[-1]) > 30:
            return min(last, float(self.dropout.landmarks[-1]))
        return last

    def log_staying(self, t: Floats) -> Floats:
        return -self.event.raw_cumulative(t) - (0 if self.dropout is None else self.dropout.raw_cumulative(t))


class _Sampled(NamedTuple):
    """One arm on a mesh: the log of its share left if nothing closed, and a patient's chance of being at risk."""

    log_left: Floats
    at_risk: Floats
    hazard: Floats


class Expectation:
    """``arms`` under a ``schedule``, analysed on ``date``, for each patient planned."""

    def __init__(self, arms: list[Arm], schedule: Schedule, date: float) -> None:
        self.arms = arms
        end = max(min(date, schedule.cap, max(arm.horizon for arm in arms)), 1e-280)

        def sample(mesh: Mesh) -> list[_Sampled]:
            entered, sampled = schedule.enrolled(mesh.until(date)), []
            for arm in arms:
                log_staying = np.maximum(arm.log_staying(mesh.t), -1e300)
                hazard = np.where(log_staying > -700, arm.event.raw_hazard(mesh.t), 0)
                sampled.append(_Sampled(math.log(arm.share) + log_staying, entered * np.exp(log_staying), hazard))
            return sampled

        with np.errstate(all="ignore"):
            self.mesh = fit_mesh(
                lambda mesh: [arm.at_risk * arm.hazard for arm in sample(mesh)],
                start=min(start_of(arm.name, arm.event, min(end, arm.horizon)) for arm in arms),
                times=np.array([end]),
                models=[model for arm in arms for model in (arm.event, arm.dropout)],
                kinks=schedule.kinks(date),
            )
            self._sampled = sample(self.mesh)
            self.events = [
                arm.share * self.mesh.total(sampled.at_risk * sampled.hazard)
                for arm, sampled in zip(arms, self._sampled, strict=True)
            ]

    def log_rank(self, margin: float) -> tuple[float, float]:
        """The mean over root n, and the SD, of Z = U / sqrt(V), the score test at hazard ratio ``margin``.

        U and V are smooth functions of the risk sets, so Z is to first order a sum over patients.
        One who leaves arm j at time X adds ``jump(X)`` if by the event, and the integral of
        ``drag`` up to X for having been at risk. The variance is that of this sum within each arm.
        """
        mesh, (control, treated) = self.mesh, self._sampled
        with np.errstate(all="ignore"):
            odds = math.log(margin) + treated.log_left - control.log_left
            p, q = expit(odds), expit(-odds)  # under the null, the chance that an event is treated, or not
            d0, d1 = (arm.share * s.at_risk * s.hazard for arm, s in zip(self.arms, self._sampled, strict=True))
            u, v = mesh.total(q * d1 - p * d0), mesh.total(p * q * (d0 + d1))
            if not v > 1e-200:
                return 0.0, 1.0
            tilt = u / (2 * v)  # how much of a change in V shows in Z
            pooled = (1 + tilt * (q - p)) * (q * control.hazard + p * treated.hazard / margin)
            influences = [(-p - tilt * p * q, p * pooled), (q - tilt * p * q, -margin * q * pooled)]
            variance = 0.0
            for arm, sampled, (jump, drag) in zip(self.arms, self._sampled, influences, strict=True):
                rate = sampled.at_risk * (jump * sampled.hazard + drag)
                square = sampled.at_risk * sampled.hazard * jump**2 + 2 * mesh.running(drag) * rate
                variance += arm.share * (mesh.total(square) - mesh.total(rate) ** 2)
        return u / math.sqrt(v), math.sqrt(max(variance / v, 1e-12))
