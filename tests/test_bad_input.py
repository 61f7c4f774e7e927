"""Each argument of each public function, given each kind of bad or extreme value.

The outcome must be a finite answer, or a ValueError or TypeError that names the argument.
Warnings are errors in this suite, so none may leak from NumPy.
"""

import dataclasses
import datetime
import math
import re

import numpy as np
import pandas as pd
import pytest

import survplan as sp

pytestmark = pytest.mark.filterwarnings(
    "ignore::survplan.FewAtRiskWarning",
    "ignore:level=.* gives a:survplan.InputWarning",  # these two are right for an extreme value
    "ignore:the .* model misses:survplan.InputWarning",
)

MODEL, LOSS = sp.Weibull(1.3, 10), sp.Exponential(0.02)
TIMING = {"accrual_time": 10, "follow_up": 6, "max_follow_up": 14}
ARMS = {"control": MODEL, "hazard_ratio": 0.6, "allocation": 2, "margin": 1.1, "dropout": LOSS}
STUDY, TRIAL = sp.Study(survival=MODEL, dropout=LOSS, n=60, **TIMING), sp.Trial(**ARMS, n=60, **TIMING)
TEST, RUN = {"alpha": 0.05, "sides": 2}, {"replicates": 100, "seed": 1, "workers": 1}
INTERVAL = {"level": 0.9, "transform": "log-log"}
DATA = {"time": [1, 2, 3, 5, 8, 9], "event": [1, 0, 1, 0, 1, 1]}
LOST = {"lost": [0, 1, 0, 0, 0, 0]}
RUNS, PLAN = STUDY.simulate(5, **RUN), sp.plan_power(**ARMS, **TIMING)
LOOKS = sp.Looks([0.5, 1], futility="pocock")
MONITORED, MEANS = sp.plan_power(**ARMS, **TIMING, looks=LOOKS), sp.plan_rmst(control=MODEL, hazard_ratio=0.6, until=9)
PRECISE = sp.plan_precision(survival=MODEL, at=5, se=0.05)
PILOT = {"source": pd.DataFrame(DATA | {"arm": "A"}), "time": "time", "event": "event", "group": "arm"}


def study_at_work(**design):
    study = sp.Study(**design)
    return study, study.project(5), study.simulate(5, replicates=2).to_frame()


def trial_at_work(**design):
    trial = sp.Trial(**design)
    return trial, trial.power(), trial.expected_dropouts(9), trial.simulate(replicates=2).to_frame()


def quantiles_reached(**given):
    return sp.kaplan_meier_quantiles(**given)["time"].to_frame()  # a limit that is not reached is rightly missing


CALLS = {
    "Exponential": (sp.Exponential, {"rate": 1}),
    "Exponential.from_median": (sp.Exponential.from_median, {"median": 1}),
    "Exponential.from_survival": (sp.Exponential.from_survival, {"survival": 0.5, "at": 1}),
    "Weibull": (sp.Weibull, {"shape": 1, "scale": 1}),
    "Weibull.from_median": (sp.Weibull.from_median, {"median": 1, "shape": 2}),
    "Weibull.from_quantiles": (sp.Weibull.from_quantiles, {"quantiles": {0.5: 1, 0.9: 2}}),
    "LogLogistic": (sp.LogLogistic.from_survival, {"survival": 0.3, "at": 1, "shape": 2}),
    "Gompertz": (sp.Gompertz, {"alpha": 1, "beta": -1}),
    "Gompertz.from_cure": (sp.Gompertz.from_cure, {"cure": 0.2, "survival": 0.6, "at": 1}),
    "PiecewiseExponential": (sp.PiecewiseExponential, {"rates": [1, 2], "breaks": [1]}),
    "MixtureCure": (sp.MixtureCure, {"model": MODEL, "cure": 0.2}),
    "Delayed": (sp.Delayed, {"control": MODEL, "hazard_ratio": 0.7, "delay": 3}),
    "Ramp": (sp.Ramp, {"rates": [1, 2], "breaks": [1]}),
    "survival": (MODEL.survival, {"t": 1}),
    "hazard": (MODEL.hazard, {"t": 1}),
    "quantile": (MODEL.quantile, {"p": 0.5}),
    "variance_inflation": (sp.variance_inflation, {"t": 5, "survival": MODEL, "censoring": LOSS}),
    "Study": (study_at_work, {"survival": MODEL, "dropout": LOSS, "n": 60} | TIMING),
    "Study.project": (STUDY.project, {"times": 5} | INTERVAL),
    "Study.power": (STUDY.power, {"at": 5, "historical": 0.4, "transform": "log"} | TEST),
    "Study.simulate": (STUDY.simulate, {"times": 5} | RUN),
    "to_frame": (RUNS.to_frame, INTERVAL),
    "assurance": (RUNS.assurance, {"width": 0.2} | INTERVAL),
    "simulated power": (RUNS.power, {"historical": 0.4} | TEST),
    "plan_precision": (sp.plan_precision, {"survival": MODEL, "at": 5, "width": 0.2} | TIMING | INTERVAL),
    "by Peto's variance": (sp.plan_precision, {"survival": MODEL, "at": 5, "se": 0.05, "variance": "peto"}),
    "for accrual": (sp.plan_precision, {"survival": MODEL, "at": 5, "se": 0.05, "accrual_rate": 9, "follow_up": 2}),
    "with assurance": (sp.plan_precision, {"survival": MODEL, "at": 5, "se": 0.05, "assurance": 0.8} | RUN),
    "plan_milestone": (sp.plan_milestone, {"survival": MODEL, "at": 5, "historical": 0.4, "power": 0.8} | TEST),
    "recover_models": (sp.recover_models, {"times": [1, 2], "survival": [0.9, 0.8], "at_risk": [80, 50], "n": 99}),
    "events_needed": (sp.events_needed, {"hazard_ratio": 0.7, "power": 0.8, "allocation": 1, "margin": 1} | TEST),
    "Trial": (trial_at_work, ARMS | TIMING | {"n": 60}),
    "Trial.power": (TRIAL.power, {"events": 20, "method": "lachin-foulkes"} | TEST),
    "Trial.expected_events": (TRIAL.expected_events, {"date": 5, "arm": "control"}),
    "Trial.time_to_events": (TRIAL.time_to_events, {"events": 20}),
    "Trial.simulate": (TRIAL.simulate, {"events": 20} | TEST | RUN),
    "plan_power": (sp.plan_power, ARMS | TIMING | TEST | {"power": 0.8, "method": "asymptotic"}),
    "for follow-up": (sp.plan_power, ARMS | {"n": 300, "accrual_rate": 30}),
    "for the effect": (sp.plan_power, {"control": MODEL, "n": 100, "margin": 1} | TIMING),
    "compare_methods": (sp.compare_methods, {"control": MODEL, "hazard_ratio": 0.7, "follow_up": 3}),
    "Looks": (
        lambda **rules: sp.Looks(**rules).bounds()["efficacy"].iloc[-1],
        {"fractions": [0.5, 1], "efficacy": [3], "futility": [0], "binding": True},
    ),
    "Looks that skip a test": (
        lambda **rules: sp.Looks([0.3, 0.6, 1], futility="pocock", **rules).bounds()["efficacy"].iloc[-1],
        {"planned_power": 0.9, "test_efficacy": [False, True], "test_futility": [True, False]},
    ),
    "bounds": (lambda **test: LOOKS.bounds(**test), TEST | {"power": 0.8}),
    "with looks": (sp.plan_power, ARMS | TIMING | {"looks": LOOKS, "direction": "below"}),
    "with switching": (sp.plan_power, {"control": MODEL, "hazard_ratio": 0.6, "control_switching": LOSS} | TIMING),
    "waiting": (TRIAL.simulate, {"events": 20, "min_follow_up": 3} | RUN),
    "power_from_events": (
        sp.power_from_events,
        {"events": 99, "hazard_ratio": 0.7, "allocation": 1, "margin": 1} | TEST,
    ),
    "plan_rmst": (
        sp.plan_rmst,
        {"control": MODEL, "hazard_ratio": 0.6, "dropout": LOSS, "until": 9, "allocation": 2} | TIMING,
    ),
    "plan_one_sample": (sp.plan_one_sample, {"historical": MODEL, "hazard_ratio": 0.6, "dropout": LOSS} | TIMING),
    "what_if": (PLAN.what_if, {"hazard": [2], "dropout": [2], "accrual": [2]}),
    "operating_characteristics": (MONITORED.operating_characteristics, {"hazard_ratios": [0.7, 1]}),
    "those of restricted means": (MEANS.operating_characteristics, {"hazard_ratios": [0.7, 1]}),
    "conditional_power": (MONITORED.conditional_power, {"look": 1, "observed": 0.8, "hazard_ratio": 0.7}),
    "summary": (PLAN.summary, {"unit": "months", "endpoint": "overall survival", "analysis": "date"}),
    "summary of one arm": (PRECISE.summary, {"unit": "months", "endpoint": "overall survival"}),
    "kaplan_meier": (sp.kaplan_meier, DATA | INTERVAL | {"method": "standard"}),
    "kaplan_meier at": (sp.kaplan_meier, DATA | {"at": 4}),
    "kaplan_meier_quantiles": (quantiles_reached, DATA | INTERVAL | {"p": 0.5}),
    "bias_indexes": (sp.bias_indexes, DATA | {"formula": "table"}),
    "bias_false_alarms": (sp.bias_false_alarms, DATA | RUN | {"survival": MODEL, "censoring": sp.Exponential(0.1)}),
    "censoring_sensitivity": (sp.censoring_sensitivity, DATA | LOST | {"k": 2}),
    "simulate_censoring": (
        sp.simulate_censoring,
        {"population": sp.MixtureCure(MODEL, 0.2), "mechanism": "interim", "share": 0.5, "n": 9, "cured_until": 50},
    ),
    "fit_survival": (sp.fit_survival, DATA),
    "fit_survival with a zero": (sp.fit_survival, DATA | {"time": [0, 2, 3, 5, 8, 9], "zero_time": 0.5}),
    "fit_dropout": (sp.fit_dropout, DATA | LOST | {"zero_time": 0.5}),
    "plot_kaplan_meier": (sp.plot_kaplan_meier, DATA | {"group": list("aabbcc"), "ax": None}),
    "plot_sensitivity": (sp.plot_sensitivity, DATA | {"k": 2}),
    "load_dataset": (sp.load_dataset, {"name": "aml"}),
    "read_survival": (sp.read_survival, PILOT | {"event_value": 1, "decimal": ".", "drop_incomplete": False}),
}
NEVER_VALID = [math.nan, [], ""]
VALUES = [*NEVER_VALID, math.inf, -math.inf, 0, -1, "1", True, 1e-300, 1e-90, 1e-12, 1 - 1e-12, 1e12, 1e90, 1e300]
EXTREME_MODELS = [
    sp.Exponential(1e-90),
    sp.Exponential(1e90),
    sp.Weibull(0.002, 1),
    sp.Weibull(0.06, 1),
    sp.Weibull(5000, 4),
    sp.LogLogistic(0.05, 1),
    sp.LogLogistic(300, 5),
    sp.Gompertz(1e-9, 50),
    sp.Gompertz(1e3, -1e4),
    sp.PiecewiseExponential([0, 1], [100]),
    sp.PiecewiseExponential([1e9, 0], [1e-9]),
    sp.MixtureCure(sp.Weibull(0.5, 1), 1 - 1e-9),
]


def numbers_in(result):
    if isinstance(result, tuple):
        return [number for part in result for number in numbers_in(part)]
    if isinstance(result, pd.DataFrame):
        explained = result["note"] != "" if "note" in result else np.zeros(len(result), dtype=bool)
        return result[~explained].select_dtypes("number").to_numpy(float).ravel().tolist()
    if dataclasses.is_dataclass(result):
        assert not re.search(r"\bnan\b", str(result))
        return [value for value in vars(result).values() if isinstance(value, float)]
    return [result] if isinstance(result, float) else []


def test_every_public_name_is_covered():
    covered = {name.split(".")[0] for name in CALLS}
    assert set(sp.__all__) - covered == {"FewAtRiskWarning", "InputWarning", "Model"}


@pytest.mark.parametrize(("call", "name"), [(call, name) for call, (_, given) in CALLS.items() for name in given])
def test_an_answer_or_an_error_that_names_the_argument(call, name):
    function, given = CALLS[call]
    for value in VALUES:
        try:
            result = function(**given | {name: value})
        except (ValueError, TypeError, FileNotFoundError) as error:
            # A valid value may clash with another argument, and then the message may name that one.
            culprits = [name] if any(value is bad for bad in NEVER_VALID) else [*given, "times", "rate", "scale", "n"]
            assert any(re.search(rf"\b{word}\b", str(error)) for word in culprits), (value, error)
        else:
            assert not any(value is bad for bad in NEVER_VALID), value
            assert not np.isnan(numbers_in(result)).any(), value


SPANS = [np.timedelta64(2, "ns"), np.timedelta64(2, "D"), np.timedelta64(2, "M"), pd.Timedelta(days=2)]
SPANS += [datetime.timedelta(days=2), np.array(2, dtype="timedelta64[ns]")]


@pytest.mark.parametrize("call", [call for call in CALLS if call != "read_survival"])
def test_a_time_span_never_passes_for_a_number(call):
    function, given = CALLS[call]
    for name in [name for name, value in given.items() if type(value) in (int, float)]:
        for span in SPANS:
            with pytest.raises((TypeError, ValueError), match=rf"\b{name} must"):
                function(**given | {name: span})


@pytest.mark.parametrize(
    "spans",
    [
        [1.5, np.timedelta64(2, "ns")],
        [1, np.timedelta64(2, "ns")],
        np.array([1, np.timedelta64(2, "ns")], dtype=object),
        np.ma.array([1, 2], dtype="timedelta64[ns]"),
        [None, datetime.timedelta(days=2)],
        pd.Series(pd.to_timedelta([1, 2], unit="D")),
    ],
)
def test_time_spans_among_the_times(spans):
    with pytest.raises(TypeError, match="time must hold numbers, got the time span .* Convert it"):
        sp.kaplan_meier(spans, [1, 0])


@pytest.mark.parametrize("span", SPANS[1:5])
def test_the_advice_on_a_time_span_gives_its_number(span):
    with pytest.raises(TypeError, match="median") as error:
        sp.Exponential.from_median(span)
    assert eval(re.search("`(.*)`", str(error.value))[1], {"np": np, "pd": pd, "span": span}) == 2


@pytest.mark.parametrize("model", EXTREME_MODELS, ids=repr)
def test_extreme_models(model):
    for function, given in CALLS.values():
        for name in [name for name, value in given.items() if value is MODEL or value is LOSS]:
            try:
                result = function(**given | {name: model})
            except ValueError as error:
                assert re.search(rf"\b({name}|treatment|t|times|at|n|follow_up)\b", str(error)), (function, name, error)
            else:
                assert not np.isnan(numbers_in(result)).any(), (function, name)
