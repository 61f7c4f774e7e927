"""The approximations to the log-rank test that a trial can be planned by."""

import math
from dataclasses import dataclass
from functools import cached_property

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._models.derived import Proportional
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.rejection import RejectionRule, Statistic
from survplan._planning.schedule import Schedule
from survplan._two_arms.moments import log_rank_moments

FORMULAS = ("asymptotic", "schoenfeld", "freedman", "rubinstein", "lachin-foulkes")


def refusal(method: str, ratio: float | None, margin: float) -> str | None:
    """Why ``method`` does not cover a design, if it does not. ``ratio`` is None without proportional hazards."""
    if ratio is None and method != "asymptotic":
        return (
            f'method="{method}" assumes proportional hazards, and the treatment model is not proportional '
            'to control; use method="asymptotic"'
        )
    if method == "freedman" and margin != 1:
        return f'method="freedman" tests a hazard ratio of 1, not margin={margin:g}; use method="schoenfeld"'
    return None


def effect_sign(log_effect: float) -> int:
    """Whether the treatment's hazard is above the margin (1), below it (-1), or on it (0)."""
    return (log_effect > 1e-11) - (log_effect < -1e-11)


def log_rank_rule(sign: int, margin: float, alpha: float, sides: int, direction: str | None) -> RejectionRule:
    """The rule for an effect of this ``sign``.

    With no ``direction`` it looks below a non-inferiority margin, and otherwise towards the effect.
    """
    if direction is not None:
        return RejectionRule(alpha, sides, direction)
    if sign <= 0 or margin > 1:  # to prove a treatment worse than its margin is no success
        return RejectionRule(alpha, sides, "below", either_way=sides == 2 and sign <= 0)
    rule = RejectionRule(alpha, sides, "above", either_way=sides == 2)
    if sides == 1 or margin < 1:
        null = "control's" if margin == 1 else f"margin={margin:g} times control's"
        warn(
            f"the hazard on treatment is above {null}, so this test looks for a higher hazard. If you mean that, "
            'pass direction="above"; to test for a lower hazard, pass direction="below"',
            InputWarning,
        )
    return rule


def require_effect(ratio: float | None, sign: int, margin: float, rule: RejectionRule) -> None:
    """Refuse an effect for which no size gives power. ``ratio`` is None without proportional hazards."""
    if ratio is not None and math.isclose(ratio, margin, rel_tol=1e-9):
        raise ValueError(
            f"hazard_ratio={ratio:g} equals margin={margin:g}, the hazard ratio under the null, so no size gives "
            "power; assume an effect, or set a non-inferiority margin above the hazard ratio"
        )
    effect = "treatment" if ratio is None else f"hazard_ratio={ratio:g}"
    if sign > 0 and rule.direction == "below" and margin > 1:
        raise ValueError(
            f"{effect} is worse than the non-inferiority margin={margin:g}, so no size can show non-inferiority; "
            'to show a ratio above the margin, pass direction="above"'
        )
    if sign == -rule.sign:
        raise ValueError(
            f"{effect} is not {rule.direction} margin={margin:g}, the hazard ratio under the null, so no size can "
            "show that it is; check the effect, margin and direction"
        )


def _drift_per_event(method: str, ratio: float, margin: float, allocation: float) -> float:
    """The mean of the statistic over the root of the number of events, by the two formulas that need no more."""
    if method == "freedman":
        return math.sqrt(allocation) * (ratio - 1) / (1 + allocation * ratio)
    return math.sqrt(allocation) * math.log(ratio / margin) / (1 + allocation)


def _log_ratio_sd(events: list[float]) -> float:
    return math.sqrt(sum(1 / max(arm, 1e-200) for arm in events))


def events_needed(
    hazard_ratio: float,
    *,
    alpha: float = 0.05,
    sides: int = 2,
    direction: str | None = None,
    power: float = 0.8,
    allocation: float = 1,
    margin: float = 1,
    method: str = "schoenfeld",
) -> float:
    """The number of events that the log-rank test needs to detect a hazard ratio.

    With r the ``allocation``, ``"schoenfeld"`` is (z_alpha + z_beta)² (1 + r)² / (r log²(HR / margin)).
    ``"freedman"`` is (z_alpha + z_beta)² (1 + r HR)² / (r (1 - HR)²). The other methods depend
    on the whole design: see `plan_power`.

    Parameters
    ----------
    hazard_ratio : float
        The effect to detect, as treatment's hazard over control's.
    alpha : float, default 0.05
        The type I error, in total over the sides.
    sides : {1, 2}, default 2
        Whether the test is one-sided or two-sided.
    direction : {"below", "above"}, optional
        Whether you want to show that the hazard ratio is below the margin, or above it. Only such a rejection
        counts as power. By default it is below a margin above 1, and otherwise towards the effect, with a warning
        if that turns a one-sided test, or one at a margin below 1, upwards.
    power : float, default 0.8
        The chance that the trial must have of rejecting the null.
    allocation : float, default 1
        Patients on treatment for each one on control.
    margin : float, default 1
        The hazard ratio under the null. Above 1 it is a non-inferiority margin.
    method : str, default "schoenfeld"
        ``"schoenfeld"`` or ``"freedman"``.

    Returns
    -------
    float
        The events in both arms together, not yet rounded up.

    Examples
    --------
    >>> round(sp.events_needed(2.1), 2)  # Fei's example
    57.03
    """
    ratio, margin = check.ratio("hazard_ratio", hazard_ratio), check.ratio("margin", margin)
    sign = effect_sign(math.log(ratio / margin))
    rule = log_rank_rule(sign, margin, alpha, sides, direction)
    power = rule.checked_power(power)
    if check.choice("method", method, [*FORMULAS, "simulation"]) not in ("schoenfeld", "freedman"):
        raise ValueError(f'method="{method}" needs a whole design: use plan_power, or method="schoenfeld"')
    if reason := refusal(method, ratio, margin):
        raise ValueError(reason)
    require_effect(ratio, sign, margin, rule)
    drift = _drift_per_event(method, ratio, margin, check.ratio("allocation", allocation))
    return rule.needed(Statistic(drift), power)


@dataclass(frozen=True)
class LogRankTest:
    """The log-rank test of ``arms`` on one ``date``. ``ratio`` is None without proportional hazards."""

    arms: list[Arm]
    schedule: Schedule
    date: float
    ratio: float | None
    margin: float

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.arms, self.schedule, self.date)

    @property
    def events(self) -> float:
        """The events expected in both arms together."""
        return self.schedule.n * sum(self.exposure.events)

    @cached_property
    def _asymptotic(self) -> Statistic:
        return log_rank_moments(self.exposure, self.margin)

    @property
    def sign(self) -> int:
        return effect_sign(self._asymptotic.drift if self.ratio is None else math.log(self.ratio / self.margin))

    def statistic(self, method: str) -> Statistic:
        if method == "simulation":
            raise ValueError('method="simulation" is for plan_power; for a given trial use simulate().power')
        if reason := refusal(check.choice("method", method, FORMULAS), self.ratio, self.margin):
            raise ValueError(reason)
        if not sum(self.exposure.events) > 1e-100:
            return Statistic(0.0)
        found = self._asymptotic if self.ratio is None or method == "asymptotic" else self._formula(method, self.ratio)
        return Statistic(self.sign * abs(found.drift), found.sd, found.null_sd)

    def _formula(self, method: str, ratio: float) -> Statistic:
        control, treated = self.arms
        allocation, events = treated.share / control.share, self.exposure.events
        if method in ("schoenfeld", "freedman"):
            return Statistic(math.sqrt(sum(events)) * _drift_per_event(method, ratio, self.margin, allocation))
        sd = null_sd = _log_ratio_sd(events)
        if method == "lachin-foulkes":  # under the null, the arms keep their mean hazard but sit on the margin
            level = (1 + allocation * ratio) / (1 + allocation * self.margin)
            null = [
                control._replace(event=Proportional(control.event, level)),
                treated._replace(event=Proportional(control.event, level * self.margin)),
            ]
            null_sd = _log_ratio_sd(Exposure(null, self.schedule, self.date).events)
        return Statistic(math.log(ratio / self.margin), sd, null_sd)
