"""Checks that plans deliver what they state. Run by `make power-check`.

It prints Markdown, and fails if a standard below is missed. The book shows a saved run, book/_measured/power.txt.
"""

import re
import sys
import warnings

import numpy as np
import pandas as pd
from random_designs import QUESTIONS

import survplan as sp
from survplan._planning.simulation_settings import SimulationSettings
from survplan.papers.power import delivered_power

SEED = 1000  # not the planner's own, so that the check is independent of the plan
NULL_REPLICATES = 20_000
THREE_LOOKS = sp.Looks([0.5, 0.75, 1])
# For each row: the method and its looks; then the lowest and highest power allowed, and the largest mean miss.
ON_THE_FIFTY = {
    "`asymptotic`": ("asymptotic", None, 0.78, 0.82, 0.006),
    "`simulation`": ("simulation", None, 0.793, 0.82, 0.006),
    "`asymptotic`, with three looks": ("asymptotic", THREE_LOOKS, 0.78, 0.82, 0.006),
}


def fifty_designs():
    print("| Method, on the 50 designs | Lowest power | Highest | Mean miss, points |\n|---|--:|--:|--:|")
    for label, (method, looks, lowest, highest, mean_miss) in ON_THE_FIFTY.items():
        power = delivered_power([method], replicates=40_000, seed=SEED, looks=looks)["power"]
        miss = (power - 0.8).abs().mean()
        print(f"| {label} | {power.min():.1%} | {power.max():.1%} | {100 * miss:.2f} |", flush=True)
        yield label, power.between(lowest, highest).all() and miss <= mean_miss


def plan_and_warnings(planner, question):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return planner(**question), [str(each.message) for each in caught]


def times_nominal(plan, alpha, seed):
    """The true type I error over ``alpha``, with its Monte Carlo error. The planners' own check uses seed 1.

    A two-sided test is judged in total and in the direction tested, except that a milestone test is judged in total.
    """
    analysis = plan.planned_analysis  # plan.simulate() would also stop at a futility bound that does not bind
    runs = analysis.simulate(analysis.design, SimulationSettings(NULL_REPLICATES, seed, workers=2), null=True)
    errors = [(runs.power, alpha)]
    if not isinstance(plan, sp.results.MilestonePlan):
        errors.append((runs.in_direction, alpha / plan.sides))
    return max((found / nominal, np.sqrt(found * (1 - found) / NULL_REPLICATES) / nominal) for found, nominal in errors)


def sweep(planner, ask, designs=200, seed=SEED):
    """For each random design: its warnings, the miss of its power, and its type I error before and after any advice."""
    rows = []
    for i in range(designs):
        question = ask(np.random.default_rng([seed, i]))
        plan, messages = plan_and_warnings(planner, question)
        advice = re.search(r"type I error.*alpha=([\d.e-]*\d)", " ".join(messages))
        row = {"warned": bool(messages), "level_warned": bool(advice)}
        if not messages:
            stated = plan.assurance if planner is sp.plan_precision else plan.power
            row["miss"] = abs(plan.simulate(replicates=10_000, seed=seed + i, workers=2).power - stated)
        if advice:
            mended, _ = plan_and_warnings(planner, question | {"alpha": float(advice[1])})
            row["mended"], row["growth"] = times_nominal(mended, plan.alpha, seed + i)[0], mended.n / plan.n - 1
        elif planner is not sp.plan_precision:
            row["level"], row["level_error"] = times_nominal(plan, plan.alpha, seed + i)
        rows.append(row)
    return pd.DataFrame(rows)


def random_designs():
    sweeps = {label: sweep(planner, ask) for label, (planner, ask) in QUESTIONS.items()}
    print("\n| Planner, on 200 random designs | Plans that warn | Of the rest, within 3 points", end=" ")
    print("| Mean miss, points | Largest miss |")
    print("|---|--:|--:|--:|--:|")
    for label, found in sweeps.items():
        miss = found["miss"].dropna()
        close, warned = (miss <= 0.03).mean(), found["warned"].mean()
        print(f"| {label} | {warned:.1%} | {close:.1%} | {100 * miss.mean():.2f} | {100 * miss.max():.1f} |")
        yield f"the power of {label}", close >= 0.98

    print("\n| True type I error, over nominal | Plans that warn | Highest without a warning", end=" ")
    print("| Highest after following the warning | Patients that this adds, median |")
    print("|---|--:|--:|--:|--:|")
    for label, found in sweeps.items():
        if "level" not in found:
            continue
        worst, warned = found.loc[found["level"].idxmax()], found["level_warned"].mean()
        after = f"{found['mended'].max():.2f} | {found['growth'].median():+.0%}" if warned else " | "
        print(f"| {label} | {warned:.1%} | {worst['level']:.2f} ± {worst['level_error']:.2f} | {after} |")
        yield f"the level of {label}", warned <= 0.25 and not (found["level"] - 2 * found["level_error"] > 1.3).any()


if __name__ == "__main__":
    if missed := [name for check in (fifty_designs, random_designs) for name, met in check() if not met]:
        sys.exit(f"Below the standard: {', '.join(missed)}")
