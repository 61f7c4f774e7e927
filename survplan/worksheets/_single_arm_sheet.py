"""The worksheet for a single-arm study."""

import math
import warnings
from os import PathLike
from typing import Any, Never, cast

import pandas as pd
from matplotlib import pyplot

from survplan._core.cautions import FewAtRiskWarning, InputWarning, warn
from survplan._core.units import decimals_in, time_words
from survplan._data.estimators import kaplan_meier
from survplan._models.base import Model
from survplan._models.derived import Proportional
from survplan._models.families import Exponential
from survplan._one_arm.one_sample_planner import plan_one_sample
from survplan._one_arm.precision_goal import SimulatedPrecision
from survplan._one_arm.protocol import assurance_values
from survplan._one_arm.study import Study
from survplan._one_arm.study_planners import plan_milestone, plan_precision, precision_of
from survplan._one_arm.study_plans import MilestonePlan, OneSamplePlan, PrecisionPlan
from survplan._planning.analysis import PlannedTest
from survplan._planning.design import scaled
from survplan._planning.protocol_text import words
from survplan.pages._output import say, show, table
from survplan.worksheets._planning_sheet import PlanningWorksheet
from survplan.worksheets._scenarios import TOO_EARLY, scenarios_of
from survplan.worksheets._sheet import guarded
from survplan.worksheets._simulation_check import show_check

_SomePlan = MilestonePlan | OneSamplePlan | PrecisionPlan


class SingleArmWorksheet(PlanningWorksheet):
    """Finds the sample size of a single-arm study, and writes it up. Call the ``show_`` methods in order.

    The goal is a test against a historical control, a confidence interval of a given width, or both. The sheet finds
    whichever of the size, the follow-up and the power is left out. A percentage is typed as ``"80%"`` or as 0.8.

    Parameters
    ----------
    unit : {"days", "weeks", "months", "years"}
        The unit of every time and rate.
    endpoint : str, optional
        The name of the primary endpoint, such as ``"overall survival"``. By default the protocol has a blank for it.
    milestone : float, optional
        The time since entry to which ``survival``, ``historical`` and ``width`` refer.
    survival : percentage, optional
        The proportion expected to be free of the event at the milestone. Give this or ``median``.
    median : float, optional
        The expected median time to the event.
    historical : percentage, optional
        The historical proportion free of the event at the milestone, which is taken as known.
    historical_median : float, optional
        The historical median, in place of ``historical``. The test is then the one-sample log-rank test.
    whole_curve : bool, default False
        Whether to test against ``historical`` by the one-sample log-rank test, and not at the milestone alone.
    width : percentage, optional
        The largest acceptable total width of the 95% confidence interval for survival at the milestone.
    assurance : percentage, optional
        The probability that the study's own interval is that narrow. By default the plan is for the expected width.
    transform : {"log-log", "plain", "log", "arcsine"}, default "log-log"
        The scale of the confidence interval, and of the test at the milestone.
    patients : int, optional
        The number of patients, if it is fixed.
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
    plan : MilestonePlan, OneSamplePlan, PrecisionPlan or None
        The library's plan, once `show_plan` has run. With two goals, it is for the one that needs more.
    problem : str or None
        The sentence that stopped the sheet, if one did.
    cautions : list of str
        The warnings that the sheet has shown.
    """

    _EFFECT_INPUTS = ("historical", "historical_median")

    plan: _SomePlan | None = None
    _test: MilestonePlan | OneSamplePlan | None  # each goal, in the study that was chosen
    _precision: PrecisionPlan | None

    def __init__(
        self,
        *,
        unit: str | None = None,
        endpoint: str | None = None,
        milestone: float | None = None,
        survival: str | float | None = None,
        median: float | None = None,
        historical: str | float | None = None,
        historical_median: float | None = None,
        whole_curve: bool | None = False,
        width: str | float | None = None,
        assurance: str | float | None = None,
        transform: str = "log-log",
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
        """Read the inputs, and show the plan and the curve that it assumes."""
        self._read_common_inputs()
        with self._planning():
            self._at = self._time_that_matters()
            survival = self._survival()
            plans = self._plan_each_goal({"survival": survival, "dropout": self._dropout, **self._timing()})
            self.plan = plan = max(plans.values(), key=lambda each: (each.n, each.follow_up or 0))
            self._test, self._precision = None, None
            if not self._is_absurd(plan):
                self._judge_each_goal(plan, len(plans) > 1)
        facts = plan.describe(self.unit)
        self._show_facts(facts | (self._power_fact(self._analysis_of_test) if self._test and "Power" in facts else {}))
        self._stop_if_absurd(plan)
        if len(plans) > 1:
            self._compare_goals(plans, plan.n)
        self._warn_beyond_pilot(self._at)
        curves = {"Assumed": survival}
        if isinstance(self._test, OneSamplePlan):
            curves["Historical"] = self._test.historical
        self._show_curves(curves, 1.5 * self._at, "The survival that the plan assumes. Does it suit your patients?")

    @guarded
    def show_what_if(self) -> None:
        """Show what the study gives at other sizes, and with each assumption wrong in turn."""
        assert self.plan
        plans = {"Power of the test": self._test, "Width of the confidence interval": self._precision}
        goals, study = {name: plan for name, plan in plans.items() if plan is not None}, self.plan.study
        limits = {label: scaled(study, "hazard", factor) for label, factor in self._pilot_limits().items()}
        rows: dict[str, dict[str, float]] = {}
        for plan in goals.values():
            analysis = plan.planned_analysis
            for label, truth in (scenarios_of(analysis.design) | limits).items():
                rows.setdefault(label, {"date": analysis.date(truth)}).update(analysis.outcomes(truth))
        columns = {
            "date": (f"Analysis at, {self.unit}", f",.{decimals_in(self.unit)}f"),
            "survival": ("Survival", ".1%"),
            "at_risk": ("At risk", ",.0f"),
            "events": ("Events", ",.0f"),
            "power": ("Power", ".0%"),
            "width": ("Typical width", ".1%"),
            "assurance": ("Assurance", ".0%"),
        }
        frame = pd.DataFrame(rows).T.drop(columns=[] if study.accrual_time else "date")
        caption = f"Every row has {self.plan.n:,} patients." + (f" {TOO_EARLY}" if frame.isna().any(axis=None) else "")
        table(frame, {name: spec for name, spec in columns.items() if name in frame}, index="Scenario", caption=caption)
        _, axes = pyplot.subplots(1, len(goals), squeeze=False, figsize=(6.4, 3))
        for ax, (name, plan) in zip(axes.flat, goals.items(), strict=True):
            plan.plot(ax=ax).set_title(name)
        show(
            "What more or fewer patients would give, over the same dates.",
            alt="Each goal's measure against the number of patients, with the plan marked.",
        )

    @guarded
    def show_simulation(self) -> None:
        """Check the power, the type I error and the precision by simulation."""
        if self._test:
            show_check(self._analysis_of_test, "studies")
        if self._precision:
            runs = cast(SimulatedPrecision, self._precision.planned_analysis.runs)
            say(f"""
                The confidence interval is narrow enough in **{runs.assurance:.1%}** of {runs.replicates:,} simulated
                studies (Monte Carlo standard error {100 * runs.mc_error:.1f} percentage points). It contains the true
                survival in {runs.coverage:.1%} of them.
            """)

    @guarded
    def show_protocol(self) -> None:
        """Show the sample-size section for the protocol."""
        assert self.plan
        additions = []
        if self._test and self._precision:
            interval = {"level": "95%", "at": time_words(self._at, self.unit)}
            interval["width"] = f"{100 * self._precision_options()['width']:g}"
            additions = [words("size.also_assurance", **interval, **assurance_values(self._precision.planned_analysis))]
        self._show_text(self._summary(self._test or self.plan), additions)

    @property
    def _analysis_of_test(self) -> PlannedTest[Study]:
        assert self._test
        return cast(PlannedTest[Study], self._test.planned_analysis)

    def _judge_each_goal(self, plan: _SomePlan, has_both: bool) -> None:
        """Find what the study of the chosen ``plan`` gives for each goal."""
        if has_both:
            pace = "accrual_rate" if self._given("accrual_rate") else "accrual_time"
            names = "survival", "dropout", "n", "follow_up", "max_follow_up"
            given = {name: getattr(plan.study, name) for name in names} | {pace: getattr(plan.study, pace) or None}
            self._test = self._plan_test(given, power=None)
        elif not isinstance(plan, PrecisionPlan):
            self._test = plan
        if isinstance(plan, PrecisionPlan) and plan.assurance is not None:
            self._precision = plan
        elif self._given("width"):
            self._precision = precision_of(plan.study, **self._precision_options(), seed=self._seed)

    def _time_that_matters(self) -> float:
        """The milestone; or in a study that compares medians alone, a median."""
        if self._given("survival", "historical", "width") or not self._given("median", "historical_median"):
            return self._time("milestone")
        if self._given("milestone"):
            warn("milestone has no use in a comparison of medians with no width: set milestone=None", InputWarning)
        return self._time(self._given("median", "historical_median")[0])

    def _survival(self) -> Model:
        """The curve through the typed survival or median, with the pilot's form if there is a pilot."""
        way = self._one_of("the expected survival", "survival", "median")
        form = self._pilot.survival if self._pilot else Exponential(1)
        if way == "median":
            return _with_median(form, self._time("median"))
        if way or not self._pilot:
            return _through(form, self._probability("survival"), self._at)
        if self._given("historical", "historical_median"):
            warn(
                f"the test is powered on the pilot's own estimate, {form.survival(self._at):.1%} at "
                f"{time_words(self._at, self.unit)}. A pilot that leads to a study is more often lucky than not. "
                "Set survival to the smallest value that would be worth finding",
                InputWarning,
            )
        return form

    def _plan_test(self, design: dict[str, Any], power: float | None) -> MilestonePlan | OneSamplePlan:
        curve, test = design["survival"], {**design, **self._level(), "power": power}
        if self._one_of("the historical control", "historical", "historical_median") == "historical_median":
            median, expected = self._time("historical_median"), curve.quantile(0.5)
            if expected <= median * (1 + 1e-9):
                raise ValueError(
                    f"the expected median is {time_words(expected, self.unit)} and historical_median is "
                    f"{time_words(median, self.unit)}, so there is no gain to show"
                )
            return plan_one_sample(**test, historical=_with_median(curve, median), direction="below")
        historical, expected = self._probability("historical"), curve.survival(self._at)
        if expected <= historical:
            raise ValueError(
                f"survival is {expected:.1%} and historical is {historical:.1%}, so there is no gain to "
                "show. Both are the proportion still free of the event, and not the proportion who have had it"
            )
        if self._switch("whole_curve"):
            return plan_one_sample(**test, historical=_through(curve, historical, self._at), direction="below")
        return plan_milestone(
            **test, at=self._at, historical=historical, direction="above", transform=self._required("transform")
        )

    def _precision_options(self) -> dict[str, Any]:
        return {"at": self._at, "width": self._proportion("width"), "transform": self._required("transform")}

    def _plan_each_goal(self, design: dict[str, Any]) -> dict[str, _SomePlan]:
        plans: dict[str, _SomePlan] = {}
        if self._given("historical", "historical_median"):
            with warnings.catch_warnings():
                if self._given("width"):  # the test is checked later, in the study that is chosen
                    warnings.simplefilter("ignore", FewAtRiskWarning)
                plans["test"] = self._plan_test(design, self._power())
        if self._given("width"):
            plans["precision"] = self._plan_precision(design)
        if not plans:
            raise ValueError(
                "the study needs a goal: give historical or historical_median for a test, or width for precision"
            )
        return plans

    def _plan_precision(self, design: dict[str, Any]) -> PrecisionPlan:
        options = self._precision_options()
        sized = self._given("patients") or len(self._given("accrual_time", "accrual_rate")) == 2
        if sized and self._given("follow_up", "max_follow_up"):  # nothing is left to find but what this study gives
            return precision_of(Study(**design), **options, seed=self._seed)
        if (assurance := self._proportion("assurance")) is None:
            return plan_precision(**design, **options)
        with warnings.catch_warnings(action="ignore", category=FewAtRiskWarning):  # the search allows for small numbers
            by_formula = plan_precision(**design, **options)
        if self._is_absurd(by_formula):
            return by_formula
        return plan_precision(**design, **options, assurance=assurance, seed=self._seed)

    def _compare_goals(self, plans: dict[str, _SomePlan], n: int) -> None:
        assert self._test and self._precision
        test, precision = plans["test"], plans["precision"]
        if test.solved_for == "power" or precision.solved_for == "assurance":
            needs = ""
        elif test.solved_for == "follow_up":
            for_test, for_width = (time_words(each.follow_up or 0, self.unit) for each in (test, precision))
            needs = f"The test needs a follow-up of {for_test}, and the width {for_width}. "
        else:
            needs = f"The test needs {test.n:,} patients, and the width {precision.n:,}. "
        say(f"""
            {needs}With {n:,} patients and these dates, the test has **{self._analysis_of_test.power:.1%} power**,
            and the interval is narrow enough with **{self._precision.assurance:.1%} assurance**.
        """)

    def _pilot_limits(self) -> dict[str, float]:
        """The factors on the assumed hazard that put survival at each 95% limit of the pilot's own estimate."""
        if self._pilot is None or self.plan is None:
            return {}
        rows, assumed = self._pilot.rows, self.plan.study.survival.cumulative_hazard(self._at)
        estimate = kaplan_meier(rows["time"], rows["event"], at=[self._at]).iloc[0]
        limits = {
            "Pilot's lower 95% limit": "lower",
            "Pilot's estimate": "survival",
            "Pilot's upper 95% limit": "upper",
        }
        return {label: -math.log(estimate[name]) / assumed for label, name in limits.items() if 0 < estimate[name] < 1}


def _through(form: Model, survival: float, at: float) -> Model:
    """That form of curve, with its hazard scaled to give this survival at this time."""
    if isinstance(form, Exponential):
        return Exponential.from_survival(survival, at=at)
    return Proportional(form, -math.log(survival) / form.cumulative_hazard(at))


def _with_median(form: Model, median: float) -> Model:
    return Exponential.from_median(median) if isinstance(form, Exponential) else _through(form, 0.5, median)
