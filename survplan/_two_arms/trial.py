"""A two-arm trial, and what it can be expected to show."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.batches import given_or_fresh_seed
from survplan._core.display import significant
from survplan._models.base import Model
from survplan._models.derived import Delayed, Proportional, constant_ratio
from survplan._models.foreign import as_model, optional_model
from survplan._models.switching import Switching
from survplan._planning.design import DROPOUT, HAZARD, Design
from survplan._planning.exposure import Arm
from survplan._planning.looks import Looks, optional_looks
from survplan._planning.rejection import NEGLIGIBLE, RejectionRule, hazard_ratio_rule
from survplan._planning.schedule import round_up
from survplan._planning.simulation_settings import SimulationSettings
from survplan._planning.wording import ANY_UNIT, rate_words, timing_words
from survplan._two_arms.comparison import Comparison
from survplan._two_arms.log_rank import LogRankTest
from survplan._two_arms.sequential import SequentialTest
from survplan._two_arms.simulated_trials import AnalysisTimes, TrialSimulation, simulate_trial

_SWITCHING = ("control_switching", "treatment_switching")
NEARLY_ALL = 0.999  # of the events that a trial can expect: the last of them would have no finite date


@dataclass(frozen=True, kw_only=True)
class Trial(Design):
    """A randomised two-arm trial, to be analysed by the log-rank test.

    Any two of ``n``, ``accrual_rate`` and ``accrual_time`` fix the third. With ``n`` alone, everyone enters at once.
    Questions about a date or an event count beyond the closing date are answered as if follow-up ran on.

    Parameters
    ----------
    control : model
        The time from a patient's entry to the event, on control.
    hazard_ratio : float, optional
        Treatment's hazard over control's: below 1 if treatment delays the event. Give this or ``treatment``.
    treatment : model, optional
        The time to the event on treatment. Its hazard need not be proportional to control's.
    allocation : float, default 1
        Patients on treatment for each one on control.
    margin : float, default 1
        The hazard ratio under the null. Above 1 it is a non-inferiority margin.
    dropout : model, optional
        The time until a patient is lost to follow-up, in both arms. By default nobody is lost.
    control_dropout : model, optional
        The same for control alone, in place of ``dropout``.
    treatment_dropout : model, optional
        The same for treatment alone, in place of ``dropout``.
    control_switching : model, optional
        The time until a patient on control crosses over to treatment, and from then on has its hazard. The analysis
        is by intention to treat. By default nobody switches.
    treatment_switching : model, optional
        The same for patients who stop treatment, and from then on have control's hazard.
    n : float, optional
        The number of patients, in both arms together.
    accrual_rate : float or Ramp, optional
        Patients enrolled per unit of time, in both arms together.
    accrual_time : float, optional
        The time from the first entry to the last.
    follow_up : float, optional
        The time from the last entry to the closing date. By default the trial never closes.
    max_follow_up : float, optional
        The longest that any one patient is followed. By default there is no cap.

    Examples
    --------
    An example of rpact's, in which the 40th event is due at month 13.63:

    >>> trial = sp.Trial(
    ...     control=sp.Exponential.from_survival(0.8, at=12),
    ...     treatment=sp.Exponential.from_survival(0.6, at=12),
    ...     n=200, accrual_time=12)
    >>> round(trial.time_to_events(40), 2)
    13.63
    >>> round(trial.power(events=40, method="schoenfeld"), 3)
    0.745
    """

    control: Model = field(metadata=HAZARD)
    hazard_ratio: float | None = None
    treatment: Model | None = field(default=None, metadata=HAZARD)
    allocation: float = 1
    margin: float = 1
    dropout: Model | None = field(default=None, metadata=DROPOUT)
    control_dropout: Model | None = field(default=None, metadata=DROPOUT)
    treatment_dropout: Model | None = field(default=None, metadata=DROPOUT)
    control_switching: Model | None = None
    treatment_switching: Model | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.hazard_ratio is None) == (self.treatment is None):
            given = "neither" if self.treatment is None else "both"
            raise ValueError(f"give the effect once, as hazard_ratio or as a treatment model, got {given}")
        if self.dropout is not None and (self.control_dropout is not None or self.treatment_dropout is not None):
            raise ValueError("dropout is for both arms: drop it, or drop control_dropout and treatment_dropout")
        check.set_fields(self, control=as_model("control", self.control))
        for name in ("treatment", "dropout", "control_dropout", "treatment_dropout", *_SWITCHING):
            check.set_fields(self, **{name: optional_model(name, getattr(self, name))})
        for name in ("allocation", "margin", *(["hazard_ratio"] if self.treatment is None else [])):
            check.set_fields(self, **{name: check.ratio(name, getattr(self, name))})

    @cached_property
    def comparison(self) -> Comparison:
        """The trial's arithmetic, for the planners.

        :meta private:
        """
        control, treatment = self.control, self.treatment or Proportional(self.control, self.hazard_ratio or 1)
        ratio = self.hazard_ratio or constant_ratio(control, treatment)
        if ratio != 1 and (self.control_switching or self.treatment_switching):
            control, treatment, ratio = (
                Switching(control, treatment, self.control_switching) if self.control_switching else control,
                Switching(treatment, control, self.treatment_switching) if self.treatment_switching else treatment,
                None,
            )
        share = 1 / (1 + self.allocation)
        arms = [
            Arm("control", share, control, self.dropout or self.control_dropout),
            Arm("treatment", self.allocation * share, treatment, self.dropout or self.treatment_dropout),
        ]
        return Comparison(arms, self.schedule, ratio, self.margin)

    @property
    def n_control(self) -> int:
        """Whole patients on control, as simulated. The formulas use the exact proportions."""
        n = round_up(self.schedule.n)
        return min(max(round(n / (1 + self.allocation)), 1), n - 1)

    @property
    def n_treatment(self) -> int:
        """Whole patients on treatment, as simulated."""
        return round_up(self.schedule.n) - self.n_control

    def power(
        self,
        *,
        alpha: float = 0.05,
        sides: int = 2,
        direction: str | None = None,
        method: str = "asymptotic",
        events: float | None = None,
        looks: Looks | None = None,
    ) -> float:
        r"""The power of the log-rank test, by formula.

        A trial holds the design alone, and none of a plan's analysis. So ``plan.trial.power()`` is the power of a
        two-sided log-rank test at 0.05 with one analysis, even for a plan from `plan_rmst`. The power of the planned
        test is ``plan.power``.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level, in total over the sides.
        sides : {1, 2}, default 2
            Whether the test is one-sided or two-sided.
        direction : {"below", "above"}, optional
            Whether you want to show that the hazard ratio is below the margin, or above it. Only such a rejection
            counts as power. By default it is below a margin above 1, and otherwise towards the effect, with a warning
            if that turns a one-sided test, or one at a margin below 1, upwards.
        method : str, default "asymptotic"
            One of the formulas of `plan_power`.
        events : float, optional
            Analyse on the date when so many events are expected. By default the analysis is at the closing date.
        looks : Looks, optional
            Interim analyses, and their stopping rules. By default there is one analysis.

        Returns
        -------
        float
            The probability of rejecting in that direction. With no effect and no ``direction``, it is ``alpha``.

        Notes
        -----
        The formulas and their sources are those of `plan_power`, solved for the power:
        :math:`\Phi\{(\sqrt{n} \, \mu - z_\alpha \sigma_0) / \sigma_1\}`.
        """
        test = self.comparison.test_at(events)
        if not test.events > NEGLIGIBLE * self.schedule.n:
            raise ValueError("no events are expected by the analysis: lengthen follow_up or max_follow_up")
        rule = rule_for(self, test, alpha, sides, direction)
        if (looks := optional_looks(looks)) is None:
            return rule.power(test.statistic(method), self.schedule.n)
        sequential = SequentialTest(test, tuple(looks.fractions), method)
        return sequential.power(sequential.bounds_for_this_trial(looks, rule), self.schedule.n)

    def expected_events(self, date: ArrayLike, *, arm: str = "both") -> Any:
        r"""The events to expect by a date.

        Parameters
        ----------
        date : float or array
            The time since the trial opened.
        arm : str, default "both"
            Whose events to count: ``"both"``, ``"control"`` or ``"treatment"``.

        Returns
        -------
        float or array
            The expected count, shaped like ``date``.

        Notes
        -----
        Let :math:`S` be an arm's survival, :math:`h` its hazard, :math:`L` the probability of not having dropped out,
        and :math:`N(c)` the number of its patients who have entered by date :math:`c`. The events by :math:`T` are

        .. math:: \int_0^T N(T - t) \, S(t) \, L(t) \, h(t) \, dt.

        References
        ----------
        - Lachin J M, Foulkes M A (1986). Evaluation of sample size and power for analyses of survival with allowance
          for nonuniform patient entry, losses to follow-up, noncompliance, and stratification. Biometrics 42:507-519.
        """
        return self._expected(date, self._chosen(arm))

    def expected_dropouts(self, date: ArrayLike, *, arm: str = "both") -> Any:
        """The patients to expect to drop out, before any event, by a date.

        Parameters
        ----------
        date : float or array
            The time since the trial opened.
        arm : str, default "both"
            Whose dropouts to count: ``"both"``, ``"control"`` or ``"treatment"``.

        Returns
        -------
        float or array
            The expected count, shaped like ``date``.
        """
        swapped = [Arm("dropout", each.share, each.dropout, each.event) for each in self._chosen(arm) if each.dropout]
        return self._expected(date, swapped)

    def time_to_events(self, events: float) -> float:
        """The date by which a number of events is expected.

        Parameters
        ----------
        events : float
            The count, in both arms together.

        Returns
        -------
        float
            The time since the trial opened.
        """
        return self.comparison.date_of(events)

    def simulate(
        self,
        *,
        replicates: int = 10_000,
        seed: int | None = None,
        events: int | None = None,
        min_follow_up: float | None = None,
        looks: Looks | None = None,
        alpha: float = 0.05,
        sides: int = 2,
        direction: str | None = None,
        workers: int = 1,
    ) -> TrialSimulation:
        r"""Run the trial many times, and apply the log-rank test to each run.

        Parameters
        ----------
        replicates : int, default 10,000
            The number of trials to simulate.
        seed : int, optional
            Fixes the random numbers. By default one is drawn, and reported in the result.
        events : int, optional
            Analyse each trial at this event, past the closing date if need be. A trial that never reaches it
            is analysed with all the events it has. By default the analysis is at the closing date.
        min_follow_up : float, optional
            With ``events``, hold the last analysis until this long after the last entry, if that is later.
        looks : Looks, optional
            Interim analyses, at their fractions of ``events``, or else of the events expected by the closing date.
            Every trial that reaches a futility bound stops. By default there is one analysis.
        alpha : float, default 0.05
            The significance level, in total over the sides.
        sides : {1, 2}, default 2
            Whether the test is one-sided or two-sided.
        direction : {"below", "above"}, optional
            Whether you want to show that the hazard ratio is below the margin, or above it. Only such a rejection
            counts as power. By default it is below a margin above 1, and otherwise towards the effect, with a warning
            if that turns a one-sided test, or one at a margin below 1, upwards.
        workers : int, default 1
            The number of threads. It does not change the result.

        Returns
        -------
        TrialSimulation
            The power, and each trial's statistic, events and duration.

        Notes
        -----
        Each run draws every patient's entry, event and dropout, and computes the log-rank statistic

        .. math:: Z = \frac{O - \sum p}{\sqrt{\sum p (1 - p)}}.

        Here :math:`O` counts the events on treatment, and the sums run over all events. Let :math:`n_0` and
        :math:`n_1` be the numbers at risk on control and on treatment, and :math:`\theta_0` the margin. Under the
        null, the probability that an event is on treatment is :math:`p = \theta_0 n_1 / (n_0 + \theta_0 n_1)`.

        References
        ----------
        - Mantel N (1966). Evaluation of survival data and two new rank order statistics arising in its consideration.
          Cancer Chemotherapy Reports 50:163-170.
        - Jung S-H, Kang S J, McCall L M, Blumenstein B (2005). Sample size computation for two-sample noninferiority
          log-rank test. Journal of Biopharmaceutical Statistics 15:969-979.
        """
        sizes, comparison = (self.n_control, self.n_treatment), self.comparison
        if not sizes[0]:
            raise ValueError(f"n must be at least 2 to simulate two arms, got {self.n}")
        test, looks = comparison.at_close, optional_looks(looks)
        if events is not None:
            events = check.whole("events", events)
            if events > sum(sizes):
                most = comparison.most_events_words()
                raise ValueError(f"events={events} is more than n={sum(sizes)} patients can have; {most}")
            if comparison.ratio is None or looks:  # the effect's direction, and its power, may depend on the date
                test = comparison.test_at(min(events, NEARLY_ALL * comparison.most_events))
        rule = rule_for(self, test, alpha, sides, direction)
        times = AnalysisTimes.planned(
            looks, events or test.events, self.schedule, last_at_count=events is not None, min_follow_up=min_follow_up
        )
        bounds = None
        if looks:
            bounds = SequentialTest(test, tuple(looks.fractions), "asymptotic").bounds_for_this_trial(looks, rule)
        settings = SimulationSettings(replicates, given_or_fresh_seed(seed), workers)
        return simulate_trial(comparison, sizes, times, rule, bounds, settings)

    def describe(self, unit: str) -> dict[str, str]:
        control, treated = (rate_words(arm.dropout, unit) for arm in self.comparison.arms)
        proportional = f"the same with the hazard multiplied by {significant(self.hazard_ratio or 1)}"
        by_arm = f"{control} on control, and {treated} on treatment"
        return {
            "Arms": f"{self.n_control:,} on control, {self.n_treatment:,} on treatment",
            **timing_words(self.schedule, unit),
            "Control": self.control.describe(unit),
            "Treatment": self.treatment.describe(unit) if self.treatment else proportional,
            "Dropout": f"{control} in both arms" if control == treated else by_arm,
            **self._switching_words(unit),
            "Null": f"hazard ratio {significant(self.margin)}",
        }

    def _facts(self) -> tuple[str, dict[str, str]]:
        facts = {"Patients": significant(self.schedule.n), **self.describe(ANY_UNIT)}
        return "Two-arm trial, analysed by the log-rank test", facts

    def _switching_words(self, unit: str) -> dict[str, str]:
        models = {"control": self.control_switching, "treatment": self.treatment_switching}
        words = [f"{rate_words(model, unit)} on {arm}" for arm, model in models.items() if model]
        return {"Switching": ", and ".join(words)} if words else {}

    def _implied_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        others = super()._implied_changes(changes)
        if changes.get("hazard_ratio") is not None or changes.get("treatment") is not None:
            others |= {"hazard_ratio": None, "treatment": None}
        if "dropout" in changes:
            others |= {"control_dropout": None, "treatment_dropout": None}
        elif self.dropout and changes.keys() & {"control_dropout", "treatment_dropout"}:
            others |= {"dropout": None, "control_dropout": self.dropout, "treatment_dropout": self.dropout}
        return others

    def _chosen(self, arm: str) -> list[Arm]:
        check.choice("arm", arm, ("both", "control", "treatment"))
        return [each for each in self.comparison.arms if arm in ("both", each.name)]

    def _expected(self, date: ArrayLike, arms: list[Arm]) -> Any:
        dates = check.numbers("date", date, infinite=True)
        counts = np.reshape([self.comparison.events_by(each, arms) for each in dates.ravel().tolist()], dates.shape)
        return counts if dates.ndim else float(counts)


def with_hazard_ratio(trial: Trial, ratio: float) -> Trial:
    """The trial with another hazard ratio. An effect that starts after a delay still does."""
    if isinstance(trial.treatment, Delayed):
        return trial.replace(treatment=Delayed(trial.control, hazard_ratio=ratio, delay=trial.treatment.delay))
    return trial.replace(hazard_ratio=ratio)


def rule_for(trial: Trial, test: LogRankTest, alpha: float, sides: int, direction: str | None) -> RejectionRule:
    """The rule of a trial's log-rank ``test``."""
    from_two_curves = trial.treatment is not None and test.ratio is not None
    return hazard_ratio_rule(test.sign, trial.margin, alpha, sides, direction, from_two_curves=from_two_curves)
