"""The large-sample mean and variance of the log-rank statistic, under any models."""

import math

import numpy as np
from scipy.special import expit

from survplan._planning.exposure import Exposure
from survplan._planning.rejection import Statistic


def log_rank_moments(exposure: Exposure, margin: float) -> Statistic:
    """The mean over root n, and the SD, of Z = U / sqrt(V), the score test at hazard ratio ``margin``.

    U and V are smooth functions of the risk sets, so Z is to first order a sum over patients.
    One who leaves arm j at time X adds ``jump(X)`` if by the event, and the integral of
    ``drag`` up to X for having been at risk. The variance is that of this sum within each arm.
    """
    mesh, (control, treated) = exposure.mesh, exposure.sampled
    with np.errstate(all="ignore"):
        odds = math.log(margin) + treated.log_left - control.log_left
        p, q = expit(odds), expit(-odds)  # under the null, the chance that an event is treated, or not
        d0, d1 = (arm.share * s.at_risk * s.hazard for arm, s in zip(exposure.arms, exposure.sampled, strict=True))
        u, v = mesh.total(q * d1 - p * d0), mesh.total(p * q * (d0 + d1))
        if not v > 1e-200:
            return Statistic(0.0)
        tilt = u / (2 * v)  # how much of a change in V shows in Z
        pooled = (1 + tilt * (q - p)) * (q * control.hazard + p * treated.hazard / margin)
        influences = [(-p - tilt * p * q, p * pooled), (q - tilt * p * q, -margin * q * pooled)]
        variance = 0.0
        for arm, sampled, (jump, drag) in zip(exposure.arms, exposure.sampled, influences, strict=True):
            rate = sampled.at_risk * (jump * sampled.hazard + drag)
            square = sampled.at_risk * sampled.hazard * jump**2 + 2 * mesh.running(drag) * rate
            variance += arm.share * (mesh.total(square) - mesh.total(rate) ** 2)
    return Statistic(u / math.sqrt(v), math.sqrt(max(variance / v, 1e-12)))
