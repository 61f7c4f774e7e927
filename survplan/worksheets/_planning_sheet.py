"""What the two planning worksheets share: dates, loss to follow-up, the test's level, the pilot and the protocol."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from matplotlib import pyplot

from survplan._core import checks as check
from survplan._core.batches import given_or_fresh_seed
from survplan._core.cautions import InputWarning, warn
from survplan._core.display import facts_html, facts_text, percent, significant
from survplan._core.units import DAYS_IN, time_words
from survplan._models.base import Model
from survplan._models.families import Exponential
from survplan._planning.analysis import PlannedTest, checks_seeded
from survplan._planning.plan import Plan
from survplan._planning.protocol import endpoint_words, level_phrase
from survplan._planning.protocol_text import ProtocolText, paragraph
from survplan._planning.thresholds import HIGH_ALPHA, LOW_POWER, MOST_YEARS
from survplan._planning.wording import ANY_UNIT
from survplan.pages._output import book_style, emit, notice, show
from survplan.worksheets._advice import NOTHING_TO_FIND, advice_for
from survplan.worksheets._pilot import Pilot, label_of_arm, one_arm_of, read_in_unit, source_name
from survplan.worksheets._sheet import Worksheet
from survplan.worksheets._time_checks import StudyTimes

_MOST_PATIENTS, _LOW_ALPHA = 100_000, 0.001  # beyond these, a value is more often a mistake than a choice
_STANDARD_LABELS = {"Dropout": "Lost to follow-up", "Looks": "Analyses", "Null": "Null hypothesis"}


class PlanningWorksheet(Worksheet):
    """``plan`` is the library's plan, once `show_plan` has run."""

    _FIRST_STEP = "show_plan"
    _EFFECT_INPUTS: ClassVar[tuple[str, ...]]  # any one of them fixes the effect that a test is to detect

    plan: Plan | None = None
    unit: str
    _pilot: Pilot | None
    _dropout: Model | None
    _sides = 2  # of the test as it is planned

    def _read_common_inputs(self, *, needs_unit: bool = True) -> None:
        """Start afresh, read what both sheets take, and show the pilot's fit if there is a pilot."""
        book_style()
        self.plan = None
        self._times: dict[str, float] = {}  # each time that has been read, by its input
        self._proportions: dict[str, float] = {}  # the proportion that goes with lost_by or switched_by
        self._check_names()
        self._seed = given_or_fresh_seed(self._inputs["seed"]) if self._given("seed") else 1
        self.unit = self._unit("unit") if needs_unit or self._given("unit") else ANY_UNIT
        endpoint_words(self._inputs["endpoint"])  # refuses a wrong one now, and not at the last step
        self._refuse_without("pilot_file", "pilot_times_in", "pilot_arm")
        self._pilot = self._read_pilot() if self._given("pilot_file") else None
        self._dropout = self._read_dropout()
        if self._pilot:
            self._pilot.show()

    def _refuse_without(self, needed: str, *names: str) -> None:
        if not self._given(needed):
            for name in self._given(*names):
                raise ValueError(f"{name} has no use while {needed} is None: fill that in, or set {name}=None")

    def _one_of(self, what: str, *names: str) -> str | None:
        """The input by which ``what`` is described, if any is."""
        given = self._given(*names)
        if len(given) > 1:
            raise ValueError(
                f"describe {what} in one way, but {' and '.join(given)} are given: set all but one to None"
            )
        return given[0] if given else None

    def _time(self, name: str) -> float:
        self._times[name] = check.positive(name, self._required(name))
        return self._times[name]

    def _time_or_zero(self, name: str) -> float:
        self._times[name] = check.number(name, self._inputs[name] or 0, at_least=0)
        return self._times[name]

    def _read_pilot(self) -> Pilot:
        source, columns = self._inputs["pilot_file"], self._required("pilot_columns")
        if isinstance(columns, dict):
            columns = {"group": self._inputs["pilot_arm_column"]} | columns
        times_in = self._unit("pilot_times_in") if self._given("pilot_times_in") else None
        try:
            data = read_in_unit(source, columns, self.unit, times_in, prefix="pilot_")
        except (ValueError, TypeError) as error:
            message = re.sub(r"\bgroup=", "pilot_arm_column=", str(error))
            alone = ". If the pilot has one arm, set pilot_arm_column=None" if message != str(error) else ""
            raise ValueError(f"in the pilot, {message}{alone}") from None
        rows, who = one_arm_of(data, label_of_arm(self._inputs["pilot_arm"], data, source, columns))
        return Pilot(rows, f"{who} of {source_name(source)}", self.unit)

    def _read_dropout(self) -> Model | None:
        if self._inputs["lost"] == "pilot":
            if self._pilot is None:
                raise ValueError('lost="pilot" needs a pilot_file')
            return self._pilot.dropout()
        return self._steady_rate("lost", "lost_by")

    def _steady_rate(self, name: str, by: str) -> Model | None:
        """The constant hazard that two inputs give, as in "5% by month 12"."""
        if not (proportion := self._proportion(name)):
            return None
        self._proportions[by] = max(proportion, self._proportions.get(by, 0))
        return Exponential.from_survival(1 - proportion, at=self._time(by))

    def _timing(self) -> dict[str, Any]:
        """The size and the calendar, as a planner takes them."""
        if not self._given("accrual_time", "accrual_rate"):
            # If every patient is followed for the same time, the size does not depend on when they enter.
            if self._given("follow_up") or not self._given("max_follow_up"):
                raise ValueError(
                    "give accrual_time or accrual_rate, since patients do not all enter on one day. If every patient "
                    "is followed for the same time, give that time as max_follow_up, and set follow_up=None"
                )
            if self._given("patients") and self._given("power") and self._given(*self._EFFECT_INPUTS):
                raise ValueError(NOTHING_TO_FIND.replace("patients or follow_up", "patients"))
        for name in self._given("accrual_time", "follow_up"):
            self._time_or_zero(name)
        if self._given("max_follow_up"):
            self._time("max_follow_up")
        names = "accrual_time", "accrual_rate", "follow_up", "max_follow_up"
        return {"n": self._inputs["patients"]} | {name: self._inputs[name] for name in names}

    def _level(self) -> dict[str, Any]:
        alpha, self._sides = self._probability("alpha"), check.choice("sides", self._required("sides"), (1, 2))
        if not _LOW_ALPHA < alpha <= HIGH_ALPHA:
            warn(
                f"alpha gives a significance level of {percent(alpha)}, which is unusually "
                f'{"high" if alpha > HIGH_ALPHA else "low"}. For the usual level of 0.05, write alpha="5%"',
                InputWarning,
            )
        return {"alpha": alpha, "sides": self._sides}

    def _power(self) -> float | None:
        power = self._proportion("power")
        if power is not None and power < LOW_POWER:
            hint = f'For a type II error of {percent(power)}, write power="{percent(1 - power)}"'
            warn(
                f"with a power of {percent(power)}, the study would miss a real effect with probability "
                f"{percent(1 - power)}. {hint if power < 0.5 else 'Most studies are planned for 80% or 90%'}",
                InputWarning,
            )
        return power

    @contextmanager
    def _planning(self) -> Iterator[None]:
        """Plan with the sheet's seed. Even if that fails, warn of any time that seems to be in another unit."""
        try:
            with checks_seeded(self._seed):
                yield
        finally:
            solved = {"accrual_time": self.plan.accrual_time, "follow_up": self.plan.follow_up} if self.plan else {}
            known = {name: time for name, time in solved.items() if time is not None}
            if self.unit != ANY_UNIT:
                for doubt in StudyTimes(self.unit, self._times, known, self._proportions).doubts():
                    warn(doubt, InputWarning)

    def _sentence_for(self, trouble: Exception) -> str:
        return advice_for(trouble, self._sides)

    def _show_curves(self, curves: dict[str, Model], until: float, caption: str) -> None:
        times = np.linspace(0, until, 200)
        _, ax = pyplot.subplots(figsize=(6.4, 2.8))
        for label, model in curves.items():
            ax.plot(times, 100 * model.survival(times), label=label)
        ax.set(xlabel=f"Time since entry, {self.unit}", ylabel="Free of the event, %", xlim=(0, until), ylim=(0, 102))
        ax.legend()
        show(caption, alt="The assumed survival curves, falling from 100%.")

    def _power_fact(self, test: PlannedTest[Any]) -> dict[str, str]:
        source = " by simulation" if test.is_simulated else ""
        return {"Power": f"{test.power:.1%}{source}, at a {level_phrase(test)}"}

    def _show_facts(self, facts: dict[str, str]) -> None:
        facts = {_STANDARD_LABELS.get(label, label): text for label, text in facts.items()}
        emit(facts_text("Your plan", facts), {"text/html": facts_html("Your plan", facts)})
        if self.plan and not self.plan.accrual_time:
            notice(
                "Note",
                "with no accrual period, the plan treats all patients as entering together. If each is followed for "
                "the same time, that does not change the size. For calendar dates, give accrual_time",
            )

    def _years(self, plan: Plan) -> float:
        follow_up = self._times.get("max_follow_up", 0) if plan.follow_up is None else plan.follow_up
        return (plan.accrual_time + follow_up) * DAYS_IN[self.unit] / DAYS_IN["years"]

    def _is_absurd(self, plan: Plan) -> bool:
        return plan.n > _MOST_PATIENTS or self._years(plan) > MOST_YEARS

    def _stop_if_absurd(self, plan: Plan) -> None:
        if self._is_absurd(plan):
            raise ValueError(
                f"this plan takes {plan.n:,} patients and {significant(self._years(plan))} years, so it is not "
                f"simulated or written up. Check that every time and rate is in {self.unit}, "
                "and that the goal is what you meant"
            )

    def _warn_beyond_pilot(self, time: float) -> None:
        if self._pilot and math.isfinite(time) and time > 1.5 * self._pilot.last_time:
            notice(
                "Note",
                f"the plan relies on the curve up to {time_words(time, self.unit)}, but the pilot ends at "
                f"{time_words(self._pilot.last_time, self.unit)}",
            )

    def _summary(self, plan: Plan) -> ProtocolText:
        text = plan.summary(unit=self.unit, endpoint=self._inputs["endpoint"])
        assert isinstance(text, ProtocolText)
        return text

    def _show_text(self, protocol: ProtocolText, additions: list[str]) -> None:
        """The protocol with the sheet's own ``additions``, under any cautions that still stand."""
        for caution in self.cautions:
            notice("Still to check", caution, kind="caution")
        if self._pilot:
            n = len(self._pilot.rows)
            additions = [*additions, f"The form of the survival curve was fitted to a pilot study of {n:,} patients."]
        if additions:
            protocol = ProtocolText(*protocol.blocks, paragraph(*additions))
        emit(str(protocol), {"text/html": protocol._repr_html_()})  # noqa: SLF001 (IPython's name for it)
