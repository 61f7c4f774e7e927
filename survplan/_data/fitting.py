"""Parametric models of events and of dropout, fitted to pilot data by lifelines."""

import math
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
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


class Fit(NamedTuple):
    """One fitted model, and its AIC."""

    model: Model
    aic: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelFits(Shown):
    """Models fitted by maximum likelihood. Any of them can be passed to a design or a planner."""

    _fits: dict[str, Fit] = field(repr=False)  # lowest AIC first
    _failures: dict[str, str] = field(repr=False)
    _data: tuple[Floats, Flags] = field(repr=False)
    _outcome: str
    _zero_note: str = field(repr=False)

    @property
    def models(self) -> dict[str, Model]:
        """The fitted models by family, lowest AIC first."""
        return {family: fit.model for family, fit in self._fits.items()}

    @property
    def best(self) -> Model:
        """The model with the lowest AIC. AIC judges the fit within the data, not beyond their last time."""
        return min(self._fits.values(), key=lambda fit: fit.aic).model

    def to_frame(self) -> pd.DataFrame:
        """By family: ``aic``, ``delta_aic`` from the best, ``median``, and a ``note`` on any that failed."""
        least = min(fit.aic for fit in self._fits.values())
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
        if self._zero_note:
            facts["time 0"] = self._zero_note
        return f"Maximum likelihood fits of the time to {self._outcome}, best first", facts


def fit_survival(time: ArrayLike, event: ArrayLike, *, zero_time: float | None = None) -> ModelFits:
    r"""Fit exponential, Weibull, log-logistic and log-normal models of the time to the event.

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

    See Also
    --------
    fit_dropout : For a model of loss to follow-up, from the same data.
    recover_models : For models from a published curve, without the patients' data.
    kaplan_meier : For an estimate that assumes no model.

    Notes
    -----
    Patient :math:`i` is followed for a time :math:`t_i`, with :math:`\delta_i = 1` for an event and 0 for censoring.
    If censoring is independent of the event, a model with hazard :math:`h` and survival function :math:`S` has the
    log-likelihood

    .. math::

        \ell = \sum_i \left[ \delta_i \log h(t_i) + \log S(t_i) \right].

    lifelines maximises it for each family, where :math:`\Phi` is the standard normal distribution function:

    - exponential, with rate :math:`\lambda`: :math:`S(t) = e^{-\lambda t}`;
    - Weibull, with shape :math:`a` and scale :math:`b`: :math:`S(t) = \exp(-(t / b)^a)`;
    - log-logistic, with shape :math:`a` and scale :math:`b`: :math:`S(t) = 1 / (1 + (t / b)^a)`;
    - log-normal, whose log time has mean :math:`\mu` and standard deviation :math:`\sigma`:
      :math:`S(t) = 1 - \Phi((\log t - \mu) / \sigma)`.

    The fits are ranked by Akaike's information criterion, :math:`\mathrm{AIC} = 2k - 2\ell`. The number of parameters
    :math:`k` is 1 for the exponential model, and 2 for the others.

    References
    ----------
    - Akaike, H. (1974). A new look at the statistical model identification. *IEEE Transactions on Automatic Control*
      19, 716-723. doi:10.1109/TAC.1974.1100705
    - Klein, J. P. and Moeschberger, M. L. (2003). *Survival Analysis: Techniques for Censored and Truncated Data*.
      Second edition, Springer. doi:10.1007/b97377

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
    r"""Fit the four models of `fit_survival` to the time to dropout.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    lost : array of bool, optional
        Marks the censored patients who dropped out, as against those who reached the pilot's closing date.
        `read_survival` makes it from ``closing_date`` or ``lost_value``. By default all censoring is taken for
        dropout, which overstates dropout, and an `InputWarning` says so.
    zero_time : float, optional
        The time to put in place of 0 for a dropout at entry, which no continuous model allows. It is in the unit of
        ``time``, and no later than the shortest time above 0. The exponential fit barely depends on it, but the
        others do, so try a second value. By default such a dropout is an error.

    Returns
    -------
    ModelFits
        The four fits, ranked by AIC.

    See Also
    --------
    fit_survival : For a model of the time to the event, from the same data.

    Notes
    -----
    Here dropout plays the part of the event, and follow-up that ends in any other way is censored. Patient :math:`i`
    is followed for a time :math:`t_i`, with :math:`\delta_i = 1` for a dropout and 0 otherwise. If dropout is
    independent of the event, its hazard :math:`h` and the probability :math:`G` of not having dropped out are fitted
    by maximising

    .. math::

        \ell = \sum_i \left[ \delta_i \log h(t_i) + \log G(t_i) \right].

    The exponential rate is then the number of dropouts over the total follow-up, :math:`\sum \delta_i / \sum t_i`.
    The fits are ranked by :math:`\mathrm{AIC} = 2k - 2\ell`, where :math:`k` is the number of parameters.

    References
    ----------
    - Akaike, H. (1974). A new look at the statistical model identification. *IEEE Transactions on Automatic Control*
      19, 716-723. doi:10.1109/TAC.1974.1100705
    - Klein, J. P. and Moeschberger, M. L. (2003). *Survival Analysis: Techniques for Censored and Truncated Data*.
      Second edition, Springer. doi:10.1007/b97377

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
            InputWarning,
        )
    return fits


def _fit_all(outcome: str, argument: str, times: Floats, happened: Flags, zero_time: float | None) -> ModelFits:
    """Every family's fit of the time to the ``outcome``. ``argument`` marks it, and is named in errors."""
    if not happened.any():
        raise ValueError(f"{argument} marks no {outcome} among the {times.size} patients, so there is nothing to fit")
    at_entry, zero_note = happened & (times == 0), ""
    zero_time = None if zero_time is None else check.positive("zero_time", zero_time)
    if at_entry.any():
        zero_time = _in_place_of_zero(outcome, times, at_entry, zero_time)
        times = np.where(at_entry, zero_time, times)
        zero_note = f"taken as {zero_time:g} for {at_entry.sum():,} of the {happened.sum():,} {outcome}s"
    fits, failures = {}, {}
    for family in _FITTERS:
        try:
            fits[family] = fit_family(family, times, happened)
        except ValueError as error:
            failures[family] = str(error)
    if not fits:
        raise ValueError(f"no model fits this time and {argument}: {failures['exponential']}")
    ranked = {family: fits[family] for family in sorted(fits, key=lambda family: fits[family].aic)}
    return ModelFits(_fits=ranked, _failures=failures, _data=(times, happened), _outcome=outcome, _zero_note=zero_note)


def _in_place_of_zero(outcome: str, times: Floats, at_entry: Flags, zero_time: float | None) -> float:
    """``zero_time``, which must have been given, and must keep the times in their order."""
    if not times.any():
        raise ValueError("time is 0 for every patient, so there is no follow-up to fit")
    shortest, places = times[times > 0].min(), np.flatnonzero(at_entry).tolist()
    advice = f"a small time in the same unit, such as zero_time={shortest / 10:.2g}"
    if zero_time is None:
        listed = ", ".join(map(str, places[:10])) + (", ..." if len(places) > 10 else "")
        which = f"the {outcome} at position" if len(places) == 1 else f"{len(places):,} {outcome}s, at positions"
        raise ValueError(
            f"time is 0 for {which} {listed} (counting from 0), which no continuous model allows. "
            f"If that is not a mistake, give the time to put in place of 0: {advice}"
        )
    if zero_time > shortest:
        raise ValueError(
            f"zero_time={zero_time:g} is later than the shortest time above 0, {shortest:g}: give {advice}"
        )
    return zero_time


def fit_family(family: str, times: Floats, happened: Flags) -> Fit:
    """The maximum likelihood fit of one family. A ValueError says why there is none."""
    import lifelines
    from lifelines.exceptions import ConvergenceError

    if family != "exponential" and np.unique(times[happened]).size < 2:
        raise ValueError("two parameters need at least two distinct times")
    # lifelines gets one weighted row for each time and status, in a unit that suits its optimiser.
    table, unit = risk_table(times, happened), float(times.max())
    durations = np.tile(table.time / unit, 2)
    status = np.repeat([True, False], table.time.size)
    weights = np.concatenate([table.events, table.censored])
    # It refuses a time of 0, and a patient censored then adds nothing to the likelihood.
    used = (weights > 0) & (durations > 0)
    fitter = getattr(lifelines, _FITTERS[family])()
    try:
        # Its warnings concern the variance of the fit, which is not used.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            fitter.fit(durations[used], status[used], weights=weights[used], timeline=[1.0])
    except ConvergenceError:
        raise ValueError("the fit did not converge") from None
    # Back in the data's own unit, each event's density is divided by ``unit``, which adds 2 log(unit) to the AIC.
    aic = fitter.AIC_ + 2 * happened.sum() * math.log(unit)
    return Fit(from_lifelines(fitter, unit), float(aic))
