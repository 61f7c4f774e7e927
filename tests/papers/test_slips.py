"""Each slip in a formula that a reproduction lists, shown by computing the formula as printed."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

import survplan as sp
from survplan.papers import barrajon, zaman

UNIT = sp.Exponential(1)


def test_nemes_equation_4_gives_eq_5_only_with_its_brackets_mended():
    printed = integrate.quad(lambda u: 1 / (1 - (1 - math.exp(-u)) * math.exp(-u)), 0, 1)[0]
    mended = integrate.quad(lambda u: 1 / (math.exp(-u) * math.exp(-u)), 0, 1)[0]
    needed = sp.variance_inflation(1, survival=UNIT, censoring=UNIT) * math.expm1(1)
    assert mended == pytest.approx(needed) and printed < needed / 2


@pytest.mark.parametrize(("gamma", "printed", "right"), [(0, 2 * math.log(2), 1), (1, 2, 1.5)])
def test_nemes_equation_6(gamma, printed, right):
    assert 2 * integrate.quad(lambda u: math.exp(gamma * u), 0, math.log(2))[0] == pytest.approx(printed)
    assert sp.variance_inflation(math.log(2), survival=UNIT, censoring=UNIT if gamma else None) == pytest.approx(right)


def test_nemes_bias_is_positive_by_the_papers_definition():
    study = sp.Study(survival=UNIT, dropout=UNIT, n=1000)
    mean = study.simulate(0.1, seed=1).to_frame().iloc[0]
    assert study.project(0.1)["se_greenwood"].item() - mean["se_greenwood"] > 2 * mean["se_greenwood_mc_error"]


def test_nemes_weibull_as_printed_kills_everyone_on_day_three():
    assert sp.Weibull(shape=365, scale=3).survival([2.9, 3.1]) == pytest.approx([1, 0], abs=1e-5)


def test_nemes_hazard_formula_lacks_a_minus():
    assert round(math.log(0.92) / 6, 4) == -round(sp.Exponential.from_survival(0.92, at=6).rate, 4) == -0.0139


def test_peto_is_binomial_in_cantors_form_only():
    row = sp.Study(survival=UNIT, n=100).project(math.log(2)).iloc[0]
    assert row["se_peto"] == pytest.approx(0.05)
    assert math.sqrt(0.5 * 0.5 / row["at_risk"]) == pytest.approx(0.05 * 2**0.5)


def test_cantor_equation_8_as_printed_is_negative():
    first = 0.35 / (0.38 * 200) * math.expm1(0.38 * 5)
    second = 0.35 / 50 * math.exp(0.38 * 9) * (special.exp1(2 * 0.38) - special.exp1(4 * 0.38))
    assert first - second < 0
    assert round(math.exp(-0.35 * 7) * math.sqrt(first + second), 4) == 0.0239  # his Table II


def test_fei_log_likelihood_as_printed_gives_the_wrong_estimate():
    time, event = np.array([2, 4, 5, 9]), np.array([1, 1, 0, 1])

    def estimate(in_second_sum):
        return optimize.minimize_scalar(lambda x: x * time @ in_second_sum - 3 * math.log(x), bounds=(0.01, 5)).x

    assert estimate(np.ones(4)) == pytest.approx(3 / 20, abs=1e-4)  # events over time at risk, as the notes conclude
    assert estimate(1 - event) == pytest.approx(3 / 5, abs=1e-4)


def test_fei_needs_twice_the_patients_at_the_control_risk():
    control = sp.Exponential.from_survival(0.9, at=6)
    plan = sp.plan_power(control=control, hazard_ratio=1, margin=2.1, max_follow_up=6, method="rubinstein")
    assert plan.n_exact == pytest.approx(2 * 285, abs=1)


def test_zaman_is_inconsistent():
    options = {"event_rate": 0.2, "censoring_rate": 0.1, "until": 5, "compare_first": False, "replicates": 2}
    means = zaman.grouped_times(200_000, **options, seed=1)["mean"]
    assert means["standard", 5] == pytest.approx(math.exp(-1), abs=0.005)
    assert means["modified", 5] > 0.999


def test_zaman_equation_6_survives_an_empty_adjusted_risk_set():
    assert sp.kaplan_meier([1, 2], [1, 0], method="modified")["survival"].tolist() == [0.5]


def test_zaman_equation_12_is_not_what_equation_9_gives():
    r, d, c = 21, 3, 1
    row = sp.kaplan_meier([6] * 4 + [7] * 17, [1, 1, 1] + [0] * 18, method="modified").loc[6]
    equation_9 = (1 - row["survival"]) / (row["survival"] * r)
    assert equation_9 == pytest.approx(d / (r * ((r - c) * c + r - c - d)))
    assert (row["se"] / row["survival"]) ** 2 == pytest.approx(d / (r * (r * c + r - c - d)))


def test_zaman_curve_is_never_below_kaplan_meier():
    rng = np.random.default_rng(1)
    for time, event in zip(rng.integers(0, 8, (50, 20)), rng.random((50, 20)) < 0.5, strict=True):
        modified, standard = (sp.kaplan_meier(time, event, method=m)["survival"] for m in ("modified", "standard"))
        assert (modified >= standard - 1e-15).all()


def test_barrajon_shape_as_printed_misses_the_99th_percentile():
    printed = math.log(math.log(100) - math.log(2)) / math.log(100 / 25)
    assert sp.Weibull.from_median(25, shape=printed).quantile(0.99) > 170


def test_barrajon_abi_as_printed_misses_table_1():
    veteran = sp.load_dataset("veteran")
    table, printed = (sp.bias_indexes(veteran["time"], veteran["event"], formula=f).sabi for f in ("table", "printed"))
    assert round(table, 1) == 1.4 and printed < 1


def test_barrajon_p_below_a_half_would_call_harmless_censoring_biased():
    trials = barrajon.experiment(median=(5, 95), cure=(0, 0.8), seed=1, datasets=300).query("mechanism != 'case'")
    assert trials["biased"].mean() < 0.005 < 0.03 < trials.eval("hazard_ratio < 1 and p < 0.5").mean()
