"""The batched estimators against lifelines on the same samples, and the machinery that runs them."""

import signal
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from numpy.testing import assert_allclose

import survplan as sp
from survplan import _batches
from survplan._one_arm.simulation import batch_kaplan_meier, draw_patients
from survplan._two_arms.simulation import batch_log_rank, cut, generate
from survplan.papers.barrajon import cox

DEATH, LOSS = sp.Exponential(0.35), sp.Exponential(0.1)
TIMING = {"dropout": LOSS, "accrual_time": 4, "follow_up": 2}


@pytest.mark.parametrize(("n", "decimals"), [(1, 15), (4, 15), (60, 15), (60, 0)], ids=["one", "few", "many", "tied"])
def test_kaplan_meier_against_lifelines(n, decimals):
    study, times = sp.Study(survival=DEATH, n=n, **TIMING), np.array([0, 0.01, 1, 2.5, 2.5001, 5.9])
    time, censored = draw_patients(np.random.default_rng(1), (25, n), DEATH, LOSS, study._schedule)
    time = time.round(decimals)
    for t, c, survival, se, at_risk in zip(
        time, censored, *batch_kaplan_meier(time.copy(), censored, times), strict=True
    ):
        fit = KaplanMeierFitter().fit(t, ~c)
        expected = fit.survival_function_at_times(times).to_numpy()
        assert_allclose(survival, expected, atol=1e-12)
        assert_allclose(se, expected * np.sqrt(fit._cumulative_sq_.asof(times).to_numpy()), atol=1e-12)
        assert at_risk.tolist() == [np.sum((t > u) | ((t == u) & c)) for u in times]


@pytest.mark.parametrize("events", [None, 12, 60])
def test_log_rank_against_lifelines(events):
    trial, treated = sp.Trial(control=DEATH, hazard_ratio=0.6, n=60, allocation=2, **TIMING), np.arange(60) >= 20
    time, event, entry = generate(np.random.default_rng(2), 15, trial._arms, (20, 40), trial._schedule)
    full_time, full_event = time.copy(), event.copy()
    dates = cut(time, event, entry, 6, events)
    for i, z in enumerate(batch_log_rank(time, event, 20, 1)):
        event_dates = np.sort((entry + full_time)[i][full_event[i]])
        date = 6 if events is None else event_dates[events - 1] if events <= event_dates.size else np.inf
        t, e = np.minimum(full_time[i], date - entry[i]), full_event[i] & (entry[i] + full_time[i] <= date)
        a, b = treated & (t > 0), ~treated & (t > 0)
        assert z**2 == pytest.approx(logrank_test(t[a], t[b], e[a], e[b]).test_statistic)
        assert dates[i] == (date if date < np.inf else event_dates[-1])


def test_the_score_at_a_margin_by_hand():
    """Events on control, treatment, control, treatment; at a margin of 2 the treated shares are 2/3, 4/5, 2/3, 1."""
    p = np.array([2 / 3, 4 / 5, 2 / 3, 1])
    z = batch_log_rank(np.array([[1.0, 3, 2, 4]]), np.ones((1, 4), dtype=bool), 2, 2)
    assert z.item() == pytest.approx((2 - p.sum()) / np.sqrt(np.sum(p * (1 - p))))


@pytest.mark.parametrize("decimals", [15, 1, 0], ids=["untied", "tied", "heavily tied"])
def test_cox_against_lifelines(decimals):
    rng, group = np.random.default_rng(3), np.arange(80) >= 30
    time, event = (rng.exponential(2, (4, 80)) * (1 + group)).round(decimals), rng.random((4, 80)) < 0.7
    for t, e, beta, se in zip(time, event, *cox(time, event, 30), strict=True):
        frame = pd.DataFrame({"t": t, "e": e, "group": group})
        fit = CoxPHFitter().fit(frame, "t", "e", fit_options={"precision": 1e-12, "r_precision": 1e-15})
        assert (beta, se) == pytest.approx((fit.params_.item(), fit.standard_errors_.item()), abs=1e-6)


@pytest.mark.parametrize(("margin", "sides", "events"), [(1, 2, None), (1, 1, 150), (1.4, 1, None)])
def test_type_one_error(margin, sides, events):
    trial = sp.Trial(control=DEATH, hazard_ratio=margin, margin=margin, n=400, **TIMING)
    runs = trial.simulate(replicates=40_000, seed=4, sides=sides, events=events)
    assert runs.mc_error == pytest.approx((0.05 * 0.95 / 40_000) ** 0.5, rel=0.05)
    assert abs(runs.power - 0.05) < 3 * runs.mc_error


def test_trials_that_never_reach_the_count_are_counted():
    half = sp.MixtureCure(DEATH, cure=0.5)
    runs = sp.Trial(control=half, hazard_ratio=1, n=11, accrual_time=1).simulate(events=6, seed=5)
    assert runs.unreached / runs.replicates == pytest.approx(0.5, abs=0.015)  # P(Binomial(11, 1/2) < 6)
    assert np.isfinite(runs.to_frame().to_numpy()).all()
    assert "Never reached" in str(runs)


def test_the_summary_and_its_errors_in_the_binomial_case():
    row = sp.Study(survival=sp.Exponential.from_median(1), n=400).simulate(1, seed=6).to_frame().iloc[0]
    assert row["survival_mc_error"] == pytest.approx(0.025 / 100, rel=0.03)
    assert row["sd_mc_error"] == pytest.approx(0.025 / 20_000**0.5, rel=0.06)
    assert row["sd"] == pytest.approx(0.025, abs=3 * row["sd_mc_error"])
    assert row["coverage"] == pytest.approx(0.95, abs=0.012)


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    study = sp.Study(survival=DEATH, n=30)
    first = study.simulate([2, 1], replicates=50)
    assert (study.simulate([1, 2], replicates=50, seed=first.seed).survival[:, ::-1] == first.survival).all()


@pytest.mark.parametrize(
    ("n", "times", "replicates", "message"),
    [
        (10**7, 1, 10, "limit of 3,000,000 patients"),
        (10, 1, 10**8, "replicates"),
        (10**6, 1, 10**6, "use at most 100,000 replicates"),
        (10, np.linspace(0, 1, 100), 10**6, "limit of 50,000,000 estimates"),
    ],
)
def test_limits(n, times, replicates, message):
    with pytest.raises(ValueError, match=message):
        sp.Study(survival=DEATH, n=n).simulate(times, replicates=replicates)


def test_memory_does_not_grow_with_the_replicates():
    tracemalloc.start()
    sp.Trial(control=DEATH, hazard_ratio=0.7, n=2000, **TIMING).simulate(replicates=10_000, seed=1, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # one array of all the patients would take 160 MB


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupt_stops_the_run(workers):
    calls = []

    def task(rng, rows):
        calls.append(rows)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return [np.zeros(rows)]

    with pytest.raises(KeyboardInterrupt):
        _batches.run(task, replicates=10_000, patients=_batches.CHUNK, seed=1, workers=workers)
    assert len(calls) < 20


@pytest.mark.parametrize(("terminal", "setting", "shown"), [(True, "", True), (True, "0", False), (False, "", False)])
def test_progress(terminal, setting, shown, monkeypatch, capsys):
    monkeypatch.setattr(_batches, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setenv("SURVPLAN_PROGRESS", setting)
    sp.Study(survival=DEATH, n=10).simulate(1, replicates=100)
    assert ("100 of 100 replicates" in capsys.readouterr().err) == shown
