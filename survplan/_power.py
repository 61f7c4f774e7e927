"""The arithmetic of a normal test, shared by the plans for power."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.special import ndtr, ndtri

from survplan import _checks as check
from survplan._display import percent
from survplan._intervals import critical_value
from survplan._solving import Attempt, D, Needed, Problem, Simulated


def level_words(alpha: float, sides: int) -> str:
    return f"{'one' if sides == 1 else 'two'}-sided alpha of {alpha:g}"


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
        if not self.drift > 1e-100:
            return math.inf
        return (max(z * self.null_sd + float(ndtri(power)) * self.sd, 0) / self.drift) ** 2


def power_target(alpha: float, sides: int, power: float) -> tuple[float, float]:
    """The critical value, and the checked power."""
    z = critical_value(alpha, sides)
    if check.probability("power", power) <= alpha:
        raise ValueError(f"power must be above alpha={alpha}, which a test has with no effect, got {power}")
    return z, float(power)


def refine_power(
    problem: Problem[D],
    needed: Needed[D],
    simulate: Callable[[D], float],
    z: float,
    power: float,
    simulated: Simulated,
) -> tuple[D, float]:
    """The first design whose simulated power reaches ``power``, and what it reached."""
    aim, slack = simulated.aim("power", power)

    def attempt(design: D) -> Attempt:
        achieved = simulate(design)
        drift = z + float(ndtri(min(max(achieved, 1e-9), 1 - 1 / simulated.replicates)))
        growth = ((z + float(ndtri(aim))) / max(drift, 1e-9)) ** 2
        return Attempt(achieved, design._schedule.n * min(growth, 4))

    return problem.refine(needed, attempt, power, slack, f"power={percent(power)}")
