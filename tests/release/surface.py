"""Prints, as JSON, all that a program can rely on in whichever survplan is first on the path.

That is each public name, with its arguments, and the fields and columns of what a typical call returns.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import warnings

import pandas as pd

import survplan as sp
from survplan.papers import Ledger, barrajon, power, zaman

MODULES = ["survplan", "survplan.papers", "survplan.papers.barrajon", "survplan.papers.power", "survplan.papers.zaman"]


def arguments(function):
    """Each argument's place (None if it is keyword-only) and default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a warning class has no signature
        return {}
    return {
        parameter.name: {
            "place": place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else None,
            "default": "required" if parameter.default is parameter.empty else repr(parameter.default),
        }
        for place, parameter in enumerate(parameters)
        if not parameter.name.startswith("_")
    }


def members(kind):
    """A class's public methods, properties and fields."""
    found = {}
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_"):
            found[name] = {"arguments": arguments(member)} if inspect.isroutine(member) and callable(member) else {}
    if dataclasses.is_dataclass(kind):
        found |= {field.name: {"field": True} for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    return found


def shape(result):
    if isinstance(result, pd.DataFrame):
        return {
            "columns": {str(name): {"place": place} for place, name in enumerate(result.columns)},
            "index": list(result.index.names),
            "attrs": {name: {} for name in result.attrs},
        }
    if isinstance(result, tuple):
        return {"length": len(result)} | {str(place): shape(part) for place, part in enumerate(result)}
    if isinstance(result, dict):
        return {str(key): {} for key in result}
    if type(result).__module__.startswith("survplan"):
        return {"class": type(result).__name__, "members": members(type(result))}
    return {"class": type(result).__name__}


def names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            described = {"arguments": arguments(thing)}
            if inspect.isclass(thing):
                described["members"] = members(thing)
            yield f"{module.__name__}.{name}", described


def results():
    model, loss = sp.Weibull(1.3, 10), sp.Exponential(0.02)
    timing, run = {"accrual_time": 10, "follow_up": 6}, {"replicates": 100, "seed": 1}
    study = sp.Study(survival=model, dropout=loss, n=200, **timing)
    trial = sp.Trial(control=model, hazard_ratio=0.6, n=200, **timing)
    lung = sp.load_dataset("lung")
    data = lung["time"], lung["event"]
    dated = pd.DataFrame({"start": ["2020-01-01"], "end": ["2020-03-01"], "event": [0]})
    experiment = barrajon.experiment(median=(5, 50), cure=(0, 0.5), seed=1, datasets=20, cases=200)
    found = {
        "Study.project": study.project(5),
        "Study.power": study.power(at=5, historical=0.5),
        "Study.simulate": study.simulate(5, **run),
        "Study.simulate.assurance": study.simulate(5, **run).assurance(se=0.1),
        "Study.simulate.power": study.simulate(5, **run).power(historical=0.5),
        "Trial.power": trial.power(),
        "Trial.simulate": trial.simulate(**run),
        "plan_precision": sp.plan_precision(survival=model, dropout=loss, at=5, width=0.2, **timing),
        "plan_precision for se": sp.plan_precision(survival=model, at=5, se=0.05, assurance=0.8, **run),
        "plan_milestone": (milestone := sp.plan_milestone(survival=model, at=5, historical=0.5, **timing)),
        "plan_milestone.type_one_error": milestone.type_one_error(**run),
        "plan_power": sp.plan_power(control=model, hazard_ratio=0.6, dropout=loss, **timing),
        "compare_methods": sp.compare_methods(control=model, hazard_ratio=0.6, **timing),
        "events_needed": sp.events_needed(0.7),
        "recover_models": sp.recover_models([1, 2], survival=[0.9, 0.8], at_risk=[80, 50], n=99),
        "load_dataset": lung,
        "read_survival": sp.read_survival(dated, start="start", end="end", closing_date="2020-06-01"),
        "kaplan_meier": sp.kaplan_meier(*data),
        "fit_survival": sp.fit_survival(*data),
        "fit_dropout": sp.fit_dropout(*data, lost=~lung["event"]),
        "bias_indexes": sp.bias_indexes(*data),
        "bias_false_alarms": sp.bias_false_alarms(*data, **run),
        "censoring_sensitivity": sp.censoring_sensitivity(*data),
        "simulate_censoring": sp.simulate_censoring(model, mechanism="case", share=0.5),
        "Ledger.compare": Ledger("fei").compare("Section 1.1", {"Margin": 2.1}, caption=""),
        "barrajon.experiment": experiment,
        "barrajon.accuracy": barrajon.accuracy(experiment, "qbi"),
        "barrajon.roc": barrajon.roc(experiment, "qbi"),
        "barrajon.cox": barrajon.cox([1, 3, 2, 4], [1, 1, 1, 1], 2),
        "power.delivered_power": power.delivered_power(["schoenfeld"], replicates=10, seed=1),
        "zaman.table_1": zaman.table_1(seed=1, replicates=5),
        "zaman.table_2": zaman.table_2(seed=1, replicates=5),
        "zaman.sound_rerun": zaman.sound_rerun(seed=1, replicates=5),
        "zaman.grouped_times": zaman.grouped_times(
            20, event_rate=0.2, censoring_rate=0.1, until=5, compare_first=True, **run
        ),
    }
    for name, result in found.items():
        yield f"result of {name}", shape(result)
        for method in ("to_frame", "what_if"):
            if hasattr(result, method) and not isinstance(result, pd.DataFrame):
                yield f"result of {name}.{method}", shape(getattr(result, method)())


if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        surface = dict([*names(), *results()])
    print(json.dumps({"source": sp.__file__, "surface": surface}))
