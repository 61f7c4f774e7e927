"""The two-arm plans, and what they say: on screen, and in a protocol."""

from dataclasses import dataclass

from survplan._core.display import significant
from survplan._planning.design import models_in_role
from survplan._planning.plan import Plan
from survplan._planning.wording import level_words, timing_sentences
from survplan._two_arms.trial import Trial

_SOURCES = {
    "asymptotic": "the large-sample mean and variance of the log-rank statistic under the alternative",
    "schoenfeld": "Schoenfeld's formula",
    "freedman": "Freedman's formula",
    "rubinstein": "the formula of Rubinstein, Gail and Santner",
    "lachin-foulkes": "the formula of Lachin and Foulkes",
}


@dataclass(frozen=True, kw_only=True)
class PowerPlan(Plan):
    """A plan for the power of the log-rank test.

    Attributes
    ----------
    trial : Trial
        The design in whole patients. Its ``allocation`` is that of its whole arms.
    n_control, n_treatment : int
        The patients in each arm.
    events, events_exact : int, float
        The events to expect by the closing date: rounded up, and before any rounding.
    hazard_ratio : float or None
        As given, or as solved for. It is None without proportional hazards.
    power : float
        The trial's power, by the plan's method.
    alpha, sides
        As given to `plan_power`.
    """

    trial: Trial
    n_control: int
    n_treatment: int
    events: int
    events_exact: float
    hazard_ratio: float | None
    alpha: float
    sides: int
    power: float

    def _paragraph(self, unit: str) -> str:
        source = self._simulation_words() or _SOURCES[self.method]
        return (
            f"The trial will randomise {self.n:,} patients, {self.n_control:,} to control and "
            f"{self.n_treatment:,} to treatment, and is planned on {self.events:,} events. It has "
            f"{self.power:.1%} power {self._claim()} at a {level_words(self.alpha, self.sides)}. "
            f'{_trial_assumptions(self.trial, unit)} The power comes from {source} (survplan method "{self.method}").'
        )

    def _claim(self) -> str:
        margin = self.trial.margin
        side, hazard = ("above", "higher") if self.trial.comparison.at_close.direction > 0 else ("below", "lower")
        if self.hazard_ratio is not None:
            effect = f"a hazard ratio (treatment over control) of {significant(self.hazard_ratio)}"
        elif margin == 1:
            effect = f"the assumed difference between the arms (a {hazard} hazard on treatment overall)"
        else:
            effect = "the assumed curves"
        if margin == 1:
            return f"to detect {effect}, with the log-rank test"
        aim = "non-inferiority, that is " if margin > 1 else ""
        return (
            f"to show {aim}a hazard ratio {side} the margin of {significant(margin)}, given {effect}, "
            "with the log-rank score test"
        )

    def _facts(self) -> tuple[str, dict[str, str]]:
        return f"Plan for log-rank power ({self.method})", {
            **self._design_facts(),
            "Events": f"{self.events:,} ({self.events_exact:,.2f} before rounding)",
            "Power": f"{self._chance_words()}, at a {level_words(self.alpha, self.sides)}",
        }


def _trial_assumptions(trial: Trial, unit: str) -> str:
    words = trial.describe(unit)
    dropout = "No dropout is assumed."
    if models_in_role(trial, "dropout"):
        dropout = (
            f"Time to dropout is assumed independent of the event, and {words['Dropout']}; "
            f"{trial.expected_dropouts(trial.schedule.close):,.0f} patients are expected to drop out."
        )
    return (
        f"{timing_sentences(trial.schedule, unit)} Time to the event on control is assumed to be {words['Control']}, "
        f"and on treatment {words['Treatment']}. {dropout}"
    )
