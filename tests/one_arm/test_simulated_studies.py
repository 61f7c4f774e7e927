"""The batched Kaplan-Meier estimator against lifelines, and its summaries."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose

import survplan as sp
from survplan._one_arm.simulated_studies import batch_kaplan_meier, draw_patients

DEATH, LOSS = sp.Exponential(0.35), sp.Exponential(0.1)
TIMING = {"dropout": LOSS, "accrual_time": 4, "follow_up": 2}


@pytest.mark.parametrize(("n", "decimals"), [(1, 15), (4, 15), (60, 15), (60, 0)], ids=["one", "few", "many", "tied"])
def test_kaplan_meier_against_lifelines(n, decimals):
    study, times = sp.Study(survival=DEATH, n=n, **TIMING), np.array([0, 0.01, 1, 2.5, 2.5001, 5.9])
    time, censored = draw_patients(np.random.default_rng(1), (25, n), study.cohort)
    time = time.round(decimals)
    for t, c, survival, se, at_risk in zip(
        time, censored, *batch_kaplan_meier(time.copy(), censored, times), strict=True
    ):
        fit = KaplanMeierFitter().fit(t, ~c)
        expected = fit.survival_function_at_times(times).to_numpy()
        assert_allclose(survival, expected, atol=1e-12)
        assert_allclose(se, expected * np.sqrt(fit._cumulative_sq_.asof(times).to_numpy()), atol=1e-12)
        assert at_risk.tolist() == [np.sum((t > u) | ((t == u) & c)) for u in times]


def test_the_summary_and_its_errors_in_the_binomial_case():
    row = sp.Study(survival=sp.Exponential.from_median(1), n=400).simulate(1, seed=6).to_frame().iloc[0]
    assert row["survival_mc_error"] == pytest.approx(0.025 / 100, rel=0.03)
    assert row["sd_mc_error"] == pytest.approx(0.025 / 20_000**0.5, rel=0.06)
    assert row["sd"] == pytest.approx(0.025, abs=3 * row["sd_mc_error"])
    assert row["coverage"] == pytest.approx(0.95, abs=0.012)
