"""The approximations to the log-rank test that a trial can be planned by."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._models.derived import Proportional
from survplan._models.mesh import Mesh
from survplan._planning.exposure import Arm, ArmOnMesh, Exposure
from survplan._planning.rejection import NEGLIGIBLE, Statistic, effect_sign
from survplan._planning.schedule import Schedule

FORMULAS = ("asymptotic", "schoenfeld", "freedman", "rubinstein", "lachin-foulkes")
_WIDEST_LOG_RATIO = 14.0  # a little beyond the hazard ratios that a trial accepts
_LEAST_VARIANCE = 1e-12  # of Z, whose variance is about 1: rounding error must not take it to 0


def formula_of(method: str) -> str:
    """The formula behind a planner's method. A search by simulation is guided by the default."""
    return "asymptotic" if method == "simulation" else method


def why_not_covered(method: str, ratio: float | None, margin: float) -> str | None:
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


def event_split_skewness(odds: float, events: float) -> float:
    """The skewness of the number of ``events`` that are on treatment, if each is so with these ``odds``."""
    return (1 - odds) / math.sqrt(odds * max(events, 1))


def log_rank_moments(exposure: Exposure, margin: float) -> Statistic:
    """The large-sample mean, over root n, and SD of the log-rank statistic Z = U / sqrt(V), under any models.

    This is the default method. Its mean is that of Lakatos (1988), and Yung and Liu (2020) derive the mean and
    variance of the score U. We also allow for the randomness of V, by the delta method.

    At follow-up time t, let y0 and y1 be the proportions of all patients who are at risk on control and on
    treatment, and let h0 and h1 be their hazards. Events then come at the rates d0 = y0 h0 and d1 = y1 h1. If the
    hazard ratio were the ``margin`` m, an event would be on treatment with probability p = m y1 / (y0 + m y1), and
    on control with probability q = 1 - p. For each patient in the trial, the score and the information are

        U = integral of (q d1 - p d0),        V = integral of p q (d0 + d1),

    and the mean of Z is sqrt(n) U / sqrt(V).

    For the variance, add one patient to the trial. To first order, sqrt(V) Z changes by the change in U, less
    w = U / 2V times the change in V. The patient changes U and V in two ways.

    - Their event adds q to U on treatment, or -p on control, and adds p q to V.
    - While at risk they change p: by m q / (y0 + m y1) on treatment, or by -p / (y0 + m y1) on control. Each unit of
      that change takes d0 + d1 from U, and adds (q - p)(d0 + d1) to V.

    Patients are independent, so the variance of Z is the variance of this contribution, averaged over the arms and
    divided by V.
    """
    mesh, (control, treated) = exposure.mesh, exposure.sampled
    control_share, treated_share = (arm.share for arm in exposure.arms)
    with np.errstate(all="ignore"):
        log_odds = math.log(margin) + treated.log_left - control.log_left
        p, q = expit(log_odds), expit(-log_odds)
        control_events = control_share * control.at_risk * control.hazard
        treated_events = treated_share * treated.at_risk * treated.hazard
        score = mesh.total(q * treated_events - p * control_events)
        information = mesh.total(p * q * (control_events + treated_events))
        if not information > NEGLIGIBLE**2:
            return Statistic(0.0)

        weight = score / (2 * information)
        pooled_hazard = q * control.hazard + p * treated.hazard / margin  # equal to (d0 + d1) / (y0 + m y1)
        cost_of_risk = (1 + weight * (q - p)) * pooled_hazard
        on_control = _contribution_variance(mesh, control, -p - weight * p * q, p * cost_of_risk)
        on_treatment = _contribution_variance(mesh, treated, q - weight * p * q, -margin * q * cost_of_risk)
    variance = (control_share * on_control + treated_share * on_treatment) / information
    return Statistic(score / math.sqrt(information), math.sqrt(max(variance, _LEAST_VARIANCE)))


def _contribution_variance(mesh: Mesh, arm: ArmOnMesh, at_event: Floats, while_at_risk: Floats) -> float:
    """The variance of a total that grows at the rate b(t) ``while_at_risk``, and jumps by a(t) ``at_event``.

    With y the probability of being at risk, h the hazard, and B the integral of b so far, the total has the mean
    integral of y (a h + b). Its square has the mean integral of y h a^2 + 2 B y (a h + b).
    """
    growth = arm.at_risk * (at_event * arm.hazard + while_at_risk)
    growth_of_square = arm.at_risk * arm.hazard * at_event**2 + 2 * mesh.running(while_at_risk) * growth
    return mesh.total(growth_of_square) - mesh.total(growth) ** 2


def _log_ratio_sd(events: list[float]) -> float:
    """The SD of the estimated log hazard ratio: the root of 1 / D0 + 1 / D1, from each arm's events."""
    return math.sqrt(sum(1 / max(arm, NEGLIGIBLE**2) for arm in events))


@dataclass(frozen=True)
class LogRankTest:
    """The log-rank test of ``arms`` on one ``date``. ``ratio`` is None without proportional hazards."""

    arms: list[Arm]
    schedule: Schedule
    date: float
    ratio: float | None
    margin: float
    _earlier: dict[float, "LogRankTest"] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.arms, self.schedule, self.date)

    @property
    def events(self) -> float:
        """The events expected in both arms together."""
        return self.schedule.n * sum(self.exposure.events)

    def earlier(self, fractions: tuple[float, ...]) -> list["LogRankTest"]:
        """The tests on the dates when these fractions of this test's events are expected. A planner asks often."""
        for fraction in fractions:
            if fraction not in self._earlier:
                events = fraction * sum(self.exposure.events)
                is_now = fraction == 1 or not events > 0
                self._earlier[fraction] = self if is_now else replace(self, date=self.exposure.date_of(events))
        return [self._earlier[fraction] for fraction in fractions]

    @cached_property
    def _asymptotic(self) -> Statistic:
        return log_rank_moments(self.exposure, self.margin)

    @property
    def sign(self) -> int:
        return effect_sign(self._asymptotic.drift if self.ratio is None else math.log(self.ratio / self.margin))

    def average_ratio(self) -> float:
        """The hazard ratio that a Cox model would find in a very large trial: that at which the score has mean 0."""

        def score(log_ratio: float) -> float:
            return log_rank_moments(self.exposure, math.exp(log_ratio)).drift

        if not score(-_WIDEST_LOG_RATIO) > 0 > score(_WIDEST_LOG_RATIO):  # one arm has next to no events
            return math.exp(math.copysign(_WIDEST_LOG_RATIO, score(0)))
        return math.exp(brentq(score, -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO))

    def statistic(self, method: str) -> Statistic:
        if method == "simulation":
            raise ValueError('method="simulation" is for plan_power; for a given trial use simulate().power')
        if reason := why_not_covered(check.choice("method", method, FORMULAS), self.ratio, self.margin):
            raise ValueError(reason)
        if not sum(self.exposure.events) > NEGLIGIBLE:
            return Statistic(0.0)
        found = self._asymptotic if self.ratio is None or method == "asymptotic" else self._formula(method, self.ratio)
        return Statistic(self.sign * abs(found.drift), found.sd, found.null_sd)

    def _formula(self, method: str, ratio: float) -> Statistic:
        """The four classical formulas, which the docstring of `plan_power` writes out."""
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
