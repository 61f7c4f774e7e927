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

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALL = 0.85  # small print, as a share of the usual size
_LETTER_WIDTH, _LINE_HEIGHT, _ENTRY_GAP = 0.6, 1.2, 0.4  # in a legend, as multiples of the font's size
_LEGEND_WIDTH, _LEGEND_HEIGHT = 1 / 3, 1 / 2  # the most that a legend's labels take, as shares of the panel
_MOST_IN_ONE_COLUMN = 10  # a longer legend would be taller than the axes that its rows of numbers leave
_INCHES_PER_GROUP = 0.2  # added to a new figure's height for each row of numbers at risk after the second


def draw_curve(ax: "Axes", time: Floats, event: Flags, **look: Any) -> Any:
    """A Kaplan-Meier curve with its 95% band and a tick for each censoring. Returns its line."""
    curve = kaplan_meier(time, event)
    # The steps start from 1 at time 0, and the last one runs on to the end of follow-up.
    x = np.concatenate([[0], curve.index, [time.max()]])
    heights = np.vstack([np.ones(3), curve[["survival", "lower", "upper"]]])
    y, lower, upper = np.vstack([heights, heights[-1]]).T
    # A curve at 1 or 0 has no interval. Each step is given both its ends, so that those beside it keep their length.
    ends, lower, upper = np.repeat(x, 2)[1:-1], np.repeat(lower[:-1], 2), np.repeat(upper[:-1], 2)
    ax.fill_between(ends, lower, upper, where=lower < upper, color=look["color"], alpha=0.12, linewidth=0)
    censored = np.unique(time[~event])
    ax.scatter(censored, y[x.searchsorted(censored, "right") - 1], marker="|", s=25, color=look["color"], lw=0.8)
    return ax.step(x, y, where="post", **look)[0]


def label_curves(ax: "Axes", lines: Sequence[Any], labels: Sequence[str], ylabel: str) -> "Axes":
    """Label the axes, and add a legend whose labels stay text whatever they hold."""
    from survplan._data.risk_rows import SMALLEST_FONT, panel_size

    ax.set(xlabel="Time", ylabel=ylabel, ylim=(0, 1.03))
    if ax.get_autoscalex_on():  # fixing a limit would stop a shared axis from growing for the next plot
        lines[0].sticky_edges.x.append(0)
        ax.autoscale(axis="x")
    else:
        ax.set_xlim(left=0)
    wrapped = any("\n" in label for label in labels)
    usual_font = _font_size("legend.fontsize") * (_SMALL if wrapped else 1)
    height_in_fonts = sum(_LINE_HEIGHT * (label.count("\n") + 1) + _ENTRY_GAP for label in labels)
    font_that_fits = _LEGEND_HEIGHT * panel_size(ax)[1] / height_in_fonts
    font = min(usual_font, max(font_that_fits, SMALLEST_FONT))
    columns = 1 if len(labels) <= _MOST_IN_ONE_COLUMN else 2
    # Labels are set afterwards: matplotlib would drop one that starts with an underscore.
    legend = ax.legend(lines, ["."] * len(lines), loc="best", fontsize=font, ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return ax


def _font_size(setting: Any) -> float:
    """One of matplotlib's font settings, in points."""
    from matplotlib import font_manager, rcParams

    return font_manager.FontProperties(size=rcParams[setting]).get_size_in_points()


def plot_kaplan_meier(
    time: ArrayLike, event: ArrayLike, *, group: ArrayLike | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw Kaplan-Meier curves, with 95% log-log bands and the numbers at risk.

    A curve has no band where it is at 1 or at 0, since the formula gives no interval there.

    The numbers stand under the ticks of the time axis, and follow them: choose their times with ``ax.set_xticks``.
    The axes shrink if the numbers need the room. The legend goes where it hides least of the curves. To move it, call
    ``ax.get_legend().set_loc("lower left")``. To put it beside the axes, give it the location ``"upper left"``, and
    then call its ``set_bbox_to_anchor((1, 1))``.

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
    from survplan._data.risk_rows import Group, RiskRows, panel_size

    times, events = check.observed(time, event)
    members = rows_by_group(group, times.size)
    check.aligned(time=time, event=event, group=group)
    new_figure, ax = ax is None, given_or_new_axes(ax)
    if new_figure:
        figure = ax.figure.figure
        figure.set_figheight(figure.get_figheight() + _INCHES_PER_GROUP * max(len(members) - 2, 0))
    groups = []
    if earlier := RiskRows.on(ax):
        groups += earlier.groups
        earlier.remove()
    for label, rows in members:
        line = draw_curve(ax, times[rows], events[rows], **line_style(len(groups)))
        groups.append(Group(label, line, risk_table(times[rows], events[rows])))

    (width, height), font = panel_size(ax), _font_size("font.size")
    characters = int(np.clip(_LEGEND_WIDTH * width / (_LETTER_WIDTH * font), 14, 32))
    lines = int(np.clip(_LEGEND_HEIGHT * height / (_LINE_HEIGHT * font * len(groups)), 1, 3))
    labels = fit_labels([each.label for each in groups], characters, lines)
    label_curves(ax, [each.line for each in groups], labels, "Survival probability")
    RiskRows(ax, groups, font=_SMALL * font)  # which adds itself to the figure
    return ax
