"""Worked examples of other programs, to their printed digits or 0.1%. Each test names its source."""

import math

import pytest

import survplan as sp
from survplan._planning.rejection import RejectionRule

median, hazard = sp.Exponential.from_median, sp.Exponential
ONE_SIDED = {"alpha": 0.025, "sides": 1}
GSDESIGN = ONE_SIDED | {"power": 0.9, "method": "lachin-foulkes"}
RPACT = ONE_SIDED | {"method": "schoenfeld"}


def near(value):
    return pytest.approx(value, rel=1e-3)


def risk(p, at=12):
    return sp.Exponential.from_survival(1 - p, at=at)


def test_gsdesign_events():
    """gsDesign 3.10.1, vignette SurvivalOverview."""
    assert sp.events_needed(0.7, **ONE_SIDED, power=0.9) == pytest.approx(330.3779, abs=1e-4)
    assert sp.plan_power(control=median(8), hazard_ratio=0.7, **RPACT, power=0.9).events == 331
    trial = sp.Trial(control=median(8), hazard_ratio=0.7, n=200)
    assert trial.power(**RPACT, events=100) == pytest.approx(0.4299155, abs=1e-7)
    # Its SE of the log hazard ratio at 331 events, 0.1099299, implies this power.
    expected = (1 + math.erf((-math.log(0.7) / 0.1099299 - 1.959964) / 2**0.5)) / 2
    assert sp.Trial(control=median(8), hazard_ratio=0.7, n=331).power(**RPACT) == pytest.approx(expected, abs=1e-6)


def test_gsdesign_lachin_foulkes():
    """gsDesign 3.10.1, vignette SurvivalOverview; and gsSurv's nSurv examples, section 3.2."""
    timing = {"accrual_time": 12, "follow_up": 16}
    plan = sp.plan_power(control=median(8), hazard_ratio=0.7, dropout=hazard(0.001), **timing, **GSDESIGN)
    assert (plan.n, plan.events) == (422, 330)
    plan = sp.plan_power(control=median(20), hazard_ratio=0.5, accrual_time=20, follow_up=10, **GSDESIGN)
    assert (round(plan.n_exact, 1), round(plan.events_exact, 1)) == (227.6, 88.7)


@pytest.mark.parametrize(
    ("dropout", "allocation", "accrual", "events"),
    [(None, 1, 171.997, 160.7), (hazard(0.2), 1, 362.589, 223.3), (hazard(0.2), 0.8, 385.563, 253.2)],
)
def test_gsdesign_accrual_with_dropout_by_arm(dropout, allocation, accrual, events):
    """gsDesign's tests of print.nSurv."""
    arms = {"control": median(6), "hazard_ratio": 0.6, "treatment_dropout": dropout, "allocation": allocation}
    plan = sp.plan_power(**arms, accrual_rate=1, follow_up=0.2, **GSDESIGN)
    assert (plan.accrual_time, plan.events_exact) == (near(accrual), near(events))


def test_gsdesign_non_inferiority():
    """A run of nSurv and nEvents in gsDesign 3.11."""
    arms = {"control": median(12), "hazard_ratio": 1, "margin": 1.3, "dropout": hazard(0.001)}
    plan = sp.plan_power(**arms, accrual_time=24, follow_up=12, **GSDESIGN)
    assert (plan.n_exact, plan.events_exact) == (near(849.4699), near(613.8963))
    assert sp.events_needed(1, margin=1.3, **ONE_SIDED, power=0.9) == near(610.586)


def test_east_power():
    """East 6.5, as recorded in gsDesign's tests of nSurv."""
    trial = sp.Trial(control=median(10), hazard_ratio=0.5, accrual_rate=4, accrual_time=12, follow_up=30)
    assert (trial.expected_events(42), trial.power(**RPACT)) == (near(39.02121789), near(0.58120457))


@pytest.mark.parametrize(
    ("p", "events", "n"), [(0.4, 58.52451, 197.78666), (0.5, 31.248898, 90.804254), (0.6, 20.120262, 51.314209)]
)
def test_rpact_sizes(p, events, n):
    """This and the next three: rpact 3.5.0, test-f_design_plan_survival.R."""
    timing = {"accrual_time": 12, "follow_up": 6}
    plan = sp.plan_power(control=risk(0.2), treatment=risk(p), **timing, **RPACT | {"alpha": 0.01}, direction="above")
    assert (plan.events_exact, plan.n_exact) == pytest.approx((events, n), rel=1e-6)


def test_rpact_weibull():
    control, treatment = (sp.Weibull.from_median(m, shape=2) for m in (3, 5))
    plan = sp.plan_power(control=control, treatment=treatment, accrual_time=12, follow_up=6, **RPACT)
    assert (plan.events_exact, plan.n_exact) == (near(30.078926), near(31.248566))


def test_rpact_stepwise_accrual():
    ramp = sp.Ramp(rates=[22, 53], breaks=[6])
    plan = sp.plan_power(control=hazard(0.02), hazard_ratio=0.5, accrual_rate=ramp, follow_up=5, **RPACT)
    assert (plan.events_exact, plan.n_exact, plan.accrual_time) == near((65.345659, 477.30924, 12.515269))


@pytest.mark.parametrize(
    ("p", "power", "date"),
    [(0.2, 0.025, 18.111525), (0.3, 0.31674317, 15.442577), (0.4, 0.74507635, 13.631689), (0.5, 0.94783846, 12.304401)],
)
def test_rpact_power_at_an_event_count(p, power, date):
    trial = sp.Trial(control=risk(0.2), treatment=risk(p), n=200, accrual_time=12)
    found = trial.power(**RPACT, events=40, direction="above"), trial.time_to_events(40)
    assert found == pytest.approx((power, date), rel=1e-6)


@pytest.mark.parametrize(
    ("allocation", "p_treated", "p_control", "ratio", "alpha", "sizes"),
    [
        (1, 0.25, 0.35, 0.7, 0.05, (421, 421)),
        (1, 0.8, 0.2, 0.139, 0.05, (14, 14)),
        (1, 0.5, 0.5, 1.2, 0.05, (950, 950)),
        (1.5, 0.5, 0.5, 1.2, 0.05, (1231, 821)),
        (1.5, 0.5, 0.5, 1.2, 0.01, (1832, 1221)),
    ],
)
def test_lifelines_freedman(allocation, p_treated, p_control, ratio, alpha, sizes):
    """The docstring and tests of lifelines' sample_size_necessary_under_cph."""
    events = sp.events_needed(ratio, alpha=alpha, allocation=allocation, method="freedman")
    control = events / (allocation * p_treated + p_control)
    assert (math.ceil(allocation * control), math.ceil(control)) == sizes


HMISC = {"control": hazard(0.05), "treatment": hazard(0.03), "accrual_time": 6, "follow_up": 12}


def test_hmisc_cpower():
    """As reported in the GitHub repository DanChaltiel/sample_size."""
    assert sp.Trial(**HMISC, n=276).power(method="rubinstein") == near(0.7931923)


@pytest.mark.parametrize(
    ("survival", "ratio", "sizes"),
    [
        (0.8, 2 / 3, (1640, 2046, 2764)),
        (0.8, 0.5, (664, 831, 1124)),
        (0.8, 0.25, (269, 338, 459)),
        (0.2, 2 / 3, (363, 418, 534)),
        (0.2, 0.5, (138, 161, 207)),
        (0.2, 0.25, (48, 58, 76)),
    ],
)
def test_lakatos_and_lan(survival, ratio, sizes):
    """Their Rubinstein-Gail-Santner sizes (1992), through Oncostat/sample-size-comparison (CC BY 4.0)."""
    for accrual, n in zip((1, 5, 9), sizes, strict=True):
        arms = {"control": risk(1 - survival, 10), "hazard_ratio": ratio}
        plan = sp.plan_power(**arms, accrual_time=accrual, follow_up=10 - accrual, power=0.9, method="rubinstein")
        assert abs(plan.n_exact - n) < 2  # one patient in each arm


BELOW = RejectionRule(0.025, 1, "below")


def with_unit_variance(trial, events=None):
    """Our mean of the log-rank statistic, with the SD of 1 that npsurvSS and lrstat give it."""
    return trial.comparison.test_at(events).statistic("asymptotic")._replace(sd=1)


def test_npsurvss_differs_by_its_variance_alone():
    """npsurvSS 1.1.0, vignette basic_functionalities; and DanChaltiel/sample_size."""
    arms = {"control": median(12), "treatment": median(15), "dropout": median(120), "allocation": 2}
    plan = sp.plan_power(**arms, accrual_time=6, follow_up=12, **ONE_SIDED)
    assert plan.n_exact == pytest.approx(445.9943 + 891.9886, rel=0.02)
    assert BELOW.needed(with_unit_variance(plan.trial), 0.8) == near(445.9943 + 891.9886)
    assert plan.events_exact / plan.n_exact == near(676.0457 / (445.9943 + 891.9886))
    plan = sp.plan_power(**HMISC)
    assert plan.n_exact == pytest.approx(275.33133, rel=0.02)
    assert BELOW.needed(with_unit_variance(plan.trial), 0.8) == near(275.33133)
    assert plan.events_exact / plan.n_exact == near(122.16049 / 275.33133)


def test_lrstat_at_40_events():
    """lrstat 0.2.15, vignette direct_approximation_vs_schoenfeld: it simulates 0.722 in 10,000 trials."""
    trial = sp.Trial(control=risk(0.4), treatment=risk(0.2), n=200, accrual_time=12)
    assert (trial.time_to_events(40), trial.power(**RPACT, events=40)) == (near(13.63169), near(0.7450763))
    assert round(BELOW.power(with_unit_variance(trial, 40), 200), 3) == 0.714  # its direct approximation
    assert trial.power(**ONE_SIDED, events=40) == pytest.approx(0.722, abs=0.015)
    assert trial.simulate(**ONE_SIDED, events=40, seed=1).power == pytest.approx(0.722, abs=0.019)


@pytest.mark.parametrize(("events", "n", "power"), [(39, 191, 0.949), (26, 127, 0.833), (32, 156, 0.905)])
def test_lrstat_fixed_follow_up(events, n, power):
    """lrstat 0.2.15, vignette fixed_follow-up: three plans for 90% power, and what each gave in simulation."""
    arms = {"control": hazard(0.95 / 12), "hazard_ratio": 0.3, "allocation": 3, "dropout": risk(0.1, 24)}
    trial = sp.Trial(**arms, n=n, accrual_rate=5, max_follow_up=6.5)
    assert trial.expected_events(math.inf) == pytest.approx(events, abs=0.5)
    assert trial.simulate(**ONE_SIDED, events=events, seed=1).power == pytest.approx(power, abs=0.02)
    # Analysed only when all follow-up is over, the trial has more power, and that is what the formula describes.
    assert trial.power(**ONE_SIDED) == pytest.approx(trial.simulate(**ONE_SIDED, seed=1).power, abs=0.012)
    direct = BELOW.needed(with_unit_variance(trial), 0.9) * trial.expected_events(math.inf) / n
    assert math.ceil(direct) == 26
    assert math.ceil(sp.events_needed(0.3, allocation=3, **ONE_SIDED, power=0.9)) == 39
