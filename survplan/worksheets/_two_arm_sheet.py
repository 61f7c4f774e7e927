"""The worksheet for a two-arm trial."""

import math
import warnings
from dataclasses import replace
from os import PathLike
from typing import Any, Never

import pandas as pd

from survplan._core import checks as check
from survplan._core.cautions import FEW_AT_RISK, FewAtRiskWarning, InputWarning, warn
from survplan._core.units import time_words
from survplan._models.base import Model
from survplan._models.derived import Delayed
from survplan._models.families import Exponential
from survplan._planning.looks import Looks
from survplan._planning.schedule import Ramp
from survplan._planning.thresholds import WARNED_GAP
from survplan._planning.wording import listed
from survplan._two_arms.protocol import LogRankProtocol
from survplan._two_arms.restricted_mean_planner import plan_rmst
from survplan._two_arms.trial_planners import plan_power
from survplan._two_arms.trial_plans import PowerPlan, RestrictedMeanPlan
from survplan.pages._output import say
from survplan.worksheets._futility_cost import futility_cost
from survplan.worksheets._hypothesis import Aim, one_sided_level
from survplan.worksheets._planning_sheet import PlanningWorksheet
from survplan.worksheets._sheet import guarded
from survplan.worksheets._trial_report import TrialReport
from survplan.worksheets._typed import as_allocation, as_interim_fractions

_CONTROL = ("control_median", "control_survival", "pilot_file")
_EFFECT = ("hazard_ratio", "treatment_median", "treatment_survival")
_CALENDAR = ("patients", "accrual_time", "accrual_rate", "follow_up", "max_follow_up")
_FEW_STOPPED, _MANY_STOPPED = 0.01, 0.1  # of the trials in which the effect is real
_ADD_A_CALENDAR = "describe the control arm, and give `accrual_time` and `follow_up`, or `max_follow_up`"


class TwoArmWorksheet(PlanningWorksheet):
    """Finds the sample size of a randomised trial, and writes it up. Call the ``show_`` methods in order.

    The sheet finds whichever of the size, the follow-up, the effect and the power is left out. With no patients,
    accrual or follow-up at all, it finds the number of events alone. A percentage is typed as ``"80%"`` or as 0.8.

    Parameters
    ----------
    unit : {"days", "weeks", "months", "years"}
        The unit of every time and rate.
    endpoint : str, optional
        The name of the primary endpoint, such as ``"overall survival"``. By default the protocol has a blank for it.
    control_median : float, optional
        The median time to the event on control. Give this, ``control_survival`` or ``pilot_file``.
    control_survival : percentage, optional
        The proportion on control who are free of the event at ``control_survival_at``.
    control_survival_at : float, optional
        The time since entry to which ``control_survival`` and ``treatment_survival`` refer.
    hazard_ratio : float, optional
        The effect to detect, as treatment's hazard over control's. Give this or one of the next two.
    treatment_median : float, optional
        The median time to the event on treatment.
    treatment_survival : percentage, optional
        The proportion on treatment who are free of the event at ``control_survival_at``.
    margin : float, optional
        The hazard ratio under the null hypothesis, for non-inferiority or for superiority by a margin. The test
        then uses one side of ``alpha``.
    event_is_good : bool, default False
        Whether the event is one such as recovery, so that a benefit is a hazard ratio above 1.
    test_for_harm : bool, default False
        Whether the aim is to show that treatment is worse than control.
    delay : float, optional
        The time before treatment starts to work. The hazard ratio applies from then on.
    treated_per_control : float or str, default 1
        The allocation ratio of treatment to control, such as 2 or ``"2:1"``.
    patients : int, optional
        The number of patients in both arms together, if it is fixed.
    accrual_time : float, optional
        The time from the first patient's entry to the last.
    accrual_rate : float, optional
        The patients enrolled in each unit of time.
    follow_up : float, optional
        The time from the last patient's entry to the analysis. Earlier patients are followed for longer.
    max_follow_up : float, optional
        The longest that any patient is followed. Without ``follow_up``, every patient is followed for this long.
    lost : percentage or "pilot", optional
        The proportion lost to follow-up by ``lost_by``, at a constant hazard. ``"pilot"`` takes the pilot's rate.
    lost_by : float, optional
        The time since entry by which that proportion is lost.
    power : percentage, optional
        The probability of a significant result if the assumed effect is real. With None, it is what the sheet finds.
    alpha : percentage
        The significance level, in total over the sides.
    sides : {1, 2}
        Whether that level is one-sided or two-sided.
    method : str, optional
        A formula of `plan_power`, or ``"simulation"``. The default is ``"asymptotic"``, or for the events alone
        ``"schoenfeld"``.
    looks : list of percentages or Looks, optional
        The interim analyses. A list gives the proportion of the events at each, with O'Brien-Fleming-type spending.
    stop_for_futility : bool, default False
        Adds non-binding O'Brien-Fleming-type beta spending to such a list. The sheet says what that rule costs.
    control_switched : percentage, optional
        The proportion on control who switch to treatment by ``switched_by``.
    treatment_switched : percentage, optional
        The proportion on treatment who stop it by ``switched_by``.
    switched_by : float, optional
        The time since entry to which those two proportions refer.
    ramp_up : float, optional
        The time for which accrual runs at half of its full rate.
    mean_until : float, optional
        Compare restricted mean survival times up to this time, in place of the log-rank test.
    pilot_file : path or DataFrame, optional
        Data to which the survival curve is fitted.
    pilot_columns : dict, optional
        The pilot's columns, and any other options of `read_survival`.
    pilot_times_in : str, optional
        The unit of the pilot's time column.
    pilot_arm_column : str, optional
        The pilot's column of arms, if it has more than one arm.
    pilot_arm : str or int, optional
        The arm to fit, by its label or its code. ``"all"`` pools the arms.
    seed : int, optional
        Fixes the random numbers of the simulations. By default the check by simulation draws a new one.
    **unknown
        Any other keyword stops the sheet, with a sentence that suggests the nearest input.

    Attributes
    ----------
    plan : PowerPlan, RestrictedMeanPlan or None
        The library's plan, once `show_plan` has run. It is None if the sheet finds the events alone.
    events : int or None
        The planned number of events, once `show_plan` has run.
    problem : str or None
        The sentence that stopped the sheet, if one did.
    cautions : list of str
        The warnings that the sheet has shown.
    """

    _EFFECT_INPUTS = (*_EFFECT, "margin")

    plan: PowerPlan | RestrictedMeanPlan | None = None
    events: int | None = None
    _report: TrialReport

    def __init__(
        self,
        *,
        unit: str | None = None,
        endpoint: str | None = None,
        control_median: float | None = None,
        control_survival: str | float | None = None,
        control_survival_at: float | None = None,
        hazard_ratio: float | None = None,
        treatment_median: float | None = None,
        treatment_survival: str | float | None = None,
        margin: float | None = None,
        event_is_good: bool | None = False,
        test_for_harm: bool | None = False,
        delay: float | None = None,
        treated_per_control: float | str = 1,
        patients: int | None = None,
        accrual_time: float | None = None,
        accrual_rate: float | None = None,
        follow_up: float | None = None,
        max_follow_up: float | None = None,
        lost: str | float | None = None,
        lost_by: float | None = None,
        power: str | float | None = None,
        alpha: str | float | None = None,
        sides: int | None = None,
        method: str | None = None,
        looks: Looks | list[str] | list[float] | None = None,
        stop_for_futility: bool | None = False,
        control_switched: str | float | None = None,
        treatment_switched: str | float | None = None,
        switched_by: float | None = None,
        ramp_up: float | None = None,
        mean_until: float | None = None,
        pilot_file: str | PathLike[str] | pd.DataFrame | None = None,
        pilot_columns: dict[str, Any] | None = None,
        pilot_times_in: str | None = None,
        pilot_arm_column: str | None = None,
        pilot_arm: str | int | None = None,
        seed: int | None = None,
        **unknown: Never,
    ) -> None:
        super().__init__(locals())

    @guarded
    def show_plan(self) -> None:
        """Read the inputs, and show the plan and the curves that it assumes."""
        self.events, has_calendar = None, bool(self._given(*_CALENDAR))
        self._read_common_inputs(needs_unit=has_calendar or bool(self._given(*_CONTROL)))
        with self._planning():
            design, looks = self._design(has_calendar), self._looks()
            plan = self._solve(design, looks, has_calendar)
            self.plan, self.events = plan if has_calendar else None, plan.events
        bound = "harm" if self._switch("test_for_harm") else "efficacy"
        self._report = TrialReport(plan, self.unit, has_calendar, bound)
        if has_calendar and self._is_absurd(plan):
            self._show_facts(plan.describe(self.unit))
            self._stop_if_absurd(plan)
        self._show_facts(self._report.facts() | self._power_fact(self._report.analysis))
        self._report.show_analyses()
        if looks and isinstance(plan, PowerPlan):
            self._comment_on_looks(plan, design)
        if not has_calendar and (lowest := self._power_if_much_lower()):
            warn(
                f"the formula for the events alone is inexact for this design: {plan.events:,} events may give a power "
                f"of only {lowest:.0%}. To find a size that has the full power, {_ADD_A_CALENDAR.replace('`', '')}",
                InputWarning,
            )
        if has_calendar:
            longest = min(plan.trial.schedule.close, plan.trial.schedule.cap)
            self._warn_beyond_pilot(longest)
            curves = {arm.name.title(): arm.event for arm in plan.trial.comparison.arms}
            self._show_curves(curves, longest, "The survival curves that the plan assumes. Do they suit your patients?")

    @guarded
    def show_what_if(self) -> None:
        """Show the operating characteristics, and what happens with each other assumption wrong in turn."""
        self._report.show_operating_characteristics()
        if self.plan is None:
            say(f"""
                The event rate, accrual and loss to follow-up decide how many patients and how long it takes to observe
                {self.events:,} events. To see that, {_ADD_A_CALENDAR}.
            """)
            return
        self._report.show_scenarios(self._pilot.events if self._pilot else None)
        self._report.show_figures()

    @guarded
    def show_simulation(self) -> None:
        """Check the power and the type I error, by simulating the analysis that the protocol describes."""
        if self.plan is None:
            say(f"""
                This plan has a number of events but no patients, so there is no trial to simulate. Its formula is least
                accurate with few events or with unequal arms. To check it, {_ADD_A_CALENDAR}.
            """)
            return
        self._report.show_simulation()

    @guarded
    def show_protocol(self) -> None:
        """Show the sample-size section for the protocol."""
        if (analysis := self._report.log_rank) is None:
            return self._show_text(self._summary(self._report.plan), [])
        writer = LogRankProtocol(analysis, self.unit, self._inputs["endpoint"], self._report.bound)
        if self.plan:
            return self._show_text(writer.text(), [])
        with_curves, is_doubtful = bool(self._given(*_CONTROL)), bool(self._power_if_much_lower())
        return self._show_text(writer.text_for_events_alone(with_curves=with_curves, is_doubtful=is_doubtful), [])

    def _power_if_much_lower(self) -> float | None:
        """The power of a plan for events alone in the worse of two trials: one with many events, and one with rare."""
        analysis = self._report.log_rank
        assert analysis
        accurately, stand_in = replace(analysis.looks, method="asymptotic"), analysis.design
        lowest = min(accurately.under(stand_in.replace(n=factor * stand_in.schedule.n))["power"] for factor in (1, 100))
        return lowest if lowest < analysis.formula_power - WARNED_GAP else None

    def _design(self, has_calendar: bool) -> dict[str, Any]:
        """The arguments that the planners of both tests take."""
        control = self._control(has_calendar)
        design = {
            "allocation": as_allocation(self._required("treated_per_control")),
            "power": self._power(),
            **self._hypothesis(control),
        }
        switching = {
            "control_switching": self._steady_rate("control_switched", "switched_by"),
            "treatment_switching": self._steady_rate("treatment_switched", "switched_by"),
        }
        if has_calendar:
            method = "asymptotic" if self._inputs["method"] is None else self._inputs["method"]
            design |= {"control": control, "dropout": self._dropout, "method": method, **switching, **self._calendar()}
            return design | ({"seed": self._inputs["seed"]} if method == "simulation" else {})
        if "treatment" in design or any(switching.values()) or self._given("mean_until"):
            raise ValueError(
                "with a delay, switching or mean_until, the number of events depends on the calendar: "
                "give accrual_time and follow_up, or max_follow_up"
            )
        return design | self._stand_in(control, design)

    def _stand_in(self, control: Model | None, design: dict[str, Any]) -> dict[str, Any]:
        """Any curve and follow-up will do to find the events, since they depend on neither by these two formulas."""
        if design["power"] is None or design["hazard_ratio"] is None:
            raise ValueError(
                "with no patients, accrual or follow-up, the worksheet finds the number of events, "
                "which needs both the effect and the power: give hazard_ratio and power"
            )
        method = self._inputs["method"] or "schoenfeld"
        if method not in ("schoenfeld", "freedman"):
            raise ValueError(
                f'method must be "schoenfeld" or "freedman" to find the events alone, got {check.quote(method)}. '
                "For any other method, give accrual_time and follow_up, or max_follow_up"
            )
        for name, value in {"lost": self._dropout, "ramp_up": self._inputs["ramp_up"]}.items():
            if value:
                warn(
                    f"{name} cannot affect the number of events, which is all that this plan finds. "
                    f"Set {name}=None, or give the accrual and follow-up to find the number of patients",
                    InputWarning,
                )
        control = control or Exponential(1)
        return {"control": control, "follow_up": 2 * control.quantile(0.5), "method": method}

    def _solve(self, design: dict[str, Any], looks: Looks | None, has_calendar: bool) -> PowerPlan | RestrictedMeanPlan:
        if not self._given("mean_until"):
            with warnings.catch_warnings():
                if not has_calendar:  # such a warning would be about the stand-in's patients
                    warnings.simplefilter("ignore", FewAtRiskWarning)
                return plan_power(**design, looks=looks)
        until, delay = self._time("mean_until"), self._times["delay"]
        if looks or "margin" in design:
            raise ValueError("a test of restricted means takes no looks and no margin: set those or mean_until to None")
        if until <= delay:
            raise ValueError(
                f"mean_until={until:g} is not after delay={delay:g}, so the two arms have the same "
                "restricted mean: choose a later mean_until, or set it to None for the log-rank test"
            )
        direction = "above" if design["direction"] == "below" else "below"  # a lower hazard is a higher mean
        return plan_rmst(**design | {"direction": direction}, until=until)

    def _looks(self) -> Looks | None:
        given, futile = self._inputs["looks"], self._switch("stop_for_futility")
        if isinstance(given, Looks):
            if futile:
                raise ValueError("sp.Looks takes its own rule as futility=..., so leave out stop_for_futility")
            return given
        interim = [] if given is None else as_interim_fractions(given)
        if futile and not interim:
            raise ValueError('stop_for_futility needs looks, such as looks=["50%"]')
        return None if given is None else Looks([*interim, 1], futility="obrien-fleming" if futile else None)

    def _comment_on_looks(self, plan: PowerPlan, design: dict[str, Any]) -> None:
        assert plan.looks
        if len(plan.looks.fractions) > 1 and (first := plan.analyses["events"].iloc[0]) < FEW_AT_RISK:
            warn(
                f"the first interim analysis comes after only {first} events. "
                "looks gives proportions of the final number of events, and not times",
                InputWarning,
            )
        wrongly_stopped = plan.operating_characteristics(self._report.ratio)["early_futility"].item()
        if wrongly_stopped < _FEW_STOPPED:
            return
        if self._switch("stop_for_futility"):
            with warnings.catch_warnings(action="ignore"):  # they would be about a plan that the user did not ask for
                without = plan_power(**design, looks=Looks(plan.looks.fractions))
            warn(futility_cost(plan, without, wrongly_stopped, self.unit if self.plan else None), InputWarning)
        elif self._times["delay"] and wrongly_stopped > _MANY_STOPPED:
            warn(
                f"because the effect is delayed, the futility rule stops {wrongly_stopped:.0%} of trials in which the "
                "treatment works. Consider a later analysis for futility, or a lower bound",
                InputWarning,
            )

    def _calendar(self) -> dict[str, Any]:
        timing = self._timing()
        if ramp_up := self._time_or_zero("ramp_up"):
            if not self._given("accrual_time", "accrual_rate"):
                raise ValueError("ramp_up needs accrual_time or accrual_rate")
            full = check.positive("accrual_rate", timing["accrual_rate"]) if self._given("accrual_rate") else 1
            timing["accrual_rate"] = Ramp([full / 2, full], [ramp_up], relative=not self._given("accrual_rate"))
        return timing

    def _control(self, has_calendar: bool) -> Model | None:
        way = self._one_of("the control arm", *_CONTROL)
        if not self._given("treatment_survival"):
            self._refuse_without("control_survival", "control_survival_at")
        if self._pilot:
            return self._pilot.survival
        if way == "control_median":
            return Exponential.from_median(self._time("control_median"))
        if way == "control_survival":
            return Exponential.from_survival(self._probability(way), at=self._time("control_survival_at"))
        if has_calendar:
            raise ValueError(
                "describe the control arm by control_median, control_survival or pilot_file. Or, to find the number "
                f"of events alone, set {listed(self._given(*_CALENDAR))} to None"
            )
        return None

    def _hypothesis(self, control: Model | None) -> dict[str, Any]:
        """The effect, the null hypothesis and the test."""
        aim, level = Aim(self._switch("event_is_good"), self._switch("test_for_harm")), self._level()
        delay = self._time_or_zero("delay")
        ratio, stated = self._effect(aim, control, delay)
        test = {"direction": aim.direction, **level}
        if self._given("margin"):
            margin = aim.read_margin(self._inputs["margin"], self._proportion("control_survival"))
            ratio, self._sides = ratio or 1, 1
            aim.require_margin(margin, ratio, stated, needs_power=bool(self._given("power")))
            test |= {"margin": margin, "alpha": one_sided_level(**level), "sides": 1}
        elif ratio is not None:
            aim.require_effect(ratio, stated)
        if not delay:
            return test | {"hazard_ratio": ratio}
        if ratio is None or "margin" in test:
            raise ValueError("a delay needs a hazard_ratio to follow it, and no margin; or set delay=0")
        return test | {"treatment": control and Delayed(control, hazard_ratio=ratio, delay=delay)}

    def _effect(self, aim: Aim, control: Model | None, delay: float) -> tuple[float | None, str]:
        """The hazard ratio, and the input that gave it as a message would quote it."""
        way = self._one_of("the effect", *_EFFECT)
        if way is None:
            return None, "hazard_ratio=None"
        if way == "hazard_ratio":
            ratio = aim.read_ratio(self._inputs[way])
            return ratio, f"hazard_ratio={ratio:g}"
        if control is None:
            raise ValueError(f"{way} needs the control arm to compare with: give control_median or control_survival")
        if way == "treatment_median":
            survival, at = 0.5, self._time(way)
        else:
            survival, at = self._probability(way), self._time("control_survival_at")
        # After any delay, treatment's cumulative hazard grows by the hazard ratio times the growth of control's.
        before = control.cumulative_hazard(delay)
        on_treatment, on_control = -math.log(survival) - before, control.cumulative_hazard(at) - before
        if min(on_treatment, on_control) <= 0:
            raise ValueError(
                f"the arms are alike for the first {time_words(delay, self.unit)}, so no later effect can give this "
                f"{way}: shorten delay, or give hazard_ratio instead"
            )
        ratio = round(on_treatment / on_control, 12)  # so that equal arms give exactly 1
        return ratio, f"{way}={self._inputs[way]!r}, which gives a hazard ratio of {ratio:.3g},"
