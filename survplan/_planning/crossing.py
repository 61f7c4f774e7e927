"""The probability that a test statistic first crosses a bound at each look, by recursive integration.

With no effect, Z at information fraction t is B(t) / sqrt(t), where B is Brownian motion. Its steps are
independent, so the density of the trials still running after a look is that after the one before, smoothed by a
normal kernel and cut off at the bounds. An effect only moves the bounds. The method is that of Armitage,
McPherson and Rowe (1969).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from survplan._core.checks import Floats

_NODES, _WEIGHTS = legendre.leggauss(10)
_PANEL_SDS = 3  # a panel's width, in SDs of the shorter of the steps before and after a look
_LOWEST_Z, _HIGHEST_Z = -8.5, 12  # where the grid ends if there is no bound
_HIGHEST_BOUND = 40  # a higher bound is as good as none


class RunningTrials:
    """The trials that have not yet stopped, carried from one look to the next.

    Z has these ``means`` and ``sds`` at the looks. ``look`` counts from 0, and is the one that they have reached.
    ``stopped_below`` and ``stopped_above`` have the probability of stopping at each earlier look.
    """

    def __init__(self, fractions: Sequence[float], means: Floats | float = 0.0, sds: Floats | float = 1.0) -> None:
        self.look = 0
        self.stopped_below: list[float] = []
        self.stopped_above: list[float] = []
        self._fractions = fractions
        self._means, self._sds = np.full(len(fractions), means).tolist(), np.full(len(fractions), sds).tolist()
        self._step_sds = np.sqrt(np.diff(fractions, prepend=0))
        # The values of B at the look before, and the probability at each. Every trial starts at 0.
        self._scores, self._probabilities = np.zeros(1), np.ones(1)

    @property
    def mean(self) -> float:
        """The mean of Z at this look."""
        return self._means[self.look]

    def above(self, z: float) -> float:
        """The probability of reaching this look, and then lying above ``z``."""
        return float(self._probabilities @ ndtr((self._scores - self._score(z)) / self._step_sds[self.look]))

    def below(self, z: float) -> float:
        """The probability of reaching this look, and then lying below ``z``."""
        return float(self._probabilities @ ndtr((self._score(z) - self._scores) / self._step_sds[self.look]))

    def stop_outside(self, lower: float, upper: float) -> None:
        """Stop the trials that lie outside these bounds, and carry the rest on to the next look."""
        self.stopped_below.append(self.below(lower))
        self.stopped_above.append(self.above(upper))
        if self.look + 1 < len(self._fractions):
            self._scores, self._probabilities = self._between(self._score(lower), self._score(upper))
        self.look += 1

    def _score(self, z: float) -> float:
        """The value of B at which Z is ``z``, at this look."""
        return (z - self.mean) / self._sds[self.look] * math.sqrt(self._fractions[self.look])

    def _between(self, start: float, end: float) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes between two values of B at this look, and the probability that each stands for."""
        sd_so_far, step_sd = math.sqrt(self._fractions[self.look]), self._step_sds[self.look]
        start = max(start, _LOWEST_Z * sd_so_far)
        # The grid reaches even a high bound, since the tiny error that an early look spends lies just under it.
        end = end if end < _HIGHEST_BOUND * sd_so_far else _HIGHEST_Z * sd_so_far
        if not start < end:
            return np.zeros(1), np.zeros(1)
        panels = math.ceil((end - start) / (_PANEL_SDS * min(step_sd, self._step_sds[self.look + 1])))
        half_width = (end - start) / panels / 2
        scores = (start + half_width * (2 * np.arange(panels)[:, None] + 1 + _NODES)).ravel()
        kernel = np.exp(-0.5 * ((scores[:, None] - self._scores) / step_sd) ** 2) / (step_sd * math.sqrt(math.tau))
        return scores, (kernel @ self._probabilities) * np.tile(half_width * _WEIGHTS, panels)


def crossing_chances(fractions: Sequence[float], lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The probabilities of stopping at each look with no effect: below ``lower``, and above ``upper``."""
    trials = RunningTrials(fractions)
    for low, high in zip(lower, upper, strict=True):
        trials.stop_outside(low, high)
    return np.array(trials.stopped_below), np.array(trials.stopped_above)
