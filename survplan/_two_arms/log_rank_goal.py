"""The goal of a log-rank test: its statistic, and its simulation."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from survplan._core.cautions import FEW_AT_RISK, FewAtRiskWarning, few_at_risk
from survplan._planning.boundaries import Boundaries
from survplan._planning.goal import USE_SIMULATION
from survplan._planning.looks import Looks, stopping_rules
from survplan._planning.rejection import RejectionRule, Statistic, binomial_factor, small_sample_factor
from survplan._planning.schedule import round_up
from survplan._planning.simulation_settings import SimulationSettings
from survplan._planning.thresholds import LEAST_UNEQUAL_ARM
from survplan._two_arms.log_rank import event_split_skewness, formula_of
from survplan._two_arms.sequential import SequentialTest
from survplan._two_arms.simulated_trials import AnalysisTimes, TrialSimulation, simulate_trial
from survplan._two_arms.trial import Trial
from survplan._two_arms.trial_goal import TrialGoal

_FEW_AT_FIRST_LOOK = 20  # with fewer events there, trials have missed their power by over 3 points


@dataclass(frozen=True, kw_only=True)
class LogRankGoal(TrialGoal):
    """Power by one of the formulas, or by simulation. ``bounds`` is None for a trial with one analysis."""

    looks: Looks | None
    bounds: Boundaries | None = field(compare=False)  # they follow from the other fields
    # If the effect changes with time, each design has beta-spending bounds of its own, until the plan fixes them.
    bounds_follow_design: bool = False

    @property
    def uses_default_formula(self) -> bool:
        return formula_of(self.method) == "asymptotic"

    def statistic(self, design: Trial) -> Statistic:
        return design.comparison.at_close.statistic(formula_of(self.method))

    def formula_power(self, design: Trial) -> float:
        if (bounds := self._bounds_for(design)) is None:
            return super().formula_power(design)
        return self._sequential(design, bounds).power(bounds, design.schedule.n)

    def needed(self, design: Trial) -> float:
        if (bounds := self._bounds_for(design)) is None:
            return super().needed(design)
        return self._sequential(design, bounds).needed(bounds)

    def as_planned(self, design: Trial) -> Self:
        return replace(self, bounds=self._bounds_for(design), bounds_follow_design=False)

    def _bounds_for(self, design: Trial) -> Boundaries | None:
        if self.bounds_follow_design and self.looks and self.bounds:
            return self._sequential(design, self.bounds).bounds_for_this_course(self.looks, self.bounds)
        return self.bounds

    def simulate(self, design: Trial, settings: SimulationSettings, null: bool = False) -> TrialSimulation:
        times = AnalysisTimes.planned(self.looks, self.expected_events(design), design.schedule)
        return self.simulate_at(times, design, settings, null)

    def simulate_at(
        self, times: AnalysisTimes, design: Trial, settings: SimulationSettings, null: bool
    ) -> TrialSimulation:
        trial = design.replace(hazard_ratio=design.margin) if null else design
        rule = self.rule.under_null() if null else self.rule
        sizes = trial.n_control, trial.n_treatment
        runs = simulate_trial(trial.comparison, sizes, times, rule, self._bounds_for(design), settings)
        return replace(runs, _measure="Type I error") if null else runs

    def rough_type_one_error(self, design: Trial, rule: RejectionRule) -> float:
        """Each look's part of the level, times the factor for its own events; or with a bias, the biased test's."""
        if self.bias_under_null(design):
            return self._biased_error(design.replace(hazard_ratio=design.margin), rule)
        looks = [(1.0, rule.z, rule.alpha / rule.sides)]
        if self.bounds:
            spent = self.bounds.stopping(np.zeros(len(self.bounds.fractions))).success
            looks = [
                each for each in zip(self.bounds.fractions, self.bounds.efficacy, spent, strict=True) if each[2] > 0
            ]
        events, smaller_arm = design.comparison.at_close.events, min(design.n_control, design.n_treatment)
        error = 0.0
        for fraction, z, part in looks:
            skewness = rule.sign * event_split_skewness(design.allocation * design.margin, fraction * events)
            factor = small_sample_factor(z, skewness, 2 * smaller_arm * fraction)
            # If events are this rare, the risk sets hardly change, so after a fixed count Z takes only a few values.
            if (fraction * events) ** 2 < 4 * design.schedule.n and not design.schedule.ends_with_follow_up:
                odds = (design.allocation * design.margin) ** rule.sign
                factor = max(factor, binomial_factor(z, round_up(fraction * events), odds))
            error += part * factor
        return error

    def rough_error_allowance(self, design: Trial) -> float:
        """From 200 events on, the formula has been within 0.1 of simulation. Such trials are also slow to simulate."""
        return 0.15 if design.comparison.at_close.events >= 200 else super().rough_error_allowance(design)

    def _biased_error(self, null: Trial, rule: RejectionRule) -> float:
        if self.bounds is None:
            return rule.one_way().power(null.comparison.at_close.statistic("asymptotic"), null.schedule.n)
        bounds = replace(self.bounds, rule=rule.one_way())
        return SequentialTest(null.comparison.at_close, bounds.fractions, "asymptotic").power(bounds, null.schedule.n)

    def bias_under_null(self, design: Trial) -> str | None:
        """Switching pulls the hazard ratio from the margin towards 1, which matters if the test looks that way."""
        looks_towards_1 = self.rule.sign * math.log(design.margin) < 0
        if not (looks_towards_1 and (design.control_switching or design.treatment_switching)):
            return None
        return (
            "switching makes the arms alike, and so favours non-inferiority in an analysis by intention to treat. More "
            "patients make that worse. Require a per-protocol analysis to show non-inferiority too. To size it, count "
            "the patients who switch as lost to follow-up, and plan without switching"
        )

    def stricter_test(self, alpha: float) -> str:
        """Interim bounds that were given as z values do not follow alpha, so they must rise with the critical value."""
        given = self.looks and stopping_rules(self.looks).efficacy
        if not (isinstance(given, tuple) and any(map(math.isfinite, given))):
            return super().stricter_test(alpha)
        rise = replace(self.rule, alpha=alpha).z / self.rule.z
        raised = [math.ceil(100 * rise * z) / 100 if math.isfinite(z) else None for z in given]
        return f"raise the interim efficacy bounds to {raised}, and also lower alpha to {alpha:.2g}"

    def small_sample_warning(self, design: Trial) -> FewAtRiskWarning | None:
        events = design.comparison.at_close.events
        smaller, larger = sorted([design.n_control, design.n_treatment])
        least_arm = FEW_AT_RISK if larger - smaller <= 1 else LEAST_UNEQUAL_ARM
        if self.method == "simulation" or (smaller >= least_arm and events >= FEW_AT_RISK):
            return None
        arms = f"arms of {design.n_control} and {design.n_treatment}"
        return few_at_risk(f"with {arms} and {events:.0f} events, a large-sample formula is unreliable", USE_SIMULATION)

    def needs_power_check(self, design: Trial) -> bool:
        if self.bounds is None or len(self.bounds.fractions) == 1:
            return False
        stops_for_futility = np.isfinite(self.bounds.futility).any()  # such a bound lies where skewness tells most
        return bool(stops_for_futility or self.bounds.fractions[0] * self.expected_events(design) < _FEW_AT_FIRST_LOOK)

    def reached_words(self, design: Trial) -> str:
        return f"{super().reached_words(design)}, from {design.comparison.at_close.events:,.1f} events"

    def _sequential(self, design: Trial, bounds: Boundaries) -> SequentialTest:
        return SequentialTest(design.comparison.at_close, bounds.fractions, formula_of(self.method))
