"""The approximations to the log-rank test that a trial can be planned by."""

import math
from dataclasses import dataclass
from functools import cached_property

from survplan._core import checks as check
from survplan._models.derived import Proportional
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.hazard_direction import effect_sign
from survplan._planning.rejection import Statistic
from survplan._planning.schedule import Schedule
from survplan._two_arms.moments import log_rank_moments

FORMULAS = ("asymptotic", "schoenfeld", "freedman", "rubinstein", "lachin-foulkes")


def refusal(method: str, ratio: float | None, margin: float) -> str | None:
    """Why ``method`` does not cover a design, if it does not. ``ratio`` is None without proportional hazards."""
    if ratio is None and method != "asymptotic":
        return (
            f'method="{method}" assumes proportional hazards, and with this treatment model or switching '
            'they are not; use method="asymptotic"'
        )
    if method == "freedman" and margin != 1:
        return f'method="freedman" tests a hazard ratio of 1, not margin={margin:g}; use method="schoenfeld"'
    return None


def drift_per_event(method: str, ratio: float, margin: float, allocation: float) -> float:
    """The mean of the statistic over the root of the number of events, by the two formulas that need no more."""
    if method == "freedman":
        return math.sqrt(allocation) * (ratio - 1) / (1 + allocation * ratio)
    return math.sqrt(allocation) * math.log(ratio / margin) / (1 + allocation)


def _log_ratio_sd(events: list[float]) -> float:
    return math.sqrt(sum(1 / max(arm, 1e-200) for arm in events))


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
            return Statistic(math.sqrt(sum(events)) * drift_per_event(method, ratio, self.margin, allocation))
        sd = null_sd = _log_ratio_sd(events)
        if method == "lachin-foulkes":  # under the null, the arms keep their mean hazard but sit on the margin
            level = (1 + allocation * ratio) / (1 + allocation * self.margin)
            null = [
                control._replace(event=Proportional(control.event, level)),
                treated._replace(event=Proportional(control.event, level * self.margin)),
            ]
            null_sd = _log_ratio_sd(Exposure(null, self.schedule, self.date).events)
        return Statistic(math.log(ratio / self.margin), sd, null_sd)
