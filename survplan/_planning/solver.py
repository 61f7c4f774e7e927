"""Solving by formula: the first design in a family that has as many patients as it needs."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from survplan._core.display import significant
from survplan._planning.design import D
from survplan._planning.design_family import FEWEST_PATIENTS, MOST_PATIENTS, NEXT_STEP, DesignFamily
from survplan._planning.goal import Goal
from survplan._planning.schedule import round_up


class UnreachableError(ValueError):
    """The arguments are sound, but no design meets the goal."""


def solve(family: DesignFamily[D], goal: Goal[D]) -> tuple[D, D]:
    """The exact design, and the one in whole patients."""
    needed = goal.needed if family.sizing else goal.needed_when_whole
    position, met = closest(family, needed)
    exact = family.design(position)
    if not met:
        raise unreachable(family, position, goal.wanted(), goal.reached(exact), needed(exact))
    rounded = family.rounded(position)
    # Rounding shifts the allocation a little, which can cost more than the extra patient brings.
    while rounded.schedule.n * NEXT_STEP < goal.needed_when_whole(rounded):
        position = family.top_of_step(position) * NEXT_STEP if family.sizing else _a_little_past(family, position)
        rounded = family.rounded(position)
        if not family.sizing:
            exact = family.design(position)
            if position > family.candidates[-1]:
                raise unreachable(family, position, goal.wanted(), goal.reached(rounded), needed(rounded))
    return exact, rounded


def _a_little_past(family: DesignFamily[D], position: float) -> float:
    return position * 1.001 if position else 1e-3 * family.candidates[1]


def closest(family: DesignFamily[D], needed: Callable[[D], float]) -> tuple[float, bool]:
    """The first position that meets the goal, or failing that the best; and whether it meets it."""
    if family.unknown == "n":  # the timing does not depend on the size, so one design tells all
        size = needed(family.design(1000))
        return min(max(size, FEWEST_PATIENTS), MOST_PATIENTS), size <= MOST_PATIENTS

    def surplus(position: float) -> float:
        design = family.design(position)
        return design.schedule.n / max(needed(design), 1e-100) - (1 + 1e-12)

    candidates, surpluses = family.candidates, list[float]()
    for i, position in enumerate(candidates):
        surpluses.append(surplus(position))
        if surpluses[-1] >= 0:
            return (_first_root(surplus, candidates[i - 1], position) if i else position), True
    best = int(np.argmax(surpluses))
    if surpluses[best] <= surpluses[-1] + 1e-9 * (1 + surpluses[-1]):
        return candidates[-1], False
    # An effect that wanes has its peak somewhere between two candidates.
    low, high = candidates[max(best - 1, 0)], candidates[best + 1]
    peak = minimize_scalar(lambda position: -surplus(position), bounds=(low, high), options={"xatol": 1e-9 * high})
    return (_first_root(surplus, low, peak.x), True) if peak.fun <= 0 else (float(peak.x), False)


def _first_root(function: Callable[[float], float], low: float, high: float) -> float:
    """A root between a failing ``low`` and a passing ``high``, taken on the passing side."""
    root = float(brentq(function, low, high, xtol=1e-15 * high, rtol=1e-14, maxiter=500))
    nudge = 1e-14 * high
    while function(root) < 0:
        root, nudge = min(root + nudge, high), 4 * nudge
    return root


def unreachable(family: DesignFamily[D], position: float, wanted: str, reached: str, needed: float) -> UnreachableError:
    """The error for a family whose best design, at ``position``, falls short."""
    if family.sizing:
        return UnreachableError(
            f"{wanted} cannot be reached by adding patients: the best attainable is {reached}, with "
            f"n={significant(position)}. Relax the goal, or lengthen follow_up"
        )
    design, unknown = family.design(position), family.unknown
    more = f" to about {round_up(needed):,}" if needed < MOST_PATIENTS else ""
    return UnreachableError(
        f"{wanted} cannot be reached by any {unknown} with n={significant(design.schedule.n)}: the best "
        f"attainable is {reached}, at {unknown}={significant(family.value(position))}. "
        f"Raise n{more} (or accrual_rate or accrual_time), or relax the goal"
    )
