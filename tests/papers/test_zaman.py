"""Grouped times: the bias under each way of recording a dropout, and the reruns of Zaman's designs."""

import math
import re

import numpy as np
import pytest

import survplan as sp
from survplan.papers import zaman

STUDY = {"event_rate": 0.2, "censoring_rate": 0.1, "gap": 1, "at": 5}
CONVENTIONS = ["visits only", "events reported", "life table"]
METHODS = ["standard", "actuarial"]


@pytest.mark.parametrize(
    ("recording", "standard", "actuarial"),
    [("visits only", 1 / 2, 3 / 7), ("events reported", 2 / 5, 13 / 37), ("life table", 5 / 8, 7 / 13)],
)
def test_the_factors_when_both_medians_are_one_interval(recording, standard, actuarial):
    """Of 64 patients, 16 carry on, 24 have the event first and 24 leave first.

    So r, d and c are 32, 16 and 8 for visits only; 40, 24 and 6 with events reported; 64, 24 and 24 in a life table.
    """
    study = {"event_rate": math.log(2) / 3, "censoring_rate": math.log(2) / 3, "gap": 3, "at": 6}
    for method, factor in zip(METHODS, (standard, actuarial), strict=True):
        assert zaman.grouping_bias(recording, method=method, **study) == pytest.approx(factor**2 - 1 / 4)


@pytest.mark.parametrize("gap", [1, 6])
@pytest.mark.parametrize("recording", CONVENTIONS)
def test_the_bias_is_that_of_patients_recorded_one_by_one(recording, gap):
    rng = np.random.default_rng(1)
    relapse, leaving = rng.exponential(5 / gap, 200_000), rng.exponential(10 / gap, 200_000)  # in visits
    censored_at = np.ceil(leaving) if recording == "life table" else np.floor(leaving)
    event = relapse < (censored_at if recording == "visits only" else leaving)
    time = gap * np.where(event, np.ceil(relapse), censored_at)
    for method in METHODS:
        found = sp.kaplan_meier(time, event, method=method).loc[6]
        bias = zaman.grouping_bias(recording, method=method, **STUDY | {"gap": gap, "at": 6})
        assert found["survival"] == pytest.approx(math.exp(-1.2) + bias, abs=4 * found["se"])


@pytest.mark.parametrize("recording", CONVENTIONS)
def test_the_actuarial_estimator_helps_only_in_a_life_table(recording):
    standard, actuarial = (abs(zaman.grouping_bias(recording, method=m, **STUDY)) for m in METHODS)
    assert (actuarial < standard) == (recording == "life table")


def test_moving_every_censored_time_repairs_a_trial_that_ends_at_a_visit():
    rng = np.random.default_rng(1)
    relapse, leaving = rng.exponential(5, 200_000), np.minimum(rng.exponential(10, 200_000), 5)
    event = relapse < leaving
    time = np.where(event, np.ceil(relapse), np.floor(leaving))
    repaired = sp.kaplan_meier(time + ~event, event, method="actuarial").loc[5, "survival"]
    assert repaired == pytest.approx(math.exp(-1), abs=0.005)


@pytest.mark.parametrize("recording", CONVENTIONS)
def test_there_is_no_bias_without_dropout(recording):
    assert zaman.grouping_bias(recording, **STUDY | {"censoring_rate": 0}) == pytest.approx(0)


@pytest.mark.parametrize(("recording", "first"), [("visits only", False), ("life table", True)])
def test_the_simulation_follows_the_convention_that_it_is_said_to(recording, first):
    options = {"event_rate": 0.2, "censoring_rate": 0.1, "until": 5, "replicates": 200, "seed": 1}
    runs = zaman.grouped_times(2000, compare_first=first, **options)
    for method in METHODS:
        found = runs.loc[method, 5]
        bias = zaman.grouping_bias(recording, method=method, **STUDY)
        assert found["bias"] == pytest.approx(bias, abs=4 * found["mc_error"])


@pytest.mark.parametrize(
    "bad",
    [{"at": 5.5}, {"gap": 0}, {"event_rate": -1}, {"censoring_rate": -1}, {"method": "modified"}, {"recording": ""}],
)
def test_bad_input_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        zaman.grouping_bias(**{"recording": "life table"} | STUDY | bad)


def test_each_target_leaves_kaplan_meier_the_bias_of_rounding():
    """S(t) = 1 / (1 + t) falls to 0.25 at t = 3, where a curve of rounded times estimates S(3.5) = 2/9."""
    bias, errors = zaman.rerun_by_target(seed=1, replicates=200)
    design = "Llog(1, 1) / U(2, 50) / n = 100"
    expected = {
        ("S(t + 1/2)", design, "Q1"): 0,
        ("S(t)", design, "Q1"): 2 / 9 - 1 / 4,
        ("S(t)", design, "Q3"): 2 / 3 - 1,  # the quartile is at 1/3, so t is 0
        ("Exact quartile", design, "Q3"): 2 / 3 - 3 / 4,
    }
    for row, value in expected.items():
        assert bias.loc[row, "KM"] == pytest.approx(value, abs=4 * errors.loc[row, "KM"])


def test_the_log_scale_changes_only_the_modified_errors_and_raises_them():
    plain, logged = (zaman.table_2(seed=1, replicates=50, log_scale=flag)[0] for flag in (False, True))
    modified = plain.columns.str.startswith("Modified")
    assert plain.loc[:, ~modified].equals(logged.loc[:, ~modified])
    assert (logged["Modified 0.8"] >= plain["Modified 0.8"] / 0.8).all()  # eq. 12 has a factor S* of at most 0.8


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ("W(1.5, 25)", "one slash"),
        ("W(1.5, 25) / U(2, 25) / n = 30", "one slash"),
        ("Weibull(1.5, 25) / E(1)", "none of the forms W(shape, scale), Llog(shape, rate), U(low, high), E(rate)"),
        ("W(1.5, 25 / E(1)", "none of the forms"),
        ("W(1.5) / E(1)", "must have the form W(shape, scale)"),
        ("W(1,5, 25) / E(1)", "must have the form W(shape, scale)"),
        ("E(one) / E(1)", "must have the form E(rate)"),
        ("W(-1.5, 25) / E(1)", "shape in W(shape, scale) must be above 0"),
        ("E(1) / E(0)", "rate in E(rate) must be above 0"),
        ("E(nan) / E(1)", "rate in E(rate) must be a finite number"),
        ("E(1) / U(25, 2)", "high in U(low, high) must be above 25"),
        ("E(1) / U(-2, 2)", "low in U(low, high) must be at least 0"),
        ("E(1e-6) / E(1e-6)", "use a longer unit of time"),
    ],
)
@pytest.mark.parametrize("replay", [zaman.table_1, zaman.table_2, zaman.sound_rerun])
@pytest.mark.filterwarnings("ignore:this replay repeats")
def test_a_mistyped_design_is_named_with_its_fault(replay, design, cause):
    with pytest.raises(ValueError, match=f"{re.escape(design)}.*{re.escape(cause)}"):
        replay(seed=1, replicates=2, designs=[design])


@pytest.mark.parametrize(
    ("replay", "bad"),
    [
        (zaman.table_1, {"sizes": 100}),
        (zaman.table_1, {"sizes": []}),
        (zaman.table_1, {"sizes": [30, 30]}),
        (zaman.table_1, {"sizes": [30.5]}),
        (zaman.table_1, {"designs": "E(1) / E(1)"}),
        (zaman.table_1, {"designs": [("E(1)", "E(1)")]}),
        (zaman.table_1, {"relabelled": ["E(1) / E(1)"]}),
        (zaman.table_1, {"replicates": 0}),
        (zaman.table_2, {"levels": [50, 60]}),
    ],
)
def test_a_bad_argument_of_a_replay_is_named(replay, bad):
    with pytest.raises((TypeError, ValueError), match=f"^(each of )?{next(iter(bad))} "):
        replay(seed=1, **bad)


def test_a_design_runs_as_labelled_unless_it_is_relabelled():
    """Q2 of W(1.5, 1.5) is read at t = 1, so those at risk are the patients with both times past 1/2."""
    design = "W(1.5, 1.5) / E(1)"
    event_free = math.exp(-((0.5 / 1.5) ** 1.5))
    for options, followed in ({"relabelled": {}}, math.exp(-0.5)), ({}, 0.95):
        bias, _ = zaman.rerun_by_target(seed=1, replicates=2, designs=[design], sizes=[100], **options)
        assert bias.loc[("S(t)", f"{design} / n = 100", "Q2"), "At risk"] == pytest.approx(100 * event_free * followed)


def test_the_estimates_that_are_taken_to_be_zero():
    """If all times round to 1, the curve falls straight to 0 if they are events, and stays at 1 if they are not."""
    events = zaman.zero_estimates("U(0.9, 1.1) / U(5, 6)", 10, seed=1, replicates=3)
    censored = zaman.zero_estimates("U(5, 6) / U(0.9, 1.1)", 10, seed=1, replicates=3)
    assert events[["never", "straight"]].to_numpy().tolist() == [[0, 1]] * 6
    assert censored[["never", "straight"]].to_numpy().tolist() == [[1, 0]] * 6
