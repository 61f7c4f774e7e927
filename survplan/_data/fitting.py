"""Parametric models of events and of dropout, fitted to pilot data by lifelines."""

import math
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.cautions import warn
from survplan._core.checks import Flags, Floats
from survplan._core.display import Shown
from survplan._core.figure_style import given_or_new_axes, line_style
from survplan._data.estimators import risk_table
from survplan._data.plots import draw_curve, label_curves
from survplan._models.base import Model
from survplan._models.foreign import from_lifelines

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
    _zeros: str = field(repr=False)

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
        """Draw each fit over the Kaplan-Meier curve.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        ax = given_or_new_axes(ax)
        draw_curve(ax, *self._data, color="black")
        grid = np.linspace(0, self._data[0].max(), 200)
        for i, model in enumerate(self.models.values()):
            ax.plot(grid, model.survival(grid), **line_style(i))
        labels = ["Kaplan-Meier", *(f"{name.capitalize()} (AIC {aic:,.1f})" for name, (_, aic) in self._fits.items())]
        return label_curves(ax, list(ax.lines)[-len(labels) :], labels, f"Probability of no {self._outcome}")

    def _facts(self) -> tuple[str, dict[str, str]]:
        facts = {name: f"AIC {aic:,.1f}: {fit.describe('time units')}" for name, (fit, aic) in self._fits.items()}
        facts |= {name: f"not fitted: {reason}" for name, reason in self._failures.items()}
        if self._zeros:
            facts["time 0"] = self._zeros
        return f"Maximum likelihood fits of the time to {self._outcome}, best first", facts


def fit_survival(time: ArrayLike, event: ArrayLike, *, zero_time: float | None = None) -> ModelFits:
    """Fit exponential, Weibull, log-logistic and log-normal models of the time to the event.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    zero_time : float, optional
        The time to put in place of 0 for an event at entry, which no continuous model allows. It is in the unit of
        ``time``, and no later than the shortest time above 0. The exponential fit barely depends on it, but the
        others do, so try a second value. By default such an event is an error.

    Returns
    -------
    ModelFits
        The four fits, ranked by AIC.

    Examples
    --------
    R's ``survreg`` gives a shape of 1.32:

    >>> lung = sp.load_dataset("lung")
    >>> fits = sp.fit_survival(lung["time"], lung["event"])
    >>> round(fits.best.shape, 2)
    1.32
    """
    return _fit_all("event", "event", *check.observed(time, event), zero_time)


def fit_dropout(
    time: ArrayLike, event: ArrayLike, *, lost: ArrayLike | None = None, zero_time: float | None = None
) -> ModelFits:
    """Fit the same four models to the time to dropout.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    lost : array of bool, optional
        Marks the censored patients who dropped out, as against those who reached the pilot's closing date.
        `read_survival` makes it from ``closing_date`` or ``lost_value``. By default all censoring is taken for
        dropout, which overstates dropout, and a warning says so.
    zero_time : float, optional
        The time to put in place of 0 for a dropout at entry, which no continuous model allows. It is in the unit of
        ``time``, and no later than the shortest time above 0. The exponential fit barely depends on it, but the
        others do, so try a second value. By default such a dropout is an error.

    Returns
    -------
    ModelFits
        The four fits, ranked by AIC.

    Examples
    --------
    One loss in 20 units of follow-up:

    >>> fits = sp.fit_dropout([2, 4, 6, 8], [1, 0, 0, 0], lost=[0, 1, 0, 0])
    >>> round(fits.models["exponential"].rate, 3)
    0.05
    """
    times, events = check.observed(time, event)
    gone = ~events if lost is None else check.lost(lost, time, event, events)
    fits = _fit_all("dropout", "lost", times, gone, zero_time)
    if lost is None:
        warn(
            "these data cannot tell dropout from censoring by the pilot's closing date, so all censoring is "
            "fitted as dropout, which overstates it; pass lost= to keep them apart",
            UserWarning,
        )
    return fits


def _fit_all(outcome: str, name: str, times: Floats, happened: Flags, zero_time: float | None) -> ModelFits:
    if not happened.any():
        raise ValueError(f"{name} marks no {outcome} among the {times.size} patients, so there is nothing to fit")
    instant, zeros = happened & (times == 0), ""
    zero_time = None if zero_time is None else check.positive("zero_time", zero_time)
    if instant.any():
        zero_time = _in_place_of_zero(outcome, times, instant, zero_time)
        times = np.where(instant, zero_time, times)
        zeros = f"taken as {zero_time:g} for {instant.sum():,} of the {happened.sum():,} {outcome}s"
    fits, failures = {}, {}
    for family in _FITTERS:
        try:
            fits[family] = fit_family(family, times, happened)
        except ValueError as error:
            failures[family] = str(error)
    if not fits:
        raise ValueError(f"no model fits this time and {name}: {failures['exponential']}")
    ranked = dict(sorted(fits.items(), key=lambda item: item[1][1]))
    return ModelFits(_fits=ranked, _failures=failures, _data=(times, happened), _outcome=outcome, _zeros=zeros)


def _in_place_of_zero(outcome: str, times: Floats, instant: Flags, zero_time: float | None) -> float:
    """``zero_time``, which must have been given, and must keep the times in their order."""
    if not times.any():
        raise ValueError("time is 0 for every patient, so there is no follow-up to fit")
    shortest, places = times[times > 0].min(), np.flatnonzero(instant).tolist()
    advice = f"a small time in the same unit, such as zero_time={shortest / 10:.2g}"
    if zero_time is None:
        listed = ", ".join(map(str, places[:10])) + (", ..." if len(places) > 10 else "")
        which = f"the {outcome} at position" if len(places) == 1 else f"{len(places):,} {outcome}s, at positions"
        raise ValueError(
            f"time is 0 for {which} {listed} (counting from 0), which no continuous model allows. "
            f"If that is no slip, give the time to put in place of 0: {advice}"
        )
    if zero_time > shortest:
        raise ValueError(
            f"zero_time={zero_time:g} is later than the shortest time above 0, {shortest:g}: give {advice}"
        )
    return zero_time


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
