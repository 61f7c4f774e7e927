"""Frozen scipy distributions and fitted lifelines models, standing in as models."""

import copy
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._core.display import significant
from survplan._models.base import Model
from survplan._models.families import Exponential, LogLogistic, PiecewiseExponential, Weibull
from survplan._models.soundness import check_lifelines_curve, check_scipy_curve


def as_model(name: str, value: Any) -> Model:
    """The argument ``name`` as one of our models."""
    if isinstance(value, Model):
        return value
    # Neither package is imported here: whoever holds one of their objects has imported it already.
    stats, fitters = sys.modules.get("scipy.stats"), sys.modules.get("lifelines.fitters")
    if stats and isinstance(getattr(value, "dist", None), stats.rv_continuous):
        for parameter in (*value.args, *value.kwds.values()):
            check.not_a_span(f"each parameter of {name}", parameter)
        start = value.support()[0]
        if np.ndim(start) == 0 and math.isnan(start):
            raise ValueError(f"{name} has parameters that SciPy's {value.dist.name} does not allow")
        if np.ndim(start) or not start >= 0:
            raise ValueError(f"{name} must be one distribution of times from 0 on, but it starts at {start}")
        check_scipy_curve(name, value)
        return ScipyModel(value)
    if fitters and isinstance(value, fitters.ParametricUnivariateFitter):
        if not hasattr(value, "params_"):
            raise ValueError(f"{name} is a {type(value).__name__} that has not been fitted: call its fit()")
        try:
            model = from_lifelines(value)
        except ValueError as error:
            raise ValueError(f"{name} is not a survival curve: its {error}") from None
        if isinstance(model, LifelinesModel):
            check_lifelines_curve(name, value, model.longest)
        return model
    raise TypeError(
        f"{name} must be a model, such as Exponential(rate=0.03) or Exponential.from_survival(0.95, at=12), "
        f"a frozen continuous scipy distribution or a fitted parametric lifelines model, got {check.quote(value)}"
    )


def optional_model(name: str, value: Any) -> Model | None:
    return None if value is None else as_model(name, value)


def from_lifelines(fitter: Any, unit: float = 1) -> Model:
    """A fit as a model. The first four kinds may have been fitted to times divided by ``unit``."""
    from scipy.stats import lognorm

    match type(fitter).__name__:
        case "ExponentialFitter":
            return Exponential(1 / (unit * fitter.lambda_))
        case "WeibullFitter":
            return Weibull(fitter.rho_, unit * fitter.lambda_)
        case "LogLogisticFitter":
            return LogLogistic(fitter.beta_, unit * fitter.alpha_)
        case "LogNormalFitter":
            return ScipyModel(lognorm(s=float(fitter.sigma_), scale=unit * math.exp(fitter.mu_)))
        case "PiecewiseExponentialFitter":
            breaks = [time for time in fitter.breakpoints if math.isfinite(time)]
            return PiecewiseExponential(list(1 / fitter.params_.to_numpy()), breaks)
    return LifelinesModel(copy.copy(fitter))  # a copy, so that refitting the original leaves a design as it was


@dataclass(frozen=True, repr=False, eq=False)
class ScipyModel(Model):
    """A frozen continuous scipy distribution."""

    distribution: Any

    def identity(self) -> tuple[Any, ...]:
        """What tells two distributions apart. scipy's own objects compare by identity."""
        frozen = self.distribution
        return frozen.dist.name, frozen.args, tuple(sorted(frozen.kwds.items())), float(frozen.median())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyModel) and self.identity() == other.identity()

    def __hash__(self) -> int:
        return hash(self.identity())

    def __repr__(self) -> str:
        frozen = self.distribution
        given = [*map(significant, frozen.args), *(f"{key}={significant(value)}" for key, value in frozen.kwds.items())]
        return f"{frozen.dist.name}({', '.join(given)})"

    @cached_property
    def _onset(self) -> tuple[float, float, float] | None:
        """The start, end and mean hazard of the first instant, if the hazard is infinite at a start after time 0.

        Floating point cannot follow such a hazard close to its start, as it can close to 0. So it is taken as
        constant over the next millionth of that time, which leaves the curve as it was from then on.
        """
        start = float(self.distribution.support()[0])
        if not start:
            return None
        end = start * (1 + 1e-6)
        with np.errstate(all="ignore"):
            mean_hazard = float(-self.distribution.logsf(end) / (end - start))
            falling = mean_hazard > 1.001 * self.distribution.pdf(end) / self.distribution.sf(end)
        return (start, end, mean_hazard) if falling else None

    @property
    def kinks(self) -> Sequence[float]:
        ends = [end for end in self.distribution.support() if 0 < end < math.inf]
        return [*ends, self._onset[1]] if self._onset else ends

    def raw_cumulative(self, t: Floats) -> Floats:
        failed = self.distribution.cdf(t)
        cumulative = np.where(failed < 0.5, -np.log1p(-failed), -self.distribution.logsf(t))
        if not self._onset:
            return cumulative
        start, end, rate = self._onset
        return np.where((start < t) & (t < end), rate * (t - start), cumulative)

    def raw_hazard(self, t: Floats) -> Floats:
        cumulative = self.raw_cumulative(t)
        hazard = np.where(np.isinf(cumulative), np.inf, np.exp(self.distribution.logpdf(t) + cumulative))
        if not self._onset:
            return hazard
        start, end, rate = self._onset
        return np.where((start <= t) & (t < end), rate, hazard)

    def raw_inverse(self, cumulative: Floats) -> Floats:
        early, times = cumulative < 1, np.empty_like(cumulative)
        times[early] = self.distribution.ppf(-np.expm1(-cumulative[early]))
        times[~early] = self.distribution.isf(np.exp(-cumulative[~early]))
        if not self._onset:
            return times
        start, end, rate = self._onset
        return np.where(times < end, start + cumulative / rate, times)

    def describe(self, unit: str) -> str:
        return f"distributed as SciPy's {self!r} (median {significant(self.quantile(0.5))} {unit})"


@dataclass(frozen=True)
class LifelinesModel(Model):
    """Any other parametric lifelines fit, over times within a factor of 1e17 of its data."""

    fitter: Any

    @property
    def longest(self) -> float:
        """The longest time in the data. An interval-censored fit has bounds in place of durations."""
        fitter = self.fitter
        times = fitter.durations if hasattr(fitter, "durations") else [fitter.lower_bound, fitter.upper_bound]
        return float(np.nan_to_num(np.asarray(times, dtype=float), posinf=0).max())

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Log times and cumulative hazards. lifelines has no general quantile function, so we invert this."""
        log_times = np.log(self.longest) + np.linspace(-40, 40, 400_001)
        cumulative = self.fitter.cumulative_hazard_at_times(np.exp(log_times)).to_numpy()
        return log_times, np.fmax.accumulate(np.clip(cumulative, 1e-300, 1e300))

    def _at(self, function: Any, t: Floats) -> Floats:
        first, last = np.exp(self._table[0][[0, -1]])
        return function(np.clip(t, first, last).ravel()).to_numpy().reshape(t.shape)

    def raw_cumulative(self, t: Floats) -> Floats:
        return np.where(t > 0, self._at(self.fitter.cumulative_hazard_at_times, t), 0)

    def raw_hazard(self, t: Floats) -> Floats:
        return self._at(self.fitter.hazard_at_times, t)

    def raw_inverse(self, cumulative: Floats) -> Floats:
        log_times, levels = self._table
        return np.exp(np.interp(np.log(cumulative), np.log(levels), log_times, left=-np.inf, right=np.inf))

    def describe(self, unit: str) -> str:
        parameters = ", ".join(f"{name} {significant(value)}" for name, value in self.fitter.params_.items())
        return f"as fitted by lifelines' {type(self.fitter).__name__} ({parameters})"
