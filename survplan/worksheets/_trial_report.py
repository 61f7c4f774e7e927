"""The tables, figures and simulation of a two-arm plan, each for the analysis that its protocol describes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
from matplotlib import pyplot

from survplan._core.units import decimals_in, time_words
from survplan._models.derived import Delayed, Proportional
from survplan._planning.analysis import PlannedTest
from survplan._two_arms.log_rank_analysis import LogRankAnalysis
from survplan._two_arms.simulated_trials import TrialSimulation
from survplan._two_arms.trial import Trial, with_hazard_ratio
from survplan._two_arms.trial_plans import PowerPlan, RestrictedMeanPlan
from survplan.pages._output import say, show, table
from survplan.worksheets._scenarios import TOO_EARLY, scenarios_of
from survplan.worksheets._simulation_check import show_check


@dataclass(frozen=True)
class TrialReport:
    """Unless it ``has_calendar``, the ``plan`` stands for its events alone, and its patients and dates are hidden.

    ``bound`` is what the trial stops for if it rejects the null hypothesis: ``"efficacy"`` or ``"harm"``.
    """

    plan: PowerPlan | RestrictedMeanPlan
    unit: str
    has_calendar: bool
    bound: str

    @cached_property
    def analysis(self) -> PlannedTest[Trial]:
        analysis = self.plan.planned_analysis
        if self.has_calendar:
            return cast(PlannedTest[Trial], analysis)
        return replace(cast(LogRankAnalysis, analysis), events_alone=True)

    @property
    def log_rank(self) -> LogRankAnalysis | None:
        return self.analysis if isinstance(self.analysis, LogRankAnalysis) else None

    @property
    def ratio(self) -> float:
        """The planned hazard ratio, after any delay and before any switching."""
        treatment = self.plan.trial.treatment
        return treatment.hazard_ratio if isinstance(treatment, Delayed) else self.plan.hazard_ratio or 1

    @property
    def _with_looks(self) -> LogRankAnalysis | None:
        return self.log_rank if self.log_rank and self.log_rank.has_interim_looks else None

    @property
    def _is_event_driven(self) -> bool:
        return bool(self.log_rank and self.log_rank.by_events)

    @property
    def _has_dates(self) -> bool:
        return self.has_calendar and (self.log_rank is None or self.log_rank.has_dates)

    @property
    def _date_format(self) -> str:
        return f",.{decimals_in(self.unit)}f"

    def facts(self) -> dict[str, str]:
        facts = {
            self.bound.capitalize() if label == "Efficacy" else label: text
            for label, text in self.plan.describe(self.unit).items()
        }
        if self.has_calendar:
            return facts
        shown = {"To show", "Null", "Looks", "Efficacy", "Harm", "Futility", "Events", "Power"}
        effect = {"Solved for": "the number of events", "Hazard ratio": f"{self.ratio:.4g}"}
        return effect | {label: text for label, text in facts.items() if label in shown}

    def show_analyses(self) -> None:
        if not (analysis := self._with_looks):
            return
        frame = analysis.looks.by_look().replace(math.inf, math.nan)
        frame.loc[frame["efficacy"].isna(), "hazard_ratio"] = math.nan
        frame.loc[frame.index[-1], ["futility", "power"]] = math.nan, analysis.power
        columns = {"events": ("Events", ",d")}
        if self._has_dates:
            columns |= {"date": (f"Expected at, {self.unit}", self._date_format), "patients": ("Enrolled", ",.0f")}
        columns["efficacy"] = (f"{self.bound.capitalize()}: z above", ".3f")
        columns["hazard_ratio"] = ("As a hazard ratio", ".3f")
        if analysis.stops_for_futility:
            columns["futility"] = ("Futility: z below", "z.3f")
        columns["power"] = ("Cumulative power", ".1%")
        caption = "The interim and final analyses. A positive z is in the direction that the trial aims to show."
        table(frame, columns, index="Analysis", caption=caption)

    def show_operating_characteristics(self) -> None:
        trial = self.plan.trial
        ratios = {
            "stronger": self._part_of_effect(1.25),
            "planned": self.ratio,
            "weaker": self._part_of_effect(0.75),
            "much weaker": self._part_of_effect(0.5),
            "null hypothesis": trial.margin,
        }
        truths = {
            f"{ratio:.3g} ({name})": trial if name == "planned" else with_hazard_ratio(trial, ratio)
            for name, ratio in ratios.items()
        }
        frame = self._outcomes(truths)
        columns = {"power": ("Power", ".1%")}
        caption = "Operating characteristics: what the planned trial does at other true hazard ratios."
        if self.analysis.rule.sides == 2:
            caption += " Power counts only the direction tested, which has half of the two-sided significance level."
        if analysis := self._with_looks:
            frame = pd.DataFrame(map(analysis.stopping, truths.values()), frame.index).assign(power=frame["power"])
            columns["early_efficacy"] = (f"Stops early for {self.bound}", ".1%")
            if analysis.stops_for_futility:
                columns["early_futility"] = ("Stops early for futility", ".1%")
                caption += " Every row is for a trial that always stops at a futility bound."
            columns["events"] = ("Mean events", ",.0f")
            if self._has_dates:
                columns["duration"] = (f"Mean duration, {self.unit}", self._date_format)
        elif self.has_calendar and self._is_event_driven:
            columns["date"] = (f"Analysis expected at, {self.unit}", self._date_format)
        self._show_table(frame, columns, "True hazard ratio", caption)

    def show_scenarios(self, pilot_events: int | None) -> None:
        """The plan with each assumption other than the effect wrong in turn."""
        frame = self._outcomes(self._scenarios(pilot_events))
        columns = {"date": (f"Analysis expected at, {self.unit}", self._date_format)} if self._has_dates else {}
        if self._is_event_driven:
            caption = f"The final analysis waits for event {self.plan.events:,}, so a wrong assumption moves its date."
        else:
            columns["events"] = ("Events", ",.0f")
            caption = "The analysis does not wait for a number of events, so a wrong assumption changes the power."
        caption += f" Every row has {self.plan.n:,} patients."
        self._show_table(frame, columns | {"power": ("Power", ".0%")}, "Scenario", caption)

    def _outcomes(self, truths: dict[str, Trial]) -> pd.DataFrame:
        rows = [self.analysis.outcomes(truth) | {"date": self.analysis.date(truth)} for truth in truths.values()]
        return pd.DataFrame(rows, index=list(truths))

    def _show_table(self, frame: pd.DataFrame, columns: dict[str, tuple[str, str]], index: str, caption: str) -> None:
        frame = frame[list(columns)].replace(math.inf, math.nan)
        if frame.isna().any(axis=None):
            never = "A dash means that the trial may never have the events that it waits for."
            caption += f" {never if self.log_rank else TOO_EARLY}"
        if self.has_calendar and self.analysis.is_simulated:
            caption += " Each power is simulated, and so has a Monte Carlo error."
        table(frame, columns, index=index, caption=caption)

    def show_figures(self) -> None:
        plan, schedule = self.plan, self.plan.trial.schedule
        _, (left, right) = pyplot.subplots(1, 2, figsize=(6.4, 3))
        plan.plot(ax=left)
        dates = np.linspace(0, 1.3 * min(schedule.close, schedule.last_exit), 60)
        right.plot(dates, plan.trial.expected_events(dates), label="Expected")
        right.axhline(plan.events, color="black", linewidth=0.6, label="Planned")
        right.set(xlabel=f"Time since the trial opened, {self.unit}", ylabel="Events")
        right.legend(loc="lower right")
        show(
            "Left, the power at other sample sizes, if the analysis stays on the planned date. "
            "Right, the events expected as the trial runs.",
            alt="A rising power curve with the plan marked, and cumulative events crossing the number planned.",
        )

    def show_simulation(self) -> None:
        show_check(self.analysis, f"trials, each with its final analysis {self._timing_words()}")
        runs, null = self.analysis.runs, self.analysis.null_runs
        if not (isinstance(runs, TrialSimulation) and isinstance(null, TrialSimulation)):
            return
        if self._is_event_driven:
            durations = runs.to_frame().loc["duration", ["p5", "p95"]]
            shortest, longest = (format(each, self._date_format) for each in durations)
            never = f" In {runs.unreached:,} trials the planned event never comes." if runs.unreached else ""
            say(f"With the assumed effect, 90% of the trials last between {shortest} and {longest} {self.unit}.{never}")
        if analysis := self._with_looks:
            stops = runs.stops.assign(null=null.stops["efficacy"])
            columns = {"efficacy": (f"For {self.bound}, under the assumed effect", ".1%")}
            if analysis.stops_for_futility:
                columns["futility"] = ("For futility, under the assumed effect", ".1%")
            columns["null"] = (f"For {self.bound}, under the null hypothesis", ".1%")
            caption = "Where the simulated trials stop, and why. The rest end without showing the effect."
            table(stops, columns, index="Analysis", caption=caption)

    def _timing_words(self) -> str:
        schedule = self.plan.trial.schedule
        after_entry = f"{time_words(schedule.follow_up, self.unit)} after the last entry"
        if self.log_rank and self._is_event_driven:
            later = f" or {after_entry}, whichever is later" if self.log_rank.minimum_follow_up else ""
            return f"at event {self.plan.events:,}{later}"
        return "at the end of follow-up" if schedule.ends_with_follow_up else after_entry

    def _part_of_effect(self, part: float) -> float:
        """The hazard ratio with this part of the planned effect, on the log scale."""
        margin = self.plan.trial.margin
        return float(f"{margin * (self.ratio / margin) ** part:.3g}")

    def _scenarios(self, pilot_events: int | None) -> dict[str, Trial]:
        trial = self.plan.trial
        scenarios = scenarios_of(trial)
        if isinstance(trial.treatment, Delayed):
            later = Delayed(trial.control, hazard_ratio=self.ratio, delay=1.5 * trial.treatment.delay)
            scenarios["Delay × 1.5"] = trial.replace(treatment=later)
        if pilot_events:
            for limit, z in {"lower": -1.96, "upper": 1.96}.items():
                factor = math.exp(z / math.sqrt(pilot_events))
                at_limit = trial.replace(control=Proportional(trial.control, factor))
                label = f"Event hazard × {factor:.2f}, the pilot's {limit} 95% limit"
                scenarios[label] = with_hazard_ratio(at_limit, self.ratio)
        return scenarios
