"""The goal of a log-rank test: its statistic, and its simulation."""

from dataclasses import dataclass, replace

from survplan._core.cautions import FEW_AT_RISK
from survplan._planning.goal import PowerGoal
from survplan._planning.rejection import Statistic
from survplan._planning.simulation_settings import SimulationSettings
from survplan._two_arms.simulated_trials import TrialSimulation, simulate_trial
from survplan._two_arms.trial import Trial

_LEAST_UNEQUAL_ARM = 15  # below this, lopsided trials have missed their power by over 3 points


@dataclass(frozen=True, kw_only=True)
class LogRankGoal(PowerGoal[Trial]):
    """Power by one of the formulas, or by simulation."""

    method: str

    def statistic(self, design: Trial) -> Statistic:
        return design.comparison.at_close.statistic("asymptotic" if self.method == "simulation" else self.method)

    def simulate(self, design: Trial, settings: SimulationSettings, null: bool = False) -> TrialSimulation:
        if null:
            design = design.replace(hazard_ratio=design.margin)
        rule = self.rule.under_null() if null else self.rule
        sizes = design.n_control, design.n_treatment
        runs = simulate_trial(design.comparison, sizes, None, rule, settings)
        return replace(runs, _measure="Type I error") if null else runs

    def context(self, design: Trial) -> dict[str, float]:
        return {"events": design.comparison.at_close.events}

    def scarcity(self, design: Trial) -> str | None:
        events = design.comparison.at_close.events
        smaller, larger = sorted([design.n_control, design.n_treatment])
        least_arm = FEW_AT_RISK if larger - smaller <= 1 else _LEAST_UNEQUAL_ARM
        if self.method == "simulation" or (smaller >= least_arm and events >= FEW_AT_RISK):
            return None
        return (
            f"with arms of {design.n_control} and {design.n_treatment} and {events:.0f} events, "
            'a large-sample formula is poor; use method="simulation"'
        )

    def reached(self, design: Trial) -> str:
        return f"{super().reached(design)}, from {design.comparison.at_close.events:,.1f} events"
