"""Plots of observed data. matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats
from survplan._core.figure_style import given_or_new_axes, line_style
from survplan._data.estimators import kaplan_meier, risk_table
from survplan._data.groups import fit_labels, rows_by_group
from survplan._data.risk_rows import SMALLEST_FONT, Group, RiskRows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALL = 0.85  # small print, as a share of the usual size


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
    """Label the axes, and add a legend that keeps off the curves, and whose labels stay text whatever they hold."""
    from survplan._data.arranging import Arranger, panel_size

    ax.set(xlabel="Time", ylabel=ylabel, ylim=(0, 1.03))
    if ax.get_autoscalex_on():  # fixing a limit would stop a shared axis from growing for the next plot
        lines[0].sticky_edges.x.append(0)
        ax.autoscale(axis="x")
    else:
        ax.set_xlim(left=0)
    height = sum(1.2 * label.count("\n") + 1.6 for label in labels)  # as a multiple of the font's size
    wrapped = any("\n" in label for label in labels)
    font = min(
        _font_size("legend.fontsize") * (_SMALL if wrapped else 1), max(0.8 * panel_size(ax)[1] / height, SMALLEST_FONT)
    )
    # Labels are set afterwards: matplotlib would drop one that starts with an underscore.
    legend = ax.legend(lines, ["."] * len(lines), loc="upper right", fontsize=font)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    Arranger.of(ax).watch(legend, lines)
    return ax


def _font_size(setting: Any) -> float:
    """One of matplotlib's font settings, in points."""
    from matplotlib import font_manager, rcParams

    return font_manager.FontProperties(size=rcParams[setting]).get_size_in_points()


def plot_kaplan_meier(
    time: ArrayLike, event: ArrayLike, *, group: ArrayLike | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw Kaplan-Meier curves, with 95% log-log bands and the numbers at risk.

    The numbers stand under the ticks of the time axis, and follow them: choose their times with ``ax.set_xticks``.
    The axes shrink if the numbers need the room. The legend goes outside if it would cover a curve.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    group : array, optional
        Each patient's group, for a curve each. By default there is one curve. A pandas categorical keeps its
        order. Other labels are sorted, with "5 mg" before "10 mg". Long ones are wrapped or shortened.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made. On axes that hold such a plot, the curves are added to it.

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
    from survplan._data.arranging import Arranger, panel_size

    times, events = check.observed(time, event)
    members = rows_by_group(group, times.size)
    check.aligned(time=time, event=event, group=group)
    new_figure, ax = ax is None, given_or_new_axes(ax)
    if new_figure:
        figure = ax.figure.figure
        figure.set_figheight(figure.get_figheight() + 0.2 * max(len(members) - 2, 0))
    arranger = Arranger.of(ax)
    groups = list(arranger.rows.groups) if arranger.rows else []
    for label, rows in members:
        line = draw_curve(ax, times[rows], events[rows], **line_style(len(groups)))
        groups.append(Group(label, line, risk_table(times[rows], events[rows])))

    (width, height), font = panel_size(ax), _font_size("font.size")
    # The legend may have about a third of the panel's width, and half of its height.
    characters = int(np.clip(width / 3 / (0.6 * font), 14, 32))
    lines = int(np.clip(height / 2 / (1.2 * font * len(groups)), 1, 3))
    labels = fit_labels([each.label for each in groups], characters, lines)
    label_curves(ax, [each.line for each in groups], labels, "Survival probability")
    arranger.show_rows(RiskRows(ax, groups, width, height, font=_SMALL * font))
    return ax
