"""The survival curve if censored patients fared worse, or better, than those who stayed."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._core.figure_style import given_or_new_axes, line_style
from survplan._data.estimators import risk_table
from survplan._data.plots import label_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_K = (0.5, 1, 2, 5, math.inf)


def censoring_sensitivity(
    time: ArrayLike, event: ArrayLike, *, k: ArrayLike = DEFAULT_K, lost: ArrayLike | None = None
) -> pd.DataFrame:
    r"""Redraw the survival curve as if censored patients went on with ``k`` times the hazard of those who stayed.

    With k = 1 the curve is Kaplan-Meier's. With 0 it is the best case, in which no lost patient has the event, and
    with infinity it is the worst: an event on the day of loss.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    k : float or list of float, default (0.5, 1, 2, 5, inf)
        The hazard of the censored, as a multiple of that of those who stayed. There is a curve for each.
    lost : array of bool, optional
        Marks the censored patients to whom ``k`` applies; by default all of them. Other censoring,
        such as the study's close, is taken as independent.

    Returns
    -------
    DataFrame
        Survival at each distinct observed time, with a column for each ``k``.

    Notes
    -----
    A patient lost at time :math:`c` survives to :math:`t` with probability :math:`\{\hat S(t) / \hat S(c)\}^k`, where
    :math:`\hat S` is the Kaplan-Meier curve. At the :math:`j`-th distinct time, let :math:`r_j` patients be at risk,
    of whom :math:`d_j` have the event and :math:`l_j` are lost. Survival is :math:`F_j + L_j`, where :math:`F_j` is
    the proportion still followed and :math:`L_j` the proportion lost but free of the event:

    .. math::

        F_j &= F_{j-1} \left(1 - \frac{d_j + l_j}{r_j}\right) \\
        L_j &= L_{j-1} \left(1 - \frac{d_j}{r_j}\right)^k + F_{j-1} \frac{l_j}{r_j}

    starting from :math:`F_0 = 1` and :math:`L_0 = 0`. For infinite :math:`k`, every :math:`L_j` is 0.

    This recursion is our own. Jackson et al. (2014) give a sensitivity analysis for censoring in the Cox model, by
    multiple imputation. When all censored patients count as lost, the best and worst cases are the bounds of Peterson
    (1976).

    References
    ----------
    - Jackson D, White I R, Seaman S, Evans H, Baisley K, Carpenter J (2014). Relaxing the independent censoring
      assumption in the Cox proportional hazards model using multiple imputation. *Statistics in Medicine*
      33:4681-4694. Cited through the R package InformativeCensoring.
    - Peterson A V (1976). Bounds for a joint distribution function with fixed sub-distribution functions: application
      to competing risks. *Proceedings of the National Academy of Sciences* 73:11-13. Cited through other authors'
      reference lists.

    Examples
    --------
    >>> curves = sp.censoring_sensitivity([1, 2, 3], [0, 1, 0], k=[0, 1, 2])
    >>> curves.loc[2].round(3).tolist()
    [0.667, 0.5, 0.417]
    """
    times, events = check.observed(time, event)
    factors = check.vector("k", k, infinite=True)
    is_lost = ~events if lost is None else check.lost(lost, time, event, events)
    table = risk_table(times, events)
    # Of those at risk at each time: the share who have no event then, and the share who are lost then.
    surviving = 1 - table.events / table.at_risk
    losses = risk_table(times, is_lost).events / table.at_risk
    # A patient is followed, lost but alive, or dead. The first state is estimated as Kaplan-Meier is.
    followed = np.cumprod(np.maximum(surviving - losses, 0))
    newly_lost = np.append(1, followed[:-1]) * losses
    curves = [followed + _lost_but_alive(newly_lost, surviving, factor) for factor in factors]
    index, columns = pd.Index(table.time, name="time"), pd.Index(factors, name="k")
    return pd.DataFrame(np.minimum(np.column_stack(curves), 1), index=index, columns=columns)


def _lost_but_alive(newly_lost: Floats, surviving: Floats, k: float) -> Floats:
    """The proportion of all patients who, at each time, have been lost and are still free of the event."""
    if k == math.inf:  # the event falls on the day of loss
        return np.zeros_like(newly_lost)
    alive, shares = 0.0, []
    for surviving_if_lost, new in zip((surviving**k).tolist(), newly_lost.tolist(), strict=True):
        alive = alive * surviving_if_lost + new
        shares.append(alive)
    return np.array(shares)


def plot_sensitivity(
    time: ArrayLike,
    event: ArrayLike,
    *,
    k: ArrayLike = DEFAULT_K,
    lost: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the curves of `censoring_sensitivity`.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    k : float or list of float, default (0.5, 1, 2, 5, inf)
        The hazard of the censored, as a multiple of that of those who stayed. There is a curve for each.
    lost : array of bool, optional
        Marks the censored patients to whom ``k`` applies; by default all of them. Other censoring,
        such as the study's close, is taken as independent.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> len(sp.plot_sensitivity([1, 2, 3], [0, 1, 0], k=[1, 2]).lines)
    2
    """
    curves, ax = censoring_sensitivity(time, event, k=k, lost=lost), given_or_new_axes(ax)
    names = {0.0: "k = 0 (best case)", 1.0: "k = 1 (Kaplan-Meier)", np.inf: "k = ∞ (worst case)"}
    factors, lines = curves.columns.to_numpy(), []
    styled = [0.5, 2, 5, np.inf, *factors[factors != 1]]  # so that a usual k looks the same in every figure
    for factor, curve in zip(factors, curves.to_numpy().T, strict=True):
        look = {"color": "black", "linestyle": "-"} if factor == 1 else line_style(styled.index(factor))
        lines += ax.step(np.append(0, curves.index), np.append(1, curve), where="post", **look)
    return label_curves(ax, lines, [names.get(factor, f"k = {factor:g}") for factor in factors], "Survival probability")
