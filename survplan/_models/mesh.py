"""Integration over follow-up time, on panels of Gauss-Legendre nodes.

scipy's integrators give one integral to a call. Planning needs many at once, and the log-rank
variance nests one inside another, so we refine a single mesh and read them all from it.
The nodes are spaced in log time, which makes a hazard that is infinite at 0 smooth, and the
result free of the time unit. The tests check it against closed forms and ``scipy.integrate.quad``.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.polynomial import legendre

from survplan._core.checks import Flags, Floats
from survplan._models.base import Model

_ORDER = 16
_TOLERANCE = 1e-10
_MAX_NEW_PANELS = 50_000
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
_TO_RUNNING = legendre.legval(_NODES, legendre.legint(_TO_SERIES, lbnd=-1))


class Mesh:
    """Panels between ``edges``. Values are sampled at ``t``, of shape (panels, nodes)."""

    def __init__(self, edges: Floats) -> None:
        self.edges = edges
        left, self._right = edges[:-1, None], edges[1:, None]
        self._span = np.log1p((self._right - left) / left)
        below = self._span * (_NODES - 1) / 2
        inside = np.nextafter(left, np.inf), np.nextafter(self._right, 0)
        self.t = np.clip(self._right * np.exp(below), *inside)
        self._short = -self._right * np.expm1(below)
        self._dt = self.t * self._span / 2

    def until(self, end: float) -> Floats:
        """``end - t``, without the cancellation that would spoil it close to ``end``."""
        return (end - self._right) + self._short

    def panels(self, values: Floats) -> Floats:
        return (values * self._dt) @ _WEIGHTS

    def total(self, values: Floats) -> float:
        return float(self.panels(values).sum())

    def up_to(self, values: Floats, times: Floats) -> Floats:
        """The integral from 0 to each of ``times``, which are edges of the mesh."""
        return np.concatenate([[0], np.cumsum(self.panels(values))])[self.edges.searchsorted(times)]

    def running(self, values: Floats) -> Floats:
        """The integral from 0 to each node."""
        return self.up_to(values, self.edges[:-1])[:, None] + (values * self._dt) @ _TO_RUNNING

    def rough(self, values: Floats, times: Floats) -> Flags:
        """Which panels have an error that matters to the first integral they are part of."""
        error = np.abs((values * self._dt) @ _TO_SERIES[-2:].T).sum(axis=-1)
        scale = self.up_to(np.abs(values), times[times.searchsorted(self.edges[1:])])
        return (error > _TOLERANCE * scale + 1e-300) & (self._span[:, 0] > 1e-13)

    def quartered(self, panels: Flags) -> Floats:
        """The edges, with each of these ``panels`` cut in four."""
        cuts = self.edges[:-1][panels, None] * np.exp(self._span[panels] * [0.25, 0.5, 0.75])
        return np.union1d(self.edges, cuts)


def start_of(name: str, model: Model, time: float) -> float:
    """A time before which a negligible share of the events up to ``time`` fall."""
    cumulative = min(model.cumulative_hazard(time), 1.0)
    with np.errstate(all="ignore"):
        start = max(float(model.raw_inverse(np.array([1e-13 * cumulative]))[0]), 1e-290)
    if not cumulative > 1e-280:
        return time / 2
    if start == 1e-290 and model.cumulative_hazard(start) > 1e-9 * cumulative:
        raise ValueError(f"{name}={model!r} puts its events too close to time 0 to integrate")
    return min(start, time / 2)


def fit_mesh(
    integrands: Callable[[Mesh], Iterable[Floats]],
    *,
    start: float,
    times: Floats,
    models: Iterable[Model | None],
    kinks: Iterable[float],
) -> Mesh:
    """A mesh on which each integrand is resolved, from ``start`` to each of the sorted ``times``."""
    marks = [np.concatenate([model.landmarks, model.kinks]) for model in models if model is not None]
    edges = np.unique(np.concatenate([[start], times, list(kinks), *marks]))
    edges = edges[(edges >= start) & (edges <= times[-1])]
    most = edges.size + _MAX_NEW_PANELS
    while edges.size < most:
        mesh = Mesh(edges)
        values = list(integrands(mesh))
        if not np.isfinite(values).all():
            break
        rough = np.logical_or.reduce([mesh.rough(value, times) for value in values])
        if not rough.any():
            return mesh
        edges = mesh.quartered(rough)
    raise ValueError(
        f"the hazard of survival, dropout or censoring is too extreme to integrate up to time {times[-1]:g}"
    )
