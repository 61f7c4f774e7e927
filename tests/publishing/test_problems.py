"""The mixed problems are solved by hand on their page. Here the library, or lifelines, solves each one again."""

from pathlib import Path

import numpy as np
import pytest
from lifelines import ExponentialFitter
from lifelines.statistics import logrank_test
from pytest import approx

import survplan as sp
from survplan._publishing.sources.markup import all_blocks

PAGE = (Path(__file__).parents[2] / "book" / "problems.md").read_text("utf-8")


@pytest.fixture(scope="module")
def answers():
    """What each solution passes to `keep_answer`, by its problem's label."""
    kept, names = {}, {}
    for block in all_blocks(PAGE):
        if block.name == "solution-start":
            answer = kept[block.argument.removeprefix("problems-")] = {}
            names["keep_answer"] = answer.update
        elif block.name == "code-cell":
            exec(block.body, names)
    return kept


def patients(*groups):
    """Times and statuses, from (count, time, status) for each group of like patients."""
    counts, times, statuses = zip(*groups, strict=True)
    return np.repeat(times, counts), np.repeat(statuses, counts)


def test_every_problem_has_a_test(answers):
    assert len(answers) == 12 and all(f"test_{label}" in globals() for label in answers)


def test_no_problem_links_to_its_lesson():
    problems = [block.body for block in all_blocks(PAGE) if block.name == "exercise"]
    assert not [text for text in problems if ".md" in text or "{term}" in text or "lesson" in text]


def test_strokes(answers):
    hand = answers["strokes"]
    fit = ExponentialFitter().fit(*patients((84, 2, 1), (658, 4, 0)))  # 2,800 years in all
    rate = 1 / fit.lambda_
    factor = np.exp(1.96 * fit.summary["se(coef)"].iloc[0] * rate)
    assert hand["rate_per_person_year"] == approx(rate, rel=1e-3)
    assert [hand["lower_limit"], hand["upper_limit"]] == approx([rate / factor, rate * factor], rel=1e-3)
    assert hand["five_year_probability"] == approx(1 - sp.Exponential(rate).survival(5), rel=1e-3)

    plan = sp.plan_power(
        control=sp.Exponential(0.03), hazard_ratio=0.75, max_follow_up=3, power=0.9, method="schoenfeld"
    )
    rates = {"control": 0.03, "treatment": 0.0225}
    years = sum(plan.trial.expected_events(3, arm=arm) / rates[arm] for arm in rates)
    assert (hand["strokes"], hand["person_years"]) == approx((plan.events, years), rel=0.005)


def test_dialysis(answers):
    hand = answers["dialysis"]
    data = patients((30, 0.5, 1), (40, 1, 0), (20, 1.5, 1), (60, 2.5, 0))
    curves = sp.censoring_sensitivity(*data, k=[1, 2, np.inf, hand["times_the_death_rate"]])
    assert list(curves.asof(2)) == approx([0.6, hand["survival_at_twice_the_rate"], hand["lowest_survival"], 0.5])


def test_twelve(answers):
    control = sp.Exponential.from_median(20)
    plan = sp.plan_power(control=control, hazard_ratio=0.7, accrual_rate=12, follow_up=12, method="schoenfeld")
    assert answers["twelve"]["months_of_accrual"] == approx(plan.trial.accrual_time, abs=0.2)
    assert answers["twelve"]["months_to_the_answer"] == approx(plan.trial.time_to_events(plan.events), abs=0.2)


def test_ointments(answers):
    hand = answers["ointments"]
    weeks, relapsed = [2, 4, 4, 7, 9], [1, 1, 1, 0, 1]
    curve = sp.kaplan_meier(weeks, relapsed, at=8).iloc[0]
    assert (hand["probability_clear"], hand["standard_error"]) == approx((curve["survival"], curve["se"]))
    test = logrank_test(weeks, [4, 6, 10, 12, 14], relapsed, [1, 0, 1, 0, 0])
    assert hand["p_value"] == approx(test.p_value, rel=0.02)


def test_shorter(answers):
    hand = answers["shorter"]
    control = sp.Exponential.from_survival(0.75, at=3)
    test = {"margin": 1.25, "alpha": 0.025, "sides": 1, "method": "schoenfeld"}
    plan = sp.plan_power(control=control, hazard_ratio=1, allocation=2, max_follow_up=3, **test)
    assert (hand["events"], hand["total_patients"]) == approx((plan.events, plan.n), rel=0.002)
    assert hand["survival_at_the_limit"] == approx(sp.Exponential(1.25 * control.rate).survival(3))


def test_committee(answers):
    hand, test = answers["committee"], {"alpha": 0.025, "sides": 1}
    events = sp.events_needed(0.8, power=0.9, looks=sp.Looks([1 / 3, 2 / 3, 1]), **test)
    bound = sp.Looks([342 / events, 2 / 3, 1]).bounds(**test)["efficacy"][1]
    assert hand["deaths"] == approx(events, abs=1) and hand["bound"] == approx(bound, abs=0.01)
    assert 1.96 < hand["observed_statistic"] < bound


def test_grafts(answers):
    survival, dropout = sp.Exponential.from_survival(0.7, at=3), sp.Exponential.from_survival(0.9, at=1)
    study = {"survival": survival, "dropout": dropout, "at": 3, "se": 0.03}
    assert answers["grafts"] == {
        "patients_in_part_1": sp.plan_precision(**study).n,
        "patients_in_part_2": sp.plan_precision(**study, accrual_time=4, follow_up=2, variance="peto").n,
    }


def test_grant(answers):
    control, treatment = (sp.Exponential.from_survival(alive, at=2) for alive in (0.6, 0.7))
    trial = {"control": control, "treatment": treatment, "max_follow_up": 2, "method": "schoenfeld"}
    assert answers["grant"]["total_patients"] == approx(sp.plan_power(**trial).n, abs=2)
    assert answers["grant"]["power_as_a_proportion"] == approx(
        sp.plan_power(**trial, n=380, power=None).power, abs=0.005
    )


def test_sarcoma(answers):
    hand, historical = answers["sarcoma"], sp.Exponential.from_median(6)
    plan = sp.plan_one_sample(historical=historical, hazard_ratio=6 / 9, accrual_time=18, follow_up=6, sides=1)
    # The hand formula is a rough one: the library uses the statistic's variance under the alternative.
    assert (hand["progressions"], hand["patients"]) == approx((plan.events, plan.n), rel=0.05)
    expected = historical.cumulative_hazard(440)
    assert hand["z"] == approx((36 - expected) / expected**0.5, abs=0.01)
    assert hand["z"] < -1.645 < hand["corrected_z"]


def test_calendar(answers):
    control, dropout = sp.Exponential.from_median(18), sp.Exponential.from_survival(0.95, at=12)
    trial = sp.Trial(control=control, hazard_ratio=0.75, dropout=dropout, n=600, accrual_time=30)
    date = trial.time_to_events(380)
    assert list(answers["calendar"].values()) == approx([*trial.expected_events([18, 42]), date], abs=0.15)


def test_report(answers):
    data = patients((18, 1, 1), (12, 1, 0), (15, 2, 1), (10, 2, 0), (9, 3, 1), (14, 3, 0), (42, 4, 0))
    assert answers["report"] == {
        "your_estimate": approx(sp.kaplan_meier(*data, method="actuarial")["survival"][3]),
        "her_estimate": approx(sp.kaplan_meier(*data)["survival"][3]),
    }


def test_months(answers):
    control, treatment = (sp.Exponential.from_survival(alive, at=24) for alive in (0.3, 0.45))
    plan = sp.plan_rmst(control=control, treatment=treatment, until=24, max_follow_up=24, power=0.9)
    assert answers["months"]["gain_in_months"] == approx(plan.difference, abs=0.002)
    assert answers["months"]["total_patients"] == approx(plan.n, abs=2)
