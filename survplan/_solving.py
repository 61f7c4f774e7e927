"""Solving a design for the one thing left out of it.

Every goal is put in the same form: the number of patients that a design with this timing would
need. The solution is the first design that has as many patients as it needs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from survplan import _checks as check
from survplan._batches import settle_seed, share_error
from survplan._design import Design, Ramp, round_up
from survplan._display import figure

D = TypeVar("D", bound=Design)
Needed = Callable[[D], float]

_MOST_PATIENTS = 1e12
_SIZES = [1e-9, *4.0 ** np.arange(20), _MOST_PATIENTS]
_NEXT = 1 + 1e-9  # a size times this lies on the next step of rounding


def what_is_left_out(
    n: float | None,
    accrual_rate: float | Ramp | None,
    accrual_time: float | None,
    follow_up: float | None,
    max_follow_up: float | None,
    *,
    effect_given: bool = True,
    two_arms: bool = False,
) -> str:
    """The name of the one unknown, or an error that says what to drop or add."""
    staggered = accrual_rate is not None or accrual_time is not None
    sized = n is not None or (accrual_rate is not None and accrual_time is not None)
    if n is not None:
        check.whole("n", n, at_least=2 if two_arms else 1)
    if sized and effect_given:
        if follow_up is None:
            return "follow_up"
        raise ValueError(
            "nothing is left to solve for: the size and follow_up are both fixed. Drop follow_up, or leave "
            "the size open (no n, and only one of accrual_rate and accrual_time)"
            + (", or drop the effect to find the detectable hazard_ratio" if two_arms else "")
        )
    if not (sized or effect_given):
        raise ValueError("two things are left out: add hazard_ratio (or treatment), or fix the size with n")
    if staggered and follow_up is None and max_follow_up is None:
        other = "hazard_ratio" if sized else "the size (n, or both accrual_rate and accrual_time)"
        raise ValueError(f"two things are left out: add follow_up (or max_follow_up), or add {other}")
    if sized:
        return "hazard_ratio"
    return "n" if accrual_rate is None else "accrual_time"


def doubling(first: float, last: float) -> list[float]:
    """Values from ``first`` to ``last``, about two to each doubling."""
    first = min(first, last)
    return np.geomspace(first, last, min(2 + int(2 * math.log2(last / first)), 200)).tolist()


class Unreachable(ValueError):
    """The arguments are sound, but no design meets the goal."""


class Attempt(NamedTuple):
    """What a simulation of one design found: the probability reached, and the size it points to."""

    achieved: float
    needed: float


@dataclass(frozen=True)
class Problem(Generic[D]):
    """A family of designs along one number x: the size, or else the ``unknown`` itself.

    ``shares`` are the arms' shares of the patients. Rounding up lengthens accrual if the rate was
    given, and raises the rate if not.
    """

    unknown: str
    design: Callable[[float], D]
    rate_given: bool
    shares: Sequence[float] = (1.0,)
    candidates: Sequence[float] = tuple(_SIZES)

    @property
    def sizing(self) -> bool:
        return self.unknown in ("n", "accrual_time")

    def rounded(self, x: float) -> D:
        """The design in whole patients. A whole size that the user fixed stays as it is."""
        design = self.design(x)
        n = design._schedule.n
        if not self.sizing and isinstance(n, int):
            return design
        arms = [round_up(n * share) for share in self.shares]
        changes: dict[str, Any] = {
            "n": sum(arms),
            "accrual_time" if self.rate_given else "accrual_rate": None,
        }
        if len(arms) == 2:
            changes["allocation"] = arms[1] / arms[0]
        return replace(design, **changes)

    def _top_of_step(self, x: float) -> float:
        """The largest x that rounds to the same design."""
        return min(round_up(x * share) / share for share in self.shares) if self.sizing else x

    def closest(self, needed: Needed[D]) -> tuple[float, bool]:
        """The first x that meets the goal, or failing that the best; and whether it meets it."""
        if self.unknown == "n":  # the timing does not depend on the size, so one look is enough
            size = needed(self.design(1000))
            return min(max(size, _SIZES[0]), _MOST_PATIENTS), size <= _MOST_PATIENTS

        def surplus(x: float) -> float:
            design = self.design(x)
            return design._schedule.n / max(needed(design), 1e-100) - (1 + 1e-12)

        xs, seen = self.candidates, list[float]()
        for i, x in enumerate(xs):
            seen.append(surplus(x))
            if seen[-1] >= 0:
                return (_first_root(surplus, xs[i - 1], x) if i else x), True
        # An effect that wanes has its peak somewhere between two candidates.
        i = int(np.argmax(seen))
        low, high = xs[max(i - 1, 0)], xs[min(i + 1, len(xs) - 1)]
        if seen[i] <= seen[-1] + 1e-9 * (1 + seen[-1]):
            return xs[-1], False
        peak = minimize_scalar(lambda x: -surplus(x), bounds=(low, high), options={"xatol": 1e-9 * high})
        return (_first_root(surplus, low, peak.x), True) if peak.fun <= 0 else (float(peak.x), False)

    def solve(self, needed: Needed[D], goal: str, reached: Callable[[D], str]) -> tuple[D, D]:
        """The exact and the rounded design. ``reached`` words what a design attains, for the error."""
        x, met = self.closest(needed)
        if not met:
            best = self.design(x)
            raise self._unreachable(x, goal, reached(best), needed(best))
        exact, rounded = self.design(x), self.rounded(x)
        # Rounding shifts the allocation a little, which can cost more than the extra patient brings.
        while rounded._schedule.n * _NEXT < needed(rounded):
            x = self._top_of_step(x) * _NEXT if self.sizing else x * 1.001
            rounded = self.rounded(x)
            if not self.sizing:
                exact = self.design(x)
                if x > self.candidates[-1]:
                    raise self._unreachable(x, goal, reached(rounded), needed(rounded))
        return exact, rounded

    def refine(
        self, needed: Needed[D], attempt: Callable[[D], Attempt], target: float, slack: float, goal: str
    ) -> tuple[D, float]:
        """A rounded design whose simulated probability just reaches ``target``, and that probability.

        Each simulation rescales the formula, which proposes the next design. The search ends on a design
        within ``slack`` above the target, or next to one that failed. With few patients the probability
        rises in a sawtooth, so a still smaller design may happen to pass.
        """
        x, _ = self.closest(needed)
        failed, passed, best = -math.inf, math.inf, None
        for step in range(30):
            x = self._top_of_step(x)
            design, tried = self.rounded(x), x
            by_formula = needed(design)
            found = attempt(design) if by_formula < math.inf else Attempt(0, math.inf)
            if found.achieved >= target:
                passed, best = x, (design, found.achieved)
                if found.achieved <= target + slack:
                    break
            else:
                failed = x
            x, met = self.closest(_scaled(needed, found.needed / by_formula)) if by_formula < math.inf else (x, True)
            if best and not failed < self._top_of_step(x) < passed:
                x = self._below(passed, failed, 0.01 * 1.5**step)
                if not failed < x < passed:
                    break
            elif x <= failed:
                if not met:
                    break
                x = failed * _NEXT if self.sizing else max(failed * 1.01, self.candidates[1])
        if best is None:
            raise self._unreachable(tried, goal, f"{found.achieved:.1%} in simulation", found.needed)
        return best

    def _below(self, passed: float, failed: float, share: float) -> float:
        """An x to try under one that passed: halfway to a failure, or else ``share`` of the way to 0."""
        x = (failed + passed) / 2 if failed > -math.inf else passed * (1 - min(share, 0.5))
        if self.sizing:
            return self._top_of_step(min(x, passed - 1 / max(self.shares)))
        return max(x, self.candidates[0]) if passed - x > 1e-3 * passed else passed

    def _unreachable(self, x: float, goal: str, reached: str, needed: float) -> Unreachable:
        if self.sizing:
            return Unreachable(
                f"{goal} cannot be reached by adding patients: the best attainable is {reached}, with "
                f"n={figure(x)}. Relax the goal, or lengthen follow_up"
            )
        design = self.design(x)
        more = f" to about {round_up(needed):,}" if needed < _MOST_PATIENTS else ""
        return Unreachable(
            f"{goal} cannot be reached by any {self.unknown} with n={figure(design._schedule.n)}: the best "
            f"attainable is {reached}, at {self.unknown}={figure(getattr(design, self.unknown))}. "
            f"Raise n{more} (or accrual_rate or accrual_time), or relax the goal"
        )


def _scaled(needed: Needed[D], factor: float) -> Needed[D]:
    return lambda design: factor * needed(design)


def _first_root(function: Callable[[float], float], low: float, high: float) -> float:
    """A root between a failing ``low`` and a passing ``high``, taken on the passing side."""
    x = float(brentq(function, low, high, xtol=1e-15 * high, rtol=1e-14, maxiter=500))
    step = 1e-14 * high
    while function(x) < 0:
        x, step = min(x + step, high), 4 * step
    return x


@dataclass(frozen=True)
class Simulated:
    """The simulation behind a plan."""

    replicates: int
    seed: int
    workers: int

    @classmethod
    def when(
        cls,
        wanted: bool,
        switch: str,
        default: int,
        replicates: int | None,
        seed: int | None,
        workers: int | None,
    ) -> "Simulated | None":
        """The settings if a plan is simulated. If it is not, none of them may be given."""
        if wanted:
            count = default if replicates is None else check.whole("replicates", replicates, at_least=100)
            return cls(count, settle_seed(1 if seed is None else seed), 1 if workers is None else workers)
        for name, value in {"replicates": replicates, "seed": seed, "workers": workers}.items():
            if value is not None:
                raise ValueError(f"{name}={check.show(value)} has no use without {switch}: drop it, or add that")
        return None

    def error(self, share: float) -> float:
        return float(share_error(share, self.replicates))

    def aim(self, name: str, target: float) -> tuple[float, float]:
        """Where a search aims, and the slack it accepts: one and two Monte Carlo errors above the target."""
        if min(target, 1 - target) * self.replicates < 10:
            least = round_up(10 / min(target, 1 - target))
            raise ValueError(f"{name}={target} needs replicates of {least:,} or more, got {self.replicates:,}")
        return target + self.error(target), 2 * self.error(target)

    def sentence(self, share: float) -> str:
        return (
            f"{self.replicates:,} simulated trials (seed {self.seed}; "
            f"Monte Carlo standard error {100 * self.error(share):.2f} points)"
        )

    def options(self) -> dict[str, Any]:
        return {"replicates": self.replicates, "seed": self.seed, "workers": self.workers}
