"""The integral behind Nemes and Cantor, against closed forms and scipy.integrate.quad."""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import survplan as sp

pytestmark = pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning")
DEATH, LOSS = sp.Exponential(0.35), sp.Exponential(0.03)
CANTOR = sp.Study(survival=DEATH, dropout=LOSS, accrual_rate=50, accrual_time=4, follow_up=5)


def by_quad(t, survival, uncensored, points=()):
    def integrand(u):
        return survival.hazard(u) / survival.survival(u) / uncensored(u)

    area = sum(integrate.quad(integrand, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairwise([0, *points, t]))
    return area / math.expm1(survival.cumulative_hazard(t))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_nemes_equation_7_in_any_unit(unit):
    t = np.array([1e-8, 0.5, 10, 200])
    found = sp.variance_inflation(t * unit, survival=sp.Exponential(0.35 / unit), censoring=sp.Exponential(0.2 / unit))
    assert_allclose(found, 0.35 / 0.55 * np.expm1(0.55 * t) / np.expm1(0.35 * t), rtol=1e-10)


@pytest.mark.parametrize("shape", [0.05, 0.3, 0.92, 8])
def test_a_hazard_that_is_infinite_at_zero(shape):
    """Weibulls of one shape are exponentials on the clock t ** shape, so eq. 7 applies."""
    found = sp.variance_inflation(1.2, survival=sp.Weibull(shape, 1), censoring=sp.Weibull(shape, 2))
    clock, gamma = 1.2**shape, 2.0**-shape
    assert found == pytest.approx(math.expm1((1 + gamma) * clock) / math.expm1(clock) / (1 + gamma), rel=1e-10)


@pytest.mark.parametrize("t", [5.001, 7, 8.999, 9 - 1e-7, 9 - 1e-11])
def test_cantor_equation_8_up_to_the_end(t):
    tail = 4 * math.exp(0.38 * 9) * (special.exp1(0.38 * (9 - t)) - special.exp1(0.38 * 4))
    variance = 0.35 * math.exp(-0.7 * t) / 200 * (math.expm1(0.38 * 5) / 0.38 + tail)
    assert CANTOR.project(t)["se_greenwood"].item() ** 2 == pytest.approx(variance, rel=1e-10)


@pytest.mark.parametrize(
    ("t", "survival", "censoring", "points"),
    [
        (9, sp.PiecewiseExponential([0.1, 2000, 0, 0.3], [3, 3.0001, 5]), LOSS, [3, 3.0001, 5]),
        (9, DEATH, sp.PiecewiseExponential([0, 1e4, 0.1], [2, 2.0001]), [2, 2.0001]),
        (400, sp.Gompertz(0.344, -0.286), LOSS, [10, 50, 150]),
        (400, sp.MixtureCure(sp.Weibull(2, 3), cure=0.4), sp.Exponential(0.2), [5, 20, 40]),
        (600, sp.LogLogistic(1.5, 500), sp.Exponential(0.01), []),
    ],
)
def test_kinks_short_steps_and_plateaus(t, survival, censoring, points):
    expected = by_quad(t, survival, censoring.survival, points)
    assert sp.variance_inflation(t, survival=survival, censoring=censoring) == pytest.approx(expected, rel=1e-9)


def test_a_kink_that_the_model_does_not_declare():
    censoring = stats.triang(0.3, scale=10)
    expected = by_quad(9, DEATH, censoring.sf, [3])
    assert sp.variance_inflation(9, survival=DEATH, censoring=censoring) == pytest.approx(expected, rel=1e-9)


def test_stepwise_accrual_with_a_pause():
    ramp = sp.Ramp(rates=[10, 0, 40], breaks=[2, 3])
    study = sp.Study(survival=DEATH, dropout=LOSS, accrual_rate=ramp, n=100, follow_up=1)

    def uncensored(u):
        return math.exp(-0.03 * u) * np.interp(6 - u, [0, 2, 3, 5], [0, 0.2, 0.2, 1])

    row = study.project(5).iloc[0]
    assert study.accrual_time == 5
    assert row["inflation"] == pytest.approx(by_quad(5, DEATH, uncensored, [1, 3, 4]), rel=1e-9)
    assert row["at_risk"] == pytest.approx(10 * math.exp(-0.38 * 5))


def test_the_interval_is_log_log():
    row = CANTOR.project(3, level=0.9).iloc[0]
    theta = math.exp(1.6448536269514722 * row["se_greenwood"] / (row["survival"] * math.log(row["survival"])))
    assert_allclose(row[["lower", "upper"]], [row["survival"] ** (1 / theta), row["survival"] ** theta])


def test_time_zero_and_unsorted_times():
    frame = CANTOR.project([5, 0, 1])
    assert frame.loc[0].tolist() == [1, 200, 1, 0, 0, 1, 1]
    assert frame["se_peto"].round(4).tolist() == [0.0289, 0, 0.0327]  # Cantor's Table III


@pytest.mark.parametrize(
    ("timing", "time", "message"),
    [
        ({"accrual_time": 4, "follow_up": 5}, 9, "last usable time is just before 9 "),
        ({"follow_up": 5}, 5.01, "last usable time is 5 "),
        ({"accrual_time": 4, "follow_up": 5, "max_follow_up": 6}, 7, r"last usable time is 6 \(max_follow_up"),
    ],
)
def test_past_the_end(timing, time, message):
    study = sp.Study(survival=DEATH, n=100, **timing)
    for method in (study.project, study.simulate):
        with pytest.raises(ValueError, match=message):
            method([1, time])


def test_the_cap_itself_is_usable():
    study = sp.Study(survival=DEATH, n=100, accrual_time=4, follow_up=5, max_follow_up=2)
    assert study.project(2)["inflation"].item() == 1
    assert study.simulate(2, seed=1).to_frame()["at_risk"].item() == pytest.approx(100 * math.exp(-0.7), abs=0.2)


def test_few_at_risk_warns_at_the_callers_line():
    with pytest.warns(sp.FewAtRiskWarning, match="only 2.4 patients .* time 8") as caught:
        CANTOR.project([1, 5, 8])
    assert caught[0].filename == __file__


def test_a_rate_time_and_size_that_disagree():
    with pytest.raises(ValueError, match="enrols 200 patients, not n=150"):
        sp.Study(survival=DEATH, n=150, accrual_rate=50, accrual_time=4)
