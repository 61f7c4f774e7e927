"""Each limit that a lesson states for a rule of thumb holds over the range that it names."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import survplan as sp

pytestmark = pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning")
Z_SQUARED = (1.95996 + 0.84162) ** 2
DATES = {"accrual_time": 24, "follow_up": 12}


def event_probability(hazard, a, f):
    return 1 - (np.exp(-hazard * f) - np.exp(-hazard * (a + f))) / (hazard * a)


@pytest.mark.parametrize("f", [0, 0.5, 2])
def test_simpson_s_rule_holds_for_four_medians_of_accrual(f):
    by_rule = 1 - (2**-f + 4 * 2 ** -(f + 2) + 2 ** -(f + 4)) / 6
    assert by_rule == approx(event_probability(np.log(2), 4, f), rel=0.01)


@pytest.mark.parametrize(("ratio", "w", "median"), list(product([0.5, 0.8], [1, 2, 3], [6, 120])))
def test_the_hand_sizes_for_two_arms_are_within_5_percent(ratio, w, median):
    p0, p1 = (event_probability(factor * np.log(2) / median, 24, 12) for factor in (1, ratio))
    scale = Z_SQUARED / np.log(ratio) ** 2
    by_hand = 8 * scale / (p0 + p1) if w == 1 else (1 + w) * (1 / p0 + 1 / (w * p1)) * scale
    plan = sp.plan_power(control=sp.Exponential.from_median(median), hazard_ratio=ratio, allocation=w, **DATES)
    assert by_hand == approx(plan.n_exact, rel=0.05)
    if (ratio, w, median) == (0.5, 3, 120):
        assert 16 / 3 * scale / plan.events_exact == approx(1.2, abs=0.03)


@pytest.mark.parametrize(("ratio", "median"), list(product([0.5, 0.8], [6, 60])))
def test_the_rule_for_crossover_is_good_to_about_12_percent(ratio, median):
    """Against the mean of the log-rank score, for arms that are mixtures from entry."""
    t, rate = np.arange(0.005, 36, 0.01), np.log(2) / median
    followed = np.minimum(1, (36 - t) / 24)

    def events(stop, start):
        mixes, rates = np.array([[1 - start, start], [stop, 1 - stop]]), np.array([[rate], [ratio * rate]])
        alive, dying = mixes @ np.exp(-rates * t), mixes @ (rates * np.exp(-rates * t)) * followed
        p, both = alive[1] / alive.sum(axis=0), dying.sum(axis=0)
        return np.sum(p * (1 - p) * both) * both.sum() / np.sum(dying[1] - p * both) ** 2

    for stop, start in product([0, 0.2], repeat=2):
        assert events(0, 0) / (1 - stop - start) ** 2 == approx(events(stop, start), rel=0.125)


@pytest.mark.parametrize(("delay", "median"), list(product([2, 6], [6, 60])))
def test_the_hand_size_for_a_delay_is_at_most_about_5_percent_short(delay, median):
    control = sp.Exponential.from_median(median)
    through = control.survival(delay)
    on_treatment = 1 - through * (1 - event_probability(control.rate / 2, 24, 12 - delay))
    mean = (event_probability(control.rate, 24, 12) + on_treatment) / 2
    by_hand = 4 * Z_SQUARED / ((1 - (1 - through) / mean) * np.log(0.5)) ** 2 / mean
    plan = sp.plan_power(control=control, treatment=sp.Delayed(control, hazard_ratio=0.5, delay=delay), **DATES)
    assert 0.945 < by_hand / plan.n_exact < 1


@pytest.mark.parametrize(("survival", "a"), list(product([0.2, 0.8], [0.5, 2])))
def test_five_steps_of_greenwood_s_sum_are_about_2_percent_short_if_half_can_reach_the_milestone(survival, a):
    f, edges = 1 - a / 2, np.linspace(0, 1, 6)
    early_enough = np.minimum(1, (a + f - edges[1:] + 0.1) / a)
    by_hand = survival**2 * np.sum(np.diff(survival**-edges) / early_enough) / 0.03**2
    curve = sp.Exponential.from_survival(survival, at=1)
    plan = sp.plan_precision(survival=curve, at=1, se=0.03, accrual_time=a, follow_up=f)
    assert 0.977 < by_hand / plan.n_exact < 1
