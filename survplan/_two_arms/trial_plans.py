"""The two-arm plans, and what they offer."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.batches import given_or_fresh_seed
from survplan._core.display import significant
from survplan._core.units import time_words
from survplan._models.derived import constant_ratio
from survplan._planning.analysis import PlannedTest
from survplan._planning.looks import Looks, looks_words
from survplan._planning.plan import PlanForPower, PowerFields, power_fields
from survplan._planning.protocol_text import ProtocolText
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import round_up
from survplan._planning.simulation_settings import SimulationSettings
from survplan._planning.wording import time_unit
from survplan._two_arms.log_rank_analysis import LogRankAnalysis
from survplan._two_arms.protocol import LogRankProtocol, RestrictedMeanProtocol
from survplan._two_arms.restricted_mean import restricted_mean_statistic
from survplan._two_arms.simulated_trials import AnalysisTimes, TrialSimulation
from survplan._two_arms.trial import Trial, with_hazard_ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class TrialPlan(PlanForPower):
    """What the two-arm plans share."""

    trial: Trial
    n_control: int
    n_treatment: int
    events: int
    events_exact: float
    hazard_ratio: float | None

    def operating_characteristics(self, hazard_ratios: ArrayLike) -> pd.DataFrame:
        """What the planned trial does if the true hazard ratio is not the one that it was planned for.

        The patients, the event counts and the stopping bounds stay as planned, and so do dropout and any switching.
        A log-rank trial is analysed at its event counts, so a stronger effect makes it last longer. A trial that
        follows every patient for the same time ends when that follow-up does, and a test of restricted means is
        made on the closing date. The figures come from the plan's formula.

        Parameters
        ----------
        hazard_ratios : float or list of float
            The true ratios of treatment's hazard to control's, before any switching. Each is constant over time,
            unless the plan's treatment is `Delayed`: then it starts after the same delay.

        Returns
        -------
        DataFrame
            By hazard ratio: the ``power``, which is the probability of success in the direction tested; the
            probabilities ``early_efficacy`` and ``early_futility`` of stopping at an interim look; and the mean
            ``events`` and ``duration``. Under the null the power of a two-sided test is half of alpha, and its stops
            for the opposite effect shorten the means but are in neither early column. The duration is infinite if
            the trial may wait for more events than it can expect at that hazard ratio, or if it has no closing date.

        Examples
        --------
        >>> plan = sp.plan_power(
        ...     control=sp.Exponential.from_median(12), hazard_ratio=0.7,
        ...     accrual_time=24, follow_up=12, method="schoenfeld")
        >>> table = plan.operating_characteristics([0.7, 0.8, 1])
        >>> table["power"].round(3).tolist()
        [0.8, 0.418, 0.025]
        """
        ratios = [check.ratio("hazard_ratios", ratio) for ratio in check.vector("hazard_ratios", hazard_ratios)]
        rows = [self._under(with_hazard_ratio(self.trial, ratio)) for ratio in ratios]
        return pd.DataFrame(rows, index=pd.Index(ratios, name="hazard_ratio"))

    @abstractmethod
    def _under(self, truth: Trial) -> dict[str, float]:
        """A row of the operating characteristics."""


class TrialFields(PowerFields):
    """The fields that every two-arm plan takes from its solution."""

    trial: Trial
    n_control: int
    n_treatment: int
    events: int
    events_exact: float
    hazard_ratio: float | None


def trial_fields(analysis: PlannedTest[Trial]) -> TrialFields:
    trial, events = analysis.design, analysis.solution.exact.comparison.at_close.events
    return TrialFields(
        **power_fields(analysis),
        trial=trial,
        n_control=trial.n_control,
        n_treatment=trial.n_treatment,
        events=round_up(events),
        events_exact=events,
        hazard_ratio=constant_ratio(trial.control, trial.treatment) if trial.treatment else trial.hazard_ratio,
    )


@dataclass(frozen=True, kw_only=True)
class PowerPlan(TrialPlan):
    """A plan for the power of the log-rank test.

    Attributes
    ----------
    trial : Trial
        The design in whole patients. Its ``allocation`` is that of its whole arms.
    n_control, n_treatment : int
        The patients in each arm.
    events, events_exact : int, float
        The events to expect by the closing date: rounded up, and before any rounding.
    hazard_ratio : float or None
        As given or as solved for, before any switching. It is None without proportional hazards.
    direction : str
        Whether the plan is to show that the hazard ratio is ``"below"`` or ``"above"`` the margin.
    looks : Looks or None
        As given to `plan_power`. If they spend the type II error, they now carry the ``planned_power``; or,
        without proportional hazards, the plan's futility bounds as z values.
    """

    _PURPOSE = "log-rank power"

    looks: Looks | None

    @property
    def analyses(self) -> pd.DataFrame:
        """The analyses, with a row for each look; one row for a plan without looks.

        ``events`` is the count at which the look falls, ``date`` is when it is expected, and ``patients`` are those
        enrolled by then. ``efficacy`` and ``futility`` are the bounds as z values, and ``hazard_ratio`` and
        ``futility_hazard_ratio`` are about the observed ratios that reach them. ``power`` is up to that look, by
        formula, except that the last is the plan's own. ``nominal_p`` is the p-value that just reaches the efficacy
        bound, with as many sides as the test. ``conditional_power`` is that of a trial which lies on the futility
        bound, if the planned effect holds from then on.
        """
        frame = self._log_rank.looks.by_look()
        frame.loc[frame.index[-1], "power"] = self.power
        return frame

    @property
    def expected(self) -> pd.DataFrame:
        """The average ``events``, ``duration`` and ``patients``, under the ``"null"`` and the ``"alternative"``.

        It allows for stopping early, at futility bounds too, and takes each look to fall on its expected date.
        Looks fall at their event counts under the null too, whereas a single analysis stays on the closing date.
        """
        return self._log_rank.looks.on_average()

    def summary(self, *, unit: str = "time units", endpoint: str | None = None, analysis: str | None = None) -> str:
        """The sample-size section of a protocol: the hypothesis, the assumptions, the size and the analyses.

        It follows the DELTA2 guidance (Cook et al., BMJ 2018;363:k3750). What only you can supply, such as the source
        of an assumption, is a blank marked "[To add: ...]". A small trial, or one planned by a classical formula, is
        simulated first, and if that contradicts the formula, the text gives the simulated power.

        Parameters
        ----------
        unit : str, default "time units"
            The name of the unit of time, in the plural, such as ``"months"``.
        endpoint : str, optional
            The name of the primary endpoint, such as ``"overall survival"``. By default it is a blank.
        analysis : {"events", "date"}, optional
            Whether the final analysis waits for the planned number of events, or falls on the closing date. By
            default it waits for the events, unless the trial runs until every patient's follow-up is over.

        Returns
        -------
        str
            A few paragraphs of plain text, with a table if there are interim analyses. As the last line of a notebook
            cell it shows as formatted text, which can be copied into a word processor with its table.
        """
        return self._protocol(time_unit(unit), endpoint, analysis)

    def conditional_power(self, *, look: int, observed: float, hazard_ratio: float | None = None) -> float:
        r"""The probability of success at any later look, given the result of an interim analysis.

        It assumes that the trial goes on, whatever its futility bounds say. It is approximate, and with unequal arms it
        can be 5 to 7 percentage points from the result of a simulation.

        Parameters
        ----------
        look : int
            The interim look, counted from 1. It is taken to fall at its planned number of events.
        observed : float
            The hazard ratio estimated at that look, as treatment's hazard over control's.
        hazard_ratio : float, optional
            The true ratio among the events still to come. By default it is the planned effect. Give the
            ``observed`` ratio for the conditional power under the current trend.

        Returns
        -------
        float
            The conditional power.

        Notes
        -----
        With allocation :math:`w` and margin :math:`\theta_0`, a hazard ratio :math:`\theta` has the drift
        :math:`\delta = \sqrt{w} \log(\theta_0 / \theta) / (1 + w)` for each event, if the test is for a lower hazard.
        Suppose that the look has :math:`d` events and the statistic :math:`z`, and that only the final analysis is
        left, at :math:`D` events and with the bound :math:`b`. The conditional power is

        .. math:: \Phi\left\{\frac{z \sqrt{d} + \delta (D - d) - b \sqrt{D}}{\sqrt{D - d}}\right\}.

        With more looks to come, the probabilities of first crossing at each are added up.

        References
        ----------
        - Lan K K G, Wittes J (1988). The B-value: a tool for monitoring data. Biometrics 44:579-585.

        Examples
        --------
        >>> plan = sp.plan_power(
        ...     control=sp.Exponential.from_median(12), hazard_ratio=0.7,
        ...     accrual_time=24, follow_up=12, looks=sp.Looks([0.5, 1]))
        >>> round(plan.conditional_power(look=1, observed=0.85), 2)
        0.54
        """
        interim_looks = len(self.looks.fractions) - 1 if self.looks else 0
        if not interim_looks:
            raise ValueError("conditional power needs an interim look, and this plan has none: plan it with looks")
        if check.whole("look", look) > interim_looks:
            raise ValueError(f"look must be an interim look, from 1 to {interim_looks}, got {look}")
        ratio = None if hazard_ratio is None else check.ratio("hazard_ratio", hazard_ratio)
        return self._log_rank.looks.conditional_power(int(look) - 1, check.ratio("observed", observed), ratio)

    def plot_bounds(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the stopping bounds against the events.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
            The axes drawn on.
        """
        return self._log_rank.looks.plot(ax)

    def simulate(
        self,
        *,
        replicates: int = 10_000,
        seed: int | None = None,
        workers: int = 1,
        null: bool = False,
        min_follow_up: float | None = None,
    ) -> TrialSimulation:
        """Run the planned trial many times, with its own level and direction. A single analysis stays on its date.

        One analysis falls on the closing date. Looks fall at their event counts, and every trial that reaches a
        futility bound stops.

        Parameters
        ----------
        replicates : int, default 10,000
            The number of trials to simulate.
        seed : int, optional
            Fixes the random numbers. By default one is drawn, and reported in the result.
        workers : int, default 1
            The number of threads. It does not change the result.
        null : bool, default False
            Simulate with the hazard ratio at the margin. The result's ``power`` is then the type I error, in
            total over the sides, of a trial that stops at every futility bound. If those bounds do not bind, the error
            that the planner checks is higher, being that of a trial which never stops at them.
        min_follow_up : float, optional
            Hold the last analysis at the planned event count, or this long after the last entry if that is later.

        Returns
        -------
        TrialSimulation
            The power, where the trials stop and why, and each trial's statistic, events and duration.
        """
        waits = min_follow_up is not None
        times = AnalysisTimes.planned(
            self.looks, self.events_exact, self.trial.schedule, last_at_count=waits, min_follow_up=min_follow_up
        )
        settings = SimulationSettings(replicates, given_or_fresh_seed(seed), workers)
        return self._log_rank.goal.simulate_at(times, self.trial, settings, check.switch("null", null))

    def _under(self, truth: Trial) -> dict[str, float]:
        return self._log_rank.looks.under(truth)

    @property
    def _log_rank(self) -> LogRankAnalysis:
        return cast(LogRankAnalysis, self._analysis)

    def _protocol(self, unit: str, endpoint: str | None, analysis: str | None = None) -> ProtocolText:
        planned = self._log_rank
        if analysis is not None:
            planned = replace(planned, timing=check.choice("analysis", analysis, ("events", "date")))
        return LogRankProtocol(planned, unit, endpoint).text()

    def describe(self, unit: str) -> dict[str, str]:
        return {
            "To show": f"the hazard ratio is {self.direction} {significant(self.trial.margin)}",
            **self._design_facts(unit),
            **(looks_words(looks) if (looks := self._log_rank.goal.looks) else {}),
            "Events": f"{self.events:,} ({self.events_exact:,.2f} before rounding)",
            "Power": self._power_words(),
        }


@dataclass(frozen=True, kw_only=True)
class RestrictedMeanPlan(TrialPlan):
    """A plan for a test of restricted means. It has the ``trial``, arms, events and hazard ratio of a `PowerPlan`.

    Attributes
    ----------
    control_mean : float
        The restricted mean on control, in units of time.
    difference : float
        The restricted mean on treatment, less that on control.
    until : float
        As given to `plan_rmst`.
    """

    _PURPOSE = "a test of restricted means"

    until: float
    control_mean: float
    difference: float

    def _under(self, truth: Trial) -> dict[str, float]:
        one_way = RejectionRule(self.alpha, self.sides, self.direction)
        return {
            "power": one_way.power(restricted_mean_statistic(truth, self.until), self.n),
            "early_efficacy": 0.0,
            "early_futility": 0.0,
            "events": truth.comparison.at_close.events,
            "duration": min(truth.schedule.close, truth.schedule.last_exit),
        }

    def _protocol(self, unit: str, endpoint: str | None) -> ProtocolText:
        return RestrictedMeanProtocol(cast(PlannedTest[Trial], self._analysis), unit, endpoint).text()

    def describe(self, unit: str) -> dict[str, str]:
        design = {label: words for label, words in self._design_facts(unit).items() if label != "Null"}
        treated, control = significant(self.control_mean + self.difference), significant(self.control_mean)
        return {
            "To show": f"mean survival up to {time_words(self.until, unit)} is {self.direction} control's",
            **design,
            "Restricted means": f"{treated} {unit} on treatment against {control} on control",
            "Power": self._power_words(),
        }
