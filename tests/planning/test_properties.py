"""Properties that must hold for any design, on designs drawn from fixed seeds."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survplan as sp

pytestmark = [
    pytest.mark.parametrize("seed", range(12)),
    pytest.mark.filterwarnings("ignore::survplan.FewAtRiskWarning"),
]


def model(seed, scale):
    """One of the six kinds, with its times in proportion to ``scale``."""
    a, b = np.random.default_rng(seed).uniform(0.4, 2.5, 2)
    return [
        sp.Exponential(a / scale),
        sp.Weibull(a, b * scale),
        sp.LogLogistic(a, b * scale),
        sp.Gompertz(a / scale, (b - 2) / scale),
        sp.PiecewiseExponential([a / scale, b / scale], [0.4 * scale]),
        sp.MixtureCure(sp.Weibull(a, b * scale), cure=0.3),
    ][seed % 6]


def design(seed, unit=1.0):
    accrual, follow_up = np.random.default_rng(seed).uniform(0.6, 2, 2)
    return {"dropout": model(5 * seed + 1, 8 * unit), "accrual_time": accrual * unit, "follow_up": follow_up * unit}


def arms(seed, unit=1.0):
    ratio, allocation = np.random.default_rng(seed).uniform([0.4, 0.3], [0.8, 3])
    return {"control": model(seed, unit), "hazard_ratio": ratio, "allocation": allocation} | design(seed, unit)


def data(seed):
    rng = np.random.default_rng(seed)
    return rng.integers(1, 25, 60).astype(float), rng.random(60) < 0.6


@pytest.mark.parametrize("unit", [1e-6, 365.25, 1e7])
def test_the_time_unit_does_not_matter(seed, unit):
    def results(unit):
        study = sp.Study(survival=model(seed, unit), n=80, **design(seed, unit))
        plan, time, event = sp.plan_power(**arms(seed, unit)), data(seed)[0] * unit, data(seed)[1]
        return [
            *study.project(unit).iloc[0],
            *study.simulate(unit, replicates=20, seed=seed).survival.ravel(),
            plan.n_exact,
            plan.trial.time_to_events(20) / unit,
            *plan.trial.simulate(replicates=20, seed=seed, events=20).z,
            sp.bias_indexes(time, event).sqbi,
            sp.bias_indexes(time, event).sabi,
        ]

    assert_allclose(results(unit), results(1), rtol=1e-8)


def test_the_row_order_does_not_matter(seed):
    (time, event), order = data(seed), np.random.default_rng(seed).permutation(60)
    for function in (sp.kaplan_meier, sp.censoring_sensitivity):
        pd.testing.assert_frame_equal(function(time, event), function(time[order], event[order]))
    assert sp.bias_indexes(time, event) == sp.bias_indexes(time[order], event[order])


def test_inflation_is_at_least_one_and_exactly_one_without_censoring(seed):
    times, censoring = np.geomspace(1e-6, 2, 30), design(seed)["dropout"]
    inflation = sp.variance_inflation(times, survival=model(seed, 1), censoring=censoring)
    assert (inflation >= 1).all() and (inflation <= 1 / censoring.survival(times) + 1e-12).all()
    assert (sp.variance_inflation(times, survival=model(seed, 1)) == 1).all()


def test_the_se_falls_as_root_n(seed):
    small, large = (sp.Study(survival=model(seed, 1), n=n, **design(seed)).project(1) for n in (70, 630))
    assert_allclose(small[["se_greenwood", "se_peto"]], 3 * large[["se_greenwood", "se_peto"]])


def test_a_plan_meets_its_goal_and_a_smaller_one_does_not(seed):
    study = {"survival": model(seed, 1), **design(seed)}
    plan = sp.plan_precision(**study, at=1, width=0.12)
    fewer, enough = (sp.Study(**study, n=n).project(1).eval("upper - lower").item() for n in (plan.n - 1, plan.n))
    assert enough <= 0.12 < fewer
    plan = sp.plan_power(**arms(seed))
    assert sp.Trial(**arms(seed), n=plan.n - 2).power() < 0.8 <= plan.trial.power()


@pytest.mark.parametrize("method", ["asymptotic", "schoenfeld", "freedman", "rubinstein", "lachin-foulkes"])
def test_swapping_the_arms_keeps_the_power(seed, method):
    a, b = sp.Weibull(0.5 + seed / 6, 1), sp.Weibull(0.5 + seed / 6, 1.4)
    timing, margin = design(seed) | {"n": 150}, 1 if method == "freedman" else 1.1
    loss = timing.pop("dropout")
    one = sp.Trial(control=a, treatment=b, allocation=2, margin=margin, control_dropout=loss, **timing)
    other = sp.Trial(control=b, treatment=a, allocation=0.5, margin=1 / margin, treatment_dropout=loss, **timing)
    assert one.power(method=method) == pytest.approx(other.power(method=method, direction="above"), rel=1e-8)


def test_workers_do_not_change_a_result(seed):
    def results(workers):
        options = {"replicates": 700, "seed": seed, "workers": workers}  # several chunks
        return [
            sp.Study(survival=model(seed, 1), n=600, **design(seed)).simulate(1, **options).survival.tolist(),
            sp.Trial(**arms(seed), n=600).simulate(**options).z.tolist(),
            sp.bias_false_alarms(*np.tile(data(seed), 8), censoring=sp.Exponential(0.03), **options).sabi.tolist(),
        ]

    assert results(1) == results(3)
