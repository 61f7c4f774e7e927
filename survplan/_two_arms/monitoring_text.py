"""A trial's interim analyses, written as a rule that a monitoring committee could apply."""

import math

import numpy as np

from survplan._core.display import percent
from survplan._core.units import decimals_in
from survplan._planning import protocol
from survplan._planning.looks import Looks, alpha_spent, stopping_rules
from survplan._planning.protocol_text import Table, counted, paragraph, words
from survplan._planning.spending import BoundRule, Classical, Spending
from survplan._planning.wording import listed
from survplan._two_arms.log_rank_analysis import LogRankAnalysis
from survplan._two_arms.trial import with_hazard_ratio

_ROW_FORMATS = {
    "events": ",d",
    "fraction": ".1%",
    "date": ",.{decimals}f",
    "patients": ",.0f",
    "efficacy": ".3f",
    "nominal_p": ".3g",
    "hazard_ratio": ".3f",
    "alpha_spent": ".3g",
    "power": ".1%",
    "futility": "z.3f",
    "futility_hazard_ratio": ".3f",
    "conditional_power": ".0%",
}


def monitoring_rule(analysis: LogRankAnalysis, bound: str, *, with_averages: bool) -> list[str]:
    """A paragraph on rejecting the null at the ``bound`` of that name, and one on futility if the trial may so stop."""
    trial, looks = analysis.design, analysis.goal.looks
    assert looks
    *earlier, last = analysis.looks.counts[:-1]
    schedule = words(
        "looks.schedule",
        interim_analyses=counted(len(earlier) + 1, "interim"),
        counts=listed([*(f"{count:,}" for count in earlier), counted(last, "event")]),
        statistic=words("looks.log_rank" if trial.margin == 1 else "looks.score"),
        direction=analysis.rule.direction,
        margin=protocol.ratio_words(trial.margin),
    )
    paragraphs = [[schedule, *_efficacy(analysis, looks, bound)]]
    if analysis.stops_for_futility:
        paragraphs.append(_futility(analysis, looks, bound))
    if with_averages:
        truths = {"alternative": trial, "null": with_hazard_ratio(trial, trial.margin)}
        means = {name: counted(round(analysis.stopping(truth)["events"]), "event") for name, truth in truths.items()}
        paragraphs[-1].append(words("looks.average", **means))
    return [paragraph(*sentences) for sentences in paragraphs]


def monitoring_table(analysis: LogRankAnalysis, bound: str, unit: str, *, has_calendar: bool) -> Table:
    """A column for each analysis, so that the table stays narrow."""
    bounds, looks = analysis.looks.bounds, analysis.goal.looks
    assert looks
    frame = analysis.looks.by_look().assign(fraction=bounds.fractions)
    frame["alpha_spent"] = alpha_spent(bounds, binding=looks.binding)
    frame[["alpha_spent", "nominal_p"]] *= analysis.rule.sides / bounds.rule.sides  # for the test as it is described
    frame.loc[~np.isfinite(frame["efficacy"]), ["nominal_p", "hazard_ratio"]] = np.nan
    frame.loc[frame.index[-1], ["futility", "futility_hazard_ratio"]] = np.nan  # the last look only decides
    if not (has_calendar and analysis.has_dates):
        frame[["date", "patients"]] = np.nan
    if has_calendar and analysis.is_simulated:  # the formula's figures would contradict the stated power
        frame["power"] = np.nan
    names = {"unit": unit, "sides": protocol.sides_word(analysis.rule), "bound": bound, "Bound": bound.capitalize()}
    interim = [words("table.interim", number=look) for look in frame.index[:-1]]
    table = [[words("table.analysis"), *interim, words("table.final")]]
    for column, form in _ROW_FORMATS.items():
        if np.isfinite(frame[column]).any():
            cells = [_cell(value, form.format(decimals=decimals_in(unit))) for value in frame[column]]
            if column == "power":
                cells[-1] = protocol.stated_power(analysis) if has_calendar else percent(bounds.power)
            table.append([words(f"table.{column}", **names), *cells])
    return table


def _efficacy(analysis: LogRankAnalysis, looks: Looks, bound: str) -> list[str]:
    bounds, rule = analysis.looks.bounds, stopping_rules(looks).efficacy
    if not np.isfinite(bounds.efficacy[:-1]).any():
        return [words("looks.no_early_efficacy", z=f"{bounds.efficacy[-1]:.3f}")]
    return [
        words("looks.efficacy", bound=bound),
        *([words("looks.harm")] if analysis.rule.sides == 2 else []),
        words("looks.efficacy_source", source=_source(rule, "alpha")),
        words("looks.recomputed" if isinstance(rule, Spending) else "looks.final_recomputed", bound=bound),
    ]


def _futility(analysis: LogRankAnalysis, looks: Looks, bound: str) -> list[str]:
    sentences = [words("looks.binding_futility" if looks.binding else "looks.futility", bound=bound)]
    if isinstance(rule := stopping_rules(looks).futility, Spending):
        beta = percent(round(1 - (looks.planned_power or analysis.looks.bounds.power), 4))
        sentences.append(words("looks.futility_source", source=_source(rule, "beta"), beta=beta))
        if looks.planned_power and analysis.design.comparison.ratio is None:
            sentences.append(words("looks.constant_effect"))
    return sentences


def _source(rule: BoundRule, error: str) -> str:
    if isinstance(rule, Spending):
        return words(f"looks.{error}_spending", family=words(f"looks.{rule.family}", parameter=f"{rule.parameter:g}"))
    return words(f"looks.{rule.key}" if isinstance(rule, Classical) else "looks.given")


def _cell(value: float, form: str) -> str:
    if not math.isfinite(value):
        return words("phrase.none")
    text = format(value, form)
    return np.format_float_positional(float(text)) if "e" in text and value > 1e-9 else text  # 0.00002, not 2e-05
