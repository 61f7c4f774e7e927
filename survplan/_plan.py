"""What every plan reports, and the arithmetic of a normal test that plans for power share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scipy.special import ndtr, ndtri

from survplan import _checks as check
from survplan._design import Design, Ramp
from survplan._display import Shown, figure, percent
from survplan._intervals import critical_value
from survplan._solving import Attempt, D, Needed, Problem, Simulated


@dataclass(frozen=True, kw_only=True)
class Plan(Shown):
    """A solved design. A solved duration is the exact one; ``n`` is rounded up."""

    solved_for: str
    method: str
    n: int
    n_exact: float
    accrual_rate: float | Ramp | None
    accrual_time: float
    follow_up: float | None
    _simulated: Simulated | None = field(repr=False)

    @property
    def seed(self) -> int | None:
        """The seed of the simulation behind the plan, if there was one."""
        return self._simulated.seed if self._simulated else None

    def _size_facts(self, design: Design) -> dict[str, str]:
        exact = "" if self.n == self.n_exact else f" ({self.n_exact:,.2f} before rounding)"
        solved = {
            "n": "the size",
            "accrual_time": f"accrual time, {figure(self.accrual_time)} before rounding",
        }
        size = {"Solved for": solved.get(self.solved_for, self.solved_for), "Patients": f"{self.n:,}{exact}"}
        return size | {label: text for label, text in design._facts()[1].items() if label != "Patients"}


def plan_fields(unknown: str, exact: Design, rounded: Design, simulated: Simulated | None) -> dict[str, Any]:
    return {
        "solved_for": unknown,
        "n": int(rounded._schedule.n),
        "n_exact": float(exact._schedule.n),
        "accrual_rate": rounded.accrual_rate,
        "accrual_time": exact.accrual_time,
        "follow_up": exact.follow_up,
        "_simulated": simulated,
    }


def time_unit(unit: str) -> str:
    if not isinstance(unit, str) or not unit.strip():
        raise TypeError(f'unit must be a word such as "months", got {check.show(unit)}')
    return unit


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
