"""Random questions for each planner, of the kinds and sizes that people ask. Times are in months."""

import numpy as np

import survplan as sp


def curve_through(rng, survival, at):
    """A model of a random family with this survival at time ``at``."""
    shape = rng.uniform(0.6, 2)
    match rng.integers(5):
        case 0:
            return sp.Weibull.from_survival(survival, at=at, shape=shape)
        case 1:
            return sp.LogLogistic.from_survival(survival, at=at, shape=shape)
        case 2:
            cure = survival * rng.uniform(0.2, 0.7)
            return sp.MixtureCure(sp.Exponential.from_survival((survival - cure) / (1 - cure), at=at), cure=cure)
    return sp.Exponential.from_survival(survival, at=at)


def calendar(rng, at):
    """Dropout and dates that reach time ``at``. One design in four has no dropout."""
    dropout = None if rng.random() < 0.25 else sp.Exponential.from_survival(rng.uniform(0.75, 0.99), at=at)
    accrual = {"accrual_time": at * rng.uniform(0.5, 3)}
    if rng.random() < 0.3:
        accrual = {"accrual_rate": rng.uniform(3, 20)}
    return {"dropout": dropout, "follow_up": at * rng.uniform(0.6, 1.5), **accrual}


def level_and_power(rng):
    alpha, sides = [(0.05, 2), (0.025, 1), (0.05, 1), (0.1, 1), (0.01, 2)][rng.integers(5)]
    return {"alpha": alpha, "sides": sides, "power": rng.choice([0.8, 0.85, 0.9])}


def transform(rng):
    return ["log-log", "log-log", "plain", "log", "arcsine"][rng.integers(5)]


def for_precision(rng):
    at = rng.choice([6, 12, 24])
    target = {"se": rng.uniform(0.025, 0.06)} if rng.random() < 0.5 else {"width": rng.uniform(0.1, 0.25)}
    survival = curve_through(rng, rng.uniform(0.15, 0.92), at)
    goal = {"at": at, "assurance": rng.choice([0.7, 0.8, 0.9]), "transform": transform(rng), **target}
    return {"survival": survival, **goal, **calendar(rng, at)}


def for_milestone(rng):
    at, gap = rng.choice([6, 12, 24]), rng.uniform(0.07, 0.2)
    worse = rng.uniform(0.1, 0.96 - gap)
    direction = "above" if rng.random() < 0.85 else "below"
    historical, survival = (worse, worse + gap) if direction == "above" else (worse + gap, worse)
    test = {"at": at, "historical": historical, "direction": direction, "transform": transform(rng)}
    return {"survival": curve_through(rng, survival, at), **test, **level_and_power(rng), **calendar(rng, at)}


def for_log_rank(rng):
    control = curve_through(rng, rng.uniform(0.2, 0.9), 12)
    kind = rng.random()
    if kind < 0.6:
        effect = {"hazard_ratio": np.exp(rng.uniform(np.log(0.3), np.log(0.8))), "direction": "below"}
    elif kind < 0.75:
        effect = {"hazard_ratio": rng.uniform(1.3, 3), "direction": "above"}
    elif kind < 0.87:
        effect = {"hazard_ratio": rng.uniform(0.8, 1), "margin": rng.uniform(1.3, 2), "direction": "below"}
    else:  # a delayed effect
        control = sp.Exponential.from_median(rng.uniform(8, 24))
        delayed = sp.PiecewiseExponential([control.rate, control.rate * rng.uniform(0.35, 0.65)], [rng.uniform(1, 5)])
        effect = {"treatment": delayed, "direction": "below"}
    allocation = rng.choice([1, 1, 1, 2, 2, 3, 0.5, 1 / 3])
    return {"control": control, "allocation": allocation, **effect, **level_and_power(rng), **calendar(rng, 12)}


def for_looks_and_switching(rng):
    question, count = for_log_rank(rng), rng.integers(2, 5)
    fractions = [*np.linspace(rng.uniform(0.3, 0.6), 1, count)[:-1], 1]
    rules = ["obrien-fleming", "obrien-fleming", "pocock", ("power", 3), ("hwang-shih-decani", -4)]
    futility = rules[rng.integers(5)] if rng.random() < 0.5 and "treatment" not in question else None
    binding = futility is not None and rng.random() < 0.3
    question["looks"] = sp.Looks(fractions, efficacy=rules[rng.integers(5)], futility=futility, binding=binding)
    if "margin" not in question and rng.random() < 0.4:
        arm = ["control_switching", "treatment_switching"][rng.integers(2)]
        question[arm] = curve_through(rng, rng.uniform(0.75, 0.97), 12)
    return question


def for_restricted_means(rng):
    question = for_log_rank(rng)
    while "margin" in question:
        question = for_log_rank(rng)
    question["direction"] = {"below": "above", "above": "below"}[question["direction"]]
    return question | {"until": question["follow_up"] + rng.uniform(0, 0.5) * question.get("accrual_time", 6)}


def for_one_sample(rng):
    past = curve_through(rng, rng.uniform(0.2, 0.85), 12)
    effect = {"hazard_ratio": rng.uniform(0.45, 0.8), "direction": "below"}
    if rng.random() < 0.1:
        effect = {"hazard_ratio": rng.uniform(1.3, 2), "direction": "above"}
    return {"historical": past, **effect, **level_and_power(rng), **calendar(rng, 12)}


QUESTIONS = {  # by label: the planner, and a maker of its arguments
    "`plan_precision`": (sp.plan_precision, for_precision),
    "`plan_milestone`": (sp.plan_milestone, for_milestone),
    "`plan_one_sample`": (sp.plan_one_sample, for_one_sample),
    "`plan_power`": (sp.plan_power, for_log_rank),
    "`plan_power`, with looks and switching": (sp.plan_power, for_looks_and_switching),
    "`plan_rmst`": (sp.plan_rmst, for_restricted_means),
}
