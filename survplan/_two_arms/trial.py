"""A two-arm trial, and what it can be expected to show."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from survplan import _checks as check
from survplan._design import Design, round_up
from survplan._display import figure
from survplan._foreign import as_model, optional_model
from survplan._models import Model, Proportional
from survplan._two_arms.course import Arm, Course
from survplan._two_arms.methods import Analysis
from survplan._two_arms.simulation import TrialSimulation, simulate_trial

_ARMS = ("both", "control", "treatment")


@dataclass(frozen=True, kw_only=True)
class Trial(Design):
    """A randomised two-arm trial, to be analysed by the log-rank test.

    Parameters
    ----------
    control
        The model of the time to the event on control.
    hazard_ratio, treatment
        The effect: treatment's hazard over control's, or else any model for the treatment arm.
    allocation
        Patients on treatment for each one on control.
    margin
        The hazard ratio under the null. Above 1 it is a non-inferiority margin, and power is the chance of
        showing a ratio below it. Otherwise a one-sided test looks in the direction of the effect.
    dropout, control_dropout, treatment_dropout
        One model for both arms, or else one for each arm that has dropout.
    n, accrual_rate, accrual_time, follow_up, max_follow_up
        As for a `Study`; ``n`` is the total. Questions about a date or an event count beyond the
        closing date are answered as if follow-up ran on.

    Examples
    --------
    An example of rpact's, in which the 40th event is due at month 13.63:

    >>> trial = sp.Trial(control=sp.Exponential.from_survival(0.8, at=12),
    ...                  treatment=sp.Exponential.from_survival(0.6, at=12), n=200, accrual_time=12)
    >>> round(trial.time_to_events(40), 2), round(trial.power(events=40, method="schoenfeld"), 3)
    (13.63, 0.745)
    """

    _ROLES = {
        "hazard": ("control", "treatment"),
        "dropout": ("dropout", "control_dropout", "treatment_dropout"),
    }

    control: Model
    hazard_ratio: float | None = None
    treatment: Model | None = None
    allocation: float = 1
    margin: float = 1
    dropout: Model | None = None
    control_dropout: Model | None = None
    treatment_dropout: Model | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.hazard_ratio is None) == (self.treatment is None):
            given = "neither" if self.treatment is None else "both"
            raise ValueError(f"give the effect once, as hazard_ratio or as a treatment model, got {given}")
        if self.dropout is not None and (self.control_dropout is not None or self.treatment_dropout is not None):
            raise ValueError("dropout is for both arms: drop it, or drop control_dropout and treatment_dropout")
        check.settle(self, control=as_model("control", self.control))
        for name in ("treatment", "dropout", "control_dropout", "treatment_dropout"):
            check.settle(self, **{name: optional_model(name, getattr(self, name))})
        for name in ("allocation", "margin", *(["hazard_ratio"] if self.treatment is None else [])):
            check.settle(self, **{name: check.ratio(name, getattr(self, name))})

    @property
    def n_control(self) -> int:
        """Whole patients on control, as simulated. The formulas use the exact shares."""
        n = round_up(self._schedule.n)
        return min(max(round(n / (1 + self.allocation)), 1), n - 1)

    @property
    def n_treatment(self) -> int:
        """Whole patients on treatment, as simulated."""
        return round_up(self._schedule.n) - self.n_control

    def power(
        self, *, alpha: float = 0.05, sides: int = 2, method: str = "asymptotic", events: float | None = None
    ) -> float:
        """The power at the closing date, or on the date when ``events`` are expected.

        The methods are those of `plan_power`. A rejection in the wrong direction is not counted as power;
        with no effect at all, the result is ``alpha``.
        """
        analysis = self._analysis(events)
        if not sum(analysis.course.events) > 1e-100:
            raise ValueError("no events are expected by the analysis: lengthen follow_up or max_follow_up")
        return analysis.statistic(method, sides).power(self._schedule.n, alpha, sides)

    def expected_events(self, date: ArrayLike, *, arm: str = "both") -> Any:
        """Events expected by each calendar ``date``, in ``"both"`` arms, ``"control"`` or ``"treatment"``."""
        return self._expected(date, self._chosen(arm))

    def expected_dropouts(self, date: ArrayLike, *, arm: str = "both") -> Any:
        """Patients expected to drop out, before any event, by each calendar ``date``."""
        swapped = [Arm("dropout", a.share, a.dropout, a.event) for a in self._chosen(arm) if a.dropout]
        return self._expected(date, swapped)

    def time_to_events(self, events: float) -> float:
        """The calendar date by which this many ``events`` are expected."""
        events = self._attainable(events)

        def excess(log_date: float) -> float:
            return self.expected_events(math.exp(log_date)) - events

        last = math.log(self._schedule.accrual_time + self._horizon) + 1e-9
        step = 1.0
        while excess(last - step) > 0:
            step *= 2
        return math.exp(brentq(excess, last - step, last, xtol=1e-14))

    def simulate(
        self,
        *,
        replicates: int = 10_000,
        seed: int | None = None,
        events: int | None = None,
        alpha: float = 0.05,
        sides: int = 2,
        workers: int = 1,
    ) -> TrialSimulation:
        """Run the trial ``replicates`` times, and test each at the closing date or at event number ``events``.

        An event-driven trial runs past the closing date if it must. One that never reaches its count is
        analysed with all the events it has, and counted in ``unreached``. Without a ``seed`` one is drawn,
        and reported in the result. ``workers`` is the number of threads, and does not change the result.
        """
        sizes = self.n_control, self.n_treatment
        if not sizes[0]:
            raise ValueError(f"n must be at least 2 to simulate two arms, got {self.n}")
        analysis = self._at_close
        if events is not None:
            if check.whole("events", events) > sum(sizes):
                raise ValueError(f"events={events} is more than n={sum(sizes)} patients can have; {self._yield()}")
            if self._ratio is None:  # the direction of the effect may depend on the date
                analysis = self._analysis(min(events, 0.999 * self.expected_events(math.inf)))
            events = int(events)
        return simulate_trial(analysis, sizes, events, alpha, sides, replicates, seed, workers)

    @cached_property
    def _arms(self) -> list[Arm]:
        share = 1 / (1 + self.allocation)
        treatment = self.treatment or Proportional(self.control, self.hazard_ratio or 1)
        return [
            Arm("control", share, self.control, self.dropout or self.control_dropout),
            Arm("treatment", self.allocation * share, treatment, self.dropout or self.treatment_dropout),
        ]

    @property
    def _horizon(self) -> float:
        return min(self._schedule.cap, max(arm.horizon for arm in self._arms))

    @cached_property
    def _ratio(self) -> float | None:
        """The hazard ratio, also of a treatment model that is proportional to control; otherwise None."""
        if self.treatment is None:
            return self.hazard_ratio
        models = self.control, self.treatment
        times = np.concatenate([part for model in models for part in (model._landmarks, model._kinks)])
        control, treated = (model.cumulative_hazard(times) for model in models)
        with np.errstate(all="ignore"):
            ratios = (treated / control)[(control > 0) | (treated > 0)]
            constant = 0 < ratios[0] < np.inf and np.allclose(ratios, ratios[0], rtol=1e-9, atol=0)
        return float(ratios[0]) if constant else None

    @cached_property
    def _at_close(self) -> Analysis:
        return Analysis(self._arms, self._schedule, self._schedule.close, self._ratio, self.margin)

    def _analysis(self, events: float | None) -> Analysis:
        if events is None:
            return self._at_close
        return Analysis(self._arms, self._schedule, self.time_to_events(events), self._ratio, self.margin)

    def _chosen(self, arm: str) -> list[Arm]:
        check.choice("arm", arm, _ARMS)
        return [each for each in self._arms if arm in ("both", each.name)]

    def _expected(self, date: ArrayLike, arms: list[Arm]) -> Any:
        dates, schedule = check.numbers("date", date, infinite=True), self._schedule
        shares = [sum(Course(arms, schedule, d).events) if arms and d else 0.0 for d in dates.ravel().tolist()]
        counts = schedule.n * np.reshape(shares, dates.shape)
        return counts if dates.ndim else float(counts)

    def _yield(self) -> str:
        most = self.expected_events(math.inf)
        return f"n={figure(self._schedule.n)} can be expected to yield at most {most:,.1f} events"

    def _attainable(self, events: float) -> float:
        if check.positive("events", events) >= self.expected_events(math.inf) * (1 - 1e-9):
            raise ValueError(
                f"events={events:g} is out of reach: {self._yield()}, however long the trial runs; raise n"
            )
        return float(events)

    def _models_in_words(self, unit: str) -> dict[str, str]:
        dropouts = [arm.dropout._describe(unit) if arm.dropout else "absent" for arm in self._arms]
        treatment = f"the same with the hazard multiplied by {figure(self.hazard_ratio or 1)}"
        by_arm = "{} on control, and {} on treatment".format(*dropouts)
        return {
            "Control": self.control._describe(unit),
            "Treatment": self.treatment._describe(unit) if self.treatment else treatment,
            "Dropout": f"{dropouts[0]} in both arms" if dropouts[0] == dropouts[1] else by_arm,
        }

    def _facts(self) -> tuple[str, dict[str, str]]:
        return "Two-arm trial, analysed by the log-rank test", {
            "Patients": figure(self._schedule.n),
            "Arms": f"{self.n_control:,} on control, {self.n_treatment:,} on treatment",
            **self._timing("time units"),
            **self._models_in_words("time units"),
            "Null": f"hazard ratio {figure(self.margin)}",
        }
