"""The two-arm plans, and what they say: on screen, and in a protocol."""

import math
from dataclasses import dataclass

from survplan._core.display import significant
from survplan._planning.design import models_in_role
from survplan._planning.plan import PlanForPower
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
class PowerPlan(PlanForPower):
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
    direction : str
        Whether it is to show that the hazard ratio is ``"below"`` or ``"above"`` the margin.
    alpha, sides
        As given to `plan_power`.
    """

    _PURPOSE = "log-rank power"

    trial: Trial
    n_control: int
    n_treatment: int
    events: int
    events_exact: float
    hazard_ratio: float | None

    def _paragraph(self, unit: str) -> str:
        source = self._simulation_words() or _SOURCES[self.method]
        return (
            f"The trial will randomise {self.n:,} patients, {self.n_control:,} to control and "
            f"{self.n_treatment:,} to treatment. {self._when_analysed(unit)} It has "
            f"{self.power:.1%} power {self._claim()} at a {level_words(self.alpha, self.sides)}. "
            f'{_trial_assumptions(self.trial, unit)} The power comes from {source} (survplan method "{self.method}").'
        )

    def _when_analysed(self, unit: str) -> str:
        close = self.trial.schedule.close
        when = (
            f"{significant(close)} {unit} after the first entry" if close < math.inf else "when all follow-up is over"
        )
        return f"It will be analysed once, {when}, by when {self.events:,} events are expected."

    def _claim(self) -> str:
        margin = self.trial.margin
        hazard = "higher" if self.trial.comparison.at_close.sign > 0 else "lower"
        if self.hazard_ratio is not None:
            effect = f"a hazard ratio (treatment over control) of {significant(self.hazard_ratio)}"
        elif margin == 1:
            effect = f"the assumed difference between the arms (a {hazard} hazard on treatment overall)"
        else:
            effect = "the assumed curves"
        if margin == 1 and (hazard == "higher") == (self.direction == "above"):
            return f"to detect {effect}, with the log-rank test"
        aim = "non-inferiority, that is " if margin > 1 and self.direction == "below" else ""
        return (
            f"to show {aim}a hazard ratio {self.direction} the margin of {significant(margin)}, given {effect}, "
            "with the log-rank score test"
        )

    def describe(self, unit: str) -> dict[str, str]:
        return {
            "To show": f"the hazard ratio is {self.direction} {significant(self.trial.margin)}",
            **self._design_facts(unit),
            "Events": f"{self.events:,} ({self.events_exact:,.2f} before rounding)",
            "Power": self._power_words(),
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
