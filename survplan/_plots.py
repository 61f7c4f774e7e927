"""Plots of observed data. matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan import _checks as check
from survplan._bias.sensitivity import DEFAULT_K, censoring_sensitivity
from survplan._checks import Flags, Floats
from survplan._estimators import kaplan_meier

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, each with its own dashes so that curves differ in print too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MAX_GROUPS = 20


def style(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i % len(DASHES)]}


def axes(ax: "Axes | None") -> "Axes":
    from matplotlib import pyplot
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, got {check.show(ax)}")
    return ax or pyplot.subplots(layout="constrained")[1]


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


def finish(ax: "Axes", lines: Sequence[Any], labels: Sequence[str], ylabel: str) -> "Axes":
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
    """Draw Kaplan-Meier curves by ``group``, with 95% log-log bands and the numbers at risk, and return the axes.

    >>> data = sp.load_dataset("freireich")
    >>> ax = sp.plot_kaplan_meier(data["time"], data["event"], group=data["group"])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['6-MP', 'placebo']
    """
    times, events = check.observed(time, event)
    members = _members(group, time, times.size)
    ax = axes(ax)
    lines = [draw_curve(ax, times[rows], events[rows], **style(i)) for i, rows in enumerate(members.values())]
    finish(ax, lines, list(members), "Survival probability")
    ticks = [tick for tick in ax.get_xticks() if 0 <= tick <= ax.get_xlim()[1]]
    ax.set_xticks(ticks)

    def write(text: str, x: float, row: int, shift: float, **look: Any) -> None:
        place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        ax.annotate(text, (x, 0), (shift, -42 - 13 * row), size="small", parse_math=False, **place, **look)

    write("At risk", 0, 0, -20, ha="right", weight="bold")
    for i, (label, rows) in enumerate(members.items()):
        write(label, 0, i + 1, -20, ha="right", color=style(i)["color"])
        for tick in ticks:
            write(f"{np.sum(times[rows] >= tick):,}", tick, i + 1, 0, ha="center")
    return ax


def plot_sensitivity(
    time: ArrayLike,
    event: ArrayLike,
    *,
    k: ArrayLike = DEFAULT_K,
    lost: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the curves of `censoring_sensitivity`, and return the axes.

    >>> len(sp.plot_sensitivity([1, 2, 3], [0, 1, 0], k=[1, 2]).lines)
    2
    """
    curves, ax = censoring_sensitivity(time, event, k=k, lost=lost), axes(ax)
    names = {0.0: "k = 0 (best case)", 1.0: "k = 1 (Kaplan-Meier)", np.inf: "k = ∞ (worst case)"}
    factors, lines = curves.columns.to_numpy(), []
    for i, (factor, curve) in enumerate(zip(factors, curves.to_numpy().T, strict=True)):
        look = {"color": "black", "linestyle": "-"} if factor == 1 else style(i)
        lines += ax.step(np.append(0, curves.index), np.append(1, curve), where="post", **look)
    return finish(ax, lines, [names.get(factor, f"k = {factor:g}") for factor in factors], "Survival probability")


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
