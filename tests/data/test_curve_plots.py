"""What the plots show, and where it lands on the figure."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import survplan as sp

TIME = np.array([0.1, 0.2, 0.3, 0.3, 0.6, 0.6, 0.6, 0.7, 1.2, 1.2, 1.2, 1.5])
LONG = [f"Chemotherapy with a second drug at dose level {i} given every three weeks until relapse" for i in range(20)]


def spread_out(labels):
    """Groups whose curves fill the axes between them."""
    time = np.outer(np.geomspace(5, 300, len(labels)), np.linspace(0.05, 3, 20)).ravel()
    return {"time": np.minimum(time, 60), "event": time < 60, "group": np.repeat(labels, 20)}


def numbers_shown(ax):
    ax.figure.canvas.draw()
    return [(round(text.xy[0], 6), int(text.get_text())) for text in ax.texts if text.get_text().isdigit()]


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def covers_a_curve(ax):
    box = ax.get_legend().get_window_extent()
    return any(line.get_transform().transform_path(line.get_path()).intersects_bbox(box, False) for line in ax.lines)


def test_numbers_at_risk_follow_the_ticks():
    ax = sp.plot_kaplan_meier(TIME, np.ones(12))
    assert {(0.6, 8), (1.2, 4)} <= set(numbers_shown(ax))
    ax.set_xticks(np.arange(6) * 0.1 * 3)
    assert numbers_shown(ax) == [(0, 12), (0.3, 10), (0.6, 8), (0.9, 4), (1.2, 4), (1.5, 1)]
    ax.set_xlim(0.5, 1)
    assert numbers_shown(ax) == [(0.6, 8), (0.9, 4)]
    ax.clear()
    assert numbers_shown(ax) == []


def test_interactive_mode_writes_each_number_once():
    with pyplot.ion():
        ax = sp.plot_kaplan_meier([1, 2], [1, 0])
        ax.set_xticks([0, 2])
        assert numbers_shown(ax) == [(0, 2), (2, 1)]


def test_a_shared_axis_shows_both_curves():
    _, (left, right) = pyplot.subplots(1, 2, sharex=True)
    sp.plot_kaplan_meier([2, 5, 10], [1, 1, 0], ax=left)
    sp.plot_kaplan_meier([5, 30, 60], [1, 1, 0], ax=right)
    assert left.get_xlim()[0] == 0 and left.get_xlim()[1] >= 60
    assert numbers_shown(left)[-1] == (60, 0) and numbers_shown(right)[-1] == (60, 1)


def test_a_second_plot_on_the_same_axes_adds_a_row():
    ax = sp.plot_kaplan_meier([1, 2], [1, 0], group=["a", "a"])
    sp.plot_kaplan_meier([3, 4, 5], [1, 0, 1], group=["b"] * 3, ax=ax).set_xticks([0, 4])
    assert numbers_shown(ax) == [(0, 2), (4, 0), (0, 3), (4, 2)]
    assert legend_of(ax) == ["a", "b"]


@pytest.mark.parametrize("layout", [None, "tight", "constrained"])
@pytest.mark.parametrize(("panels", "labels"), [(1, LONG), (1, LONG[:4]), (2, ["a", "b"])], ids=["20", "4", "grid"])
def test_everything_stays_on_the_figure_and_off_other_axes(layout, panels, labels):
    figure, axes = pyplot.subplots(panels, panels, figsize=(9, 7), layout=layout, squeeze=False)
    for ax in axes.flat:
        sp.plot_kaplan_meier(**spread_out(labels), ax=ax)
    for size in [(9, 7), (7.5, 6)]:
        figure.set_size_inches(size)
        figure.savefig(io.BytesIO())
        for ax in axes.flat:
            for box in [part.get_window_extent() for part in (*ax.texts, ax.get_legend())]:
                assert figure.bbox.padded(1).count_contains(box.corners()) == 4
                assert not any(box.overlaps(other.bbox) for other in axes.flat if other is not ax)
            boxes = [part.get_window_extent() for part in (*ax.texts, ax.xaxis.label)]
            assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
            assert ax.bbox.width > 0.4 * figure.bbox.width / panels


def test_no_legend_covers_a_high_curve():
    data = [10, 20, 55, *[60] * 37], [1, 1, 1, *[0] * 37]
    for ax in (sp.plot_kaplan_meier(*data), sp.plot_sensitivity(*data), sp.fit_survival(*data).plot()):
        ax.figure.canvas.draw()
        assert not covers_a_curve(ax)


def test_the_legend_stays_where_it_is_put_even_on_a_curve():
    ax = sp.plot_kaplan_meier([10, 20, 55, *[60] * 37], [1, 1, 1, *[0] * 37])
    ax.get_legend().set_loc("upper right")
    ax.figure.canvas.draw()
    left, bottom = ax.get_legend().get_window_extent().transformed(ax.transAxes.inverted()).min
    assert left > 0.5 and bottom > 0.5 and covers_a_curve(ax)


@pytest.mark.parametrize(
    "order",
    [
        ["5", "10", "20", "100"],
        ["0.25 mg", "0.5 mg", "5 mg", "1,000 mg"],
        ["-10", "-2", "3"],
        ["arm-2", "arm-10"],
        [2, 10],
    ],
)
def test_numbers_in_labels_sort_as_numbers(order):
    ax = sp.plot_kaplan_meier(np.ones(len(order)), np.ones(len(order)), group=order[::-1])
    assert legend_of(ax) == list(map(str, order))


@pytest.mark.parametrize("kind", [pd.Categorical, pd.Series, pd.Index])
def test_a_categorical_keeps_its_order(kind):
    group = kind(pd.Categorical(["high", "low", "mid", "mid"], ["low", "unused", "mid", "high"]))
    ax = sp.plot_kaplan_meier([1, 2, 3, 4], [1, 1, 1, 1], group=group)
    assert legend_of(ax) == ["low", "mid", "high"]
    assert [count for tick, count in numbers_shown(ax) if tick == 0] == [1, 2, 1]


def test_shortened_labels_keep_what_tells_them_apart():
    ax = sp.plot_kaplan_meier(**spread_out(LONG[:8]))
    assert legend_of(ax) == [f"…level {i}…" for i in range(8)]


def test_labels_that_read_the_same_are_numbered():
    assert legend_of(sp.plot_kaplan_meier([1, 2], [1, 1], group=[1, "1"])) == ["1. 1", "2. 1"]


def test_the_band_is_drawn_only_where_there_is_an_interval():
    """The curve is at 1 until time 2, and at 0 from time 7."""
    [band] = sp.plot_kaplan_meier([2, 4, 7], [1, 1, 1]).collections[0].get_paths()
    times, limits = band.vertices.T
    assert (times.min(), times.max()) == (2, 7) and 0 < limits.min() < limits.max() < 1
    assert band.contains_point((6.9, 1 / 3))
    assert not sp.plot_kaplan_meier([2, 4], [0, 0]).collections[0].get_paths()
