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
    return RiskTable(times, np.cumsum(leaving[::-1])[::-1], events, leaving - events)


def product_limit(at_risk: ArrayLike, events: ArrayLike, censored: ArrayLike, method: str) -> tuple[Floats, Floats]:
    """Survival and its standard error along the last axis of a risk table.

    The three estimators differ only in the number over which they spread a time's events.
    """
    r, d, c = (np.asarray(counts, dtype=float) for counts in (at_risk, events, censored))
    exposed = r - c / 2 if method == "actuarial" else r
    spread = (r - c) * (c + 1) if method == "modified" else exposed
    survival = np.cumprod(1 - np.divide(d, spread, out=np.zeros_like(d), where=d > 0), axis=-1)
    # Zaman's eq. 12 as printed has r c + (r - c) - d where Greenwood has r - d.
    divisor = exposed * (r * c + r - c - d if method == "modified" else exposed - d)
    terms = np.divide(d, divisor, out=np.zeros_like(d), where=divisor > 0)
    return survival, survival * np.sqrt(np.cumsum(terms, axis=-1))


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike,
    *,
    at: ArrayLike | None = None,
    method: str = "standard",
    level: float = 0.95,
    transform: str = "log-log",
) -> pd.DataFrame:
    """Estimate a survival curve, with standard errors and confidence limits.

    With r at risk, d events and c censored at a time, the curve is multiplied there by

    - ``"standard"``: 1 - d / r, the Kaplan-Meier estimator, with Greenwood's standard error;
    - ``"actuarial"``: 1 - d / (r - c / 2), for a life table;
    - ``"modified"``: 1 - d / ((r - c)(c + 1)), eqs. 6 and 12 of Zaman et al. (2014).

    **The modified estimator is inconsistent**: with tied times it tends to 1 as the sample grows,
    whatever the truth. It is here for teaching.

    When times are grouped by visits, choose by what a dropout's recorded time means:

    - **The last visit attended**, as in most trials: use ``"standard"``. It is unbiased if events are found only at
      visits. If events between visits are reported too, it runs low. In both cases ``"actuarial"`` is worse.
    - **The end of the interval in which the patient left**, as in a life table: use ``"actuarial"``, since
      ``"standard"`` runs high. Where events between visits are reported, moving every censored time on by one
      visit gives data of this kind. The actuarial estimator halves every censored patient, so record those who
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
        The confidence level of the interval.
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
    lower, upper = interval(survival, se, z_of_level(level), transform)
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
    rows.loc[(times > table.time[-1]) & (rows["survival"] > 0), [*start, "jump"]] = np.nan
    return rows.assign(time=chosen, at_risk=table.at_risk_at(chosen))[frame.columns]
