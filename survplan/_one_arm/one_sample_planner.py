"""The planner of a single-arm study against a historical curve."""

from functools import partial
from typing import Any

from survplan._core import checks as check
from survplan._models.base import Model
from survplan._models.derived import Proportional, constant_ratio
from survplan._models.foreign import as_model
from survplan._one_arm.one_sample import OneSampleGoal, one_sample_statistic
from survplan._one_arm.study import Study
from survplan._one_arm.study_plans import OneSamplePlan
from survplan._planning.analysis import PlannedTest
from survplan._planning.design_family import family_of, follow_ups_until_events_end
from survplan._planning.plan import power_fields
from survplan._planning.rejection import effect_sign, hazard_ratio_rule
from survplan._planning.schedule import Ramp, round_up
from survplan._planning.simulation_settings import SimulationArguments, settings_for_method

_FEWEST_EVENTS = 1e-9


def plan_one_sample(
    *,
    historical: Model,
    hazard_ratio: float | None = None,
    survival: Model | None = None,
    dropout: Model | None = None,
    n: int | None = None,
    accrual_rate: float | Ramp | None = None,
    accrual_time: float | None = None,
    follow_up: float | None = None,
    max_follow_up: float | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    direction: str | None = None,
    power: float | None = 0.8,
    method: str = "asymptotic",
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> OneSamplePlan:
    r"""Plan a `Study` that tests its whole curve against a historical one, by the one-sample log-rank test.

    The test compares the events observed, O, with the number E that the historical hazard would give over the same
    follow-up: Z = (O - E) / sqrt(E). It solves for what is left out, as `plan_power` does.

    It warns if the test's true type I error is over 1.3 times the nominal one, and says what to do.

    Parameters
    ----------
    historical : model
        The time to the event under the null, taken as known. Any error in it raises the true type I error.
    hazard_ratio : float, optional
        The effect to detect, as the study's hazard over the historical one.
    survival : model, optional
        The time to the event in the study, in place of ``hazard_ratio``.
    dropout : model, optional
        The time until a patient is lost to follow-up. By default nobody is lost.
    n : int, optional
        The number of patients, if it is fixed.
    accrual_rate : float or Ramp, optional
        Patients enrolled per unit of time.
    accrual_time : float, optional
        The time from the first entry to the last. With neither this nor a rate, everyone enters at once.
    follow_up : float, optional
        The time from the last entry to the closing date.
    max_follow_up : float, optional
        The longest that any one patient is followed. By default there is no cap.
    alpha : float, default 0.05
        The significance level, in total over the sides.
    sides : {1, 2}, default 2
        Whether the test is one-sided or two-sided.
    direction : {"below", "above"}, optional
        Whether you want to show that the hazard is below the historical one, or above it. By default the test
        looks towards the effect, and a one-sided test warns if that is above.
    power : float or None, default 0.8
        The required probability of rejecting the historical curve. With None, the plan solves for the power.
    method : str, default "asymptotic"
        ``"asymptotic"`` is the large-sample formula. ``"simulation"`` refines that answer. A small
        study is simulated once in any case, with a `FewAtRiskWarning` if the formula is over 2.5 points out.
    replicates : int, default 40,000
        With ``"simulation"``, the number of studies simulated for each design tried.
    seed : int, default 1
        With ``"simulation"``, fixes the random numbers.
    workers : int, default 1
        With ``"simulation"``, the number of threads. It does not change the result.

    Returns
    -------
    OneSamplePlan
        The size, events and durations, the study that has them, and its power.

    See Also
    --------
    plan_milestone : To test survival at one time, which needs only the historical value at that time.
    plan_precision : To estimate survival at one time with a given precision, with no test.
    plan_power : To compare with a randomised control arm, in place of a historical curve.

    Notes
    -----
    Let :math:`y` be the probability that a patient is at risk, :math:`h` the study's hazard, and :math:`h_0` and
    :math:`H_0` the historical hazard and cumulative hazard. For one patient, :math:`O` has the mean
    :math:`o = \int y h \, dt`, :math:`E` has the mean :math:`e = \int y h_0 \, dt`, and :math:`O - E` has the variance

    .. math:: \sigma^2 = o + 2 \int y H_0 (h_0 - h) \, dt - (o - e)^2.

    With :math:`z_\alpha` the critical value and :math:`z_\beta` the normal quantile of the power, Wu's formula is

    .. math:: n = \left(\frac{z_\alpha \sqrt{e} + z_\beta \sigma}{o - e}\right)^2.

    References
    ----------
    - Wu J (2015). Sample size calculation for the one-sample log-rank test. Pharmaceutical Statistics 14:26-33.

    Examples
    --------
    An example of the R package OneArm2stage:

    >>> past = sp.Weibull.from_survival(0.6, at=3, shape=0.5)
    >>> sp.plan_one_sample(
    ...     historical=past, hazard_ratio=0.5,
    ...     accrual_rate=5, follow_up=1, sides=1, power=0.85).n
    45
    """
    settings = settings_for_method(method, ["asymptotic"], 40_000, SimulationArguments(replicates, seed, workers))
    historical = as_model("historical", historical)
    if hazard_ratio is not None and survival is not None:
        raise ValueError("give the effect once, as hazard_ratio or as a survival model, got both")
    make_study = partial(
        _study_against,
        historical=historical,
        hazard_ratio=hazard_ratio,
        survival=survival,
        dropout=dropout,
        n=n,
        accrual_rate=accrual_rate,
        accrual_time=accrual_time,
        follow_up=follow_up,
        max_follow_up=max_follow_up,
    )
    family = family_of(
        make_study,
        follow_ups=lambda study: follow_ups_until_events_end(study.schedule, historical, study.cohort.horizon),
        power_given=power is not None,
        effect_given=hazard_ratio is not None or survival is not None,
        effect_sign=1 if direction == "above" else -1,
    )
    drift = one_sample_statistic(family.last.cohort, historical).drift
    if not family.last.cohort.events > _FEWEST_EVENTS:
        raise ValueError("no events are expected: check historical, hazard_ratio or survival, dropout and follow_up")
    sign = effect_sign(drift)
    rule = hazard_ratio_rule(sign, 1, alpha, sides, direction)
    if power is not None and rule.sign != sign:
        raise ValueError(
            f"the study's hazard is not {rule.direction} the historical one, so no sample size can show that it is; "
            "check hazard_ratio or survival, and direction"
        )
    goal = OneSampleGoal(rule=rule, power=power, historical=historical, method=method)
    analysis = PlannedTest.solve(family, goal, settings)
    solution = analysis.solution
    events, assumed = solution.exact.cohort.events, solution.design.survival
    if survival is None and isinstance(assumed, Proportional):  # the ratio as given or solved for, to the last digit
        hazard_ratio = assumed.ratio
    else:
        hazard_ratio = constant_ratio(historical, assumed)
    return OneSamplePlan(
        **power_fields(analysis),
        study=solution.design,
        historical=historical,
        hazard_ratio=hazard_ratio,
        events=round_up(events),
        events_exact=events,
    )


def _study_against(*, historical: Model, hazard_ratio: float | None, survival: Model | None, **design: Any) -> Study:
    """The study with this ``survival``, or else with the historical hazard times ``hazard_ratio``."""
    if survival is None:
        survival = Proportional(historical, check.ratio("hazard_ratio", hazard_ratio))
    return Study(survival=survival, **design)
