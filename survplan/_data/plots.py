"""Plots of observed data. matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._core.figure_style import given_or_new_axes, line_style
from survplan._data.estimators import kaplan_meier

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_GROUPS = 20


def draw_curve(ax: "Axes", time: Floats, event: Flags, **look: Any) -> Any:
    """A Kaplan-Meier curve with its 95% band and a tick for each censoring. Returns its line."""
    curve = kaplan_meier(time, event)
    x = np.concatenate([[0], curve.index, [time.max()]])
    heights = np.vstack([np.ones(3), curve[["survival", "lower", "upper"]]])
    y, lower, upper = np.vstack([heights, heights[-1]]).T
    ax.fill_between(x, lower, upper, step="post", color=look["color"], alpha=0.12, linewidth=0)
    censored = np.unique(time[~event])
    ax.scatter(censored, y[x.searchsorted(censored, "right") - 1], marker="|", s=25, color=look["color"], lw=0.8)
    return ax.step(x, y, where="post", **look)[0]


def label_curves(ax: "Axes", lines: Sequence[Any], labels: Sequence[str], ylabel: str) -> "Axes":
    """Label the axes, and add a legend whose labels stay text whatever they hold."""
    ax.set(xlabel="Time", ylabel=ylabel, ylim=(0, 1.03))
    ax.set_xlim(left=0)
    # Labels are set afterwards: matplotlib would drop one that starts with an underscore.
    for text, label in zip(ax.legend(lines, ["."] * len(lines), loc="upper right").get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return ax


def plot_kaplan_meier(
    time: ArrayLike, event: ArrayLike, *, group: ArrayLike | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw Kaplan-Meier curves, with 95% log-log bands and the numbers at risk.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    group : array, optional
        Each patient's group, for a curve each. By default there is one curve.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> data = sp.load_dataset("freireich")
    >>> ax = sp.plot_kaplan_meier(
    ...     data["time"], data["event"], group=data["group"])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['6-MP', 'placebo']
    """
    times, events = check.observed(time, event)
    members = _members(group, time, times.size)
    ax = given_or_new_axes(ax)
    lines = [draw_curve(ax, times[rows], events[rows], **line_style(i)) for i, rows in enumerate(members.values())]
    label_curves(ax, lines, list(members), "Survival probability")
    ticks = [tick for tick in ax.get_xticks() if 0 <= tick <= ax.get_xlim()[1]]
    ax.set_xticks(ticks)

    def write(text: str, x: float, row: int, shift: float, **look: Any) -> None:
        place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        ax.annotate(text, (x, 0), (shift, -42 - 13 * row), size="small", parse_math=False, **place, **look)

    write("At risk", 0, 0, -20, ha="right", weight="bold")
    for i, (label, rows) in enumerate(members.items()):
        write(label, 0, i + 1, -20, ha="right", color=line_style(i)["color"])
        for tick in ticks:
            write(f"{np.sum(times[rows] >= tick):,}", tick, i + 1, 0, ha="center")
    return ax


def _members(group: Any, time: Any, n: int) -> dict[str, Flags]:
    """The rows of each group, by label."""
    if group is None:
        return {"All": np.ones(n, dtype=bool)}
    labels = np.asarray(group, dtype=object)
    if labels.shape != (n,):
        raise ValueError(f"time and group must have the same length, got {n} and {labels.shape}")
    check.aligned(time=time, group=group)
    codes, names = pd.factorize(labels, sort=True)
    if codes.min() < 0:
        raise ValueError(f"group is missing at position {codes.argmin()}: give those patients a label")
    if len(names) > MAX_GROUPS:
        raise ValueError(f"group has {len(names):,} labels, and a plot can show at most {MAX_GROUPS}")
    return {str(name): codes == i for i, name in enumerate(names)}
