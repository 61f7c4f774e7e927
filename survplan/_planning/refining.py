"""Solving by simulation, with the formula as a guide."""

import math

from survplan._planning.design import D
from survplan._planning.design_family import NEXT_STEP, DesignFamily
from survplan._planning.goal import Attempt, Goal
from survplan._planning.simulation_settings import SimulationSettings
from survplan._planning.solver import closest, unreachable

_MOST_SIMULATIONS = 30


def refine(family: DesignFamily[D], goal: Goal[D], target: float, settings: SimulationSettings) -> tuple[D, float]:
    """A design in whole patients whose simulated chance of success just reaches ``target``, and that chance.

    The search aims one Monte Carlo error above the target. It ends on a design within two errors above it,
    or next to one that failed. With few patients the chance rises in a sawtooth, so a still smaller design
    may happen to pass.
    """
    error = settings.error(target)
    highest_failed, lowest_passed, best = -math.inf, math.inf, None
    proposal, _ = closest(family, goal.needed)
    for step in range(_MOST_SIMULATIONS):
        position = family.top_of_step(proposal)
        design = family.rounded(position)
        attempt, proposal, reachable = Attempt(0, math.inf), position, True
        if (by_formula := goal.needed(design)) < math.inf:
            attempt = goal.attempt(design, target + error, settings)
        if attempt.achieved < target:
            highest_failed = position
        else:
            lowest_passed, best = position, (design, attempt.achieved)
            if attempt.achieved <= target + 2 * error:
                break

        if by_formula < math.inf:
            proposal, reachable = _corrected_solution(family, goal, attempt.needed / by_formula)
        if best and not highest_failed < family.top_of_step(proposal) < lowest_passed:
            proposal = _below(family, lowest_passed, highest_failed, stride=0.01 * 1.5**step)
            if not highest_failed < proposal < lowest_passed:
                break
        elif proposal <= highest_failed:
            if not reachable:
                break
            proposal = _above(family, highest_failed)
    if best is None:
        raise unreachable(family, position, goal.wanted(), f"{attempt.achieved:.1%} in simulation", attempt.needed)
    return best


def _corrected_solution(family: DesignFamily[D], goal: Goal[D], correction: float) -> tuple[float, bool]:
    """The formula's solution, if every design needs ``correction`` times the patients that the formula says."""
    return closest(family, lambda design: correction * goal.needed(design))


def _below(family: DesignFamily[D], passed: float, failed: float, stride: float) -> float:
    """A position under one that passed: halfway to a failure, or with none yet, a share ``stride`` lower."""
    position = (failed + passed) / 2 if failed > -math.inf else passed * (1 - min(stride, 0.5))
    if family.sizing:
        return family.top_of_step(min(position, passed - 1 / max(family.shares)))
    return max(position, family.candidates[0]) if passed - position > 1e-3 * passed else passed


def _above(family: DesignFamily[D], failed: float) -> float:
    """The next position worth trying over one that failed."""
    return failed * NEXT_STEP if family.sizing else max(failed * 1.01, family.candidates[1])
