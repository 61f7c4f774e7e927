"""The sentences that the protocols of one-arm and two-arm studies share. Their wording is in protocol.toml."""

import math
from functools import partial
from typing import Any

from survplan._core import checks as check
from survplan._core.display import percent
from survplan._core.units import number_words, one_unit, time_words
from survplan._core.version import __version__
from survplan._models.base import Model
from survplan._planning.analysis import PlannedAnalysis, PlannedTest
from survplan._planning.protocol_text import words
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import SAME, Schedule, fixes_the_rate
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._planning.solver import Solution
from survplan._planning.thresholds import NOTABLE_GAP


def endpoint_words(endpoint: str | None) -> str:
    if endpoint is None:
        return words("blank.endpoint")
    if not isinstance(endpoint, str) or not endpoint.strip():
        raise TypeError(f'endpoint must be a name such as "overall survival", got {check.quote(endpoint)}')
    return endpoint.strip()


def sides_word(rule: RejectionRule) -> str:
    return "one" if rule.sides == 1 else "two"


def level_phrase(test: PlannedTest[Any]) -> str:
    stated, given = test.rule, test.goal.rule
    if stated.sides != given.sides:
        return words("hypothesis.half_level", half_alpha=percent(stated.alpha), alpha=percent(given.alpha))
    return words("hypothesis.level", sides=sides_word(stated), alpha=percent(stated.alpha))


def ratio_words(ratio: float) -> str:
    return number_words(ratio, 3)


def probability_words(probability: float) -> str:
    """To one decimal, but never as impossible or certain."""
    text = f"{probability:.1%}"
    return {"0.0%": words("phrase.nearly_0"), "100.0%": words("phrase.nearly_1")}.get(text, text)


def detectable_sentence(solution: Solution[Any]) -> str | None:
    return words("assumption.detectable") if solution.unknown == "hazard_ratio" else None


def confidence_level(rule: RejectionRule) -> str:
    """The level of the two-sided interval whose one limit makes this test."""
    return percent(1 - 2 * rule.alpha / rule.sides)


def contrast(new: Model, old: Model, arms: tuple[str, str], schedule: Schedule, unit: str) -> str | None:
    """Two curves side by side, in the terms in which the planner stated them. ``arms`` has the two phrases' keys.

    There is no sentence if a delay leaves the curves equal in those terms.
    """
    names = {"new_arm": words(arms[0]), "old_arm": words(arms[1])}
    if (at := time_of_contrast(new, old, schedule)) is not None:
        on_new, on_old = new.survival(at), old.survival(at)
        shares = {"new": f"{on_new:.1%}", "old": f"{on_old:.1%}", "difference": f"{100 * abs(on_new - on_old):.1f}"}
        sentence = words("assumption.proportions", at=time_words(at, unit), **shares, **names)
    else:
        on_new, on_old = new.quantile(0.5), old.quantile(0.5)
        medians = {"new": on_new, "old": on_old, "difference": abs(on_new - on_old)}
        times = {key: time_words(each, unit) for key, each in medians.items()}
        sentence = words("assumption.medians", **times, **names)
    return None if math.isclose(on_new, on_old, rel_tol=SAME) else sentence


def time_of_contrast(new: Model, old: Model, schedule: Schedule) -> float | None:
    """The time at which to compare two curves, or None to compare their medians."""
    if old.stated_at is not None and not old.stated_as_median:
        return old.stated_at
    longest = min(schedule.close, schedule.cap)
    medians = old.quantile(0.5), new.quantile(0.5)
    if max(medians) < math.inf and (old.stated_as_median or medians[0] <= longest):
        return None
    # The study will not see a median. Without a closing date, take the time by which half of the events have come.
    return longest if longest < math.inf else old.quantile((1 - old.survival(math.inf)) / 2)


def _period(solution: Solution[Any], name: str, unit: str) -> str:
    """The accrual time or the follow-up: as it was typed, or rounded if it was found."""
    return time_words(getattr(solution.design, name), unit, computed=solution.given.get(name) is None)


def calendar(solution: Solution[Any], unit: str, *, by_events: bool = False) -> list[str | None]:
    """The sentences on accrual and follow-up. Unless the analysis is ``by_events``, its own sentence has the latter."""
    schedule, duration = solution.design.schedule, _period(solution, "accrual_time", unit)
    rate_words = partial(number_words, decimals=1, computed=not fixes_the_rate(solution.given.get("accrual_rate")))
    if schedule.entry is None:  # if each patient is followed for the same time, it does not matter when they enter
        accrual = None if schedule.ends_with_follow_up else words("assumption.at_once")
    elif schedule.entry.rates.size == 1:
        rate = rate_words(schedule.entry.rates[0])
        patients = words("count.patient" if rate == "1" else "count.patients", count=rate)
        accrual = words("assumption.even_accrual", duration=duration, patients=patients, unit=one_unit(unit))
    else:
        rates = schedule.entry.describe(unit, f" per {one_unit(unit)}", schedule.accrual_time, rate_words)
        accrual = words("assumption.stepped_accrual", duration=duration, rates=rates)
    cap = time_words(schedule.cap, unit)
    if schedule.ends_with_follow_up:
        return [accrual, words("assumption.capped" if schedule.cap < math.inf else "assumption.to_the_end", cap=cap)]
    key = "assumption.follow_up" if schedule.follow_up else "assumption.no_follow_up"
    follow_up = words(key, follow_up=_period(solution, "follow_up", unit)) if by_events else None
    return [accrual, follow_up, words("assumption.also_capped", cap=cap) if schedule.cap < math.inf else None]


def timing_values(analysis: PlannedAnalysis[Any], unit: str) -> dict[str, str]:
    """The ``follow_up`` and the expected ``date`` of a study that has a closing date."""
    date = time_words(analysis.date(analysis.design), unit, computed=True)
    return {"follow_up": _period(analysis.solution, "follow_up", unit), "date": date}


def analysis_by_calendar(analysis: PlannedAnalysis[Any], unit: str, final: str = "primary") -> str:
    """The sentence for an analysis that does not wait for a number of events."""
    schedule = analysis.design.schedule
    if schedule.ends_with_follow_up:
        return words("analysis.at_end", final=final)
    key = "after_entry" if schedule.entry is None else "after_last_entry" if schedule.follow_up else "at_last_entry"
    return words(f"analysis.{key}", final=final, **timing_values(analysis, unit))


def stated_power(test: PlannedTest[Any]) -> str:
    """The one power that the text gives. It is the target, if the formula's is close to that."""
    target = test.goal.power
    is_on_target = target is not None and not test.is_simulated and abs(test.power - target) <= NOTABLE_GAP
    return percent(target) if target and is_on_target else probability_words(test.power)


def power_sentences(test: PlannedTest[Any]) -> list[str | None]:
    """The power, and the true type I error if it is too high."""
    power, target = stated_power(test), test.goal.power and percent(test.goal.power)
    return [
        words("size.target", target=target) if target and target != power else None,
        words("size.power_simulated", power=power, simulation=simulation_words(test.runs, test.power))
        if test.is_simulated
        else words("size.power", power=power),
        (error := test.inflated_error) and words("size.inflated", finding=error.words(), blank=words("blank.level")),
    ]


def simulation_words(runs: SimulatedPower, found: float) -> str:
    return SimulationSettings(runs.replicates, runs.seed, workers=1).describe(found)


def software_sentence(formula: str, by_simulation: bool) -> str:
    method = words(f"method.{formula}")
    if by_simulation:
        method = words("method.simulation", formula=method)
    return words("size.software", method=method, version=__version__)
