"""Models of a time to event, or to dropout."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from survplan import _checks as check
from survplan._checks import Floats
from survplan._display import figure
from survplan._steps import Steps

# Cumulative hazards that outline a curve, down to a survival of 4e-18.
_LEVELS = np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.3, 1, 2.5, 5, 10, 20, 40])
_SHARES_OF_PLATEAU = np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.3, 0.7, 0.97, 1 - 1e-4, 1 - 1e-8, 1 - 1e-14])


class Model(ABC):
    """A distribution of times, defined by its cumulative hazard H.

    The underscored methods take arrays and check nothing. They may overflow to infinity,
    which is the right limit, so callers run them under ``np.errstate``.
    """

    @abstractmethod
    def _cumulative(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _hazard(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _inverse(self, cumulative: Floats) -> Floats:
        """The first time at which H reaches each value; infinite if it never does."""

    @abstractmethod
    def _describe(self, unit: str) -> str:
        """The model in words, for a protocol."""

    @property
    def _kinks(self) -> Sequence[float]:
        """Times at which the hazard jumps."""
        return ()

    @cached_property
    def _landmarks(self) -> Floats:
        """Times that outline the curve. Nothing measurable happens after the last."""
        with np.errstate(all="ignore"):
            plateau = self._cumulative(np.array([np.inf]))[0]
            levels = _LEVELS if plateau > _LEVELS[-1] else plateau * _SHARES_OF_PLATEAU
            return np.minimum(self._inverse(levels), 1e300)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return self._inverse(rng.standard_exponential(shape))

    def survival(self, t: ArrayLike) -> Any:
        """The probability of no event by time ``t``: a float, or an array shaped like ``t``."""
        return _evaluate(lambda u: np.exp(-self._cumulative(u)), check.numbers("t", t, infinite=True))

    def hazard(self, t: ArrayLike) -> Any:
        """The event rate at time ``t`` among those still free of the event."""
        return _evaluate(self._hazard, check.numbers("t", t))

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """The hazard integrated from 0 to ``t``, which is minus the log of survival."""
        return _evaluate(self._cumulative, check.numbers("t", t, infinite=True))

    def quantile(self, p: ArrayLike) -> Any:
        """The time by which a share ``p`` have had the event; infinite if so many never do."""
        return _evaluate(lambda q: self._inverse(-np.log1p(-q)), check.numbers("p", p, at_most=1))


def _evaluate(function: Callable[[Floats], Floats], values: Floats) -> Any:
    with np.errstate(all="ignore"):
        result = function(np.atleast_1d(values))
    return result if values.ndim else float(result[0])


def _cumulative_at(survival: float, at: float) -> tuple[float, float]:
    return -math.log(check.probability("survival", survival)), check.positive("at", at)


def _shape(shape: float) -> float:
    return check.number("shape", check.number("shape", shape, above=0), at_least=1e-3, at_most=1e6)


def _scale(at: float, level: float, shape: float) -> float:
    """The scale at which (at / scale) ** shape equals ``level``."""
    log_scale = math.log(at) - math.log(level) / _shape(shape)
    if abs(log_scale) > 230:
        raise ValueError(f"shape={shape:g} needs a scale of 1e{log_scale / math.log(10):.0f} for that point")
    return math.exp(log_scale)


@dataclass(frozen=True)
class Exponential(Model):
    """A constant hazard: S(t) = exp(-rate t).

    >>> round(sp.Exponential.from_median(2).rate, 4)
    0.3466
    >>> round(sp.Exponential.from_survival(0.95, at=12).survival(24), 4)
    0.9025
    """

    rate: float

    def __post_init__(self) -> None:
        check.settle(self, rate=check.positive("rate", self.rate))

    @classmethod
    def from_median(cls, median: float) -> Self:
        """The model in which half have had the event by ``median``."""
        return cls(math.log(2) / check.positive("median", median))

    @classmethod
    def from_survival(cls, survival: float, *, at: float) -> Self:
        """The model in which a share ``survival`` are free of the event at time ``at``."""
        cumulative, at = _cumulative_at(survival, at)
        return cls(cumulative / at)

    def _cumulative(self, t: Floats) -> Floats:
        return self.rate * t

    def _hazard(self, t: Floats) -> Floats:
        return np.full_like(t, self.rate)

    def _inverse(self, cumulative: Floats) -> Floats:
        return cumulative * (1 / self.rate)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        times = rng.standard_exponential(shape)
        times *= 1 / self.rate  # in place, which the benchmark notices
        return times

    def _describe(self, unit: str) -> str:
        return f"exponential with hazard {figure(self.rate)} (median {figure(self.quantile(0.5))} {unit})"


@dataclass(frozen=True)
class _ShapeAndScale(Model):
    shape: float
    scale: float

    def __post_init__(self) -> None:
        check.settle(self, shape=_shape(self.shape), scale=check.positive("scale", self.scale))

    @classmethod
    def from_median(cls, median: float, *, shape: float) -> Self:
        """The model of this ``shape`` in which half have had the event by ``median``."""
        return cls.from_survival(0.5, at=check.positive("median", median), shape=shape)

    @classmethod
    def from_survival(cls, survival: float, *, at: float, shape: float) -> Self:
        """The model of this ``shape`` in which a share ``survival`` are free of the event at time ``at``."""
        cumulative, at = _cumulative_at(survival, at)
        with np.errstate(over="ignore"):
            level = float(cls(1, 1)._inverse(np.array([cumulative]))[0])
        return cls(shape, _scale(at, min(level, 1e300), shape))

    def _parameters(self, unit: str) -> str:
        return (
            f"with shape {figure(self.shape)} and scale {figure(self.scale)} "
            f"(median {figure(self.quantile(0.5))} {unit})"
        )


@dataclass(frozen=True)
class Weibull(_ShapeAndScale):
    """S(t) = exp(-(t / scale) ** shape). The hazard rises if ``shape`` is above 1, and falls if below.

    >>> model = sp.Weibull.from_quantiles({0.5: 25, 0.99: 100})
    >>> round(model.shape, 3), round(model.survival(100), 3)
    (1.366, 0.01)
    """

    @classmethod
    def from_quantiles(cls, quantiles: Mapping[float, float]) -> Self:
        """The model through two quantiles, given as {share who have had the event: time}."""
        if not isinstance(quantiles, Mapping) or len(quantiles) != 2:
            raise ValueError(
                f"quantiles must map two shares to their times, such as {{0.5: 25, 0.99: 100}}, "
                f"got {check.show(quantiles)}"
            )
        (p, early), (q, late) = sorted(
            (check.probability("a share in quantiles", share), check.positive("a time in quantiles", time))
            for share, time in quantiles.items()
        )
        if late <= early:
            raise ValueError(f"quantiles must give the larger share the later time, got {dict(quantiles)}")
        shape = math.log(math.log1p(-q) / math.log1p(-p)) / math.log(late / early)
        return cls(shape, _scale(early, -math.log1p(-p), shape))

    def _cumulative(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def _hazard(self, t: Floats) -> Floats:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def _inverse(self, cumulative: Floats) -> Floats:
        return self.scale * cumulative ** (1 / self.shape)

    def _describe(self, unit: str) -> str:
        return f"Weibull {self._parameters(unit)}"


@dataclass(frozen=True)
class LogLogistic(_ShapeAndScale):
    """S(t) = 1 / (1 + (t / scale) ** shape). The median is ``scale``.

    With ``shape`` above 1 the hazard rises to a peak, then falls.

    >>> sp.LogLogistic(shape=1.5, scale=500).survival(500)
    0.5
    """

    def _cumulative(self, t: Floats) -> Floats:
        return np.logaddexp(0, self.shape * np.log(t / self.scale))

    def _hazard(self, t: Floats) -> Floats:
        x = t / self.scale
        return self.shape / self.scale / (x + x ** (1 - self.shape))

    def _inverse(self, cumulative: Floats) -> Floats:
        return self.scale * np.expm1(cumulative) ** (1 / self.shape)

    def _describe(self, unit: str) -> str:
        return f"log-logistic {self._parameters(unit)}"


@dataclass(frozen=True)
class Gompertz(Model):
    """The hazard alpha exp(beta t). With ``beta`` below 0, a share exp(alpha / beta) are cured.

    Cantor's example, with 30% cured and half alive at three years:

    >>> model = sp.Gompertz.from_cure(0.3, survival=0.5, at=3)
    >>> round(model.alpha, 3), round(model.beta, 3)
    (0.344, -0.286)
    """

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        beta = check.number("beta", self.beta)
        if beta:
            check.positive("the size of beta", abs(beta))
        check.settle(self, alpha=check.positive("alpha", self.alpha), beta=beta)

    @classmethod
    def from_cure(cls, cure: float, *, survival: float, at: float) -> Self:
        """The model that passes through ``survival`` at time ``at`` and levels off at ``cure``."""
        plateau = -math.log(check.probability("cure", cure))
        cumulative, at = _cumulative_at(survival, at)
        if cumulative >= plateau:
            raise ValueError(f"survival must be above cure={cure}, where the curve ends, got {survival}")
        beta = math.log1p(-cumulative / plateau) / at
        return cls(-beta * plateau, beta)

    def _cumulative(self, t: Floats) -> Floats:
        return self.alpha * (np.expm1(self.beta * t) / self.beta if self.beta else t)

    def _hazard(self, t: Floats) -> Floats:
        return self.alpha * np.exp(self.beta * t)

    def _inverse(self, cumulative: Floats) -> Floats:
        x = cumulative / self.alpha
        return np.log1p(np.maximum(self.beta * x, -1)) / self.beta if self.beta else x

    def _describe(self, unit: str) -> str:
        cured = f" ({self.survival(math.inf):.1%} never have the event)" if self.beta < 0 else ""
        return f"Gompertz with alpha {figure(self.alpha)} and beta {figure(self.beta)}{cured}"


@dataclass(frozen=True)
class PiecewiseExponential(Model):
    """A hazard that steps from one of ``rates`` to the next at each of ``breaks``.

    >>> round(sp.PiecewiseExponential(rates=[0.02, 0.03], breaks=[12]).cumulative_hazard(22), 2)
    0.54
    """

    rates: Sequence[float]
    breaks: Sequence[float]

    def __post_init__(self) -> None:
        rates, breaks = check.steps(self.rates, self.breaks)
        check.settle(self, rates=rates, breaks=breaks)

    @cached_property
    def _steps(self) -> Steps:
        return Steps(self.rates, self.breaks)

    @property
    def _kinks(self) -> Sequence[float]:
        return self.breaks

    def _cumulative(self, t: Floats) -> Floats:
        return self._steps.area(t)

    def _hazard(self, t: Floats) -> Floats:
        return self._steps.height(t)

    def _inverse(self, cumulative: Floats) -> Floats:
        return self._steps.time_to(cumulative)

    def _describe(self, unit: str) -> str:
        return f"piecewise exponential with hazard {self._steps.describe(unit)}"


@dataclass(frozen=True)
class MixtureCure(Model):
    """A share ``cure`` never have the event, and the rest follow ``model``.

    >>> round(sp.MixtureCure(sp.Exponential.from_median(2), cure=0.4).survival(2), 3)
    0.7
    """

    model: Model
    cure: float

    def __post_init__(self) -> None:
        from survplan._foreign import as_model  # it builds on the models above

        cure = check.number("cure", self.cure, at_least=0, below=1)
        check.settle(self, model=as_model("model", self.model), cure=cure)

    @property
    def _kinks(self) -> Sequence[float]:
        return self.model._kinks

    # Each formula has two forms: one keeps its digits while few have had the event, the other after.
    def _cumulative(self, t: Floats) -> Floats:
        uncured = self.model._cumulative(t)
        early = -np.log1p((1 - self.cure) * np.expm1(-uncured))
        late = -np.logaddexp(np.log(self.cure), math.log1p(-self.cure) - uncured)
        return np.where(early < 1, early, late)

    def _hazard(self, t: Floats) -> Floats:
        if not self.cure:
            return self.model._hazard(t)
        still_ill = 1 / (1 + self.cure / (1 - self.cure) * np.exp(self.model._cumulative(t)))
        return np.where(still_ill > 0, still_ill * self.model._hazard(t), 0)

    def _inverse(self, cumulative: Floats) -> Floats:
        early = -np.log1p(np.maximum(np.expm1(-cumulative) / (1 - self.cure), -1))
        late = -np.log(np.maximum(np.exp(-cumulative) - self.cure, 0) / (1 - self.cure))
        uncured = np.where(cumulative < 1, early, late)
        return np.where(np.isinf(uncured) & (self.cure > 0), np.inf, self.model._inverse(uncured))

    def _describe(self, unit: str) -> str:
        return f"a mixture in which {self.cure:.1%} are cured and the rest are {self.model._describe(unit)}"


@dataclass(frozen=True)
class Proportional(Model):
    """``model`` with its hazard multiplied by ``ratio``."""

    model: Model
    ratio: float

    @property
    def _kinks(self) -> Sequence[float]:
        return self.model._kinks

    def _cumulative(self, t: Floats) -> Floats:
        return self.ratio * self.model._cumulative(t)

    def _hazard(self, t: Floats) -> Floats:
        return self.ratio * self.model._hazard(t)

    def _inverse(self, cumulative: Floats) -> Floats:
        return self.model._inverse(cumulative * (1 / self.ratio))

    def _describe(self, unit: str) -> str:
        return f"{figure(self.ratio)} times the hazard of {self.model._describe(unit)}"
