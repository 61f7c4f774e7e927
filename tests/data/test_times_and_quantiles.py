"""Round-off ties, survival at chosen times, and quantiles. R's values are from survival 3.5-3."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

import survplan as sp

EXACT = np.array([0, 0, 0, 1, 2.2, 2.2, 2.2, 4, 5.1, 5.1])
COMPUTED = np.array([0, 0.1 + 0.2 - 0.3, 1.1 + 2.2 - 3.3, 1, 3.3 - 1.1, 2.2, 2.2, 4, 2025.1 - 2020, 5.1])
EVENT = [0, 0, 1, 0, 0, 1, 1, 1, 0, 1]


@pytest.mark.parametrize("function", [sp.kaplan_meier, sp.kaplan_meier_quantiles, sp.censoring_sensitivity])
def test_round_off_does_not_split_a_tie(function):
    pd.testing.assert_frame_equal(function(COMPUTED, EVENT), function(EXACT, EVENT), check_exact=True)
    assert sp.bias_indexes(COMPUTED, EVENT) == sp.bias_indexes(EXACT, EVENT)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_ties_are_free_of_the_unit(unit):
    curve = sp.kaplan_meier(np.array([2.2 - 1e-9, 2.2, 2.2, 5, 5 + 1e-6]) * unit, [0, 1, 1, 0, 1])
    assert_allclose(curve["survival"], [3 / 5, 0])
    assert curve["at_risk"].tolist() == [5, 1]


def test_one_huge_time_does_not_tie_the_others():
    assert sp.kaplan_meier([1, 2, 3, 1e12], [1, 1, 1, 0])["at_risk"].tolist() == [4, 3, 2]


def test_chosen_times_against_r():
    """summary(survfit(Surv(time, status) ~ 1, maintained, conf.type = "log-log"), times = c(5, 13, 30, 161))."""
    data = sp.load_dataset("aml").query("group == 'Maintained'")
    curve = sp.kaplan_meier(data["time"], data["event"], at=[30, 5, 161, 13, 162])
    expected = [
        [5, 0.61363636, 0.15263233, 0.26575204, 0.83529924],
        [11, 1, 0, 1, 1],
        [1, 0.18409091, 0.15349275, 0.01173848, 0.52501484],
        [10, 0.81818182, 0.11629130, 0.44742861, 0.95116223],
        [0, nan, nan, nan, nan],  # R gives no row
    ]
    assert curve.index.tolist() == [30, 5, 161, 13, 162]
    assert_allclose(curve[["at_risk", "survival", "se", "lower", "upper"]], expected, atol=1e-8)


@pytest.mark.parametrize("method", ["standard", "modified", "actuarial"])
def test_chosen_times_on_the_steps_give_the_usual_rows(method):
    curve = sp.kaplan_meier(EXACT, EVENT, method=method)
    for slip in (1 - 1e-15, 1, 1 + 1e-15):
        chosen = sp.kaplan_meier(EXACT, EVENT, method=method, at=curve.index * slip)
        pd.testing.assert_frame_equal(chosen, curve)


def test_chosen_times_at_the_ends():
    assert sp.kaplan_meier([1, 2], [1, 1], at=[9, 0, 9])["survival"].tolist() == [0, 1, 0]
    assert_allclose(sp.kaplan_meier([1, 2], [0, 0], at=[2, 3])["survival"], [1, nan])


@pytest.mark.parametrize(
    ("transform", "lower", "upper"),
    [("log-log", [5, 18, 31], [23, 34, 48]), ("log", [8, 18, 31], [27, 43, nan]), ("plain", [8, 18, 31], [23, 34, 48])],
)
def test_quantiles_against_r(transform, lower, upper):
    """quantile(survfit(Surv(time, status) ~ 1, aml, conf.int = 0.9, conf.type = ...))."""
    aml = sp.load_dataset("aml")
    found = sp.kaplan_meier_quantiles(aml["time"], aml["event"], [0.25, 0.5, 0.75], level=0.9, transform=transform)
    assert_allclose(found.T, [[12, 27, 43], lower, upper])


@pytest.mark.parametrize(
    ("time", "event", "p", "from_r"),
    [
        (np.arange(1, 25), np.ones(24), 0.5, [[12.5, 7, 17]]),
        ([1, 2, 3, 4], [1, 1, 1, 1], 0.5, [[2.5, 1, nan]]),
        ([1, 2, 6, 9], [1, 1, 0, 0], [0.75, 0.25, 0.5], [[nan, 1, nan], [1.5, 1, nan], [5.5, 1, nan]]),
        ([1, 2], [0, 0], 0.5, [[nan, nan, nan]]),
    ],
)
def test_quantiles_on_flat_stretches_and_not_reached(time, event, p, from_r):
    assert_allclose(sp.kaplan_meier_quantiles(time, event, p), from_r)


def test_a_percentage_for_p():
    with pytest.raises(ValueError, match="p must .* for 50% write 0.5"):
        sp.kaplan_meier_quantiles([1, 2], [1, 1], p=50)
