"""From a family of designs and a goal to the design that meets it: by formula, or by simulation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from survplan._core.display import significant
from survplan._planning.design import D
from survplan._planning.design_family import FEWEST_PATIENTS, MOST_PATIENTS, DesignFamily, OneDesign, SizeFamily
from survplan._planning.goal import Attempt, Goal
from survplan._planning.rejection import NEGLIGIBLE
from survplan._planning.schedule import SAME, round_up
from survplan._planning.simulation_settings import SimulationSettings

_ANY_SIZE = 1000
_SPARE = 1e-12  # a design must have this proportion of patients to spare, so that rounding error cannot fail it
_ROOT_TOLERANCE = 1e-14
_MOST_SIMULATIONS = 30
# Until a simulated design has failed, the search steps down by 1%, and by half as much again in each later round.
_FIRST_STRIDE, _STRIDE_GROWTH, _LONGEST_STRIDE = 0.01, 1.5, 0.5


@dataclass(frozen=True)
class Solution(Generic[D]):
    """The ``design`` in whole patients, the ``exact`` one before rounding, and what the first achieves.

    ``achieved`` is the simulated probability of success, or without ``settings`` the goal's own measure by formula.
    """

    goal: Goal[D]
    settings: SimulationSettings | None
    unknown: str
    exact: D
    design: D
    achieved: float
    given: Mapping[str, Any] = field(compare=False)  # the design's arguments, as the planner received them


class UnreachableError(ValueError):
    """The arguments are sound, but no design meets the goal.

    ``reached`` says how near the best design comes, and ``patients_needed`` is the size at which it would succeed,
    if the size was fixed and a larger one would help.
    """

    reached: str
    patients_needed: int | None = None


def find_solution(family: DesignFamily[D], goal: Goal[D], settings: SimulationSettings | None) -> Solution[D]:
    """Solve by formula, or with ``settings`` by simulation."""
    achieved = None
    if isinstance(family, OneDesign):
        exact, design = family.last, family.rounded(0)
    elif settings:
        design, achieved = _solve_by_simulation(family, goal, settings)
        exact = design
    else:
        exact, design = _solve_by_formula(family, goal)
    goal = goal.as_planned(design)
    if achieved is None:
        achieved = goal.simulate(design, settings).power if settings else goal.outcomes(design)[goal.measure]
    return Solution(goal, settings, family.unknown, exact, design, achieved, family.make.keywords)


def _solve_by_formula(family: DesignFamily[D], goal: Goal[D]) -> tuple[D, D]:
    """The exact design, and the one in whole patients."""
    is_sizing = isinstance(family, SizeFamily)
    needed = goal.needed if is_sizing else goal.needed_when_whole
    position, meets_goal = _closest(family, needed)
    exact = family.design(position)
    if not meets_goal:
        raise _unreachable(family, position, goal, goal.reached_words(exact), needed(exact))
    rounded = family.rounded(position)
    # Rounding shifts the allocation a little, which can cost more than the extra patient brings.
    while rounded.schedule.n * (1 + SAME) < goal.needed_when_whole(rounded):
        position = family.just_past(position)
        rounded = family.rounded(position)
        if not is_sizing:
            exact = family.design(position)
            if position > family.candidates[-1]:
                raise _unreachable(family, position, goal, goal.reached_words(rounded), needed(rounded))
    return exact, rounded


class _Closest(NamedTuple):
    position: float
    meets_goal: bool


def _closest(family: DesignFamily[D], needed: Callable[[D], float]) -> _Closest:
    """The first position whose design has the patients that it needs; or failing that, the one that comes nearest."""
    if family.unknown == "n":  # the timing does not depend on the size, so one design tells all
        size = needed(family.design(_ANY_SIZE))
        return _Closest(min(max(size, FEWEST_PATIENTS), MOST_PATIENTS), size <= MOST_PATIENTS)

    def surplus(position: float) -> float:
        design = family.design(position)
        return design.schedule.n / max(needed(design), NEGLIGIBLE) - (1 + _SPARE)

    candidates, surpluses = family.candidates, list[float]()
    for i, position in enumerate(candidates):
        surpluses.append(surplus(position))
        if surpluses[-1] >= 0:
            return _Closest(_first_root(surplus, candidates[i - 1], position) if i else position, True)
    best = int(np.argmax(surpluses))
    if surpluses[best] <= surpluses[-1] + SAME * (1 + surpluses[-1]):  # nothing does better than the last
        return _Closest(candidates[-1], False)
    # An effect that wanes has its peak somewhere between two candidates.
    low, high = candidates[max(best - 1, 0)], candidates[best + 1]
    peak = minimize_scalar(lambda position: -surplus(position), bounds=(low, high), options={"xatol": SAME * high})
    return _Closest(_first_root(surplus, low, peak.x), True) if peak.fun <= 0 else _Closest(float(peak.x), False)


def _first_root(function: Callable[[float], float], low: float, high: float) -> float:
    """A root between a failing ``low`` and a passing ``high``, moved if need be onto the passing side."""
    root = float(brentq(function, low, high, xtol=_ROOT_TOLERANCE / 10 * high, rtol=_ROOT_TOLERANCE, maxiter=500))
    nudge = _ROOT_TOLERANCE * high
    while function(root) < 0:
        root, nudge = min(root + nudge, high), 4 * nudge
    return root


@dataclass
class _Bracket:
    """The highest position that has failed in simulation, and the lowest that has passed."""

    failed: float = -math.inf
    passed: float = math.inf

    def holds(self, position: float) -> bool:
        return self.failed < position < self.passed

    def inner_point(self, round_number: int) -> float:
        """The midpoint; or if nothing has failed yet, a point a little under the one that passed."""
        if self.failed > -math.inf:
            return (self.failed + self.passed) / 2
        return self.passed * (1 - min(_FIRST_STRIDE * _STRIDE_GROWTH**round_number, _LONGEST_STRIDE))


def _solve_by_simulation(family: DesignFamily[D], goal: Goal[D], settings: SimulationSettings) -> tuple[D, float]:
    """A design in whole patients whose simulated probability of success just reaches the target, and that probability.

    The search starts from the formula's answer, and aims one Monte Carlo error above the target. It ends on a design
    within two errors above the target, or next to one that failed. With few patients the probability rises in a
    sawtooth, so a still smaller design may happen to pass.
    """
    target = goal.target_probability
    settings.require_enough(goal.success_name, target)
    error, bracket, best = settings.error(target), _Bracket(), None
    proposal: float | None = _closest(family, goal.needed).position
    for round_number in range(_MOST_SIMULATIONS):
        if proposal is None:
            break
        position = family.top_of_step(proposal)
        design = family.rounded(position)
        by_formula = goal.needed(design)
        is_hopeless = by_formula == math.inf
        attempt = Attempt(0, math.inf) if is_hopeless else goal.attempt(design, target + error, settings)
        if attempt.achieved < target:
            bracket.failed = position
        elif attempt.achieved <= target + 2 * error:
            return design, attempt.achieved
        else:
            bracket.passed, best = position, (design, attempt.achieved)
        guess = _Closest(position, True) if is_hopeless else _corrected(family, goal, attempt.needed / by_formula)
        proposal = _next_position(family, guess, bracket, round_number)
    if best is None:
        raise _unreachable(family, position, goal, f"{attempt.achieved:.1%} in simulation", attempt.needed)
    return best


def _corrected(family: DesignFamily[D], goal: Goal[D], correction: float) -> _Closest:
    """The formula's answer, if every design needs ``correction`` times the patients that the formula says."""
    return _closest(family, lambda design: correction * goal.needed(design))


def _next_position(family: DesignFamily[D], guess: _Closest, bracket: _Bracket, round_number: int) -> float | None:
    """The position to simulate next, or None if none is left that could change the answer."""
    if bracket.passed < math.inf and not bracket.holds(family.top_of_step(guess.position)):
        # The formula points to a design whose outcome is already known, so narrow the bracket instead.
        position = family.short_of(bracket.passed, bracket.inner_point(round_number))
        return position if bracket.holds(position) else None
    if guess.position > bracket.failed:
        return guess.position
    return family.well_past(bracket.failed) if guess.meets_goal else None


def _unreachable(
    family: DesignFamily[D], position: float, goal: Goal[D], reached: str, needed: float
) -> UnreachableError:
    """The error for a family whose best design, at ``position``, falls short."""
    if isinstance(family, SizeFamily):
        error = UnreachableError(
            f"{goal.target_words()} cannot be reached by adding patients: the best attainable is {reached}, with "
            f"n={significant(position)}. Relax the goal, or lengthen follow_up"
        )
    else:
        size, unknown = family.design(position).schedule.n, family.unknown
        patients_needed = round_up(needed) if needed < MOST_PATIENTS else None
        more = f" to about {patients_needed:,}" if patients_needed else ""
        error = UnreachableError(
            f"{goal.target_words()} cannot be reached by any {unknown} with n={significant(size)}: the best "
            f"attainable is {reached}, at {unknown}={significant(family.value(position))}. "
            f"Raise n{more} (or accrual_rate or accrual_time), or relax the goal"
        )
        error.patients_needed = patients_needed
    error.reached = reached
    return error
