"""The chance that a test statistic first crosses a bound at each look, by recursive integration.

With no effect, Z at information fraction t is B(t) / sqrt(t), where B is Brownian motion. Its steps are
independent, so the density of the trials still running after a look is that after the one before, smoothed by a
normal kernel and cut off at the bounds. An effect only moves the bounds.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from survplan._core.checks import Floats

_NODES, _WEIGHTS = legendre.leggauss(10)
_PANEL_SDS = 3  # a panel's width, in SDs of the shorter of the steps before and after a look
_LOWEST_Z, _HIGHEST_BOUND, _HIGHEST_Z = -8.5, 40, 12


class RunningTrials(NamedTuple):
    """The trials that have not stopped by the look at ``fraction``: values of B, and the chance at each."""

    fraction: float = 0.0
    scores: Floats = np.zeros(1)
    chances: Floats = np.ones(1)

    def above(self, fraction: float, z: float) -> float:
        """The chance of running until the look at ``fraction``, and then lying above ``z``."""
        return float(self.chances @ ndtr((self.scores - z * math.sqrt(fraction)) / self._step_sd(fraction)))

    def below(self, fraction: float, z: float) -> float:
        return float(self.chances @ ndtr((z * math.sqrt(fraction) - self.scores) / self._step_sd(fraction)))

    def between(self, fraction: float, lower: float, upper: float, next_fraction: float) -> Self:
        """Those that go on past the look at ``fraction``, since they lie between its bounds."""
        # The grid reaches a high bound, since the tiny error that an early look spends lies just under it.
        lower, upper = max(lower, _LOWEST_Z), upper if upper < _HIGHEST_BOUND else _HIGHEST_Z
        if not lower < upper:
            return type(self)(fraction, np.zeros(1), np.zeros(1))
        start, end, sd = lower * math.sqrt(fraction), upper * math.sqrt(fraction), self._step_sd(fraction)
        panels = math.ceil((end - start) / (_PANEL_SDS * min(sd, math.sqrt(next_fraction - fraction))))
        half = (end - start) / panels / 2
        scores = (start + half * (2 * np.arange(panels)[:, None] + 1 + _NODES)).ravel()
        density = np.exp(-0.5 * ((scores[:, None] - self.scores) / sd) ** 2) @ self.chances / (sd * math.sqrt(math.tau))
        return type(self)(fraction, scores, density * np.tile(half * _WEIGHTS, panels))

    def _step_sd(self, fraction: float) -> float:
        return math.sqrt(fraction - self.fraction)


def crossing_chances(fractions: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The chances of stopping at each look: below ``lower``, and above ``upper``."""
    running, below, above = RunningTrials(), [], []
    for k, fraction in enumerate(fractions):
        below.append(running.below(fraction, lower[k]))
        above.append(running.above(fraction, upper[k]))
        if k + 1 < len(fractions):
            running = running.between(fraction, lower[k], upper[k], fractions[k + 1])
    return np.array(below), np.array(above)
