"""The Wald test of the difference in restricted mean survival: its statistic, and its simulation."""

import math
from dataclasses import dataclass

import numpy as np

from survplan._core.cautions import FEW_AT_RISK, FewAtRiskWarning, few_at_risk
from survplan._core.checks import Flags, Floats
from survplan._core.packing import sort_one_arm
from survplan._models.mesh import Mesh, fit_mesh, start_of
from survplan._planning.exposure import Arm, Exposure
from survplan._planning.rejection import NEGLIGIBLE, NO_EFFECT, RejectionRule, Statistic, small_sample_factor
from survplan._planning.schedule import Schedule
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._two_arms.log_rank import event_split_skewness
from survplan._two_arms.simulated_trials import generate
from survplan._two_arms.trial import Trial
from survplan._two_arms.trial_goal import TrialGoal

# A Wald statistic divides by an error that moves with its estimate. That triples the effect of skewness at the usual
# levels, and keeps it from vanishing at lax ones, which are therefore screened as a one-sided 5% is.
_WALD_SKEWNESS, _LOWEST_Z = 3, 1.645
_NOBODY_AT_RISK = 200  # a cumulative hazard of dropout beyond which the integrand would overflow


def restricted_mean(arm: Arm, schedule: Schedule, until: float) -> tuple[float, float]:
    """The area under an arm's curve up to ``until``, and the variance of its estimate from one patient.

    An event at time t takes away the area A(t) that lies beyond it, so the variance is the integral of A² h / y,
    where y is the probability of being at risk.

    A is itself an integral, so it is not known until the mesh is. The code therefore splits the integrand into
    (A / S)² and h S² / y. The first factor is the mean time still to be lived before ``until``, which is smooth and
    bounded. The second has every sharp feature, and the mesh is fitted to it.
    """

    def integrands(mesh: Mesh) -> tuple[Floats, Floats]:
        survival = np.exp(-arm.event.raw_cumulative(mesh.t))
        at_risk = np.exp(arm.log_staying(mesh.t)) * schedule.enrolled(mesh.until(schedule.close))
        return survival, np.where(survival > NEGLIGIBLE, arm.event.raw_hazard(mesh.t) * survival**2 / at_risk, 0)

    if arm.dropout and arm.dropout.cumulative_hazard(until) > _NOBODY_AT_RISK:
        raise ValueError(f"until={until:g} is too late: dropout leaves nobody at risk by then")
    start = start_of(arm.name, arm.event, until)
    with np.errstate(all="ignore"):
        mesh = fit_mesh(
            integrands,
            start=start,
            times=np.array([until]),
            models=(arm.event, arm.dropout),
            kinks=schedule.kinks(schedule.close),
        )
        survival, weight = integrands(mesh)
        area = mesh.total(survival)
        time_left = np.where(weight > 0, np.clip((area - mesh.running(survival)) / survival, 0, until), 0)
        return start + area, mesh.total(time_left**2 * weight)


def batch_restricted_mean(time: Floats, event: Flags, until: float) -> tuple[Floats, Floats]:
    """Each row's area under its Kaplan-Meier curve, and its Greenwood-type variance.

    A curve that ends before ``until`` keeps its last value.
    """
    time, at_risk = np.minimum(time, until), np.arange(time.shape[1], 0, -1.0)
    died = sort_one_arm(time, ~event | (time >= until))
    survival = np.cumprod(1 - died / at_risk, axis=1)
    area_of_step = survival * np.diff(time, axis=1, append=until)
    area_beyond = np.cumsum(area_of_step[:, ::-1], axis=1)[:, ::-1]
    greenwood_terms = 1 / (at_risk * np.maximum(at_risk - 1, 1))
    area_before_first_time = time[:, 0]
    return area_before_first_time + area_beyond[:, 0], (area_beyond**2 * died) @ greenwood_terms


@dataclass(frozen=True, kw_only=True)
class RestrictedMeanGoal(TrialGoal):
    """Power to show a difference in mean survival up to time ``until``, treatment minus control."""

    until: float

    def statistic(self, design: Trial) -> Statistic:
        return restricted_mean_statistic(design, self.until)

    @property
    def time_analysed(self) -> float:
        return self.until

    def simulate(self, design: Trial, settings: SimulationSettings, null: bool = False) -> SimulatedPower:
        trial = design.replace(hazard_ratio=1) if null else design
        sizes, schedule = (trial.n_control, trial.n_treatment), trial.schedule

        def task(rng: np.random.Generator, rows: int) -> list[Floats]:
            time, event, entry = generate(rng, rows, trial.comparison.arms, sizes, schedule)
            event &= time + entry <= schedule.close
            time = np.minimum(time, schedule.close - entry)
            (control, control_variance), (treated, treated_variance) = (
                batch_restricted_mean(time[:, arm], event[:, arm], self.until)
                for arm in (slice(sizes[0]), slice(sizes[0], None))
            )
            variance = control_variance + treated_variance
            return [np.where(variance > 0, (treated - control) / np.sqrt(variance), 0)]

        [z] = settings.run(task, patients=sum(sizes))
        return settings.result(lambda rule: rule.rejects(z), self.rule, sum(sizes), "Restricted mean test", null)

    def rough_type_one_error(self, design: Trial, rule: RejectionRule) -> float:
        """An upper estimate. Which tail the skewness fattens depends on the curve, so it is charged to either."""
        null = design.replace(hazard_ratio=1)
        exposure = Exposure(null.comparison.arms, null.schedule, null.schedule.close, self.until)
        events = null.schedule.n * sum(exposure.events)
        skewness = _WALD_SKEWNESS * abs(event_split_skewness(design.allocation, events))
        smaller_arm = min(design.n_control, design.n_treatment)
        return rule.alpha / rule.sides * small_sample_factor(max(rule.z, _LOWEST_Z), skewness, smaller_arm)

    def what_if_columns(self, design: Trial) -> dict[str, float]:
        control, treated = restricted_means(design, self.until)
        return {"difference": treated - control, "events": design.comparison.at_close.events}

    def small_sample_warning(self, design: Trial) -> FewAtRiskWarning | None:
        schedule, t = design.schedule, np.array([self.until])
        followed = schedule.n * schedule.enrolled(schedule.close - t)[0]
        at_risk = {arm.name: arm.share * followed * math.exp(arm.log_staying(t)[0]) for arm in design.comparison.arms}
        name = min(at_risk, key=lambda name: at_risk[name])
        if at_risk[name] < FEW_AT_RISK / 2:
            return few_at_risk(
                f"only {at_risk[name]:.2g} patients on {name} are expected at risk at time {self.until:g}, so "
                "the end of that curve is imprecise",
                "lower until, or check the plan with its simulate()",
            )
        return None


def restricted_means(trial: Trial, until: float) -> list[float]:
    """On control, and on treatment."""
    return [restricted_mean(arm, trial.schedule, until)[0] for arm in trial.comparison.arms]


def restricted_mean_statistic(trial: Trial, until: float) -> Statistic:
    if trial.schedule.closes_before(until):
        return Statistic(0.0)
    arms = trial.comparison.arms
    (control, treated), variances = zip(*(restricted_mean(arm, trial.schedule, until) for arm in arms), strict=True)
    variance = sum(each / arm.share for each, arm in zip(variances, arms, strict=True))
    if math.isclose(control, treated, rel_tol=NO_EFFECT) or not variance > 0:
        return Statistic(0.0)
    return Statistic((treated - control) / math.sqrt(variance))
