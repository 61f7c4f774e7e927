"""Survival curves from observed data."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._core.intervals import interval, z_of_level

_TITLES = {
    "standard": "Kaplan-Meier",
    "modified": 'modified (inconsistent: use "standard" or "actuarial")',
    "actuarial": "actuarial",
}


class RiskTable(NamedTuple):
    """Counts at each distinct observed time, in order."""

    time: Floats
    at_risk: NDArray[np.int64]
    events: NDArray[np.int64]
    censored: NDArray[np.int64]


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
    method: str = "standard",
    level: float = 0.95,
    transform: str = "log-log",
) -> pd.DataFrame:
    """Estimate a survival curve, with standard errors and confidence limits.

    With r at risk, d events and c censored at a time, the curve is multiplied there by

    - ``"standard"``: 1 - d / r, the Kaplan-Meier estimator, with Greenwood's standard error;
    - ``"actuarial"``: 1 - d / (r - c / 2), for times grouped into intervals within which
      censoring may have come before or after the events;
    - ``"modified"``: 1 - d / ((r - c)(c + 1)), eqs. 6 and 12 of Zaman et al. (2014).

    **The modified estimator is inconsistent**: with tied times it tends to 1 as the sample grows,
    whatever the truth. It is here for teaching. Use ``"standard"``, or ``"actuarial"`` for grouped times.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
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

    Examples
    --------
    >>> curve = sp.kaplan_meier([2, 3, 5, 7], [1, 0, 1, 0])
    >>> curve[["at_risk", "survival", "se"]].round(3)
    Kaplan-Meier  at_risk  survival     se
    time
    2.0                 4     0.750  0.217
    5.0                 2     0.375  0.286
    """
    title = _TITLES[check.choice("method", method, _TITLES)]
    table = risk_table(*check.observed(time, event))
    survival, se = product_limit(table.at_risk, table.events, table.censored, method)
    lower, upper = interval(survival, se, z_of_level(level), transform)
    columns = {"survival": survival, "se": se, "lower": lower, "upper": upper}
    frame = pd.DataFrame(table._asdict() | columns | {"jump": -np.diff(survival, prepend=1)})
    return frame[table.events > 0].set_index("time").rename_axis(columns=title)
