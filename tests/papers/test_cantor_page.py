"""Cantor's reproduction, against the paper's eq. 6 as SciPy integrates it."""

import math
import re

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq


@pytest.fixture(scope="module")
def page(reproduction):
    return reproduction("cantor")


def greenwood_se(t, cumulative, hazard, *, loss=0.03, rate=50, accrual=4, follow_up=5):
    def integrand(u):
        return hazard(u) * math.exp(cumulative(u) + loss * u)

    early, _ = quad(lambda u: integrand(u) / accrual, 0, min(t, follow_up))
    late, _ = quad(lambda u: integrand(u) / (accrual + follow_up - u), follow_up, max(t, follow_up))
    return math.exp(-cumulative(t)) * math.sqrt((early + late) / rate)


def constant(hazard):
    return (lambda u: hazard * u), (lambda u: hazard)


def test_all_inputs_changed_at_once(page):
    design = {"loss": 0.004, "rate": 6, "accrual": 30, "follow_up": 18}
    run = page.run_with_all_changed(
        unit="month",
        hazard=0.03,
        loss_hazard=0.004,
        accrual_rate=6,
        accrual_time=30,
        follow_up=18,
        times=[12, 24, 30],
        hazards=[0.02, 0.04],
        milestone=24,
        target_se=0.035,
        longer_accrual=45,
        offered_follow_up=6,
        cure_fraction=0.36,
        known_survival=0.6,
        known_time=20,
        cure_times=[36],
        cure_replicates=4000,
        seed=3,
        replicates=4000,
    )
    found = run.variables
    assert set(run.ledger["item"]) == {"Table I"}
    assert "Month" in run.text and not re.search("[Yy]ear", re.sub("<b>Your own inputs.*", "", run.text))

    expected = [greenwood_se(t, *constant(0.03), **design) for t in (12, 24, 30)]
    assert (found["variances"]["Eq. 8 with the plus"] ** 0.5).tolist() == pytest.approx(expected)
    assert found["table_3"]["SD of estimates"].tolist() == pytest.approx(expected, rel=0.04)
    assert found["table_2"].loc[30, 0.04] == pytest.approx(greenwood_se(30, *constant(0.04), **design))

    def se_with(**times):
        return greenwood_se(24, *constant(0.03), **design | times)

    assert se_with(accrual=found["first_plan"].accrual_time) == pytest.approx(0.035)
    assert se_with(accrual=45, follow_up=found["second_plan"].follow_up) == pytest.approx(0.035)
    assert found["offered_se"] == pytest.approx(se_with(accrual=45, follow_up=6))
    # Eq. 3: the patients who enter early enough number S (1 - S) / (L 0.035²), and 6 more months' worth enter later.
    survival = math.exp(-0.72)
    assert found["by_peto"].n == math.ceil(survival * (1 - survival) / (math.exp(-0.096) * 0.035**2) + 36)

    beta = math.log(0.5) / 20  # since 1 - log 0.6 / log 0.36 is a half
    alpha = beta * math.log(0.36)
    gompertz = (lambda u: alpha / beta * math.expm1(beta * u)), (lambda u: alpha * math.exp(beta * u))
    assert found["cure_se"].item() == pytest.approx(greenwood_se(36, *gompertz, **design))


def test_a_second_design_that_is_out_of_reach_does_not_stop_the_page(page):
    assert greenwood_se(5, *constant(0.25), accrual=6) > 0.025
    run = page.run(hazard=0.25, loss_hazard=0)
    assert run.variables["second_plan"] is None
    assert "No result for these inputs" in run.text and "Not run yet" not in run.items


def test_what_the_text_says_of_the_papers_inputs(page):
    found = page.run().variables
    assert f"overstates the SE by {math.sqrt(0.25 / 0.21) - 1:.0%}" in page.prose
    assert found["variances"].query("`Eq. 8 with the minus` < 0").index.tolist() == [7, 8]

    moved = sum(
        round(greenwood_se(t, *constant(hazard), loss=-math.log(0.97)), 4) != round(se, 4)
        for (t, hazard), se in found["table_2"].stack().items()
    )
    assert f"the last digit of {moved} of" in page.prose

    def second_design(follow_up):
        return greenwood_se(5, *constant(0.35), accrual=6, follow_up=follow_up)

    assert f"an SE of {second_design(2.7):.5f}" in page.prose
    assert round(52 * (brentq(lambda wait: second_design(wait) - 0.025, 2, 4) - 2.7)) == 6  # weeks

    assert f"at most {math.sqrt(0.25 / (200 * math.exp(-0.12))):.4f}" in page.prose
    assert ([0.066, 0.069, 0.070, 0.072] / found["cure_se"]).between(3**0.5, 2).all()

    every_study, without_zeros = (found["conventions"] - [0.0337, 0.0237]).abs().to_numpy()
    assert (without_zeros < every_study).all()
    greenwood, peto = found["gap"]["Mean Greenwood"], found["gap"]["Mean Peto"]
    assert greenwood.loc[:7].abs().max() < 0.025 and 0.05 < -greenwood.loc[8] < peto.loc[6:].min()
