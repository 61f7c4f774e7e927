"""The batched log-rank test against lifelines and by hand, and its level."""

import numpy as np
import pytest
from lifelines.statistics import logrank_test

import survplan as sp
from survplan._two_arms.simulated_trials import AnalysisTimes, batch_log_rank, cut, generate

DEATH, LOSS = sp.Exponential(0.35), sp.Exponential(0.1)
TIMING = {"dropout": LOSS, "accrual_time": 4, "follow_up": 2}


@pytest.mark.parametrize("events", [None, 12, 60])
@np.errstate(all="ignore")  # as the batches run it
def test_log_rank_against_lifelines(events):
    trial, treated = sp.Trial(control=DEATH, hazard_ratio=0.6, n=60, allocation=2, **TIMING), np.arange(60) >= 20
    time, event, entry = generate(np.random.default_rng(2), 15, trial.comparison.arms, (20, 40), trial.schedule)
    full_time, full_event, event_dates = time.copy(), event.copy(), (time + entry) / event
    dates = AnalysisTimes([events]).dates(event_dates, entry, 6)[:, 0]
    time, event = cut(time, event_dates, entry, dates)
    for i, z in enumerate(batch_log_rank(time, event, 20, 1)):
        event_dates = np.sort((entry + full_time)[i][full_event[i]])
        date = 6 if events is None else event_dates[events - 1] if events <= event_dates.size else np.inf
        t, e = np.minimum(full_time[i], date - entry[i]), full_event[i] & (entry[i] + full_time[i] <= date)
        a, b = treated & (t > 0), ~treated & (t > 0)
        assert z**2 == pytest.approx(logrank_test(t[a], t[b], e[a], e[b]).test_statistic)
        assert dates[i] == date


def test_the_score_at_a_margin_by_hand():
    """Events on control, treatment, control, treatment; at a margin of 2 the treated shares are 2/3, 4/5, 2/3, 1."""
    p = np.array([2 / 3, 4 / 5, 2 / 3, 1])
    z = batch_log_rank(np.array([[1.0, 3, 2, 4]]), np.ones((1, 4), dtype=bool), 2, 2)
    assert z.item() == pytest.approx((2 - p.sum()) / np.sqrt(np.sum(p * (1 - p))))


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
