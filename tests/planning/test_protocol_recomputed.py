"""A reviewer can recompute each kind of plan's size from its protocol text alone.

Every input to a calculation here is parsed out of the text. The formulas are worked by hand, as sums over short steps
of follow-up time, and the figures marked rpact are from rpact 3.3.4.
"""

import math
import re

import numpy as np
import pytest
from reviewer import Reviewer
from scipy import stats
from scipy.optimize import brentq
from scipy.stats import binom, norm

import survplan as sp

pytestmark = pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning")

Exponential = sp.Exponential
ARMS = {"control": Exponential.from_median(14), "hazard_ratio": 0.72, "accrual_time": 20, "follow_up": 15}
ONE_SIDED = {"alpha": 0.025, "sides": 1}


def assert_rounds_up_to(stated, recomputed, *, arms=2):
    """Each arm is rounded up once. The slack is for the digits that the text prints."""
    assert -0.1 < stated - recomputed < arms + 0.1


def test_log_rank_with_unequal_arms_in_years():
    plan = sp.plan_power(
        control=Exponential.from_survival(0.6, at=1),
        hazard_ratio=0.68,
        allocation=2,
        dropout=Exponential.from_survival(0.96, at=1),
        accrual_time=2.5,
        follow_up=1,
        power=0.9,
    )
    review = Reviewer(plan.summary(unit="years"))
    curves = review.exponential_arms()
    assert_rounds_up_to(review.patients, review.log_rank_patients(curves))
    assert review.patients == pytest.approx(review.patients_for(review.events, curves), abs=2)
    assert "Schoenfeld" not in review.text
    with_event = review.at_risk_and_events(curves)[1].sum(axis=1) / review.shares
    assert review.read("# of the patients on control and # of") == pytest.approx(with_event, abs=0.001)


def test_log_rank_with_a_ramp_and_a_cap_in_days():
    plan = sp.plan_power(
        control=Exponential.from_median(400),
        hazard_ratio=0.75,
        accrual_rate=sp.Ramp([0.3, 1], [180]),
        follow_up=365,
        max_follow_up=730,
        method="schoenfeld",
    )
    review = Reviewer(plan.summary(unit="days", analysis="date"))
    events = review.schoenfeld_events(review.ratio)
    assert review.events == math.ceil(events)
    assert_rounds_up_to(review.patients, review.patients_for(events, review.exponential_arms()))
    assert review.read("expected about # days after") == review.close


def test_log_rank_with_a_log_normal_curve_and_a_solved_follow_up():
    plan = sp.plan_power(control=stats.lognorm(0.9, scale=11), hazard_ratio=0.7, n=400, accrual_time=18)
    review = Reviewer(plan.summary(unit="months"))
    median, sd = review.read("log-normal, with a median of # months and a standard deviation of #")
    control = norm.sf(np.log(review.t / median) / sd)
    assert_rounds_up_to(review.patients, review.log_rank_patients([control, control**review.ratio]))


@pytest.mark.parametrize(
    ("looks", "test", "rule", "rpact_events", "rpact_bounds"),
    [
        (
            sp.Looks([0.4, 0.7, 1], futility=("hwang-shih-decani", -4)),
            ONE_SIDED | {"power": 0.9},
            "O'Brien-Fleming-type .* non-binding.* gamma -4, for a type II error of 10%",
            402.6191,
            [3.357, 2.445, 2.001, -0.354, 0.809],
        ),
        (sp.Looks([0.5, 1], efficacy="classical-pocock"), {}, "classical design of Pocock", 323.0506, [2.178, 2.178]),
        (
            sp.Looks([0.33, 0.67, 1], efficacy=[3, 3], futility=[0, None], binding=True),
            {},
            "one-sided significance level of 2.5%.* fixed interim values of z.* is binding",
            302.4528,
            [3, 3, 1.950, 0],
        ),
        (
            sp.Looks([0.5, 1], efficacy=[None], futility=[0.2]),
            ONE_SIDED,
            "tested only at the final analysis.* non-binding",
            295.8135,
            [1.960, 0.2],
        ),
    ],
    ids=["spending", "classical", "z values", "futility alone"],
)
def test_interim_analyses(looks, test, rule, rpact_events, rpact_bounds):
    """rpact was given the ``rule`` and the assumptions as the text states them."""
    review = Reviewer(sp.plan_power(**ARMS, **test, looks=looks, method="schoenfeld").summary(unit="months"))
    assert re.search(rule, review.text, re.DOTALL)
    assert review.row("Information fraction") == list(looks.fractions)
    assert review.row("Efficacy bound") + (review.row("Futility bound") if looks.futility else []) == rpact_bounds
    assert review.row("Events") == [math.ceil(fraction * rpact_events) for fraction in looks.fractions]
    assert_rounds_up_to(review.patients, review.patients_for(rpact_events, review.exponential_arms()))
    assert review.row("Cumulative ...-sided alpha")[-1] == review.read("sided significance level of #")


def test_non_inferiority():
    design = {"control": Exponential.from_survival(0.85, at=3), "hazard_ratio": 1, "accrual_time": 3, "follow_up": 2}
    review = Reviewer(sp.plan_power(**design, margin=1.35, **ONE_SIDED, power=0.9).summary(unit="years"))
    events = review.schoenfeld_events(review.ratio / review.read("with a margin of #"))
    assert events == pytest.approx(466.6711)  # rpact
    assert review.patients == pytest.approx(review.patients_for(events, review.exponential_arms()), rel=0.005)
    assert review.read("upper limit of the two-sided # confidence interval .* is below #") == [0.95, 1.35]


def test_switching():
    switching = {
        "control_switching": Exponential.from_survival(0.75, at=12),
        "treatment_switching": Exponential.from_survival(0.9, at=12),
    }
    review = Reviewer(sp.plan_power(**ARMS, **switching).summary(unit="months"))

    def survival(own, other, switch):
        staying = np.exp(-(own + switch) * review.t)
        return staying + switch / (own + switch - other) * (np.exp(-other * review.t) - staying)

    control, treated = review.rate, review.rate * review.ratio
    curves = [
        survival(control, treated, review.rate_of("to switch")),
        survival(treated, control, review.rate_of("to stop it")),
    ]
    assert_rounds_up_to(review.patients, review.log_rank_patients(curves))
    assert review.events == pytest.approx(review.schoenfeld_events(review.read("to an average of #")), rel=0.01)


def test_a_delayed_effect():
    control = Exponential.from_median(10)
    treatment = sp.Delayed(control, hazard_ratio=0.6, delay=4)
    plan = sp.plan_power(control=control, treatment=treatment, accrual_time=15, follow_up=18, **ONE_SIDED)
    review = Reviewer(plan.summary(unit="months"))
    delay, ratio = review.read("no effect for the first # months, and a hazard ratio of #")
    exposure = [review.t, np.minimum(review.t, delay) + ratio * np.maximum(review.t - delay, 0)]
    assert_rounds_up_to(review.patients, review.log_rank_patients(np.exp(-review.rate * np.array(exposure))))
    assert review.read("wait both for # events and .* followed for #") == [review.events, 18]


def test_restricted_means():
    plan = sp.plan_rmst(**ARMS, until=24, allocation=1.5, dropout=Exponential.from_survival(0.9, at=24))
    review = Reviewer(plan.summary(unit="months"))
    curves, before = np.array(review.exponential_arms()), review.t < review.read("survival times up to #")
    at_risk, events = (each[:, before] for each in review.at_risk_and_events(curves))
    means = review.step * curves[:, before].sum(axis=1, keepdims=True)
    area_beyond = means - review.step * np.cumsum(curves[:, before], axis=1)
    variance = np.sum(area_beyond**2 * events / at_risk**2)
    assert_rounds_up_to(review.patients, (review.z_alpha + review.z_beta) ** 2 * variance / np.ptp(means) ** 2)


def log_log_width(survival, se, level):
    reach = norm.isf((1 - level) / 2) * se / (survival * -np.log(survival))
    return survival ** np.exp(-reach) - survival ** np.exp(reach)


def test_precision():
    design = {"survival": Exponential.from_survival(0.7, at=2), "dropout": Exponential.from_survival(0.95, at=1)}
    review = Reviewer(sp.plan_precision(**design, at=2, width=0.16, accrual_time=2, follow_up=1).summary(unit="years"))
    at, points, level = review.read("estimate the proportion .*? at # .* target of # percentage .*? of the #")
    assert "Greenwood's standard error, on the log-log scale" in review.text
    se = brentq(lambda se: log_log_width(math.exp(-review.rate * at), se, level) - points / 100, 0.001, 0.2)
    assert_rounds_up_to(review.patients, review.greenwood_variance(at) / se**2, arms=1)


def test_precision_with_assurance():
    """Nobody is censored before the estimate, so the survivors are binomial."""
    design = {"survival": Exponential.from_survival(0.7, at=2), "accrual_time": 2, "follow_up": 2}
    review = Reviewer(sp.plan_precision(**design, at=2, width=0.16, assurance=0.9).summary(unit="years"))
    at, points, level = review.read("estimate the proportion .*? at # .* target of # percentage .*? of the #")

    def assurance(n):
        estimate = np.arange(1, n) / n
        precise = log_log_width(estimate, np.sqrt(estimate * (1 - estimate) / n), level) <= points / 100
        return binom.pmf(np.arange(1, n), n, math.exp(-review.rate * at)) @ precise

    target = review.read("assurance of at least #")
    assert review.patients == pytest.approx(next(n for n in range(50, 500) if assurance(n) >= target), abs=1)


def test_a_milestone():
    design = {"survival": Exponential.from_survival(0.55, at=12), "accrual_time": 18, "follow_up": 12}
    review = Reviewer(sp.plan_milestone(**design, at=12, historical=0.38, sides=1).summary(unit="months"))
    at, historical = review.read("at # months is higher than a historical value of #")
    assert "Greenwood's standard error, on the log-log scale" in review.text
    survival = math.exp(-review.rate * at)

    def threshold(n):
        """The estimate whose lower confidence limit is the historical value."""

        def lower_limit(estimate):
            return estimate ** math.exp(
                review.z_alpha * math.sqrt((1 - estimate) / (n * estimate)) / -math.log(estimate)
            )

        return brentq(lambda estimate: lower_limit(estimate) - historical, historical, 0.9)

    def survivors_needed(n):
        return math.ceil(n * threshold(n))

    def power(n):
        return binom.sf(survivors_needed(n) - 1, n, survival)

    def normal_power(n):
        return norm.sf(threshold(n), survival, math.sqrt(survival * (1 - survival) / n))

    assert "found by a normal approximation to that probability, and raised if necessary" in review.text
    target, stated = review.read("target of #. Under these assumptions, the power is #")
    n = next(n for n in range(20, 200) if normal_power(n) >= target and power(n) >= target)
    assert review.read("at least # of the # patients") == [survivors_needed(n), n]
    assert stated == pytest.approx(power(n), abs=0.0005)


def test_one_sample_log_rank():
    """Wu (2015)."""
    plan = sp.plan_one_sample(
        historical=Exponential.from_median(9), hazard_ratio=0.65, accrual_rate=3, follow_up=9, sides=1
    )
    review = Reviewer(plan.summary(unit="months"))
    null_rate, rate = review.rate, review.rate * review.ratio
    time_at_risk = review.step * np.exp(-rate * review.t) * review.uncensored()
    observed, expected = rate * time_at_risk.sum(), null_rate * time_at_risk.sum()
    variance = observed + 2 * null_rate * (null_rate - rate) * (review.t @ time_at_risk) - (observed - expected) ** 2
    n = (review.z_alpha * math.sqrt(expected) + review.z_beta * math.sqrt(variance)) ** 2 / (observed - expected) ** 2
    assert_rounds_up_to(review.patients, n, arms=1)
