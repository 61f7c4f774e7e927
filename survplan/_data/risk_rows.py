"""The numbers at risk, written under the ticks of a plot."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from survplan._data.estimators import RiskTable
from survplan._data.groups import fit_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.text import Annotation

SMALLEST_FONT = 5.0  # points
_DIGIT_WIDTH = 0.64  # as a share of the font's size
_LINE_HEIGHT, _ROW_GAP = 1.2, 0.3


class Group(NamedTuple):
    """One curve of a Kaplan-Meier plot."""

    label: str
    line: "Line2D"
    counts: RiskTable


class RiskRows:
    """A row for each of the ``groups``, in a panel that is ``width`` by ``height`` points in all."""

    def __init__(self, ax: "Axes", groups: list[Group], width: float, height: float, font: float) -> None:
        self.ax, self.groups = ax, groups
        self.texts: list[Annotation] = []
        characters = int(np.clip(width / 5 / (_DIGIT_WIDTH * font), 10, 16))
        room = 0.4 * height
        lines = 2 if 2.7 * font * (len(groups) + 1) < room else 1
        self._labels = fit_labels([group.label for group in groups], characters, lines)
        # The top of each row under the heading, and then the bottom of the last, as multiples of the font's size.
        self._tops = np.cumsum([_LINE_HEIGHT * (text.count("\n") + 1) + _ROW_GAP for text in ["", *self._labels]])
        self._font = min(font, max(room / self._tops[-1], SMALLEST_FONT))

    @property
    def depth(self) -> float:
        """The height of all the rows, in points."""
        return float(self._tops[-1] * self._font)

    def erase(self) -> None:
        for text in self.texts:
            if text.axes is not None:
                text.remove()
        self.texts = []

    def write(self, drop: float) -> None:
        """Write the rows afresh for the ticks now in view, starting ``drop`` points below the axes."""
        self.erase()
        ax = self.ax
        left, right = sorted(ax.get_xlim())
        slack = 1e-10 * (right - left)  # matplotlib, too, shows a tick that round-off puts just outside
        ticks = np.unique(ax.get_xticks()).astype(float)
        ticks = ticks[(ticks >= max(left, 0) - slack) & (ticks <= right + slack)]
        rows = [[f"{count:,}" for count in group.counts.at_risk_at(ticks)] for group in self.groups]

        widest = _DIGIT_WIDTH * max((len(number) for row in rows for number in row), default=1)
        across = ax.get_xaxis_transform().transform(np.column_stack([ticks, np.zeros_like(ticks)]))[:, 0]
        spacing = np.abs(np.diff(across)).min(initial=np.inf) * 72 / ax.figure.dpi
        number_font = min(self._font, max(0.9 * spacing / widest, SMALLEST_FONT))
        indent = -(widest * number_font / 2 + 8)

        def put(text: str, x: float, scale: str, shift: float, top: float, **look: Any) -> None:
            offset = shift, -drop - (top + 1) * self._font
            place: dict[str, Any] = {"xycoords": (scale, "axes fraction"), "textcoords": "offset points"}
            self.texts.append(
                ax.annotate(text, (x, 0), offset, annotation_clip=False, parse_math=False, **place, **look)
            )

        put("At risk", 0, "axes fraction", indent, 0, ha="right", size=self._font, weight="bold")
        for group, label, top, row in zip(self.groups, self._labels, self._tops, rows, strict=False):
            last_line = top + _LINE_HEIGHT * label.count("\n")
            put(label, 0, "axes fraction", indent, last_line, ha="right", size=self._font, color=group.line.get_color())
            for tick, number in zip(ticks, row, strict=True):
                put(number, tick, "data", 0, (top + last_line) / 2, ha="center", size=number_font)
