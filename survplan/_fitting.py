"""Parametric models of events and of dropout, fitted to pilot data by lifelines."""

import math
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan import _checks as check
from survplan._checks import Flags, Floats
from survplan._display import Shown
from survplan._estimators import risk_table
from survplan._foreign import from_lifelines
from survplan._models import Model
from survplan._plots import axes, draw_curve, finish, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FITTERS = {
    "exponential": "ExponentialFitter",
    "weibull": "WeibullFitter",
    "log-logistic": "LogLogisticFitter",
    "log-normal": "LogNormalFitter",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelFits(Shown):
    """Models fitted by maximum likelihood. Any of them can be passed to a design or a planner."""

    _fits: dict[str, tuple[Model, float]] = field(repr=False)
    _failures: dict[str, str] = field(repr=False)
    _data: tuple[Floats, Flags] = field(repr=False)
    _outcome: str

    @property
    def models(self) -> dict[str, Model]:
        """The fitted models by family, lowest AIC first."""
        return {family: model for family, (model, _) in self._fits.items()}

    @property
    def best(self) -> Model:
        """The model with the lowest AIC. AIC judges the fit within the data, not beyond their last time."""
        return next(iter(self.models.values()))

    def to_frame(self) -> pd.DataFrame:
        """By family: ``aic``, ``delta_aic`` from the best, ``median``, and a ``note`` on any that failed."""
        least = min(aic for _, aic in self._fits.values())
        rows = {name: [aic, aic - least, model.quantile(0.5), ""] for name, (model, aic) in self._fits.items()}
        rows |= {name: [math.nan] * 3 + [reason] for name, reason in self._failures.items()}
        frame = pd.DataFrame.from_dict(rows, "index", columns=["aic", "delta_aic", "median", "note"])
        return frame.rename_axis("family")

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each fit over the Kaplan-Meier curve, and return the axes."""
        ax = axes(ax)
        draw_curve(ax, *self._data, color="black")
        grid = np.linspace(0, self._data[0].max(), 200)
        for i, model in enumerate(self.models.values()):
            ax.plot(grid, model.survival(grid), **style(i))
        labels = ["Kaplan-Meier", *(f"{name.capitalize()} (AIC {aic:,.1f})" for name, (_, aic) in self._fits.items())]
        return finish(ax, list(ax.lines)[-len(labels) :], labels, f"Probability of no {self._outcome}")

    def _facts(self) -> tuple[str, dict[str, str]]:
        facts = {name: f"AIC {aic:,.1f}: {fit._describe('time units')}" for name, (fit, aic) in self._fits.items()}
        facts |= {name: f"not fitted: {reason}" for name, reason in self._failures.items()}
        return f"Maximum likelihood fits of the time to {self._outcome}, best first", facts


def fit_survival(time: ArrayLike, event: ArrayLike) -> ModelFits:
    """Fit exponential, Weibull, log-logistic and log-normal models of the time to the event.

    >>> lung = sp.load_dataset("lung")
    >>> round(sp.fit_survival(lung["time"], lung["event"]).best.shape, 2)  # R's survreg gives 1.32
    1.32
    """
    return _fit_all("event", "event", *check.observed(time, event))


def fit_dropout(time: ArrayLike, event: ArrayLike, *, lost: ArrayLike | None = None) -> ModelFits:
    """Fit the same four models to the time to dropout.

    ``lost`` marks the censored patients who dropped out, as against those who reached the pilot's closing
    date; `read_survival` makes it from ``closing_date`` or ``lost_value``. Without it all censoring is
    taken for dropout, which overstates dropout, and a warning says so.

    >>> fits = sp.fit_dropout([2, 4, 6, 8], [1, 0, 0, 0], lost=[0, 1, 0, 0])
    >>> round(fits.models["exponential"].rate, 3)  # one loss in 20 units of follow-up
    0.05
    """
    times, events = check.observed(time, event)
    fits = _fit_all("dropout", "lost", times, ~events if lost is None else check.lost(lost, time, events))
    if lost is None:
        warnings.warn(
            "these data cannot tell dropout from censoring by the pilot's closing date, so all censoring is "
            "fitted as dropout, which overstates it; pass lost= to keep them apart",
            stacklevel=2,
        )
    return fits


def _fit_all(outcome: str, name: str, times: Floats, happened: Flags) -> ModelFits:
    if not happened.any():
        raise ValueError(f"{name} marks no {outcome} among the {times.size} patients, so there is nothing to fit")
    instant = np.flatnonzero(happened & (times == 0))
    if instant.size:
        raise ValueError(
            f"time is 0 for the {outcome} at position {instant[0]}, which no continuous model allows; "
            "replace it with a small time, such as half a day"
        )
    fits, failures = {}, {}
    for family in _FITTERS:
        try:
            fits[family] = fit_family(family, times, happened)
        except ValueError as error:
            failures[family] = str(error)
    if not fits:
        raise ValueError(f"no model fits this time and {name}: {failures['exponential']}")
    ranked = dict(sorted(fits.items(), key=lambda item: item[1][1]))
    return ModelFits(_fits=ranked, _failures=failures, _data=(times, happened), _outcome=outcome)


def fit_family(family: str, times: Floats, happened: Flags) -> tuple[Model, float]:
    """One fitted model and its AIC."""
    import lifelines
    from lifelines.exceptions import ConvergenceError

    if family != "exponential" and np.unique(times[happened]).size < 2:
        raise ValueError("two parameters need at least two distinct times")
    # lifelines gets one weighted row for each time and status, in a unit that suits its optimiser.
    # It refuses a time of 0, and a patient censored then adds nothing to the likelihood.
    table, unit = risk_table(times, happened), float(times.max())
    durations, weights = np.tile(table.time / unit, 2), np.concatenate([table.events, table.censored])
    status, used = np.arange(weights.size) < table.time.size, (weights > 0) & (durations > 0)
    fitter = getattr(lifelines, _FITTERS[family])()
    try:
        # Its warnings concern the variance of the fit, which is not used.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            fitter.fit(durations[used], status[used], weights=weights[used], timeline=[1.0])
    except ConvergenceError:
        raise ValueError("the fit did not converge") from None
    return from_lifelines(fitter, unit), float(fitter.AIC_ + 2 * happened.sum() * math.log(unit))
