"""The smaller slips in Fei's notes, each shown by computing the formula as printed."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import survplan as sp

MODEL = sp.Weibull(shape=2, scale=1)  # by hand, S(t) = exp(-t²), h(t) = 2t and H(t) = t²


def chance_in_the_next(step, *, after):
    return 1 - MODEL.survival(after + step) / MODEL.survival(after)


def test_the_level_as_printed_does_not_give_the_printed_events():
    printed, meant = (sp.events_needed(1, margin=2.1, alpha=alpha, sides=1) for alpha in (0.25, 0.025))
    assert printed == pytest.approx(4 * (0.6745 + 0.8416) ** 2 / math.log(2.1) ** 2, abs=0.01)
    assert (round(printed), round(meant)) == (17, 57)


def test_the_power_condition_as_printed_admits_only_trials_that_are_too_small():
    def chance_of_missing(n):
        trial = sp.Trial(control=sp.Exponential(1), hazard_ratio=2.1, n=n, max_follow_up=50)  # all have the event
        return 1 - trial.power(method="schoenfeld")

    assert [n for n in (20, 56, 58, 200) if chance_of_missing(n) >= 0.2] == [20, 56]  # the notes ask for 57


@pytest.mark.parametrize("step", [1e-4, 1e-6])
def test_the_hazard_as_printed_vanishes_unless_divided_by_the_step(step):
    printed = chance_in_the_next(step, after=1.5)
    assert printed < 4 * step
    assert printed / step == pytest.approx(3, rel=1e-3)


def test_the_conditional_probability_is_not_the_cumulative_hazard():
    assert MODEL.cumulative_hazard(1.5) == pytest.approx(2.25)  # above 1, so no probability
    assert chance_in_the_next(0.1, after=1.5) == pytest.approx(1 - math.exp(2.25 - 2.56))


def test_the_density_of_an_observed_event_needs_survival_at_the_censoring_time():
    def density(x):
        return MODEL.hazard(x) * MODEL.survival(x)

    printed = integrate.quad(lambda x: density(x) / (1 - MODEL.survival(x)), 0.1, 1)[0]
    mended = integrate.quad(lambda x: density(x) / (1 - MODEL.survival(1)), 0, 1)[0]
    assert mended == pytest.approx(1)
    assert printed == pytest.approx(math.log(math.expm1(-1) / math.expm1(-0.01))) and printed > 4


def test_one_over_the_events_is_the_variance_of_a_log_hazard_and_not_of_the_ratio():
    events = 50
    time_at_risk = stats.expon.rvs(size=(2, 20_000, events), random_state=1).sum(axis=2)
    control, treatment = np.log(events / time_at_risk)
    assert control.var() == pytest.approx(1 / events, rel=0.05)
    assert (treatment - control).var() == pytest.approx(2 / events, rel=0.05)
