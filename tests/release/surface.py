"""Prints, as JSON, all that a program can rely on in whichever survplan is first on the path.

That is each public name, with its arguments; the fields and columns of what a typical call returns; the worksheets'
inputs and sizes; and the commands, with their flags. Run it at the top of the project that it describes.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import re
import tomllib
import warnings
from pathlib import Path

import pandas as pd

import survplan as sp
from survplan.papers import Ledger, barrajon, power, zaman

MODULES = ["survplan", "survplan.papers", "survplan.papers.barrajon", "survplan.papers.power", "survplan.papers.zaman"]
# The API reference does not show these members, so no release promises them.
INTERNAL = {
    *("raw_cumulative", "raw_hazard", "raw_inverse", "draw", "kinks", "landmarks"),
    *("schedule", "cohort", "comparison", "describe", "outcomes_of", "INPUTS"),
    *("protocol_writer", "protocol_for_events_alone", "planned_analysis"),
}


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
        if not name.startswith("_") and name not in INTERNAL:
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


def names(modules):
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            thing = getattr(module, name)
            # A result's constructor is not public.
            described = {} if module.__name__ == "survplan.results" else {"arguments": arguments(thing)}
            if inspect.isclass(thing):
                described["members"] = members(thing)
            yield f"{module.__name__}.{name}", described


def results_of_the_first_release():
    model, loss = sp.Weibull(1.3, 10), sp.Exponential(0.02)
    timing, run = {"accrual_time": 10, "follow_up": 6}, {"replicates": 100, "seed": 1}
    study = sp.Study(survival=model, dropout=loss, n=200, **timing)
    trial = sp.Trial(control=model, hazard_ratio=0.6, n=200, **timing)
    lung = sp.load_dataset("lung")
    data = lung["time"], lung["event"]
    dated = pd.DataFrame({"start": ["2020-01-01"], "end": ["2020-03-01"], "event": [0]})
    experiment = barrajon.experiment(median=(5, 50), cure=(0, 0.5), seed=1, datasets=20, cases=200)
    return {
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


def results_added_by_the_second_release():
    model, timing = sp.Weibull(1.3, 10), {"accrual_time": 10, "follow_up": 6}
    arms, run = {"control": model, "hazard_ratio": 0.6, **timing}, {"replicates": 100, "seed": 1}
    looks = sp.Looks([0.5, 1], futility="obrien-fleming")
    plans = {
        "plan_precision": sp.plan_precision(survival=model, at=5, width=0.2, **timing),
        "plan_milestone": sp.plan_milestone(survival=model, at=5, historical=0.5, **timing),
        "plan_one_sample": sp.plan_one_sample(historical=model, hazard_ratio=0.6, **timing),
        "plan_power": sp.plan_power(**arms),
        "plan_power with looks": sp.plan_power(**arms, looks=looks, alpha=0.025, sides=1),
        "plan_rmst": sp.plan_rmst(**arms, until=6),
    }
    simulations = {f"{name}.simulate": plan.simulate(**run) for name, plan in plans.items()}
    lung = sp.load_dataset("lung")
    others = {
        "Looks.bounds": looks.bounds(alpha=0.025, sides=1),
        "plan.analyses": plans["plan_power with looks"].analyses,
        "plan.expected": plans["plan_power with looks"].expected,
        "plan.simulate.stops": simulations["plan_power with looks.simulate"].stops,
        "kaplan_meier_quantiles": sp.kaplan_meier_quantiles(lung["time"], lung["event"]),
        "barrajon.scaled_indexes": barrajon.scaled_indexes([[1, 2, 3, 4]], [[1, 0, 1, 0]]),
        "zaman.rerun_by_target": zaman.rerun_by_target(seed=1, replicates=5),
    }
    return {f"second release's {name}": result for name, result in (plans | simulations | others).items()}


def results_added_by_the_third_release():
    timing = {"accrual_time": 10, "follow_up": 6}
    looks = sp.Looks([0.5, 1], futility="obrien-fleming")
    plan = sp.plan_power(control=sp.Weibull(1.3, 10), hazard_ratio=0.6, looks=looks, **timing)
    trials = barrajon.experiment(median=(5, 50), cure=(0, 0), seed=1, datasets=40, cases=200)
    found = {
        "plan.operating_characteristics": plan.operating_characteristics([0.6, 1]),
        "plan.summary": plan.summary(unit="months").strip(),
        "Ledger.has_paper_inputs": Ledger("fei").has_paper_inputs(
            "Section 1.2", {"treatment_survival": 0.862, "control_survival": 0.768}
        ),
        "barrajon.accuracy_with_errors": barrajon.accuracy_with_errors(trials, "qbi", seed=1, resamples=3),
        "barrajon.with_formula": barrajon.with_formula(trials, "printed"),
        "barrajon.datasets_and_arms": barrajon.datasets_and_arms(["aml"]),
        "zaman.table_1": zaman.table_1(designs=["E(0.2) / E(0.1)"], sizes=[20], relabelled={}, seed=1, replicates=5),
        "zaman.table_2": zaman.table_2(designs=["E(2) / E(1)"], sizes=[20], levels=[0.3], seed=1, replicates=5),
        "zaman.zero_estimates": zaman.zero_estimates("E(0.2) / E(0.1)", 20, seed=1, replicates=5),
    }
    return {f"third release's {name}": result for name, result in found.items()}


def numbers_of_the_third_release():
    """A plan's what-if table and its simulation keep the planned dates, whatever the worksheets do."""
    model = sp.Weibull(1.3, 10)
    timing = {"accrual_rate": 15, "follow_up": 4, "dropout": sp.Exponential(0.02)}
    plans = {
        "plan_precision": sp.plan_precision(survival=model, at=5, width=0.2, **timing),
        "plan_milestone": sp.plan_milestone(survival=model, at=5, historical=0.5, **timing),
        "plan_one_sample": sp.plan_one_sample(historical=model, hazard_ratio=0.6, **timing),
        "plan_power": sp.plan_power(control=model, hazard_ratio=0.6, **timing),
        "plan_rmst": sp.plan_rmst(control=model, hazard_ratio=0.6, until=6, **timing),
    }
    for name, plan in plans.items():
        simulated = plan.simulate(replicates=200, seed=1)
        found = simulated.assurance if name == "plan_precision" else simulated.power
        yield f"numbers of {name}", {"what_if": plan.what_if().to_csv(float_format="%.6g"), "simulate": found}


def results(found):
    for name, result in found.items():
        yield f"result of {name}", shape(result)
        for method in ("to_frame", "what_if"):
            if hasattr(result, method) and not isinstance(result, pd.DataFrame):
                yield f"result of {name}.{method}", shape(getattr(result, method)())


def worksheet_names(module_name):
    module = importlib.import_module(module_name)
    for name in module.__all__:
        sheet = getattr(module, name)
        # A worksheet takes **inputs, and lists in INPUTS the keywords that it accepts.
        inputs = {keyword: {"place": None, "default": "None"} for keyword in sheet.INPUTS}
        yield f"{module.__name__}.{name}", {"arguments": inputs, "members": members(sheet)}


def worksheet_sizes():
    """The size that each worksheet gives when a reader changes the inputs that its page leaves unused."""
    from survplan.papers.worksheets import SingleArmWorksheet, TwoArmWorksheet

    common = {
        "unit": "months",
        "accrual_time": 24,
        "follow_up": 12,
        "lost": "5%",
        "lost_by": 12,
        "power": "80%",
        "alpha": "2.5%",
        "sides": 1,
        "seed": 1,
    }
    two_arms = common | {"control_median": 12, "hazard_ratio": 0.7, "delay": 0, "treated_per_control": 1, "ramp_up": 0}
    two_arms |= {"control_switched": "0%", "treatment_switched": "0%", "switched_by": 12}
    one_arm = common | {"milestone": 12, "survival": "45%", "historical": "30%", "transform": "log-log"}
    for kind, inputs, changes in [
        (TwoArmWorksheet, two_arms, {"control_median": None, "control_survival": "70%", "control_survival_at": 24}),
        (TwoArmWorksheet, two_arms, {"event_is_good": True, "hazard_ratio": 1.5}),
        (TwoArmWorksheet, two_arms, {"hazard_ratio": 1, "margin": 1.3}),
        (TwoArmWorksheet, two_arms, {"delay": 3, "treated_per_control": 2}),
        (TwoArmWorksheet, two_arms, {"looks": ["50%", "75%"], "stop_for_futility": True}),
        (TwoArmWorksheet, two_arms, {"control_switched": "10%", "treatment_switched": "5%"}),
        (TwoArmWorksheet, two_arms, {"accrual_time": None, "accrual_rate": 20, "ramp_up": 6}),
        (TwoArmWorksheet, two_arms, {"mean_until": 24}),
        (SingleArmWorksheet, one_arm, {"whole_curve": True}),
        (SingleArmWorksheet, one_arm, {"historical": None, "width": "20%", "transform": "plain"}),
    ]:
        sheet = kind(**inputs | changes)
        sheet.show_plan()
        assert sheet.problem is None, sheet.problem
        yield f"{kind.__name__} with {', '.join(changes)}", {"class": type(sheet.plan).__name__, "n": sheet.plan.n}


def commands():
    main = pkgutil.resolve_name(tomllib.loads(Path("pyproject.toml").read_text())["project"]["scripts"]["survplan"])

    def usage(*words):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([*words, "--help"])
        return printed.getvalue()

    for command in re.search(r"\{(.*?)\}", usage())[1].split(","):
        yield f"survplan {command}", {flag: {} for flag in re.findall(r"--[\w-]+|\bfolder\b", usage(command))}


def surface():
    found = dict([*names(MODULES), *results(results_of_the_first_release()), *commands()])
    if sp.__version__ != "0.1.0":
        found |= dict([*results(results_added_by_the_second_release()), *worksheet_sizes()])
        found |= dict(worksheet_names("survplan.papers.worksheets"))
    if sp.__version__ not in ("0.1.0", "0.2.0"):
        found |= dict([*names(["survplan.pages", "survplan.results"]), *worksheet_names("survplan.worksheets")])
        found |= dict([*results(results_added_by_the_third_release()), *numbers_of_the_third_release()])
    return found


if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        described = surface()
    print(json.dumps({"source": sp.__file__, "surface": described}))
