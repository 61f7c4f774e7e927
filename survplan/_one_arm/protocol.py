"""The sample-size section of a single-arm study's protocol: aim, assumptions, size and analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from survplan._core.display import percent
from survplan._core.units import time_words
from survplan._models.derived import constant_ratio
from survplan._one_arm.milestone import survivors_needed
from survplan._one_arm.milestone_goal import MilestoneGoal
from survplan._one_arm.one_sample import OneSampleGoal
from survplan._one_arm.precision_goal import PrecisionGoal
from survplan._one_arm.study import Study
from survplan._planning import protocol
from survplan._planning.analysis import PlannedAnalysis, PlannedTest
from survplan._planning.protocol_text import ProtocolText, counted, paragraph, words
from survplan._planning.schedule import round_up
from survplan._planning.wording import rate_words


@dataclass(frozen=True)
class StudyProtocol:
    analysis: PlannedAnalysis[Study]
    unit: str
    endpoint: str | None

    def for_precision(self, goal: PrecisionGoal) -> ProtocolText:
        at, level, formula = time_words(goal.at, self.unit), percent(goal.level), goal.variance.title()
        projected = goal.outcomes(self._study)
        aim = words("hypothesis.precision", at=at, target=precision_target_words(goal), blank=words("blank.precision"))
        reliability: list[str | None] = [words("size.on_average")]
        if self.analysis.is_simulated:
            target = words("size.assurance_target", target=percent(goal.assurance)) if goal.assurance else None
            reliability = [target, words("size.assurance", **assurance_values(self.analysis))]
        precision = {"se": f"{projected['se']:.3g}", "width": f"{100 * projected['width']:.1f}"}
        return self._text(
            aim,
            self._curve_at(goal.at, "blank.source"),
            [
                self._at_risk(goal.at),
                words("size.projected", formula=formula, level=level, **precision),
                *reliability,
                protocol.software_sentence(goal.variance, by_simulation=goal.assurance is not None),
            ],
            [words("analysis.interval", level=level, formula=formula, transform=goal.transform)],
        )

    def for_milestone(self, goal: MilestoneGoal) -> ProtocolText:
        rule, at, historical = goal.rule, time_words(goal.at, self.unit), percent(goal.historical)
        is_above = rule.direction == "above"
        aim = words(
            "hypothesis.milestone",
            at=at,
            higher="higher" if is_above else "lower",
            historical=historical,
            blank=words("blank.historical"),
            level=protocol.level_phrase(self._test),
        )
        level = None
        if self.analysis.solution.settings and not self._test.inflated_error:
            runs = self._test.null_runs
            error, simulation = protocol.probability_words(runs.power), protocol.simulation_words(runs, runs.power)
            level = words("size.type_one_error", error=error, simulation=simulation)
        is_sized = self.analysis.solution.unknown in ("n", "accrual_time")
        formula = "milestone_asymptotic" if goal.method == "asymptotic" else "milestone_threshold"
        size = [
            self._at_risk(goal.at),
            *protocol.power_sentences(self._test),
            level,
            protocol.software_sentence(formula, goal.method == "simulation"),
            words("size.saw_tooth") if goal.method == "threshold" and is_sized else None,
        ]
        decision = [
            words(
                "analysis.milestone",
                limit="lower" if is_above else "upper",
                level=protocol.confidence_level(rule),
                direction=rule.direction,
                historical=historical,
                transform=goal.transform,
            )
        ]
        expected = self._study.cohort.survival_and_at_risk(goal.at)
        few_are_censored = self._n * expected["survival"] - expected["at_risk"] < 1
        survivors = survivors_needed(self._n, goal.historical, rule, goal.transform)
        if few_are_censored and survivors is not None:
            counts = {"survivors": f"{survivors:,}", "patients": counted(self._n, "patient")}
            decision.append(words(f"analysis.survivors_{rule.direction}", at=at, **counts))
        return self._text(aim, self._curve_at(goal.at, "blank.effect"), size, decision)

    def for_one_sample(self, goal: OneSampleGoal) -> ProtocolText:
        rule, historical, survival, blank = goal.rule, goal.historical, self._study.survival, words("blank.effect")
        past = words("assumption.historical", model=historical.describe(self.unit), blank=words("blank.historical"))
        if (ratio := constant_ratio(historical, survival)) is not None:
            effect = words("assumption.ratio", ratio=protocol.ratio_words(ratio), blank=blank)
        else:
            effect = words("assumption.study_curve", model=survival.describe(self.unit), blank=blank)
        groups = "phrase.in_study", "phrase.historically"
        contrast = protocol.contrast(survival, historical, groups, self._study.schedule, self.unit)
        curves = [past, effect, protocol.detectable_sentence(self.analysis.solution), contrast]
        events = round(self._study.cohort.events)
        size = [
            words("size.events_expected", events=counted(events, "event")),
            *protocol.power_sentences(self._test),
            protocol.software_sentence("one_sample", goal.method == "simulation"),
        ]
        aim = words("hypothesis.one_sample", direction=rule.direction, level=protocol.level_phrase(self._test))
        decision = words("analysis.one_sample", direction=rule.direction, z=f"{rule.sign * rule.z:.3f}")
        return self._text(aim, curves, size, [decision])

    @property
    def _test(self) -> PlannedTest[Study]:
        return cast(PlannedTest[Study], self.analysis)

    @property
    def _study(self) -> Study:
        return self.analysis.design

    @property
    def _n(self) -> int:
        return round_up(self._study.schedule.n)

    def _curve_at(self, at: float, blank: str) -> list[str]:
        survival = self._study.survival
        sentences = [words("assumption.survival", model=survival.describe(self.unit), blank=words(blank))]
        if survival.stated_at != at:
            proportion = f"{survival.survival(at):.1%}"
            sentences.append(words("assumption.at_milestone", at=time_words(at, self.unit), proportion=proportion))
        return sentences

    def _at_risk(self, at: float) -> str:
        at_risk = self._study.cohort.survival_and_at_risk(at)["at_risk"]
        return words("size.at_risk", at_risk=f"{at_risk:,.0f}", at=time_words(at, self.unit))

    def _text(
        self, aim: str, curves: Sequence[str | None], size: Sequence[str | None], analysis: list[str]
    ) -> ProtocolText:
        study, unit = self._study, self.unit
        loss = words("assumption.loss" if study.dropout else "assumption.no_loss", rate=rate_words(study.dropout, unit))
        analysed = words("analysis.all_enrolled", blank=words("blank.exclusions"))
        return ProtocolText(
            paragraph(words("hypothesis.enrolled", endpoint=protocol.endpoint_words(self.endpoint)), aim),
            paragraph(*curves, *protocol.calendar(self.analysis.solution, unit), loss),
            paragraph(words("size.one_arm", patients=counted(self._n, "patient")), *size),
            paragraph(protocol.analysis_by_calendar(self.analysis, unit), analysed, *analysis),
        )


def assurance_values(analysis: PlannedAnalysis[Study]) -> dict[str, str]:
    """The ``assurance`` of a study that was simulated, and the ``simulation`` that gave it."""
    achieved, settings = analysis.solution.achieved, analysis.solution.settings
    assert settings
    return {"assurance": protocol.probability_words(achieved), "simulation": settings.describe(achieved)}


def precision_target_words(goal: PrecisionGoal) -> str:
    if goal.measure == "se":
        return words("hypothesis.target_se", se=f"{goal.target:g}")
    return words("hypothesis.target_width", level=percent(goal.level), width=f"{100 * goal.target:g}")
