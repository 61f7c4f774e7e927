"""The 50 designs on which the book tests whether a plan delivers its power."""

import itertools
import warnings
from collections.abc import Iterable

import pandas as pd

from survplan._core.cautions import FewAtRiskWarning
from survplan._models.families import Exponential
from survplan._planning.looks import Looks
from survplan._two_arms.trial_planners import plan_power

__all__ = ["delivered_power"]

_FACTORS = {"hazard_ratio": (0.4, 0.5, 0.7, 1.5, 2), "allocation": (1 / 3, 1 / 2, 1, 2, 3), "median": (6, 36)}


def delivered_power(methods: Iterable[str], *, replicates: int, seed: int, looks: Looks | None = None) -> pd.DataFrame:
    r"""Plan each of the 50 designs for 80% power by each method, then simulate the planned trial.

    All designs accrue for 24 months and follow up for 12, lose 5% by month 12, and test at a two-sided 0.05.
    A small plan gives no `FewAtRiskWarning`, since the simulation that it advises is done here.

    Parameters
    ----------
    methods : list of str
        Methods of `plan_power`.
    replicates : int
        The number of trials simulated for each plan.
    seed : int
        Design number i is simulated with ``seed + i``.
    looks : Looks, optional
        Interim looks for every design. By default there is one analysis.

    Returns
    -------
    DataFrame
        The design's ``hazard_ratio``, ``allocation`` and control ``median``, the ``method``, its ``n`` and
        ``events``, and the simulated ``power`` and ``mc_error``.

    Notes
    -----
    The designs are our own: every combination of five hazard ratios, five allocations and two control medians. The
    simulated power :math:`\hat p` is the share of the :math:`m` simulated trials that reject the null hypothesis, and
    its Monte Carlo error is

    .. math::

        \sqrt{\hat p (1 - \hat p) / m}.

    References
    ----------
    - Morris T P, White I R, Crowther M J (2019). Using simulation studies to evaluate statistical methods.
      *Statistics in Medicine* 38:2074-2102. Cited through other authors' reference lists.
    """
    methods = list(methods)  # an iterator would be spent after the first design
    rows = []
    for i, (ratio, allocation, median) in enumerate(itertools.product(*_FACTORS.values())):
        for method in methods:
            with warnings.catch_warnings(action="ignore", category=FewAtRiskWarning):
                plan = plan_power(
                    control=Exponential.from_median(median),
                    hazard_ratio=ratio,
                    allocation=allocation,
                    dropout=Exponential.from_survival(0.95, at=12),
                    accrual_time=24,
                    follow_up=12,
                    looks=looks,
                    method=method,
                    workers=2 if method == "simulation" else None,
                )
            result = plan.simulate(replicates=replicates, seed=seed + i, workers=2)
            rows.append([ratio, allocation, median, method, plan.n, plan.events, result.power, result.mc_error])
    return pd.DataFrame(rows, columns=[*_FACTORS, "method", "n", "events", "power", "mc_error"])
