"""Models recovered from a published figure."""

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
    assert sp.recover_models([1, 2], survival=[0.8, 0.5], at_risk=[80, 50], n=100).censoring is None
    with pytest.raises(ValueError, match="at_risk=60 at time 2 is more than the 50.0"):
        sp.recover_models([1, 2], survival=[0.8, 0.5], at_risk=[80, 60], n=100)
