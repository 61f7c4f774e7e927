"""A plan's bounds and its check of the type I error are those of the analysis that will really be done."""

import ast
import math
import re
import warnings

import pytest
from scipy.stats import binom, norm

import survplan as sp

Exponential = sp.Exponential
CONTROL = Exponential.from_median(12)
BASE = {"control": CONTROL, "accrual_time": 24, "follow_up": 12}
ONE_SIDED = {"alpha": 0.025, "sides": 1}
DELAYED = sp.Delayed(CONTROL, hazard_ratio=0.6, delay=6)
BETA_SPENDING = sp.Looks([0.5, 1], futility="obrien-fleming")
NON_BINDING = sp.Looks([0.33, 0.67, 1], futility="pocock")


def test_beta_spending_under_a_delay_against_lrstat():
    """The size and the bound are from lrstat 0.2.15."""
    plan = sp.plan_power(**BASE, **ONE_SIDED, treatment=DELAYED, looks=BETA_SPENDING)
    assert plan.n_exact == pytest.approx(609.7, rel=0.005)
    assert plan.analyses["futility"][1] == pytest.approx(-0.215, abs=0.01)
    assert "constant effect" not in plan.summary() and "beta spending" in plan.summary()


@pytest.mark.parametrize(
    "design",
    [
        {"treatment": DELAYED},
        {"treatment": DELAYED, "accrual_time": None, "accrual_rate": 25},
        {"treatment": DELAYED, "n": 800, "follow_up": None},
        {"treatment": sp.MixtureCure(CONTROL, 0.2)},
        {"hazard_ratio": 0.65, "control_switching": Exponential(0.03)},
        {"n": 700, "control_switching": Exponential(0.03)},
    ],
    ids=["delay", "accrual time", "follow-up", "cure", "switching", "hazard ratio"],
)
@pytest.mark.parametrize("binding", [False, True])
def test_beta_spending_spends_what_it_says_and_the_plan_keeps_its_bounds(design, binding):
    looks = sp.Looks([0.5, 1], futility="obrien-fleming", binding=binding)
    plan = sp.plan_power(**BASE | design, **ONE_SIDED, looks=looks)
    due = 2 * norm.sf(norm.isf(0.1) / math.sqrt(0.5))  # 0.0699
    runs = plan.simulate(replicates=5000, seed=1)
    assert (runs.stops["futility"][1], runs.power) == pytest.approx((due, 0.8), abs=0.015)

    other = sp.plan_power(**BASE, **ONE_SIDED, hazard_ratio=0.5, n=300, power=None, looks=plan.looks)
    bounds = ["efficacy", "futility"]
    assert other.analyses[bounds].to_numpy() == pytest.approx(plan.analyses[bounds].to_numpy(), abs=1e-6)


def test_a_given_planned_power_keeps_the_bounds_of_a_constant_effect():
    looks = sp.Looks([0.5, 1], futility="obrien-fleming", planned_power=0.8)
    plan = sp.plan_power(**BASE, **ONE_SIDED, treatment=DELAYED, looks=looks)
    assert plan.analyses["futility"][1] == pytest.approx(0.559, abs=0.001)  # rpact 3.3.4
    assert "They are those of a constant effect" in plan.summary()


def test_conditional_power_under_a_delay_against_simulation():
    """Among the trials whose interim z is near the futility bound, were they to go on."""
    design = {**BASE, **ONE_SIDED, "treatment": DELAYED, "n": 600, "power": None}
    plan = sp.plan_power(**design, looks=sp.Looks([0.5, 1], futility=[0.5]))

    def power_above(z):
        return sp.plan_power(**design, looks=sp.Looks([0.5, 1], futility=[z])).simulate(replicates=20_000, seed=1)

    lower, upper = power_above(0.3), power_above(0.7)
    between = (lower.power - upper.power) / (upper.stops["futility"][1] - lower.stops["futility"][1])
    assert plan.analyses["conditional_power"][1] == pytest.approx(between, abs=0.04)


def error_in(warning):
    return float(re.search(r"type I error.*? is ([\d.]+)%", str(warning.message))[1]) / 100


def test_a_non_binding_bound_does_not_hide_the_bias_of_switching():
    """An independent simulation gives 3.95% if the trial continues."""
    switching = Exponential.from_survival(0.92, at=12)
    with pytest.warns(sp.InputWarning, match="of a trial that never stops at a futility bound") as caught:
        sp.plan_power(**BASE, **ONE_SIDED, hazard_ratio=1, margin=1.5, control_switching=switching, looks=NON_BINDING)
    assert error_in(caught[-1]) == pytest.approx(0.0395, abs=0.003)


def test_a_non_binding_bound_does_not_hide_the_error_of_a_small_trial():
    """An independent simulation gives 3.57%."""
    with pytest.warns(sp.FewAtRiskWarning) as caught:
        sp.plan_power(**BASE, hazard_ratio=0.36, allocation=3, looks=NON_BINDING)
    assert error_in(caught[-1]) == pytest.approx(0.0357, abs=0.003)


def test_the_level_is_that_of_the_analysis_after_16_rare_events():
    rare = Exponential.from_survival(0.99, at=12)
    with pytest.warns(sp.FewAtRiskWarning) as caught:
        plan = sp.plan_power(control=rare, hazard_ratio=0.2, accrual_time=6, follow_up=9, **ONE_SIDED)
    assert plan.events == 16 and error_in(caught[-1]) == pytest.approx(binom.cdf(4, 16, 0.5), abs=0.005)


def test_the_advice_for_given_bounds_can_be_followed():
    design = {**BASE, "hazard_ratio": 0.4, "allocation": 4}
    with pytest.warns(sp.FewAtRiskWarning) as caught:
        sp.plan_power(**design, looks=sp.Looks([0.5, 1], efficacy=[2.1]))
    bounds, alpha = re.search(
        r"bounds to (\[.*?\]), and also lower alpha to (0\.\d+)", str(caught[-1].message)
    ).groups()
    with warnings.catch_warnings(action="ignore"):
        plan = sp.plan_power(**design, alpha=float(alpha), looks=sp.Looks([0.5, 1], efficacy=ast.literal_eval(bounds)))
    assert plan.simulate(null=True, replicates=40_000, seed=2).in_direction == pytest.approx(0.025, abs=0.005)


@pytest.mark.parametrize(
    ("efficacy", "advice"),
    [
        (("power", 2), "analyse with alpha="),
        ([None, math.inf], "analyse with alpha="),
        ([math.inf, 3], r"to \[None, 3"),
    ],
)
def test_only_bounds_that_were_given_as_numbers_are_raised(efficacy, advice):
    looks = sp.Looks([0.4, 0.7, 1], efficacy=efficacy)
    with pytest.warns(sp.FewAtRiskWarning) as caught:
        sp.plan_power(**BASE, **ONE_SIDED, hazard_ratio=0.36, allocation=3, looks=looks)
    assert re.search(advice, str(caught[-1].message))


def test_comparing_formulas_runs_no_simulation(monkeypatch):
    monkeypatch.delattr("survplan._two_arms.log_rank_goal.simulate_trial")
    assert sp.compare_methods(**BASE, hazard_ratio=0.36, allocation=3)["n"].notna().all()


def test_a_time_that_passes_the_cap_only_by_rounding_is_the_cap():
    model, timing, at = Exponential(2), {"max_follow_up": 0.3}, 0.1 + 0.2
    binomial = math.sqrt(math.exp(-0.6) * -math.expm1(-0.6) / 100)
    assert sp.Study(survival=model, n=100, **timing).project(at)["se_greenwood"].item() == pytest.approx(binomial)
    assert sp.plan_precision(survival=model, at=at, se=binomial, **timing).n == 100
    assert sp.plan_rmst(control=model, hazard_ratio=0.6, until=at, **timing).until == 0.3


def test_a_precision_plan_warns_if_many_studies_would_see_no_event():
    with pytest.warns(sp.FewAtRiskWarning, match="see no event") as caught:
        plan = sp.plan_precision(survival=Exponential.from_survival(0.99, at=12), at=12, width=0.1)
    assert f"{0.99**plan.n:.0%} of such studies" in str(caught[0].message)
