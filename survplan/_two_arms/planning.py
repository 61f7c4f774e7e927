"""Planning a two-arm trial for the power of its log-rank test."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from survplan import _checks as check
from survplan._design import FEW_AT_RISK, FewAtRiskWarning, Ramp, round_up
from survplan._display import figure, percent
from survplan._models import Model
from survplan._plan import Plan, plan_fields, time_unit
from survplan._power import level_words, power_target, refine_power
from survplan._solving import Problem, Simulated, Unreachable, doubling, what_is_left_out
from survplan._two_arms.methods import METHODS, require_effect
from survplan._two_arms.trial import Trial


@dataclass(frozen=True, kw_only=True)
class PowerPlan(Plan):
    """A plan for power. ``trial`` is the rounded design, and ``power`` is its power by the plan's method.

    The trial's ``allocation`` is that of its whole arms. ``events_exact`` is the number expected before
    rounding. ``hazard_ratio`` is None without proportional hazards, and ``mc_error`` without a simulation.
    """

    trial: Trial
    n_control: int
    n_treatment: int
    events: int
    events_exact: float
    hazard_ratio: float | None
    alpha: float
    sides: int
    power: float
    mc_error: float | None

    def summary(self, *, unit: str = "time units") -> str:
        """A paragraph for the protocol, with times in ``unit``, such as ``"months"``."""
        unit, trial = time_unit(unit), self.trial
        side, better = ("above", "higher") if trial._at_close.direction > 0 else ("below", "lower")
        effect = f"the assumed difference between the arms (a {better} hazard on treatment overall)"
        if trial.margin != 1:
            effect = "the assumed curves"
        if self.hazard_ratio is not None:
            effect = f"a hazard ratio (treatment over control) of {figure(self.hazard_ratio)}"
        claim = f"to detect {effect}, with the log-rank test"
        if trial.margin != 1:
            aim = "non-inferiority, that is " if trial.margin > 1 else ""
            claim = (
                f"to show {aim}a hazard ratio {side} the margin of {figure(trial.margin)}, given {effect}, "
                "with the log-rank score test"
            )
        source = self._simulated.sentence(self.power) if self._simulated else METHODS[self.method]
        models, lost = trial._models_in_words(unit), trial.expected_dropouts(trial._schedule.close)
        dropout = "No dropout is assumed."
        if trial._models("dropout"):
            dropout = (
                f"Time to dropout is assumed independent of the event, and {models['Dropout']}; "
                f"{lost:,.0f} patients are expected to drop out."
            )
        return (
            f"The trial will randomise {self.n:,} patients, {self.n_control:,} to control and "
            f"{self.n_treatment:,} to treatment, and is planned on {self.events:,} events. It has "
            f"{self.power:.1%} power {claim} at a {level_words(self.alpha, self.sides)}. "
            f"{trial._timing_sentence(unit)} Time to the event on control is assumed to be {models['Control']}, "
            f"and on treatment {models['Treatment']}. {dropout} "
            f'The power comes from {source} (survplan method "{self.method}").'
        )

    @property
    def _design(self) -> Trial:
        return self.trial

    def _outcomes(self, design: Trial) -> dict[str, float]:
        method = "asymptotic" if self._simulated else self.method
        return {
            "power": design.power(alpha=self.alpha, sides=self.sides, method=method),
            "events": _events(design),
        }

    def _facts(self) -> tuple[str, dict[str, str]]:
        source = f" in {self._simulated.sentence(self.power)}" if self._simulated else ""
        return f"Plan for log-rank power ({self.method})", {
            **self._size_facts(),
            "Events": f"{self.events:,} ({self.events_exact:,.2f} before rounding)",
            "Power": f"{self.power:.1%}{source}, at a {level_words(self.alpha, self.sides)}",
        }


def plan_power(
    *,
    control: Model,
    hazard_ratio: float | None = None,
    treatment: Model | None = None,
    allocation: float = 1,
    margin: float = 1,
    dropout: Model | None = None,
    control_dropout: Model | None = None,
    treatment_dropout: Model | None = None,
    n: int | None = None,
    accrual_rate: float | Ramp | None = None,
    accrual_time: float | None = None,
    follow_up: float | None = None,
    max_follow_up: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    power: float = 0.8,
    method: str = "asymptotic",
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> PowerPlan:
    """Plan a `Trial` whose log-rank test has the given ``power``.

    It solves for what is left out. With the size open that is the accrual time (if ``accrual_rate`` is
    given) or ``n``. With the size fixed it is the follow-up, which is 0 if none is needed; or, if no
    effect is given, the detectable hazard ratio closest to the margin from below.

    Parameters
    ----------
    alpha, sides
        ``alpha`` is the total over the sides.
    method
        ``"asymptotic"`` uses the log-rank statistic's own mean and variance under the alternative, and
        covers every design. ``"simulation"`` refines that answer, for small or lopsided trials.
        ``"schoenfeld"``, ``"freedman"``, ``"rubinstein"`` and ``"lachin-foulkes"`` need proportional
        hazards, and ``"freedman"`` a margin of 1.
    replicates, seed, workers
        Of the simulations; 100,000, 1 and 1 unless given.

    Examples
    --------
    An example of gsDesign's, which gives 227.6 patients and 88.7 events:

    >>> plan = sp.plan_power(control=sp.Exponential.from_median(20), hazard_ratio=0.5, accrual_time=20,
    ...                      follow_up=10, alpha=0.025, sides=1, power=0.9, method="lachin-foulkes")
    >>> round(plan.n_exact, 1), round(plan.events_exact, 1), plan.n
    (227.6, 88.7, 228)
    """
    z, power = power_target(alpha, sides, power)
    by_simulation = check.choice("method", method, [*METHODS, "simulation"]) == "simulation"
    simulated = Simulated.when(by_simulation, 'method="simulation"', 100_000, replicates, seed, workers)
    formula = "asymptotic" if simulated else method
    arms = {
        "control": control,
        "hazard_ratio": hazard_ratio,
        "treatment": treatment,
        "allocation": check.ratio("allocation", allocation),
        "margin": check.ratio("margin", margin),
        "dropout": dropout,
        "control_dropout": control_dropout,
        "treatment_dropout": treatment_dropout,
    }
    problem = _trial_problem(
        arms,
        n=n,
        accrual_rate=accrual_rate,
        accrual_time=accrual_time,
        follow_up=follow_up,
        max_follow_up=max_follow_up,
    )

    # With crossing hazards the effect changes sign as the trial runs on. The plan is for its final sign.
    final = problem.design(problem.candidates[-1])._at_close
    if final.inferior:
        raise ValueError(
            f"treatment is worse than the non-inferiority margin={margin:g}, so no size can show it is not"
        )

    def needed(trial: Trial) -> float:
        if trial._at_close.direction != final.direction:
            return math.inf
        return trial._at_close.statistic(formula, 1).needed(z, power)

    def formula_power(trial: Trial) -> float:
        return trial.power(alpha=alpha, sides=sides, method=formula)

    def reached(trial: Trial) -> str:
        return f"{formula_power(trial):.1%}, from {_events(trial):,.1f} events"

    if simulated is None:
        exact, trial = problem.solve(needed, f"power={percent(power)}", reached)
        achieved = formula_power(trial)
        if min(trial.n_control, trial.n_treatment, _events(trial)) < FEW_AT_RISK:
            warnings.warn(
                f"with arms of {trial.n_control} and {trial.n_treatment} and {_events(trial):.0f} events, "
                'a large-sample formula is poor; use method="simulation"',
                FewAtRiskWarning,
                stacklevel=2,
            )
    else:

        def simulated_power(trial: Trial) -> float:
            return trial.simulate(alpha=alpha, sides=sides, **simulated.options()).power

        trial, achieved = refine_power(problem, needed, simulated_power, z, power, simulated)
        exact = trial
    return PowerPlan(
        **plan_fields(problem.unknown, exact, trial, simulated),
        method=method,
        trial=trial,
        n_control=trial.n_control,
        n_treatment=trial.n_treatment,
        events=round_up(_events(exact)),
        events_exact=_events(exact),
        hazard_ratio=trial._ratio,
        alpha=alpha,
        sides=sides,
        power=achieved,
        mc_error=simulated.error(achieved) if simulated else None,
    )


def compare_methods(**design: Any) -> pd.DataFrame:
    """Solve one design by each formula of `plan_power`, which takes the same arguments, except ``method``.

    The frame has a row for each method, with the plan's size, events, durations and hazard ratio, and
    ``asymptotic_power``, the power of that rounded design by the default method. A method that does not
    cover the design, or cannot reach the power, has missing values and the reason in ``note``.

    >>> sp.compare_methods(control=sp.Exponential.from_median(12), hazard_ratio=0.7).loc["schoenfeld", "events"]
    np.int64(247)
    """
    if "method" in design:
        raise TypeError("compare_methods tries every formula, so drop method")
    test = {name: design[name] for name in ("alpha", "sides") if name in design}
    columns = ["n", "n_control", "n_treatment", "n_exact", "events", "events_exact", "accrual_time"]
    rows: dict[str, dict[str, Any]] = {}
    for method in METHODS:
        try:
            plan = plan_power(**design, method=method)
        except ValueError as error:
            if not (rows or isinstance(error, Unreachable)):  # the default covers every sound design
                raise
            rows[method] = {"note": str(error)}
        else:
            values = {name: getattr(plan, name) for name in [*columns, "follow_up", "hazard_ratio"]}
            rows[method] = {name: value for name, value in values.items() if value is not None}
            rows[method] |= {"asymptotic_power": plan.trial.power(**test), "note": ""}
    if all(row["note"] for row in rows.values()):
        raise ValueError(rows["asymptotic"]["note"])
    frame = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="method"))
    return frame.astype(dict.fromkeys(["n", "n_control", "n_treatment", "events"], "Int64"))


def _events(trial: Trial) -> float:
    return trial._schedule.n * sum(trial._at_close.course.events)


def _trial_problem(arms: dict[str, Any], **timing: Any) -> Problem[Trial]:
    """The trials that differ in whatever ``arms`` and ``timing`` leave out."""
    effect_given = arms["hazard_ratio"] is not None or arms["treatment"] is not None
    unknown = what_is_left_out(**timing, effect_given=effect_given, two_arms=True)
    margin, allocation = arms["margin"], arms["allocation"]

    def design(x: float) -> Trial:
        if unknown == "hazard_ratio":  # x is the distance below the margin, on the log scale
            return Trial(**(arms | timing | {"hazard_ratio": max(margin * math.exp(-x), 1e-6)}))
        return Trial(**(arms | timing | {"follow_up" if unknown == "follow_up" else "n": x}))

    shares = 1 / (1 + allocation), allocation / (1 + allocation)
    problem = Problem(unknown, design, timing["accrual_rate"] is not None, shares)
    example = design(1.0)
    if unknown == "hazard_ratio":
        return replace(problem, candidates=[1e-9, *doubling(0.02, 10)])
    if example._ratio is not None:
        require_effect(example._ratio, margin)
    if unknown == "follow_up":
        early, last = (
            min(float(example.control._landmarks[4]), example._horizon),
            min(example._horizon, 1e100),
        )
        shortest = 0.0 if example.accrual_time else max(early * 1e-12, 1e-100)
        return replace(problem, candidates=[shortest, *doubling(max(early, 1e-99), last)])
    return problem
