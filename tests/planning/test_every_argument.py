"""Each argument of each planner reaches the design, and moves the answer the right way.

A plan's own design cannot show this, since an argument that was lost on the way in is missing from it too. So each
answer is put back among the arguments as they were typed, and judged by a formula or a design that is built here.
"""

import inspect
import math
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import binom, norm

import survplan as sp
from survplan._core.batches import run_batches

RISES, STAYS, FALLS = 1, 0, -1
CONTROL, LOSS, SWITCH = sp.Exponential(0.06), sp.Exponential(0.02), sp.Exponential(0.01)
TIMING = {"accrual_time": 24, "follow_up": 8}
POCOCK = sp.Looks([0.5, 1], efficacy="pocock")
POCOCK_BOUNDS = 2.156999, 2.200977  # rpact 3.3.4, typeOfDesign = "asP", at a one-sided 0.025
SIMULATION_ARGUMENTS = {"replicates", "seed", "workers"}


class Case(NamedTuple):
    """A new ``value`` for one argument, and how the answer ``moves``. Both plans also get the ``setting``."""

    value: Any
    moves: int
    setting: dict = {}


# Powers by hand. Every model is exponential, and every integral is a sum over short steps of follow-up time.


def critical_value(alpha, sides):
    return norm.isf(alpha / sides)


def steps_until(end):
    """The midpoints of the steps, and their width."""
    edges, width = np.linspace(0, end, 4001, retstep=True)
    return edges[1:] - width / 2, width


def uncensored(t, dropout, n, follow_up, accrual_time=None, accrual_rate=None, max_follow_up=math.inf):
    accrual_time = accrual_time or n / accrual_rate
    still_open = np.clip((accrual_time + follow_up - t) / accrual_time, 0, 1) * (t < max_follow_up)
    return still_open * np.exp(-(dropout.rate if dropout else 0) * t)


def survival_and_density(t, own, other, switching):
    """In an arm whose patients exchange their ``own`` hazard for the ``other`` when they switch."""
    rate = switching.rate if switching else 0
    staying = np.exp(-(own + rate) * t)
    switched = rate / (own + rate - other) * (np.exp(-other * t) - staying)
    return staying + switched, own * staying + other * switched


def restricted_mean_power(
    *,
    control,
    until,
    n,
    hazard_ratio=None,
    treatment=None,
    allocation=1,
    dropout=None,
    control_dropout=None,
    treatment_dropout=None,
    control_switching=None,
    treatment_switching=None,
    alpha=0.05,
    sides=2,
    direction="above",
    **timing,
):
    """Royston and Parmar (2013)."""
    t, width = steps_until(until)
    treated_rate = treatment.rate if treatment else hazard_ratio * control.rate
    arms = [
        (1, control.rate, treated_rate, control_switching, dropout or control_dropout),
        (allocation, treated_rate, control.rate, treatment_switching, dropout or treatment_dropout),
    ]
    means, variance = [], 0
    for weight, own, other, switching, loss in arms:
        survival, density = survival_and_density(t, own, other, switching)
        area_beyond = width * (np.cumsum(survival[::-1])[::-1] - survival / 2)
        at_risk = n * weight / (1 + allocation) * survival * uncensored(t, loss, n, **timing)
        means.append(width * survival.sum())
        variance += width * np.sum(area_beyond**2 * density / survival / at_risk)
    gain = (means[1] - means[0]) * (1 if direction == "above" else -1)
    return norm.cdf(gain / math.sqrt(variance) - critical_value(alpha, sides))


def one_sample_power(
    *,
    historical,
    n,
    hazard_ratio=None,
    survival=None,
    dropout=None,
    alpha=0.05,
    sides=2,
    direction="below",
    **timing,
):
    """Wu (2015)."""
    t, width = steps_until(timing.get("max_follow_up", 100))
    null_rate = historical.rate
    rate = survival.rate if survival else hazard_ratio * null_rate
    time_at_risk = width * np.exp(-rate * t) * uncensored(t, dropout, n, **timing)
    observed, expected = rate * time_at_risk.sum(), null_rate * time_at_risk.sum()
    variance = observed + 2 * null_rate * (null_rate - rate) * (t @ time_at_risk) - (observed - expected) ** 2
    gap = (observed - expected) * (1 if direction == "above" else -1)
    return norm.cdf((math.sqrt(n) * gap - critical_value(alpha, sides) * math.sqrt(expected)) / math.sqrt(variance))


def power_of_events(
    *, events, hazard_ratio, alpha=0.05, sides=2, direction="below", allocation=1, margin=1, method=None, looks=None
):
    """Schoenfeld (1981) or Freedman (1982). With looks, the second statistic is normal given the first."""
    effect = math.log(hazard_ratio / margin) / (1 + allocation)
    if method == "freedman":
        effect = (hazard_ratio - 1) / (1 + allocation * hazard_ratio)
    mean = math.sqrt(allocation * events) * effect * (1 if direction == "above" else -1)
    if looks is None:
        return norm.cdf(mean - critical_value(alpha, sides))
    first, last = POCOCK_BOUNDS
    half = mean / math.sqrt(2)
    later, _ = quad(lambda z: norm.pdf(z - half) * norm.sf(math.sqrt(2) * last - z - half), -first, first)
    return norm.sf(first - half) + later


# Powers and precisions of designs that no planner has touched.


def taken_from(arguments, *names):
    return {name: arguments.pop(name) for name in names if name in arguments}


def log_rank_power(**design):
    test = taken_from(design, "alpha", "sides", "direction", "method", "looks")
    return sp.Trial(**design).power(**test)


def milestone_power(**design):
    test = taken_from(design, "at", "historical", "alpha", "sides", "direction", "transform", "method")
    return sp.Study(**design).power(**test)


def projected_precision(at, **design):
    interval = taken_from(design, "level", "transform")
    variance = design.pop("variance", "greenwood")
    projected = sp.Study(**design).project(at, **interval).iloc[0]
    return {"se": projected[f"se_{variance}"], "width": projected["upper"] - projected["lower"]}


# The answer is the size, unless a case's setting fixes the size and leaves out something else.

SHORTER_FOLLOW_UP = Case(15, RISES)
CAP_PAST_THE_ESTIMATE = Case(20, STAYS)  # for a cap that falls before it, see test_a_cap_before_the_estimate_is_refused


def design_cases(n, cap):
    """The cases of every planner with a calendar. ``n`` is a size that needs some follow-up."""
    return {
        "dropout": Case(LOSS, RISES),
        "n": Case(n + 10, FALLS, {"n": n, "follow_up": None}),
        "accrual_rate": Case(40, RISES, {"accrual_rate": 20, "accrual_time": None}),
        "accrual_time": Case(36, FALLS),
        "follow_up": Case(11, FALLS),
        "max_follow_up": cap,
    }


LEVEL_CASES = {"alpha": Case(0.01, RISES), "sides": Case(1, FALLS), "power": Case(0.9, RISES)}
ARM_CASES = {
    "control": Case(sp.Exponential(0.08), FALLS),
    "hazard_ratio": Case(0.75, RISES),
    "treatment": Case(sp.Exponential(0.045), RISES, {"hazard_ratio": None, "treatment": sp.Exponential(0.04)}),
    "allocation": Case(3, RISES),
    "control_dropout": Case(LOSS, RISES),
    "treatment_dropout": Case(LOSS, RISES),
    "control_switching": Case(SWITCH, RISES),
    "treatment_switching": Case(SWITCH, RISES),
}
DETECTABLE = {"n": 500, "hazard_ratio": None}
LOG_RANK_CASES = {
    **ARM_CASES,
    **design_cases(450, SHORTER_FOLLOW_UP),
    **LEVEL_CASES,
    "margin": Case(1.1, FALLS),
    "direction": Case("above", RISES, DETECTABLE),
    "looks": Case(POCOCK, RISES),
}
EVENT_CASES = {
    "hazard_ratio": Case(0.75, RISES),
    "alpha": Case(0.01, RISES),
    "sides": Case(1, FALLS),
    "allocation": Case(3, RISES),
    "margin": Case(1.1, FALLS),
    "method": Case("freedman", RISES),
    "looks": Case(POCOCK, RISES),
}
BASE = {
    sp.plan_power: {"control": CONTROL, "hazard_ratio": 0.7, **TIMING},
    sp.compare_methods: {"control": CONTROL, "hazard_ratio": 0.7, **TIMING},
    sp.plan_rmst: {"control": CONTROL, "hazard_ratio": 0.7, "until": 18, **TIMING},
    sp.plan_one_sample: {"historical": CONTROL, "hazard_ratio": 0.83, **TIMING},
    sp.plan_milestone: {"survival": CONTROL, "at": 18, "historical": 0.26, "method": "asymptotic", **TIMING},
    sp.plan_precision: {"survival": CONTROL, "at": 18, "width": 0.11, **TIMING},
    sp.events_needed: {"hazard_ratio": 0.7},
    sp.power_from_events: {"events": 200, "hazard_ratio": 0.7},
}
CASES = {
    sp.plan_power: LOG_RANK_CASES | {"method": Case("freedman", RISES, {"method": "schoenfeld"})},
    sp.compare_methods: LOG_RANK_CASES,
    sp.plan_rmst: {
        **ARM_CASES,
        **design_cases(590, CAP_PAST_THE_ESTIMATE),
        **LEVEL_CASES,
        "until": Case(24, FALLS),
        "direction": Case("below", RISES, DETECTABLE),
    },
    sp.plan_one_sample: {
        **design_cases(380, SHORTER_FOLLOW_UP),
        **LEVEL_CASES,
        "historical": Case(sp.Exponential(0.08), FALLS),
        "hazard_ratio": Case(0.85, RISES),
        "survival": Case(sp.Exponential(0.052), RISES, {"hazard_ratio": None, "survival": sp.Exponential(0.05)}),
        "direction": Case("above", RISES, DETECTABLE),
    },
    sp.plan_milestone: {
        **design_cases(350, CAP_PAST_THE_ESTIMATE),
        **LEVEL_CASES,
        "survival": Case(sp.Exponential(0.055), FALLS),
        "at": Case(16, FALLS),
        "historical": Case(0.28, RISES),
        "direction": Case("below", FALLS, {"n": 100, "power": None}),
        "transform": Case("log", FALLS),
        # An estimate near the historical value has a smaller standard error on this scale than the formula assumes.
        "method": Case("threshold", RISES, {"n": 300, "power": None, "transform": "plain"}),
    },
    sp.plan_precision: {
        **design_cases(350, CAP_PAST_THE_ESTIMATE),
        "survival": Case(sp.Exponential(0.09), FALLS),
        "at": Case(3, FALLS),
        "se": Case(0.02, RISES, {"width": None, "se": 0.03}),
        "width": Case(0.08, RISES),
        "level": Case(0.99, RISES),
        "variance": Case("peto", RISES, {"width": None, "se": 0.03}),
        "transform": Case("log", RISES),
    },
    # The effect has only one direction that events_needed accepts: see test_events_for_the_wrong_direction_are_refused.
    sp.events_needed: EVENT_CASES | {"power": Case(0.9, RISES), "direction": Case("below", STAYS)},
    sp.power_from_events: {
        **{name: case._replace(moves=-case.moves) for name, case in EVENT_CASES.items()},
        "events": Case(250, RISES),
        "direction": Case("above", FALLS),
    },
}
POWER_OF = {
    sp.plan_power: log_rank_power,
    sp.plan_rmst: restricted_mean_power,
    sp.plan_one_sample: one_sample_power,
    sp.plan_milestone: milestone_power,
}
# What makes each planner simulate, and so give a use to the SIMULATION_ARGUMENTS.
TO_SIMULATE = {
    **dict.fromkeys(POWER_OF, {"method": "simulation", "n": 200, "power": None}),
    sp.plan_precision: {"assurance": 0.9, "width": 0.2},
}


def given(arguments):
    return {name: value for name, value in arguments.items() if value is not None}


def name_of(value):
    return getattr(value, "__name__", None)


def unknown_in(arguments):
    """The argument that is left out, and the attribute of a plan that holds its exact value."""
    if "n" not in arguments:
        return "n", "n_exact"
    name = next(name for name in ("power", "follow_up", "hazard_ratio") if arguments.get(name, "default") is None)
    return name, name


def checked_answer(planner, arguments):
    """The planner's answer, once it is shown to meet the goal in a design made from the ``arguments`` themselves."""
    if planner is sp.events_needed:
        events, design = planner(**arguments), dict(arguments)
        power = design.pop("power", 0.8)
        assert power_of_events(events=events, **design) == pytest.approx(power, abs=1e-5)
        return events
    if planner is sp.power_from_events:
        power = planner(**arguments)
        assert power == pytest.approx(power_of_events(**arguments), rel=1e-5)
        return power

    unknown, attribute = unknown_in(arguments)
    if planner is sp.compare_methods:
        answers = planner(**arguments)[attribute].dropna()
        for method, answer in answers.items():
            check_goal(sp.plan_power, arguments | {unknown: answer, "method": method})
        return answers["asymptotic"]
    answer = getattr(planner(**arguments), attribute)
    check_goal(planner, arguments | {unknown: answer})
    return answer


def check_goal(planner, arguments):
    design = given(arguments)
    if planner is sp.plan_precision:
        [(measure, target)] = taken_from(design, "se", "width").items()
        assert projected_precision(**design)[measure] == pytest.approx(target, rel=1e-6)
    else:
        power = design.pop("power", 0.8)
        assert POWER_OF[planner](**design) == pytest.approx(power, rel=1e-5)


@pytest.mark.parametrize("planner", CASES, ids=name_of)
def test_every_argument_has_a_case(planner):
    covered = set(CASES[planner])
    if planner in TO_SIMULATE:
        covered |= SIMULATION_ARGUMENTS | TO_SIMULATE[planner].keys()
    if planner is sp.compare_methods:  # it takes the arguments of plan_power, but for those that it refuses
        planner, covered = sp.plan_power, covered | SIMULATION_ARGUMENTS | {"method"}
    assert covered == set(inspect.signature(planner).parameters)


def test_every_planner_has_cases():
    assert {getattr(sp, name) for name in sp.__all__ if name.startswith("plan_")} <= CASES.keys()


@pytest.mark.parametrize(
    ("planner", "name"), [(planner, name) for planner, cases in CASES.items() for name in cases], ids=name_of
)
def test_an_argument_reaches_the_design_and_moves_the_answer(planner, name):
    case = CASES[planner][name]
    arguments = BASE[planner] | case.setting
    before, after = checked_answer(planner, arguments), checked_answer(planner, arguments | {name: case.value})
    assert np.sign(round(after / before - 1, 6)) == case.moves


@pytest.mark.parametrize("planner", [sp.plan_rmst, sp.plan_milestone, sp.plan_precision], ids=name_of)
def test_a_cap_before_the_estimate_is_refused(planner):
    with pytest.raises(ValueError, match=r"15 \(max_follow_up\)"):
        planner(**BASE[planner], max_follow_up=15)


def test_events_for_the_wrong_direction_are_refused():
    with pytest.raises(ValueError, match="is not above"):
        sp.events_needed(0.7, direction="above")


@pytest.mark.parametrize("name", ["method", *sorted(SIMULATION_ARGUMENTS)])
def test_comparing_the_formulas_refuses_a_simulation(name):
    with pytest.raises((TypeError, ValueError), match=name):
        sp.compare_methods(**BASE[sp.compare_methods], **{name: 1000})


# The arguments of Looks, and of a plan's own methods.


def plan_with_looks(**rules):
    looks = sp.Looks([0.4, 0.7, 1], efficacy="pocock", futility="pocock", **rules)
    return sp.plan_power(**BASE[sp.plan_power], alpha=0.025, sides=1, looks=looks, method="schoenfeld")


@pytest.mark.parametrize("bound", ["efficacy", "futility"])
def test_a_look_that_skips_a_test_has_no_such_bound(bound):
    plan = plan_with_looks(**{f"test_{bound}": [False, True]})
    assert np.isfinite(plan.analyses[bound]).tolist()[:2] == [False, True]
    assert plan.n_exact < plan_with_looks().n_exact


def test_the_planned_power_sets_the_futility_bounds():
    with pytest.warns(sp.InputWarning, match="planned for 90% power"):
        plan = plan_with_looks(planned_power=0.9)
    for_that_power = sp.Looks([0.4, 0.7, 1], efficacy="pocock", futility="pocock").bounds(
        alpha=0.025, sides=1, power=0.9
    )
    assert plan.analyses["futility"][1] == pytest.approx(for_that_power["futility"][1])
    assert plan.n_exact != pytest.approx(plan_with_looks().n_exact)


@pytest.fixture(scope="module")
def monitored():
    return sp.plan_power(**BASE[sp.plan_power], looks=POCOCK, method="schoenfeld")


def test_operating_characteristics_are_for_the_ratios_given(monitored):
    events = 2 * monitored.analyses["events"].iloc[0]
    for ratio, power in monitored.operating_characteristics([0.6, 0.85])["power"].items():
        assert power == pytest.approx(power_of_events(events=events, hazard_ratio=ratio, looks=POCOCK), abs=0.003)


@pytest.mark.parametrize(("observed", "hazard_ratio"), [(0.85, None), (0.75, None), (0.85, 0.9)])
def test_conditional_power_is_for_the_ratios_given(monitored, observed, hazard_ratio):
    """Lan and Wittes (1988)."""
    so_far, final = monitored.analyses["events"]
    score = -(so_far * math.log(observed) + (final - so_far) * math.log(hazard_ratio or 0.7)) / 2
    by_hand = norm.cdf((score - POCOCK_BOUNDS[1] * math.sqrt(final)) / math.sqrt(final - so_far))
    found = monitored.conditional_power(look=1, observed=observed, hazard_ratio=hazard_ratio)
    assert found == pytest.approx(by_hand, abs=1e-4)


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ({"unit": "weeks"}, "24 weeks"),
        ({"endpoint": "relapse"}, "is relapse,"),
        ({"analysis": "date"}, "after the last patient has entered, whatever"),
    ],
    ids=str,
)
def test_an_argument_of_the_summary_reaches_its_text(monitored, argument, words):
    assert words in monitored.summary(**argument) and words not in monitored.summary()


@pytest.fixture
def simulations(monkeypatch):
    """The arguments of each simulation that is run."""
    calls = []

    def recording(task, *, patients, **arguments):
        calls.append(arguments)
        return run_batches(task, patients=patients, **arguments)

    for module in ("_planning.simulation_settings", "_one_arm.simulated_studies"):
        monkeypatch.setattr(f"survplan.{module}.run_batches", recording)
    return calls


@pytest.mark.parametrize("planner", TO_SIMULATE, ids=name_of)
def test_the_simulation_s_arguments_reach_it(planner, simulations):
    def answer(**changes):
        settings = {"replicates": 700, "seed": 3, "workers": 1} | changes
        simulations.clear()
        plan = planner(**BASE[planner] | TO_SIMULATE[planner], **settings)
        assert simulations and all(call == settings for call in simulations)
        share = plan.assurance if planner is sp.plan_precision else plan.power
        assert plan.mc_error == pytest.approx(math.sqrt(share * (1 - share) / settings["replicates"]))
        return plan.n, share

    first = answer()
    assert answer(workers=2) == first
    assert answer(seed=4) != first
    assert answer(replicates=301) != first


@pytest.mark.parametrize("planner", POWER_OF, ids=name_of)
def test_a_simulated_power_is_that_of_the_design_as_typed(planner):
    design = BASE[planner] | {"n": 200, "dropout": sp.Exponential(0.04), "alpha": 0.1}
    plan = planner(**design | {"method": "simulation"}, power=None, replicates=3000)
    if planner is sp.plan_milestone:
        design["method"] = "threshold"
    assert plan.power == pytest.approx(POWER_OF[planner](**design), abs=3 * plan.mc_error)


@pytest.mark.parametrize("assurance", [0.6, 0.9])
def test_assurance_by_the_binomial_law(assurance):
    """Without censoring, Greenwood's variance is p (1 - p) / n, where p is the proportion who survive."""
    survival = sp.Exponential.from_survival(0.8, at=1)
    plan = sp.plan_precision(survival=survival, at=1, se=0.03, assurance=assurance, replicates=2000)
    survivors = np.arange(1, plan.n)
    precise = survivors * (plan.n - survivors) / plan.n**3 <= 0.03**2
    assert binom.pmf(survivors[precise], plan.n, 0.8).sum() == pytest.approx(assurance, abs=0.06)
