"""Confidence intervals for a survival probability, and the transforms they are built on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from survplan._core import checks as check
from survplan._core.checks import Floats


class Transform(NamedTuple):
    """An increasing function of survival, its slope, and its inverse held within 0 and 1."""

    forward: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    back: Callable[[Any], Any]


TRANSFORMS = {
    "plain": Transform(lambda s: s, np.ones_like, lambda x: np.clip(x, 0, 1)),
    "log": Transform(np.log, lambda s: 1 / s, lambda x: np.exp(np.minimum(x, 0))),
    "log-log": Transform(lambda s: -np.log(-np.log(s)), lambda s: -1 / (s * np.log(s)), lambda x: np.exp(-np.exp(-x))),
    "arcsine": Transform(
        lambda s: np.arcsin(np.sqrt(s)),
        lambda s: 0.5 / np.sqrt(s * (1 - s)),
        lambda x: np.sin(np.clip(x, 0, np.pi / 2)) ** 2,
    ),
}


def transform_named(name: str) -> Transform:
    return TRANSFORMS[check.choice("transform", name, TRANSFORMS)]


def critical_value(alpha: float, sides: int) -> float:
    """The normal deviate that a test of total size ``alpha`` must exceed."""
    tail = check.probability("alpha", alpha) / check.choice("sides", sides, (1, 2))
    if not 0 < tail < 0.5:
        raise ValueError(f"alpha must leave between 0 and 0.5 in each tail, got {alpha} with sides={sides}")
    return float(-ndtri(tail))


def z_of_level(level: float) -> float:
    """The normal deviate of a two-sided interval at this confidence ``level``, which the caller has checked."""
    return float(-ndtri((1 - level) / 2))


def interval(survival: Any, se: Any, z: float, transform: str) -> tuple[Floats, Floats]:
    """Limits ``z`` standard errors either side on the transformed scale; a point where survival is 0 or 1."""
    scale = transform_named(transform)
    inside = (survival > 0) & (survival < 1)
    with np.errstate(all="ignore"):
        centre, reach = scale.forward(survival), z * se * scale.slope(survival)
        lower, upper = scale.back(centre - reach), scale.back(centre + reach)
    return np.where(inside, lower, survival), np.where(inside, upper, survival)
