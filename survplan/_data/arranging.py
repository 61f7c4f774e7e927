"""Keeps a plot's legend off its curves, and its numbers at risk under the ticks and on the figure.

Ticks, limits and the figure's size may all change after a plot is made, so this is done each time it is drawn.
This module imports matplotlib, so it is itself imported only when a plot is made.
"""

import math
from collections.abc import Sequence
from typing import Any, Final

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, offset_copy

from survplan._data.risk_rows import RiskRows

_INSIDE: Final = (
    "upper right",
    "lower left",
    "lower right",
    "center right",
    "upper center",
    "lower center",
    "center left",
)
_PAD, _SMALLEST_AXES = 4, 30  # points
_NO_REDRAW: Any = {"interactive": False}  # or else each change would start another drawing


def panel_size(ax: Axes) -> tuple[float, float]:
    """The width and height, in points, of the share of the figure that these axes and their labels can have."""
    cell = ax.get_subplotspec()
    whole = ax.bbox if cell is None else ax.figure.bbox
    width, height = (pixels * 72 / ax.figure.dpi for pixels in (whole.width, whole.height))
    if cell is None:
        return width, height
    rows, columns = cell.get_gridspec().get_geometry()
    return width * len(cell.colspan) / columns, height * len(cell.rowspan) / rows


class Arranger(Artist):
    """An artist that shows nothing. The figure draws it before any axes, and it then arranges those of one plot."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax = ax
        self.rows: RiskRows | None = None
        self._legend: Legend | None = None
        self._curves: Sequence[Artist] = ()
        self._side = "inside"
        self._drop = 36.0  # from the axes to the foot of the time axis's label, in points
        self.set(zorder=-math.inf, in_layout=False)
        ax.figure.add_artist(self)
        ax.callbacks.connect("xlim_changed", self.write_rows)

    @classmethod
    def of(cls, ax: Axes) -> "Arranger":
        """The arranger of the plot on these axes, which is new if they hold none."""
        for artist in ax.figure.artists:
            if isinstance(artist, cls) and artist.ax is ax and not artist.abandoned:
                return artist
        return cls(ax)

    @property
    def abandoned(self) -> bool:
        """Whether the axes have been removed, or cleared of the plot."""
        cleared = bool(self._curves) and not any(curve in self.ax.lines for curve in self._curves)
        return cleared or self.ax.figure is None

    def watch(self, legend: Legend, curves: Sequence[Artist]) -> None:
        self._legend, self._curves, self._side = legend, curves, "inside"
        legend.set_in_layout(False)

    def show_rows(self, rows: RiskRows) -> None:
        if self.rows:
            self.rows.erase()
        self.rows = rows
        self.write_rows()

    @rc_context(_NO_REDRAW)
    def write_rows(self, changed: Axes | None = None) -> None:
        if self.rows:
            self.rows.write(self._drop)

    @rc_context(_NO_REDRAW)
    def draw(self, renderer: Any) -> None:
        if self.abandoned or not self.ax.get_visible():
            return
        # Making room changes the size of the axes, and with it their ticks and the gaps between their curves.
        for _ in range(4):
            before = self._side, self._drop
            time_axis = self.ax.xaxis.get_tightbbox(renderer) or self.ax.bbox
            self._drop = round(max(self.ax.bbox.y0 - time_axis.y0, 0) / self._point) + _PAD
            self.write_rows()
            self._place_legend(renderer)
            changed, figure = before != (self._side, self._drop), self.ax.figure.figure
            if changed and (engine := figure.get_layout_engine()):
                engine.execute(figure)
            if not (self._make_room(renderer) or changed):
                break

    @property
    def _point(self) -> float:
        """A point, in pixels."""
        return self.ax.figure.dpi / 72

    @property
    def _own_legend(self) -> Legend | None:
        """The legend, unless it has since been replaced, removed or hidden."""
        legend = self._legend
        return legend if legend and legend is self.ax.get_legend() and legend.get_visible() else None

    def _place_legend(self, renderer: Any) -> None:
        """Leave the legend where it covers no curve; or else find a gap; or else put it outside."""
        ax, legend = self.ax, self._own_legend
        if legend is None:
            return
        if self._side == "inside":
            if self._is_clear(legend.get_window_extent(renderer)):
                return
            for place in _INSIDE:
                legend.set_loc(place)
                if self._is_clear(legend.get_window_extent(renderer)):
                    return
            box = legend.get_window_extent(renderer)
            self._side = "right" if box.width / ax.bbox.width < box.height / ax.bbox.height else "below"
            legend.set_loc("upper left" if self._side == "right" else "upper center")
            legend.set_bbox_to_anchor((1, 1))
            legend.set_in_layout(True)
        if self._side == "below":
            depth = self._drop + (self.rows.depth if self.rows else 0)
            legend.set_bbox_to_anchor((0.5, 0), offset_copy(ax.transAxes, ax.figure.figure, y=-depth, units="points"))

    def _is_clear(self, box: Bbox) -> bool:
        frame = self.ax.bbox
        if not box.overlaps(frame):  # the user has moved it out
            return True
        if box.width > frame.width or box.height > frame.height:
            return False
        paths = (line.get_transform().transform_path(line.get_path()) for line in self.ax.lines if line.get_visible())
        return not any(path.intersects_bbox(box.padded(2 * self._point), filled=False) for path in paths)

    def _make_room(self, renderer: Any) -> bool:
        """Shrink the axes if the rows or the legend run off the figure, or into other axes. Says whether it did."""
        ax, frame, pad = self.ax, self.ax.bbox, _PAD * self._point
        parts: list[Artist] = [*self.rows.texts] if self.rows else []
        if self._own_legend and self._side != "inside":
            parts.append(self._own_legend)
        if not parts:
            return False
        needed, free = Bbox.union([part.get_window_extent(renderer) for part in parts]), self._free_space(renderer)
        overflows = free.x0 - needed.x0, free.y0 - needed.y0, needed.x1 - free.x1
        left, bottom, right = (overflow + pad if overflow > 0.5 else 0 for overflow in overflows)
        smallest = _SMALLEST_AXES * self._point
        if frame.width - left - right < smallest:
            left = right = 0
        bottom = min(bottom, max(frame.height - smallest, 0))
        if left + bottom + right < 0.5:
            return False
        shrunk = Bbox.from_extents(frame.x0 + left, frame.y0 + bottom, frame.x1 - right, frame.y1)
        in_layout = ax.get_in_layout()
        ax.set_position(shrunk.transformed(ax.figure.transSubfigure.inverted()))
        ax.set_in_layout(in_layout)  # set_position takes the axes away from any layout engine
        return True

    def _free_space(self, renderer: Any) -> Bbox:
        """The figure, up to the labels of any axes beside or below these."""
        ax, frame = self.ax, self.ax.bbox
        left, bottom, right, top = Bbox.unit().transformed(ax.figure.transSubfigure).extents
        for other in ax.figure.axes:
            beside = other.bbox.y0 < frame.y1 and frame.y0 < other.bbox.y1
            stacked = other.bbox.x0 < frame.x1 and frame.x0 < other.bbox.x1
            if beside == stacked or (taken := other.get_tightbbox(renderer)) is None:
                continue
            if beside and other.bbox.x0 < frame.x0:
                left = max(left, taken.x1)
            elif beside and self._side == "right":
                right = min(right, taken.x0)
            elif stacked and other.bbox.y0 < frame.y0:
                bottom = max(bottom, taken.y1)
        return Bbox.from_extents(left, bottom, right, top)
