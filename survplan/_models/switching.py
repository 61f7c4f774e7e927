"""An arm in which some patients go over to the other arm's treatment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from survplan._core.checks import Floats
from survplan._models.base import Model

_NODES, _WEIGHTS = legendre.leggauss(8)
_WIDEST_PANEL, _MOST_PANELS = 1.25, 4000  # the first is a ratio of times


@dataclass(frozen=True)
class Switching(Model):
    """Patients have their ``own`` hazard until they ``switch``, and from then on the ``other`` one.

    Both hazards run on the time since entry, and the switch is independent of prognosis. Survival is the chance
    of being alive and not switched, plus that of being alive and switched, which is an integral over the time of the
    switch. That integral is kept at the edges of some panels, and finished from the nearest edge on demand.
    """

    own: Model
    other: Model
    switch: Model

    @cached_property
    def kinks(self) -> Sequence[float]:
        return sorted({time for model in (self.own, self.other, self.switch) for time in model.kinks})

    def raw_cumulative(self, t: Floats) -> Floats:
        leaving, switched = self._leaving(t), self._switched(t)
        dead = np.maximum(-np.expm1(-leaving) - switched, 0)
        return np.where(dead < 0.5, -np.log1p(-dead), -np.logaddexp(-leaving, np.log(switched)))

    def raw_hazard(self, t: Floats) -> Floats:
        staying, switched = np.exp(-self._leaving(t)), self._switched(t)
        from_own = np.where(staying > 0, staying * self.own.raw_hazard(t), 0)
        from_other = np.where(switched > 0, switched * self.other.raw_hazard(t), 0)
        return np.where(staying + switched > 0, (from_own + from_other) / (staying + switched), 0)

    def raw_inverse(self, cumulative: Floats) -> Floats:
        """By interpolation, which serves to outline the curve. Simulation does not use it."""
        levels = np.fmax.accumulate(np.clip(self.raw_cumulative(self._edges), 1e-300, 1e300))
        return np.exp(np.interp(np.log(cumulative), np.log(levels), np.log(self._edges)))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        times, switch = self.own.draw(rng, shape), self.switch.draw(rng, shape)
        switched = switch < times
        hazard_so_far = self.other.raw_cumulative(switch[switched])
        later = self.other.raw_inverse(hazard_so_far + rng.standard_exponential(hazard_so_far.size))
        times[switched] = np.maximum(later, switch[switched])
        return times

    def describe(self, unit: str) -> str:
        return f"{self.own.describe(unit)} until a switch, whose time is {self.switch.describe(unit)}"

    def _leaving(self, t: Floats) -> Floats:
        """The cumulative hazard of the event or the switch, whichever comes first."""
        return self.own.raw_cumulative(t) + self.switch.raw_cumulative(t)

    @cached_property
    def _edges(self) -> Floats:
        marks = np.concatenate([self.own.landmarks, self.other.landmarks, self.switch.landmarks, self.kinks])
        first, last = max(marks[marks > 0].min(), 1e-290), 2 * marks.max()
        count = min(2 + int((np.log(last) - np.log(first)) / np.log(_WIDEST_PANEL)), _MOST_PANELS)
        return np.union1d(np.geomspace(first, last, count), marks[marks > first])

    @cached_property
    def _switched_at_edges(self) -> Floats:
        start, end = self._edges[:-1], self._edges[1:]
        with np.errstate(all="ignore"):
            shares = [float(-np.expm1(-self.switch.raw_cumulative(start[:1]))[0])]
            for surviving, new in zip(self._surviving(start, end), self._switching(start, end), strict=True):
                shares.append(shares[-1] * surviving + new)
        return np.array(shares)

    def _switched(self, t: Floats) -> Floats:
        """The chance of being alive at each time, having switched."""
        edges = self._edges
        panel = np.maximum(edges.searchsorted(t, side="right") - 1, 0)
        start, end = edges[panel], np.clip(t, edges[0], edges[-1])
        by_end = self._switched_at_edges[panel] * self._surviving(start, end) + self._switching(start, end)
        at_first = -np.expm1(-self.switch.raw_cumulative(t))
        return np.where(t < edges[0], at_first, by_end * self._surviving(end, np.maximum(t, end)))

    def _surviving(self, start: Floats, end: Floats) -> Floats:
        """The chance that a patient who has switched by ``start`` lives to ``end``."""
        return np.nan_to_num(np.exp(self.other.raw_cumulative(start) - self.other.raw_cumulative(end)))

    def _switching(self, start: Floats, end: Floats) -> Floats:
        """The chance of switching between the two times, and then living to the second."""
        half = (end - start)[..., None] / 2
        times = start[..., None] + half * (1 + _NODES)
        staying = np.exp(-self._leaving(times))
        density = np.where((staying > 0) & (half > 0), self.switch.raw_hazard(times) * staying, 0)
        return (density * self._surviving(times, end[..., None]) * half) @ _WEIGHTS
