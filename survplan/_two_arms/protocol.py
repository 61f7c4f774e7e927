"""The sample-size section of a two-arm trial's protocol: hypothesis, assumptions, size and analyses."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

from survplan._core.cautions import FEW_AT_RISK
from survplan._core.display import percent
from survplan._core.units import number_words, time_words
from survplan._models.derived import Delayed, Proportional, constant_ratio
from survplan._planning import protocol
from survplan._planning.analysis import PlannedTest
from survplan._planning.design import models_in_role
from survplan._planning.protocol import ratio_words
from survplan._planning.protocol_text import Block, ProtocolText, counted, paragraph, words
from survplan._planning.rejection import RejectionRule, Statistic
from survplan._planning.schedule import SAME, round_up
from survplan._planning.wording import rate_words
from survplan._two_arms.log_rank import drift_per_event, formula_of
from survplan._two_arms.log_rank_analysis import LogRankAnalysis
from survplan._two_arms.monitoring_text import monitoring_rule, monitoring_table
from survplan._two_arms.restricted_mean import RestrictedMeanGoal, restricted_means
from survplan._two_arms.trial import Trial


def allocation_words(ratio: float) -> str:
    """In small whole numbers if there are such, as in "3:2"."""
    simple = Fraction(ratio).limit_denominator(9)
    if math.isclose(simple, ratio, rel_tol=SAME):
        return f"{simple.numerator}:{simple.denominator}"
    return f"{number_words(max(ratio, 1), 2)}:{number_words(max(1 / ratio, 1), 2)}"


@dataclass(frozen=True)
class TrialProtocol:
    """What the two tests' protocols share."""

    analysis: PlannedTest[Trial]
    unit: str
    endpoint: str | None

    @property
    def trial(self) -> Trial:
        return self.analysis.design

    @property
    def rule(self) -> RejectionRule:
        return self.analysis.rule

    @property
    def asked_allocation(self) -> float:
        """As it was before the arms were rounded."""
        return float(self.analysis.solution.given["allocation"])

    @property
    def has_switching(self) -> bool:
        return bool(self.trial.control_switching or self.trial.treatment_switching)

    def endpoint_sentence(self) -> str:
        return words("hypothesis.randomised", endpoint=protocol.endpoint_words(self.endpoint))

    def curves(self) -> list[str | None]:
        """The control curve, the effect, and what that means for treatment."""
        trial = self.trial
        treatment = trial.treatment or Proportional(trial.control, trial.hazard_ratio or 1)
        control = words("assumption.control", model=trial.control.describe(self.unit), blank=words("blank.source"))
        sentences = [control, *self.effect(), protocol.detectable_sentence(self.analysis.solution)]
        if trial.hazard_ratio != 1:
            arms = "phrase.on_treatment", "phrase.on_control"
            sentences.append(protocol.contrast(treatment, trial.control, arms, trial.schedule, self.unit))
        return sentences

    def effect(self) -> list[str]:
        trial = self.trial
        blank = words("blank.effect" if trial.margin == 1 else "blank.expected_ratio")
        if trial.treatment is None:
            key = "assumption.ratio_before_switching" if self.has_switching else "assumption.ratio"
            return [words(key, ratio=ratio_words(trial.hazard_ratio or 1), blank=blank)]
        if isinstance(trial.treatment, Delayed) and trial.treatment.control == trial.control:
            delay, ratio = time_words(trial.treatment.delay, self.unit), ratio_words(trial.treatment.hazard_ratio)
            return [words("assumption.delayed_ratio", delay=delay, ratio=ratio, blank=blank)]
        sentences = [words("assumption.treatment", model=trial.treatment.describe(self.unit), blank=blank)]
        if implied := constant_ratio(trial.control, trial.treatment):
            sentences.append(words("assumption.implied_ratio", ratio=ratio_words(implied)))
        return sentences

    def switching(self) -> list[str]:
        models = {"control": self.trial.control_switching, "treatment": self.trial.treatment_switching}
        return [
            words(f"assumption.{arm}_switching", rate=rate_words(model, self.unit), blank=words("blank.source"))
            for arm, model in models.items()
            if model
        ]

    def allocation(self) -> str:
        return words("assumption.allocation", ratio=allocation_words(self.asked_allocation))

    def conduct(self, *, by_events: bool) -> list[str | None]:
        """Allocation, accrual, follow-up and loss."""
        control, treatment = (rate_words(arm.dropout, self.unit) for arm in self.trial.comparison.arms)
        if not models_in_role(self.trial, "dropout"):
            loss = words("assumption.no_loss")
        elif control == treatment:
            loss = words("assumption.loss_in_both", rate=control)
        else:
            loss = words("assumption.loss_by_arm", control=control, treatment=treatment)
        return [self.allocation(), *protocol.calendar(self.analysis.solution, self.unit, by_events=by_events), loss]

    def size(self, events_awaited: int | None) -> list[str]:
        trial = self.trial
        events = counted(events_awaited or round(trial.comparison.at_close.events), "event")
        patients = counted(trial.n_control + trial.n_treatment, "patient")
        arms = {"control": trial.n_control, "treatment": trial.n_treatment}
        shares = {arm.name: arm.share for arm in trial.comparison.arms}
        expected = {arm: trial.expected_events(trial.schedule.close, arm=arm) / trial.schedule.n for arm in arms}
        with_event = {arm: f"{expected[arm] / shares[arm]:.1%}" for arm in arms}
        sentences = [
            words("size.two_arms", patients=patients, **{f"n_{arm}": f"{count:,}" for arm, count in arms.items()}),
            words("size.events_required" if events_awaited else "size.events_expected", events=events),
            words("size.with_event", **with_event),
        ]
        if (lost := round(trial.expected_dropouts(trial.schedule.close))) > 1:
            sentences.append(words("size.lost", lost=f"{lost:,}"))
        return sentences


@dataclass(frozen=True)
class RestrictedMeanProtocol(TrialProtocol):
    def text(self) -> ProtocolText:
        goal = cast(RestrictedMeanGoal, self.analysis.goal)
        control, treatment = restricted_means(self.trial, goal.until)
        means = {"control": control, "treatment": treatment, "difference": abs(treatment - control)}
        hypothesis = words(
            "hypothesis.restricted_mean",
            until=time_words(goal.until, self.unit),
            blank=words("blank.horizon"),
            level=protocol.level_phrase(self.analysis),
            direction=self.rule.direction,
        )
        in_words = {name: time_words(value, self.unit) for name, value in means.items()}
        means_sentence = words("assumption.restricted_means", **in_words)
        return ProtocolText(
            paragraph(self.endpoint_sentence(), hypothesis),
            paragraph(*self.curves(), *self.switching(), means_sentence, *self.conduct(by_events=False)),
            paragraph(
                *self.size(None),
                *protocol.power_sentences(self.analysis),
                protocol.software_sentence("restricted_mean", goal.method == "simulation"),
            ),
            paragraph(
                protocol.analysis_by_calendar(self.analysis, self.unit),
                words("analysis.intention_to_treat"),
                words("analysis.restricted_mean"),
            ),
        )


@dataclass(frozen=True)
class LogRankProtocol(TrialProtocol):
    """``bound`` names the bound at which the null is rejected, if it is known whether the effect is a benefit."""

    analysis: LogRankAnalysis
    bound: str | None = None

    def text(self) -> ProtocolText:
        analysis, method = self.analysis, self.analysis.goal.method
        size = paragraph(
            *self.size(analysis.events if analysis.by_events else None),
            *protocol.power_sentences(analysis),
            protocol.software_sentence(formula_of(method), method == "simulation"),
            self._by_schoenfeld(),
        )
        conduct = self.conduct(by_events=analysis.by_events)
        assumptions = paragraph(*self.curves(), self._at_the_margin(), *self.switching(), self._dilution(), *conduct)
        looks = self._monitoring(has_calendar=True)
        return ProtocolText(self._hypothesis(), assumptions, size, self._final_analysis(self._trigger()), *looks)

    def text_for_events_alone(self, *, with_curves: bool, is_doubtful: bool) -> ProtocolText:
        """For a plan whose calendar, and perhaps whose control curve, only stand in for ones that are not known."""
        goal = self.analysis.goal
        assumptions = paragraph(*(self.curves() if with_curves else self.effect()), self.allocation())
        power = {"power": percent(goal.target_probability), "blank": words("blank.simulation")}
        size = paragraph(
            words("size.events_alone", events=self._events),
            protocol.software_sentence(goal.method, by_simulation=False),
            words("size.power_doubtful" if is_doubtful else "size.power_by_formula", **power),
            self._by_schoenfeld(),
            words("blank.patients"),
        )
        trigger = words("analysis.at_events_undated", final=self._final, events=self._events)
        looks = self._monitoring(has_calendar=False)
        return ProtocolText(self._hypothesis(), assumptions, size, self._final_analysis(trigger), *looks)

    @property
    def _events(self) -> str:
        return counted(self.analysis.events, "event")

    @property
    def _final(self) -> str:
        return "final" if self.analysis.has_interim_looks else "primary"

    @property
    def _is_non_inferiority(self) -> bool:
        """Whether the test looks from its margin towards a ratio of 1."""
        return self.rule.sign * math.log(self.trial.margin) < 0

    @property
    def _bound(self) -> str:
        """A higher hazard is a benefit if the event is a good one, and otherwise a harm."""
        return self.bound or ("efficacy" if self.rule.direction == "below" or self._is_non_inferiority else "rejection")

    def _hypothesis(self) -> str:
        kind = "superiority" if self.trial.margin == 1 else "beyond_margin"
        aim = words(
            f"hypothesis.{'non_inferiority' if self._is_non_inferiority else kind}",
            level=protocol.level_phrase(self.analysis),
            direction=self.rule.direction,
            margin=ratio_words(self.trial.margin),
            beyond="higher" if self.rule.direction == "below" else "lower",
            blank=words("blank.margin"),
        )
        return paragraph(self.endpoint_sentence(), aim)

    def _at_the_margin(self) -> str | None:
        control, margin = self.trial.control, self.trial.margin
        if margin == 1:
            return None
        on_margin = Proportional(control, margin)
        if (at := protocol.time_of_contrast(on_margin, control, self.trial.schedule)) is None:
            median = time_words(on_margin.quantile(0.5), self.unit, computed=True)
            return words("assumption.margin_median", median=median)
        proportion = f"{on_margin.survival(at):.1%}"
        return words("assumption.margin_proportion", proportion=proportion, at=time_words(at, self.unit))

    def _dilution(self) -> str | None:
        test = self.trial.comparison.at_close
        if test.ratio is not None:
            return None
        is_diluted = self.has_switching and self.trial.hazard_ratio not in (None, 1)
        return words(f"assumption.{'diluted' if is_diluted else 'average_ratio'}", ratio=f"{test.average_ratio():.3f}")

    def _by_schoenfeld(self) -> str | None:
        """The count that a reviewer will work out first. It is comparable only for plain superiority in equal arms."""
        goal, ratio = self.analysis.goal, self.trial.comparison.ratio
        is_plain = self.trial.margin == self.asked_allocation == 1 and not self.analysis.has_interim_looks
        if not (is_plain and ratio and goal.power) or goal.method == "schoenfeld":
            return None
        events = self.rule.needed(Statistic(drift_per_event("schoenfeld", ratio, 1, 1)), goal.power)
        return words("size.schoenfeld", events=counted(round_up(events), "event"))

    def _trigger(self) -> str:
        analysis = self.analysis
        if not analysis.by_events:
            return protocol.analysis_by_calendar(analysis, self.unit, self._final)
        values = {"final": self._final, "events": self._events}
        if self.trial.schedule.ends_with_follow_up:
            return words("analysis.at_events_or_end", **values)
        key = "analysis.at_events_and_follow_up" if analysis.minimum_follow_up else "analysis.at_events"
        shortfall = words("analysis.may_fall_short", blank=words("blank.latest")) if analysis.may_fall_short else None
        return paragraph(words(key, **values, **protocol.timing_values(analysis, self.unit)), shortfall)

    def _final_analysis(self, trigger: str) -> str:
        estimation = words("analysis.estimation", blank=words("blank.model"))
        if self._is_non_inferiority:
            per_protocol = words("analysis.per_protocol", blank=words("blank.per_protocol"))
            return paragraph(trigger, estimation, self._decision(), per_protocol)
        return paragraph(trigger, words("analysis.intention_to_treat"), estimation, self._decision())

    def _monitoring(self, *, has_calendar: bool) -> list[Block]:
        if not self.analysis.has_interim_looks:
            return []
        return [
            *monitoring_rule(self.analysis, self._bound, with_averages=has_calendar),
            monitoring_table(self.analysis, self._bound, self.unit, has_calendar=has_calendar),
        ]

    def _decision(self) -> str | None:
        """The rule for rejecting the null hypothesis, as a clinician reads a result."""
        direction, margin, analysis = self.rule.direction, self.trial.margin, self.analysis
        if margin != 1:
            return words(
                "analysis.confidence_rule_at_looks" if analysis.has_interim_looks else "analysis.confidence_rule",
                conclusion=words("analysis.non_inferior" if self._is_non_inferiority else "analysis.success"),
                limit="upper" if direction == "below" else "lower",
                level=protocol.confidence_level(self.rule),
                direction=direction,
                margin=ratio_words(margin),
                bound=self._bound,
            )
        if analysis.has_interim_looks or analysis.events < FEW_AT_RISK:  # the table has it, or it would be too rough
            return None
        ratio = analysis.looks.by_look()["hazard_ratio"].iloc[-1]
        return words("analysis.critical_ratio", direction=direction, ratio=f"{ratio:.3f}")
