"""A step function of time and its area, shared by stepwise hazards and stepwise accrual."""

from collections.abc import Callable, Sequence

import numpy as np

from survplan._core.checks import Floats
from survplan._core.display import significant
from survplan._core.units import time_words


class Steps:
    """The function that takes each of ``rates`` in turn, from time 0, changing at ``breaks``."""

    def __init__(self, rates: Sequence[float], breaks: Sequence[float]) -> None:
        self.rates = np.array(rates, dtype=float)
        self.starts = np.array([0.0, *breaks])
        self.areas = np.concatenate([[0], np.cumsum(self.rates[:-1] * np.diff(self.starts))])

    def _step(self, t: Floats) -> np.ndarray:
        return self.starts[1:].searchsorted(t, side="right")

    def height(self, t: Floats) -> Floats:
        return self.rates[self._step(t)]

    def area(self, t: Floats) -> Floats:
        step = self._step(t)
        rate = self.rates[step]
        elapsed = np.where(rate > 0, t - self.starts[step], 0)  # a rate of 0 times an infinite time would be NaN
        return self.areas[step] + rate * elapsed

    def time_to(self, area: Floats) -> Floats:
        """The first time with this much area behind it; infinite if there is none."""
        step = self.areas[1:].searchsorted(area, side="left")
        remaining = area - self.areas[step]
        with np.errstate(all="ignore"):
            return self.starts[step] + np.where(remaining > 0, remaining / self.rates[step], 0)

    def describe(
        self, unit: str, per: str = "", until: float = np.inf, number: Callable[[float], str] = significant
    ) -> str:
        """The steps that start before ``until``, with each rate written by ``number``."""
        ends = [f" until {time_words(start, unit)}" for start in self.starts[1:] if start < until]
        return ", then ".join(number(rate) + per + end for rate, end in zip(self.rates, [*ends, ""], strict=False))
