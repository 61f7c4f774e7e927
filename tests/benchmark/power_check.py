"""Checks that plans deliver what they state. Run by `make power-check`.

It prints Markdown, and fails if a standard below is missed. The book shows a saved run, book/_measured/power.txt.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from random_designs import QUESTIONS

import survplan as sp
from survplan.papers.power import delivered_power

SEED = 1000  # not the planner's own, so that the check is independent of the plan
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


def sweep(planner, ask, designs=200, seed=SEED):
    """For each random design: whether its plan warned, and the delivered chance of success less the stated one."""
    rows = []
    for i in range(designs):
        question = ask(np.random.default_rng([seed, i]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plan = planner(**question)
        stated = plan.assurance if planner is sp.plan_precision else plan.power
        delivered = plan.simulate(replicates=10_000, seed=seed + i, workers=2).power
        rows.append({"warned": bool(caught), "miss": abs(delivered - stated)})
    return pd.DataFrame(rows)


def random_designs():
    print("\n| Planner, on 200 random designs | Warn | Of the rest, within 3 points | Mean miss, points | Largest |")
    print("|---|--:|--:|--:|--:|")
    for label, (planner, ask) in QUESTIONS.items():
        found = sweep(planner, ask)
        warned, miss = found["warned"].mean(), found.loc[~found["warned"], "miss"]
        close = (miss <= 0.03).mean()
        print(
            f"| {label} | {warned:.1%} | {close:.1%} | {100 * miss.mean():.2f} | {100 * miss.max():.1f} |", flush=True
        )
        yield label, close >= 0.98 and warned <= 0.25


if __name__ == "__main__":
    if missed := [name for check in (fifty_designs, random_designs) for name, met in check() if not met]:
        sys.exit(f"Below the standard: {', '.join(missed)}")
