"""Models recovered from a published figure."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survplan as sp


def test_recovery_finds_the_models_behind_a_figure():
    t, survival, censoring = np.array([2, 5, 9, 14]), sp.Weibull(0.8, 20), sp.Weibull(2, 15)
    at_risk = 500 * survival.survival(t) * censoring.survival(t)
    found = sp.recover_models(t, survival=survival.survival(t), at_risk=at_risk, n=500, survival_family="weibull")
    assert_allclose([found.survival.shape, found.survival.scale], [0.8, 20], rtol=1e-6)
    assert_allclose([found.censoring.shape, found.censoring.scale], [2, 15], rtol=1e-6)


def test_recovery_without_censoring_and_with_impossible_counts():
    assert sp.recover_models([1, 2], survival=[0.8, 0.6], at_risk=[80, 60], n=100).censoring is None
    with pytest.raises(ValueError, match="at_risk=60 at time 2 is more than the 50.0"):
        sp.recover_models([1, 2], survival=[0.8, 0.5], at_risk=[80, 60], n=100)


def test_the_table_of_a_recovery():
    """By hand: 72 of the 80 survivors are uncensored at time 2, and 30 of the 50 at time 5."""
    found = sp.recover_models([2, 5], survival=[0.8, 0.5], at_risk=[72, 30], n=100, censoring_family="exponential")
    frame = found.to_frame()
    expected = {
        "survival": [0.8, 0.5],
        "uncensored": [0.9, 0.6],
        "hazard": [0.111572, 0.138629],  # -log(0.8) / 2 and -log(0.5) / 5, whose mean is 0.125101
        "censoring_hazard": [0.052680, 0.102165],  # mean 0.077423
        "fitted_survival": [0.778644, 0.534992],  # exp(-0.125101 t)
        "fitted_uncensored": [0.856548, 0.679014],  # exp(-0.077423 t)
    }
    assert (frame.index.name, frame.index.tolist(), list(frame)) == ("time", [2, 5], list(expected))
    assert_allclose(frame.T, list(expected.values()), atol=2e-6)


def test_the_table_of_a_recovery_without_censoring():
    frame = sp.recover_models([1, 2], survival=[0.8, 0.6], at_risk=[80, 60], n=100).to_frame()
    assert frame[["uncensored", "censoring_hazard", "fitted_uncensored"]].to_numpy().tolist() == [[1, 0, 1]] * 2


def test_an_early_reading_that_distorts_the_fit():
    """The hazards are 0, 0.0372, 0.0398, 0.0385 and 0.0371, whose mean of 0.03054 gives 0.577 at 18, for 0.5."""
    figure = {"times": [1, 6, 12, 18, 24], "survival": [1, 0.8, 0.62, 0.5, 0.41], "at_risk": [120, 90, 60, 35, 12]}
    with pytest.warns(sp.InputWarning, match='survival at time 18 by 7.7 .*survival_family="weibull"'):
        assert sp.recover_models(**figure, n=120).survival.rate == pytest.approx(0.03054, abs=1e-5)
    advised = sp.recover_models(**figure, n=120, survival_family="weibull")
    assert advised.survival.survival(18) == pytest.approx(0.5, abs=0.01)


def test_a_censoring_model_that_misses_the_numbers_at_risk():
    figure = {"times": [1, 2, 3], "survival": [0.9, 0.81, 0.73], "at_risk": [89, 65, 22], "n": 100}
    with pytest.warns(sp.InputWarning, match='proportion at risk at time 3 .*censoring_family="weibull"'):
        sp.recover_models(**figure, censoring_family="exponential")
    assert sp.recover_models(**figure).censoring.survival(3) == pytest.approx(22 / 73, abs=0.01)


@pytest.mark.parametrize("family", ["exponential", "weibull"])
def test_a_curve_that_neither_family_follows(family):
    times, heights = [1, 2, 3, 4], [1, 0.5, 0.48, 0.47]
    with pytest.warns(sp.InputWarning, match="PiecewiseExponential") as caught:
        sp.recover_models(times, survival=heights, at_risk=[100, 50, 48, 47], n=100, survival_family=family)
    advised = eval(re.search("`(.*)`", str(caught[0].message))[1])
    assert_allclose(advised.survival(times), heights, atol=1e-4)


def test_the_figures_of_the_book_draw_no_warning():
    sp.recover_models([6, 12, 18], survival=[0.92, 0.85, 0.78], at_risk=[192, 103, 37], n=221)
    sp.recover_models([1, 2, 3], survival=[0.80, 0.62, 0.50], at_risk=[108, 60, 24], n=150)
