"""The arithmetic of a test whose statistic is normal."""

import math
from typing import NamedTuple

from scipy.special import ndtr, ndtri

from survplan._core import checks as check
from survplan._core.intervals import critical_value


class Statistic(NamedTuple):
    """A test statistic from n patients, normal with mean ``drift`` times root n and SD ``sd``.

    The test rejects beyond z times ``null_sd``. A positive drift is towards rejection.
    """

    drift: float
    sd: float = 1.0
    null_sd: float = 1.0

    def power(self, n: float, alpha: float, sides: int) -> float:
        """The chance of rejecting in the direction of the effect; with no effect, in any direction tested."""
        z = critical_value(alpha, sides)
        tails = sides if self.drift == 0 else 1
        return tails * float(ndtr((math.sqrt(n) * self.drift - z * self.null_sd) / self.sd))

    def needed(self, z: float, power: float) -> float:
        """The n at which a test with critical value ``z`` has this ``power``."""
        if not self.drift > 1e-100:
            return math.inf
        return (max(z * self.null_sd + float(ndtri(power)) * self.sd, 0) / self.drift) ** 2


def checked_power(power: float, alpha: float, sides: int) -> float:
    """A power that a test at this level can be planned for."""
    critical_value(alpha, sides)
    if check.probability("power", power) <= alpha:
        raise ValueError(f"power must be above alpha={alpha}, which a test has with no effect, got {power}")
    return float(power)
