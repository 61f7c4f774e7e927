"""Survival and censoring models recovered from a published Kaplan-Meier figure."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.checks import Floats
from survplan._core.display import Shown
from survplan._models.base import Model
from survplan._models.families import Exponential, Weibull

_FAMILIES = ("exponential", "weibull")
_TINY, _HUGE = 1e-100, 1e100  # far enough from the ends of floating point to be divided by safely
# A figure is read to about two decimals, and a count is whole, so a count may pass n S(t) by these roundings.
_SURVIVAL_ROUNDING, _COUNT_ROUNDING = 0.005, 0.5
_NO_HAZARD = 1e-12  # a cumulative hazard below this is round-off: the curve has not fallen
_LEAST_SHAPE = 0.01  # a Weibull shape below this means that the curve fell once and then stayed flat
_FIT_TOLERANCE = 1e-14
_LARGEST_MISS = 0.05  # well beyond the error of reading a figure


@dataclass(frozen=True, kw_only=True, eq=False)
class RecoveredModels(Shown):
    """The fitted ``survival`` and ``censoring`` models. The second is None if the figure shows no censoring."""

    survival: Model
    censoring: Model | None
    _points: tuple[Floats, Floats, Floats] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """By time: ``survival`` and ``uncensored`` from the figure, their average hazards, and the fits."""
        times, survival, uncensored = self._points
        columns = {
            "survival": survival,
            "uncensored": uncensored,
            "hazard": -np.log(survival) / times,
            "censoring_hazard": -np.log(uncensored) / times,
            "fitted_survival": self.survival.survival(times),
            "fitted_uncensored": self.censoring.survival(times) if self.censoring else 1.0,
        }
        return pd.DataFrame(columns, index=pd.Index(times, name="time"))

    def _facts(self) -> tuple[str, dict[str, str]]:
        return "Models recovered from a figure (Nemes et al., Section 5.1)", {
            "Survival": self.survival.describe("time units"),
            "Censoring": self.censoring.describe("time units") if self.censoring else "none",
        }


def recover_models(
    times: ArrayLike,
    *,
    survival: ArrayLike,
    at_risk: ArrayLike,
    n: int,
    survival_family: str = "exponential",
    censoring_family: str = "weibull",
) -> RecoveredModels:
    r"""Fit survival and censoring models to the probabilities and numbers at risk of a published figure.

    The censoring model mixes dropout with the closing of that study. As the ``dropout`` of a design
    with its own closing date, it would count the closing twice.

    Parameters
    ----------
    times : list of float
        The times at which the figure was read, above 0 and increasing.
    survival : list of float
        The height of the curve at each time, as a probability.
    at_risk : list of int
        The number at risk at each time.
    n : int
        The number at risk at time 0.
    survival_family : str, default "exponential"
        The family of the survival model: ``"exponential"`` or ``"weibull"``.
    censoring_family : str, default "weibull"
        The same choice for the censoring.

    Returns
    -------
    RecoveredModels
        The two models, and the points that they were fitted to.

    Warns
    -----
    InputWarning
        If the survival model misses a height by more than 5 percentage points, or the censoring model misses a number
        at risk by more than 5% of ``n``. The warning names a model that follows the readings.

    See Also
    --------
    fit_survival : For a model from the patients' own data.

    Notes
    -----
    The method is that of Section 5.1 of Nemes et al. A patient is at risk at time :math:`t` if free of the event,
    with probability :math:`S(t)`, and also uncensored, with probability :math:`G(t)`. So the number at risk
    :math:`r_j` at each of the :math:`m` times :math:`t_j` gives

    .. math::

        G(t_j) = \frac{r_j}{n \, S(t_j)},

    which is taken as 1 if rounding puts it higher. Each of the two curves is then fitted through its cumulative
    hazard, :math:`H_j = -\log S(t_j)` or :math:`H_j = -\log G(t_j)`. The exponential rate :math:`\lambda` is the mean
    of the average hazards, and the Weibull shape :math:`a` and scale :math:`b` are found by least squares:

    .. math::

        \lambda = \frac{1}{m} \sum_j \frac{H_j}{t_j}, \qquad
        \min_{a, b} \sum_j \left[ (t_j / b)^a - H_j \right]^2.

    References
    ----------
    - Nemes, S., Gustavsson, A. and Taib, Z. (undated). Variance inflation due to censoring in survival probability
      estimates. Section 5.1.

    Examples
    --------
    >>> found = sp.recover_models(
    ...     [6, 12, 18], survival=[0.92, 0.85, 0.78],
    ...     at_risk=[192, 103, 37], n=221)
    >>> round(found.censoring.shape, 2), round(found.censoring.scale, 2)
    (2.43, 15.05)
    """
    t, heights = check.vector("times", times, at_most=_HUGE), check.vector("survival", survival, at_most=1)
    counts, n = check.vector("at_risk", at_risk), check.whole("n", n)
    check.aligned(times=times, survival=survival, at_risk=at_risk)
    check.choice("survival_family", survival_family, _FAMILIES)
    check.choice("censoring_family", censoring_family, _FAMILIES)
    _check_figure(t, heights, counts, n)

    uncensored = np.minimum(counts / (n * heights), 1)
    model = _fit("survival_family", survival_family, t, heights)
    if model is None:
        raise ValueError("survival is 1 at every time, so there is no hazard to recover")
    censoring = _fit("censoring_family", censoring_family, t, uncensored)
    _doubt_fit("survival", model, t, heights, 1.0)
    if censoring is not None:
        # G is unsteady where few survive, so its misses are measured on what was read: the proportion at risk, S G.
        _doubt_fit("censoring", censoring, t, uncensored, heights)
    return RecoveredModels(survival=model, censoring=censoring, _points=(t, heights, uncensored))


def _check_figure(times: Floats, survival: Floats, at_risk: Floats, n: int) -> None:
    """Refuse readings that no Kaplan-Meier figure could give."""
    if not times.size == survival.size == at_risk.size:
        raise ValueError(
            "times, survival and at_risk must have the same length, "
            f"got {times.size}, {survival.size} and {at_risk.size}"
        )
    if (np.diff(times, prepend=0) <= _TINY).any():
        raise ValueError(f"times must be above 0 and increasing (n is the count at 0), got {times.tolist()}")
    for name, values in {"survival": survival, "at_risk": at_risk}.items():
        if (np.diff(values) > 0).any() or values.min() < _TINY:
            raise ValueError(f"{name} must stay above 0 and never rise, got {values.tolist()}")
    most_at_risk = np.minimum(n * (survival + _SURVIVAL_ROUNDING) + _COUNT_ROUNDING, n)
    if (at_risk > most_at_risk).any():
        i = np.argmax(at_risk > most_at_risk)
        raise ValueError(
            f"at_risk={at_risk[i]:g} at time {times[i]:g} is more than the "
            f"{n * survival[i]:.1f} of n={n} who survive that long"
        )


def _fit(argument: str, family: str, times: Floats, curve: Floats) -> Model | None:
    """The model of this family that follows the curve, or None if the curve never falls."""
    cumulative_hazard = -np.log(curve)
    if not (cumulative_hazard > _NO_HAZARD).any():
        return None
    if family == "exponential":
        return Exponential(float(np.mean(cumulative_hazard / times)))
    model = _fit_weibull(times, cumulative_hazard)
    if model is None:
        raise ValueError(
            f'{argument}="weibull" needs a curve that falls at two or more times, got {curve.round(3).tolist()}; '
            'use "exponential"'
        )
    return model


def _doubt_fit(name: str, model: Model, times: Floats, curve: Floats, weight: Floats | float) -> None:
    """Warn if the model misses the curve, and name one that does not."""
    misses = weight * np.abs(model.survival(times) - curve)
    if misses.max() <= _LARGEST_MISS:
        return
    weibull = _fit_weibull(times, -np.log(curve))
    if weibull is not None and (weight * np.abs(weibull.survival(times) - curve)).max() <= _LARGEST_MISS:
        advice = f'pass {name}_family="weibull", which is within 5 points of them all'
    else:
        rates = np.diff(np.maximum.accumulate(-np.log(curve)), prepend=0) / np.diff(times, prepend=0)
        steps = f"[{', '.join(f'{rate:z.4g}' for rate in rates)}], {times[:-1].tolist()}"
        advice = f"use `sp.PiecewiseExponential({steps})` in its place, which has a hazard for each interval"
    warn(
        f"the {name} model misses the {'survival' if name == 'survival' else 'proportion at risk'} at time "
        f"{times[misses.argmax()]:g} by {100 * misses.max():.1f} percentage points. "
        f"Check the readings. If they are right, {advice}",
        InputWarning,
    )


def _fit_weibull(times: Floats, cumulative_hazard: Floats) -> Weibull | None:
    """The least squares fit to the cumulative hazard H, or None if the points do not determine a shape."""
    fallen = cumulative_hazard > _NO_HAZARD
    if fallen.sum() < 2:
        return None
    # Under a Weibull model, log H is a straight line in log t, with the shape as its slope. Time is measured against
    # the last time, so that the fit does not depend on the unit, and the intercept is log H at the last time.
    log_time = np.log(times / times[-1])
    slope, intercept = np.polyfit(log_time[fallen], np.log(cumulative_hazard[fallen]), 1)
    if slope <= _LEAST_SHAPE:
        return None

    def residuals(parameters: Floats) -> Floats:
        shape, log_last_hazard = parameters
        return np.exp(shape * log_time + log_last_hazard) - cumulative_hazard

    # That line gives early, noisy points too much weight, so it only starts the search on the scale of H itself.
    with np.errstate(all="ignore"):
        fit = least_squares(residuals, [slope, intercept], xtol=_FIT_TOLERANCE, ftol=_FIT_TOLERANCE)
    shape, log_last_hazard = fit.x
    if shape <= _LEAST_SHAPE:
        return None
    fitted = Weibull.from_survival(float(np.exp(-np.exp(log_last_hazard))), at=times[-1], shape=shape)
    return Weibull(shape=fitted.shape, scale=fitted.scale)  # so that it is not described as if that point were given
