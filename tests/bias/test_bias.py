"""The bias indexes, their false alarms, the sensitivity analysis and the censoring mechanisms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survplan as sp

VETERAN = sp.load_dataset("veteran")
WEIBULL = sp.Weibull.from_quantiles({0.5: 25, 0.99: 100})


def test_indexes_by_hand():
    """Events at 2, 4 and 9. The censorings at 9 and 10 are not before the last event."""
    time, event = [9, 1, 2, 10, 4, 6, 9, 8], [1, 0, 1, 0, 1, 0, 0, 0]
    found, last = sp.bias_indexes(time, event), math.exp(6 / 7 * 5 / 6 * 2 / 3)
    assert (found.qbi, found.umbi, found.abi) == pytest.approx((8.5 / 7.8, 1 / 3, 1 / 3 * 5 / 4 * last))
    assert (found.sqbi, found.sabi) == pytest.approx((found.qbi / 1.2, found.abi / 0.932))
    assert sp.bias_indexes(time, event, formula="printed").abi == pytest.approx(1 / 3 * 5 / 6 * last)
    assert found.reasons == {}


@pytest.mark.parametrize(
    ("time", "event", "undefined", "reason"),
    [
        ([1, 2], [0, 0], "qbi umbi abi sqbi sabi", "no events"),
        ([1], [1], "qbi umbi abi sqbi sabi", "nobody is censored before the last event"),
        ([0, 2], [0, 1], "qbi sqbi", "95th percentile"),
        ([0, 0, 1, 2], [1, 1, 0, 1], "abi sabi", "median of the event times is 0"),
    ],
)
def test_an_undefined_index_gives_its_reason(time, event, undefined, reason):
    found = sp.bias_indexes(time, event)
    assert list(found.reasons) == undefined.split()
    assert all(math.isnan(getattr(found, name)) and reason in why for name, why in found.reasons.items())
    assert reason in found._repr_html_()


def test_false_alarms_against_a_plain_loop():
    models = {"survival": sp.Exponential(1 / 130), "censoring": sp.Exponential(1 / 1800)}
    found = sp.bias_false_alarms(VETERAN["time"], VETERAN["event"], **models, replicates=4000, seed=1).to_frame()
    rng, values = np.random.default_rng(2), []
    for own, limit in zip(rng.exponential(130, (4000, 137)), rng.exponential(1800, (4000, 137)), strict=True):
        events = own[own <= limit]
        early = limit[(limit < own) & (limit < events.max())]
        values += [np.quantile(events, 0.95) / np.quantile(early, 0.95) / 1.2] if early.size else []
    assert found.loc["sqbi", "above_one"] == pytest.approx(np.mean(np.greater(values, 1)), abs=0.033)
    assert found.loc["sqbi", "as_high"] == pytest.approx(np.mean(values >= found.loc["sqbi", "observed"]), abs=0.03)


@pytest.mark.parametrize("name", ["aml", "bladder1", "colon", "ovarian"])
def test_false_alarms_run_on_awkward_real_data(name):
    data = sp.load_dataset(name)
    found = sp.bias_false_alarms(data["time"], data["event"], replicates=100, seed=1).to_frame()
    assert found["as_high"].between(0, 1).all()


def test_sensitivity_at_its_landmarks():
    time, event = VETERAN["time"], VETERAN["event"]
    curves, standard = sp.censoring_sensitivity(time, event, k=[0, 1, 3, math.inf]), sp.kaplan_meier(time, event)
    assert_allclose(curves.loc[standard.index, 1], standard["survival"], atol=1e-12)
    assert_allclose(curves[math.inf], [np.mean(time > t) for t in curves.index], atol=1e-12)
    assert_allclose(curves[0], [np.mean((time > t) | ~event) for t in curves.index], atol=1e-12)
    assert (np.diff(curves, axis=1) <= 1e-12).all()


def test_sensitivity_for_the_lost_alone():
    time, event = VETERAN["time"], VETERAN["event"]
    lost = ~event & (time < 110)
    curves = sp.censoring_sensitivity(time, event, k=[1, math.inf], lost=lost)
    for k, counted in ((1, event), (math.inf, event | lost)):
        expected = sp.kaplan_meier(time, counted)["survival"]
        assert_allclose(curves.loc[expected.index, k], expected, atol=1e-12)


def test_sensitivity_recovers_a_known_truth():
    """The hazard is 1, and 3 after a loss, which comes at rate 1. Then S(1) = 2 exp(-2) - exp(-3)."""
    own, loss = np.random.default_rng(3).exponential(size=(2, 200_000))
    found = sp.censoring_sensitivity(np.minimum(own, loss), own < loss, k=3).asof(1).item()
    assert found == pytest.approx(2 * math.exp(-2) - math.exp(-3), abs=0.004)


@pytest.mark.parametrize(("mechanism", "biased"), [("time", False), ("interim", False), ("case", True)])
@pytest.mark.parametrize("share", [0.05, 0.4])
def test_mechanisms(mechanism, biased, share):
    data = sp.simulate_censoring(sp.MixtureCure(WEIBULL, 0.3), mechanism=mechanism, share=share, n=200_000, seed=4)
    assert data["complete_event"].mean() == pytest.approx(0.7, abs=0.004)
    assert data["event"][data["complete_event"]].mean() == pytest.approx(1 - share, abs=0.004)
    assert (data["time"] <= data["complete_time"]).all()
    estimate = sp.kaplan_meier(data["time"], data["event"])["survival"].asof(25)
    assert (abs(estimate - 0.65) > 0.005) == biased
