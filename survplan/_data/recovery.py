"""Survival and censoring models recovered from a published Kaplan-Meier figure."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._core.display import Shown
from survplan._models.base import Model
from survplan._models.families import Exponential, Weibull

_FAMILIES = ("exponential", "weibull")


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
    """Fit survival and censoring models to the probabilities and numbers at risk of a published figure.

    The number at risk is n S(t) G(t), which gives G, the probability of being uncensored. The fits are those of
    Section 5.1 of Nemes et al.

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
        ``"exponential"`` takes the mean of the hazards -log(S) / t. ``"weibull"`` is fitted by least squares
        on the log curve.
    censoring_family : str, default "weibull"
        The same choice for the censoring.

    Returns
    -------
    RecoveredModels
        The two models, and the points that they were fitted to.

    Examples
    --------
    >>> found = sp.recover_models(
    ...     [6, 12, 18], survival=[0.92, 0.85, 0.78],
    ...     at_risk=[192, 103, 37], n=221)
    >>> round(found.censoring.shape, 2), round(found.censoring.scale, 2)
    (2.43, 15.05)
    """
    t, s = check.vector("times", times, at_most=1e100), check.vector("survival", survival, at_most=1)
    counts, n = check.vector("at_risk", at_risk), check.whole("n", n)
    check.aligned(times=times, survival=survival, at_risk=at_risk)
    check.choice("survival_family", survival_family, _FAMILIES)
    check.choice("censoring_family", censoring_family, _FAMILIES)
    if not t.size == s.size == counts.size:
        raise ValueError(
            f"times, survival and at_risk must have the same length, got {t.size}, {s.size} and {counts.size}"
        )
    if (np.diff(t, prepend=0) <= 1e-100).any():
        raise ValueError(f"times must be above 0 and increasing (n is the count at 0), got {t.tolist()}")
    for name, values in {"survival": s, "at_risk": counts}.items():
        if (np.diff(values) > 0).any() or values.min() < 1e-100:
            raise ValueError(f"{name} must stay above 0 and never rise, got {values.tolist()}")
    # A figure is read to about two decimals, so a count may pass n S(t) by that much and no more.
    excess = counts > np.minimum(n * (s + 0.005) + 0.5, n)
    if excess.any():
        raise ValueError(
            f"at_risk={counts[excess][0]:g} at time {t[excess][0]:g} is more than the "
            f"{n * s[excess][0]:.1f} of n={n} who survive that long"
        )
    uncensored = np.minimum(counts / (n * s), 1)
    model = _fit("survival_family", survival_family, t, s)
    if model is None:
        raise ValueError("survival is 1 at every time, so there is no hazard to recover")
    censoring = _fit("censoring_family", censoring_family, t, uncensored)
    return RecoveredModels(survival=model, censoring=censoring, _points=(t, s, uncensored))


def _fit(name: str, family: str, times: Floats, curve: Floats) -> Model | None:
    cumulative = -np.log(curve)
    fallen = cumulative > 1e-12
    if not fallen.any():
        return None
    if family == "exponential":
        return Exponential(float(np.mean(cumulative / times)))
    log_t = np.log(times / times[-1])
    start = np.polyfit(log_t[fallen], np.log(cumulative[fallen]), 1) if fallen.sum() > 1 else [0, 0]
    if start[0] > 0.01:
        with np.errstate(all="ignore"):
            fit = least_squares(lambda x: np.exp(x[0] * log_t + x[1]) - cumulative, start, xtol=1e-14, ftol=1e-14)
        shape, level = fit.x
        if shape > 0.01:
            return Weibull.from_survival(float(np.exp(-np.exp(level))), at=times[-1], shape=shape)
    raise ValueError(
        f'{name}="weibull" needs a curve that falls at two or more times, got {curve.round(3).tolist()}; '
        'use "exponential"'
    )
