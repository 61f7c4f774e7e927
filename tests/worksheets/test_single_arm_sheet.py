"""Each edit that the single-arm worksheet invites, against Greenwood's variance or a plain simulation."""

import math
import re

import numpy as np
import pytest
from scipy import integrate, stats

PAGE = "plan-single-arm"
WIDTH = ['width="20%"', 'assurance="90%"']


def variance(accrual, follow_up=9):
    """n times Greenwood's variance at month 12, with 45% surviving and 10% lost."""
    hazard, loss = -math.log(0.45) / 12, -math.log(0.9) / 12

    def term(t):
        return hazard * math.exp((hazard + loss) * t) / min(1, (accrual + follow_up - t) / accrual)

    return 0.45**2 * integrate.quad(term, 0, 12, points=[min(follow_up, 12)])[0]


def milestone_power(plan):
    gap = math.log(math.log(0.3) / math.log(0.45)) * -0.45 * math.log(0.45)
    return stats.norm.cdf(gap * math.sqrt(plan.n / variance(plan.accrual_time, plan.follow_up or 12)) - 1.96)


def assurance_of_the_width(plan):
    """By a plain simulation that shares no code with the library's."""
    rng, shape = np.random.default_rng(1), (20_000, plan.n)
    own, lost = rng.exponential(-12 / math.log(0.45), shape), rng.exponential(-12 / math.log(0.9), shape)
    limit = np.minimum(lost, plan.follow_up + plan.accrual_time * rng.random(shape))
    died = np.take_along_axis(own < np.minimum(limit, 12), np.argsort(np.minimum(own, limit), axis=1), axis=1)[:, :-1]
    at_risk = np.arange(plan.n, 1, -1)
    survival = np.prod(1 - died / at_risk, axis=1)
    theta = np.exp(1.96 * np.sqrt(np.sum(died / (at_risk * (at_risk - 1)), axis=1)) / np.log(survival))
    return np.mean(survival**theta - survival ** (1 / theta) <= 0.2)


def one_sample_power(plan, hazard, historical_hazard):
    rng, shape = np.random.default_rng(1), (20_000, plan.n)
    own, lost = rng.exponential(1 / hazard, shape), rng.exponential(-12 / math.log(0.9), shape)
    limit = np.minimum(lost, 9 + plan.accrual_time * rng.random(shape))
    expected = historical_hazard * np.minimum(own, limit).sum(axis=1)
    return np.mean(expected - (own < limit).sum(axis=1) > 1.96 * expected**0.5)


def test_each_edit_that_the_page_invites(fill, pilot, label, invited):
    sheet = fill(PAGE, *invited)
    plan = sheet.plan
    assert (sheet.problem, sheet.cautions) == (None, [])
    if "median" in label:
        assert one_sample_power(plan, math.log(2) / 10, math.log(2) / 7) == pytest.approx(0.81, abs=0.025)
    elif "one-sample" in label:
        assert one_sample_power(plan, -math.log(0.45) / 12, -math.log(0.3) / 12) == pytest.approx(0.81, abs=0.025)
    elif "confidence interval" in label:  # the width needs more than the test
        assert assurance_of_the_width(plan) == pytest.approx(0.91, abs=0.035)
    elif "arcsine" in label:
        gap = math.asin(0.45**0.5) - math.asin(0.3**0.5)
        se = math.sqrt(variance(plan.accrual_time) / plan.n / (4 * 0.45 * 0.55))
        assert stats.norm.cdf(gap / se - 1.96) == pytest.approx(0.8, abs=0.03)
    else:
        assert milestone_power(plan) == pytest.approx(plan.power if "80 patients" in label else 0.8, abs=0.04)


def test_every_step_with_both_goals_and_a_given_size(fill):
    sheet = fill(PAGE, *WIDTH, "patients=80", "power=None", every_step=True)
    assurance = re.search(r"([\d.]+)% assurance", sheet.shown)[1]
    assert float(assurance) / 100 == pytest.approx(assurance_of_the_width(sheet.plan), abs=0.01)
    assert "will enrol 80 patients" in sheet.shown and "percentage points is below 0.1%" in sheet.shown
    assert "endpoint of this single-arm study is progression-free survival" in sheet.shown


def test_every_step_with_medians_and_the_same_follow_up_for_all(fill):
    medians = "milestone=None", "survival=None", "historical=None", "median=10", "historical_median=7"
    sheet = fill(PAGE, *medians, "accrual_rate=None", "follow_up=None", "max_follow_up=12", every_step=True)
    assert (sheet.problem, sheet.cautions) == (None, [])
    assert "a median of 10 months in the study, against 7 months historically" in sheet.shown
    events = re.search(r"As planned (\d+) .* expected to observe (\d+) events", sheet.shown)
    assert events[1] == events[2]


def test_a_test_that_is_powered_on_the_pilot_s_own_estimate(fill, pilot):
    columns = 'pilot_columns=dict(time="time", event="status", event_value="dead")'
    edits = 'pilot_file="pilot.csv"', 'pilot_times_in="days"', 'pilot_arm_column="arm"', 'pilot_arm="placebo"', columns
    sheet = fill(PAGE, *edits, "survival=None", every_step=True)
    assert "the pilot's own estimate, 50.0%" in sheet.cautions[0] and "Pilot's lower 95% limit" in sheet.shown


def test_a_precision_study_of_given_size_has_a_text(fill):
    sheet = fill(PAGE, "historical=None", 'width="25%"', "patients=80", every_step=True)
    assert sheet.problem is None and "will enrol 80 patients" in sheet.shown
    assert re.search(r"reaches its target precision is .* \(seed 7;", sheet.shown)


def test_a_faster_study_may_close_before_its_milestone(fill):
    timing = "accrual_rate=None", "accrual_time=24", "follow_up=0", "milestone=20", "patients=900", "power=None"
    sheet = fill(PAGE, *timing, every_step=True)
    assert "Accrual rate × 1.25 19.2 – – –" in sheet.shown and "would close before any patient" in sheet.shown


def test_a_precision_study_that_may_see_no_event_is_told_what_to_give(fill):
    goal = "historical=None", 'survival="99%"', 'width="10%"'
    [caution] = fill(PAGE, *goal).cautions
    assert "see no event" in caution and 'assurance="80%"' in caution
    assert fill(PAGE, *goal, 'assurance="80%"').cautions == []
