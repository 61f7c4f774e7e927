"""The median and other quantiles of a Kaplan-Meier curve, with their confidence limits."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._core.ties import ROUND_OFF
from survplan._data.estimators import kaplan_meier


def kaplan_meier_quantiles(
    time: ArrayLike, event: ArrayLike, p: ArrayLike = 0.5, *, level: float = 0.95, transform: str = "log-log"
) -> pd.DataFrame:
    r"""Estimate the median time to the event, or other quantiles, with confidence limits.

    The rules are those of ``quantile.survfit`` in R's survival package, except that R builds its limits with
    ``transform="log"`` unless told otherwise.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    p : float or list of float, default 0.5
        The proportion who have had the event: 0.5 for the median, and 0.25 for the time at which survival is 75%.
    level : float, default 0.95
        The confidence level of the interval. One below 0.5 gets an `InputWarning`, since it may be alpha.
    transform : str, default "log-log"
        The scale on which the curve's interval is built: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.

    Returns
    -------
    DataFrame
        One row for each ``p``, in the order given, with ``time``, ``lower`` and ``upper``. A missing value (NaN)
        means "not reached": that curve does not fall so far within the follow-up.

    See Also
    --------
    kaplan_meier : For survival at chosen times.

    Notes
    -----
    The quantile is the first time at which the Kaplan-Meier curve :math:`\hat S` has fallen to :math:`1 - p`:

    .. math::

        \hat t_p = \min \{ t : \hat S(t) \le 1 - p \}.

    If the curve lies flat at exactly that height, the quantile is the middle of the flat stretch, which ends at the
    next event or else at the last follow-up.

    The confidence interval is that of Brookmeyer and Crowley (1982), on the scale of ``transform``. It holds the
    times at which :math:`1 - p` lies within the curve's own confidence interval. So its lower limit comes from the
    same rule applied to the lower limit of `kaplan_meier`, and its upper limit from the upper.

    References
    ----------
    - Brookmeyer, R. and Crowley, J. (1982). A confidence interval for the median survival time. *Biometrics* 38,
      29-41. doi:10.2307/2530286
    - Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations. *Journal of the
      American Statistical Association* 53, 457-481. doi:10.1080/01621459.1958.10501452

    Examples
    --------
    >>> lung = sp.load_dataset("lung")
    >>> sp.kaplan_meier_quantiles(lung["time"], lung["event"], p=[0.5, 0.99])
           time  lower  upper
    p
    0.50  310.0  284.0  361.0
    0.99    NaN    NaN    NaN
    """
    times, events = check.observed(time, event)
    shares = np.array([check.probability("p", share) for share in check.vector("p", p)])
    curve = kaplan_meier(times, events, level=level, transform=transform)
    with_limits = curve[curve["survival"] > 0]  # a curve at 0 has no interval to read a limit from
    curves = {"time": curve["survival"], "lower": with_limits["lower"], "upper": with_limits["upper"]}
    columns = {name: _times_to_fall(heights, shares, times.max()) for name, heights in curves.items()}
    return pd.DataFrame(columns, index=pd.Index(shares, name="p"))


def _times_to_fall(heights: "pd.Series[float]", shares: Floats, last_follow_up: float) -> Floats:
    """When a step curve has fallen by each proportion; NaN if it never does."""
    # A confidence limit can rise. Its steps are then taken in order of height, as R takes them.
    fallen, first = np.unique(np.append(0, 1 - heights), return_index=True)
    step_times = np.append(0, heights.index)[first]
    # The curve reaches a height and passes it at the same step, unless it lies flat at exactly that height.
    reaches = np.append(step_times, math.nan)[fallen.searchsorted(shares - ROUND_OFF)]
    passes = np.append(step_times, last_follow_up)[fallen.searchsorted(shares + ROUND_OFF)]
    return (reaches + passes) / 2
