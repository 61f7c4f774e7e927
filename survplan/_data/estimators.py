"""Survival curves from observed data."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._core.intervals import interval, z_of_level
from survplan._core.ties import snap

_TITLES = {
    "standard": "Kaplan-Meier",
    "modified": 'modified (inconsistent: use "standard", or "actuarial" for a life table)',
    "actuarial": "actuarial",
}


class RiskTable(NamedTuple):
    """Counts at each distinct observed time, in order."""

    time: Floats
    at_risk: NDArray[np.int64]
    events: NDArray[np.int64]
    censored: NDArray[np.int64]

    def at_risk_at(self, chosen: Floats) -> NDArray[np.int64]:
        """The number still followed, and free of the event, just before each chosen time."""
        return np.append(self.at_risk, 0)[self.time.searchsorted(snap(chosen, self.time))]


def risk_table(time: Floats, event: Flags) -> RiskTable:
    times, place, leaving = np.unique(time, return_inverse=True, return_counts=True)
    events = np.bincount(place[event], minlength=times.size)
    at_risk = np.cumsum(leaving[::-1])[::-1]  # all who leave at this time or later
    return RiskTable(times, at_risk, events, leaving - events)


def product_limit(at_risk: ArrayLike, events: ArrayLike, censored: ArrayLike, method: str) -> tuple[Floats, Floats]:
    """Survival and its standard error along the last axis of a risk table.

    The formulas, and the symbols r, d and c, are those in the Notes of `kaplan_meier`. The three estimators differ
    in the number over which they spread a time's events, and in the divisor of that time's term of the variance.
    """
    r, d, c = (np.asarray(counts, dtype=float) for counts in (at_risk, events, censored))
    if method == "modified":
        exposed = (r - c) * (c + 1)
        divisor = r * (r * c + r - c - d)  # Zaman's eq. 12 as printed has r c + (r - c) - d where Greenwood has r - d
    else:
        exposed = r - c / 2 if method == "actuarial" else r
        divisor = exposed * (exposed - d)
    hazard = np.divide(d, exposed, out=np.zeros_like(d), where=d > 0)
    survival = np.cumprod(1 - hazard, axis=-1)
    # The divisor is 0 where all who are left have the event. The curve is then 0, and so is its standard error.
    variance_terms = np.divide(d, divisor, out=np.zeros_like(d), where=divisor > 0)
    return survival, survival * np.sqrt(np.cumsum(variance_terms, axis=-1))


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike,
    *,
    at: ArrayLike | None = None,
    method: str = "standard",
    level: float = 0.95,
    transform: str = "log-log",
) -> pd.DataFrame:
    r"""Estimate a survival curve, with standard errors and confidence limits.

    There are three estimators, whose formulas are in the Notes:

    - ``"standard"``: the Kaplan-Meier estimator, with Greenwood's standard error;
    - ``"actuarial"``: the estimator for a life table;
    - ``"modified"``: the estimator that Zaman et al. (2014) propose for tied times.

    **The modified estimator is inconsistent**: with tied times it tends to 1 as the sample grows,
    whatever the truth. It is here for teaching.

    When times are grouped by visits, choose by what a dropout's recorded time means:

    - **The last visit attended**, as in most trials: use ``"standard"``. It is unbiased if events are found only at
      visits. If events between visits are reported too, it runs low. In both cases ``"actuarial"`` is worse.
    - **The end of the interval in which the patient left**, as in a life table: use ``"actuarial"``, since
      ``"standard"`` runs high. Where events between visits are reported, moving every censored time on by one
      visit gives data of this kind. The actuarial estimator counts every censored patient as half, so record those who
      complete the study as censored after its last interval.

    Times that differ only by round-off, such as 3.3 - 1.1 and 2.2, are tied, as in R's ``survfit``: here, and in
    every other function of observed times.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    at : float or list of float, optional
        The times at which to read the curve, in the unit of ``time``. By default they are the event times.
    method : str, default "standard"
        One of the three estimators above.
    level : float, default 0.95
        The confidence level of the interval. One below 0.5 gets an `InputWarning`, since it may be alpha.
    transform : str, default "log-log"
        The scale on which the interval is built: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.

    Returns
    -------
    DataFrame
        One row for each event time (none if there are no events), with ``at_risk``, ``events``,
        ``censored`` (at that very time), ``survival``, ``se``, ``lower``, ``upper`` and ``jump``,
        the fall in the curve (Zaman's eq. 17). Where the curve reaches 0, so do ``se`` and the limits.

        With ``at``, one row for each time asked for, in that order. ``events``, ``censored`` and ``jump`` are still
        those at that very time. Survival is 1 before the first event. Past the last follow-up it is unknown, so the
        estimates are missing (NaN), unless the curve has already reached 0, where it stays.

    See Also
    --------
    kaplan_meier_quantiles : For the median or another quantile, with its confidence interval.
    plot_kaplan_meier : To draw the curve.
    fit_survival : For a smooth model that a planner can take.
    censoring_sensitivity : For the curve if censoring is informative.

    Notes
    -----
    At each observed time :math:`t_i`, let :math:`r_i` patients be at risk, of whom :math:`d_i` have the event and
    :math:`c_i` are censored. The Kaplan-Meier estimate of survival, and Greenwood's estimate of its variance, are

    .. math::

        \hat S(t) = \prod_{t_i \le t} \left(1 - \frac{d_i}{r_i}\right), \qquad
        \mathrm{se}^2 = \hat S(t)^2 \sum_{t_i \le t} \frac{d_i}{r_i (r_i - d_i)}.

    The actuarial estimator (Cutler and Ederer, 1958) counts each censored patient as at risk for half of the
    interval. It puts :math:`r_i - c_i / 2` in place of :math:`r_i` in both formulas.

    The modified estimator and its variance are equations 6 and 12 of Zaman et al. (2014), as printed:

    .. math::

        \hat S(t) = \prod_{t_i \le t} \left(1 - \frac{d_i}{(r_i - c_i)(c_i + 1)}\right),

        \mathrm{se}^2 = \hat S(t)^2 \sum_{t_i \le t} \frac{d_i}{r_i (r_i c_i + r_i - c_i - d_i)}.

    The confidence interval is symmetric on the scale of a transform :math:`g`. By the delta method, its limits are

    .. math::

        g^{-1}\left(g(\hat S) \pm z \, g'(\hat S) \, \mathrm{se}\right),

    held between 0 and 1, where :math:`z` is the normal quantile for ``level`` (1.96 for 95%). The transforms are:

    - ``"log-log"``: :math:`g(S) = -\log(-\log S)` (Kalbfleisch and Prentice, 2002);
    - ``"plain"``: :math:`g(S) = S`;
    - ``"log"``: :math:`g(S) = \log S`;
    - ``"arcsine"``: :math:`g(S) = \arcsin \sqrt{S}`.

    References
    ----------
    - Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations. *Journal of the
      American Statistical Association* 53, 457-481. doi:10.1080/01621459.1958.10501452
    - Greenwood, M. (1926). The natural duration of cancer. *Reports on Public Health and Medical Subjects* 33, 1-26.
    - Cutler, S. J. and Ederer, F. (1958). Maximum utilization of the life table method in analyzing survival.
      *Journal of Chronic Diseases* 8, 699-712. doi:10.1016/0021-9681(58)90126-7
    - Kalbfleisch, J. D. and Prentice, R. L. (2002). *The Statistical Analysis of Failure Time Data*. Second edition,
      Wiley.
    - Zaman, Q., Atif, M., Iqbal, M., Bibi, A., Shah, S. H., Farooq, M., Rafiq, M. and Pfeiffer, K.-P. (2014).
      Estimation of survival probabilities in the presence of ties. *Life Science Journal* 11(10s), 155-164.

    Examples
    --------
    >>> curve = sp.kaplan_meier([2, 3, 5, 7], [1, 0, 1, 0])
    >>> curve[["at_risk", "survival", "se"]].round(3)
    Kaplan-Meier  at_risk  survival     se
    time
    2.0                 4     0.750  0.217
    5.0                 2     0.375  0.286
    >>> chosen = sp.kaplan_meier([2, 3, 5, 7], [1, 0, 1, 0], at=[1, 4, 12])
    >>> chosen["survival"].tolist()
    [1.0, 0.75, nan]
    """
    title = _TITLES[check.choice("method", method, _TITLES)]
    table = risk_table(*check.observed(time, event))
    survival, se = product_limit(table.at_risk, table.events, table.censored, method)
    lower, upper = interval(survival, se, z_of_level(check.level(level)), transform)
    columns = {"survival": survival, "se": se, "lower": lower, "upper": upper}
    frame = pd.DataFrame(table._asdict() | columns | {"jump": np.append(1, survival[:-1]) - survival})
    rows = frame[table.events > 0] if at is None else _rows_at(check.vector("at", at), frame, table)
    return rows.set_index("time").rename_axis(columns=title)


def _rows_at(chosen: Floats, frame: pd.DataFrame, table: RiskTable) -> pd.DataFrame:
    """The rows at chosen times, from a ``frame`` with a row for each time of the ``table``."""
    times, curve = snap(chosen, table.time), frame.set_index("time")
    start = {"survival": 1.0, "se": 0.0, "lower": 1.0, "upper": 1.0}
    carried = curve[list(start)].reindex(times, method="ffill").fillna(start)
    at_that_time = curve[["events", "censored", "jump"]].reindex(times, fill_value=0)
    rows = pd.concat([part.reset_index(drop=True) for part in (carried, at_that_time)], axis=1)
    unknown = (times > table.time[-1]) & (rows["survival"] > 0)  # past the last follow-up, unless the curve is at 0
    rows.loc[unknown, [*start, "jump"]] = np.nan
    return rows.assign(time=chosen, at_risk=table.at_risk_at(chosen))[frame.columns]
