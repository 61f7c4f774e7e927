"""The planners of a single-arm study."""

from functools import partial

from survplan._core import checks as check
from survplan._core.intervals import transform_named
from survplan._models.base import Model
from survplan._one_arm.milestone import MILESTONE_FORMULAS, MilestoneTest, milestone_rule
from survplan._one_arm.milestone_goal import MilestoneGoal
from survplan._one_arm.precision_goal import PrecisionGoal
from survplan._one_arm.simulated_studies import precision_target
from survplan._one_arm.study import Study
from survplan._one_arm.study_plans import MilestonePlan, PrecisionPlan
from survplan._planning.analysis import PlannedAnalysis, PlannedTest
from survplan._planning.design_family import DesignFamily, OneDesign, family_of, follow_ups_until
from survplan._planning.plan import plan_fields, power_fields
from survplan._planning.schedule import Ramp
from survplan._planning.simulation_settings import SimulationArguments, SimulationSettings, settings_for_method

_ASSURANCE_REPLICATES = 20_000


def plan_precision(
    *,
    survival: Model,
    at: float,
    se: float | None = None,
    width: float | None = None,
    dropout: Model | None = None,
    n: int | None = None,
    accrual_rate: float | Ramp | None = None,
    accrual_time: float | None = None,
    follow_up: float | None = None,
    max_follow_up: float | None = None,
    level: float = 0.95,
    transform: str = "log-log",
    variance: str = "greenwood",
    assurance: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> PrecisionPlan:
    r"""Plan a `Study` whose Kaplan-Meier estimate has a target standard error or interval width.

    It solves for what is left out. With the size open, that is the accrual time if ``accrual_rate`` is
    given, and otherwise ``n``. With the size fixed it is the follow-up, which is 0 if none is needed.

    Parameters
    ----------
    survival : model
        The time from a patient's entry to the event, as you expect it to be.
    at : float
        The time since entry at which survival will be estimated.
    se : float, optional
        The largest standard error that you can accept, as a probability. Give this or ``width``.
    width : float, optional
        The widest confidence interval that you can accept, from limit to limit: 0.2 for about 10 points either way.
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
    level : float, default 0.95
        The confidence level of the interval.
    transform : str, default "log-log"
        The scale on which the interval is built: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.
    variance : {"greenwood", "peto"}, default "greenwood"
        The formula by which the study will estimate its standard error. Peto's is the simpler. It is the larger
        wherever patients are censored before time ``at``, and so asks for more patients.
    assurance : float, optional
        The probability with which the study's own data must reach the target, found by simulation. By default
        the projection reaches the target, and about half of such studies miss it.
    replicates : int, default 20,000
        With ``assurance``, the number of studies simulated for each design tried.
    seed : int, default 1
        With ``assurance``, fixes the random numbers.
    workers : int, default 1
        With ``assurance``, the number of threads. It does not change the result.

    Returns
    -------
    PrecisionPlan
        The size and durations, the study that has them, and its precision.

    See Also
    --------
    plan_milestone : To test survival at that time against a historical value.
    plan_one_sample : To test the whole curve against a historical one.
    plan_power : To compare two randomised arms by the log-rank test.

    Notes
    -----
    With :math:`S` the survival at time ``at``, and :math:`\varphi` the `variance_inflation` from dropout and the
    closing date, the number of patients for a standard error :math:`\mathrm{SE}` is

    .. math:: n = \frac{\varphi \, S (1 - S)}{\mathrm{SE}^2}.

    With ``variance="peto"``, :math:`\varphi` is replaced by :math:`1 / G`, where :math:`G` is the probability of
    still being uncensored at that time. For a ``width``, the standard error is that which gives the interval
    around :math:`S` this width.

    References
    ----------
    - Cantor A B (2001). Projecting the standard error of the Kaplan-Meier estimator. Statistics in Medicine
      20:2091-2097.
    - Breslow N, Crowley J (1974). A large sample study of the life table and product limit estimates under random
      censorship. The Annals of Statistics 2:437-453.
    - Nemes S, Gustavsson A, Taib Z. Variance inflation due to censoring in survival probability estimates.

    Examples
    --------
    Cantor's example, which he gives as 5.1 years:

    >>> plan = sp.plan_precision(
    ...     survival=sp.Exponential(rate=0.35), at=5, se=0.025,
    ...     dropout=sp.Exponential(rate=0.03),
    ...     accrual_rate=50, follow_up=5)
    >>> round(plan.accrual_time, 4), plan.n
    (5.0606, 254)
    """
    at = check.positive("at", at)
    level = check.level(level)
    assurance = None if assurance is None else check.probability("assurance", assurance)
    transform_named(transform)
    variance = check.choice("variance", variance, ("greenwood", "peto"))
    measure, target = precision_target(se, width)
    simulation, settings = SimulationArguments(replicates, seed, workers), None
    if assurance is None:
        simulation.refuse_without("assurance")
    else:
        settings = simulation.settings(_ASSURANCE_REPLICATES)
    make_study = partial(
        Study,
        survival=survival,
        dropout=dropout,
        n=n,
        accrual_rate=accrual_rate,
        accrual_time=accrual_time,
        follow_up=follow_up,
        max_follow_up=max_follow_up,
    )
    family, at = _studies_reaching(at, make_study)
    goal = PrecisionGoal(
        at=at, measure=measure, target=target, level=level, transform=transform, assurance=assurance, variance=variance
    )
    return _precision_plan(family, goal, settings)


def _studies_reaching(
    at: float, make_study: partial[Study], power_given: bool | None = None
) -> tuple[DesignFamily[Study], float]:
    """The studies that differ in whatever is left out. The longest must reach time ``at``, which comes back too."""
    family = family_of(
        make_study, follow_ups=lambda study: follow_ups_until(at, study.schedule), power_given=power_given
    )
    return family, family.last.schedule.reached("at", at)


def precision_of(study: Study, *, at: float, width: float, transform: str, seed: int) -> PrecisionPlan:
    """A given study as a plan, whose unknown is the assurance of a 95% interval of this ``width``."""
    at = study.schedule.reached("at", at)
    goal = PrecisionGoal(at=at, measure="width", target=width, level=0.95, transform=transform, assurance=None)
    family = OneDesign.of(study, "assurance")
    return _precision_plan(family, goal, SimulationSettings(_ASSURANCE_REPLICATES, seed, workers=1))


def _precision_plan(
    family: DesignFamily[Study], goal: PrecisionGoal, settings: SimulationSettings | None
) -> PrecisionPlan:
    analysis = PlannedAnalysis.solve(family, goal, settings)
    solution = analysis.solution
    projected = goal.outcomes(solution.design)
    return PrecisionPlan(
        **plan_fields(analysis, method="simulation" if settings else f"projected {goal.variance.title()}"),
        study=solution.design,
        at=goal.at,
        se=projected["se"],
        width=projected["width"],
        level=goal.level,
        transform=goal.transform,
        variance=goal.variance,
        assurance=solution.achieved if settings else None,
    )


def plan_milestone(
    *,
    survival: Model,
    at: float,
    historical: float,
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
    transform: str = "log-log",
    method: str = "threshold",
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> MilestonePlan:
    r"""Plan a `Study` that tests its survival at a milestone against a historical value.

    It solves for the size, the accrual time or the follow-up, as `plan_precision` does; or with ``power=None``,
    for the power. It warns with `FewAtRiskWarning` if fewer than 10 events, or 10 at risk, are expected.

    It warns if the test's true type I error is over 1.3 times the nominal one, and says what to do.

    Parameters
    ----------
    survival : model
        The time from a patient's entry to the event, if the treatment works as well as you hope.
    at : float
        The milestone: the time since entry at which survival is tested.
    historical : float
        The probability of surviving to that time under the null, taken as known.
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
    direction : {"above", "below"}, optional
        Whether you want to show that survival is above the historical value, or below it. Only such a
        rejection counts as power. By default the test looks towards ``survival``, and a
        one-sided test warns if that is lower.
    power : float or None, default 0.8
        The required probability of rejecting the historical value. With None, the plan solves for the power.
    transform : str, default "log-log"
        The scale of the test: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``. It changes the size,
        and in small studies the type I error, so the analysis must use the same one.
    method : str, default "threshold"
        ``"threshold"`` finds the estimate whose interval just excludes ``historical``, and takes the probability of
        passing it. Events are whole numbers, so this power is a sawtooth: one more patient can lower it.
        ``"asymptotic"`` fixes the standard error at its value under ``survival``. That is what most programs
        print, and it can miss the true power by over 10 points. ``"simulation"`` searches by simulation.
    replicates : int, default 40,000
        With ``"simulation"``, the number of studies simulated for each design tried.
    seed : int, default 1
        With ``"simulation"``, fixes the random numbers.
    workers : int, default 1
        With ``"simulation"``, the number of threads. It does not change the result.

    Returns
    -------
    MilestonePlan
        The size and durations, the study that has them, and its power.

    See Also
    --------
    plan_one_sample : To test the whole curve, if the historical one is known at more than one time.
    plan_precision : To estimate survival at the milestone with a given precision, with no test.
    plan_power : To compare with a randomised control arm, in place of a historical value.

    Notes
    -----
    Let :math:`S` be the assumed survival at the milestone, :math:`S_0` the historical value, :math:`g` the transform,
    and :math:`\varphi` the `variance_inflation`. Let :math:`z_\alpha` be the critical value and :math:`z_\beta` the
    normal quantile of the power. ``"asymptotic"`` is the formula of Nagashima and colleagues:

    .. math:: n = \varphi \, S (1 - S) \left\{\frac{(z_\alpha + z_\beta) \, g'(S)}{g(S) - g(S_0)}\right\}^2.

    ``"threshold"`` is our own method. It finds the estimate :math:`c` whose interval just reaches :math:`S_0`, from

    .. math:: |g(c) - g(S_0)| = z_\alpha \, g'(c) \sqrt{\varphi \, c (1 - c) / n}.

    The power is the probability that the estimate passes :math:`c`. The number of events is taken as binomial, and the
    estimate as normal given that number. Without censoring this is the exact binomial power.

    References
    ----------
    - Nagashima K, Noma H, Sato Y, Gosho M (2021). Sample size calculations for single-arm survival studies using
      transformations of the Kaplan-Meier estimator. Pharmaceutical Statistics 20:499-511.
    - Breslow N, Crowley J (1974). A large sample study of the life table and product limit estimates under random
      censorship. The Annals of Statistics 2:437-453.

    Examples
    --------
    An example of the R package SampleSizeSingleArmSurvival:

    >>> hoped = sp.Exponential.from_survival(0.85, at=18)
    >>> sp.plan_milestone(
    ...     survival=hoped, at=18, historical=0.8, sides=1,
    ...     accrual_time=36, follow_up=24,
    ...     transform="arcsine", method="asymptotic").n
    356
    """
    if isinstance(historical, Model):
        raise TypeError(
            "historical must be a probability, such as historical.survival(at); for a curve, use plan_one_sample"
        )
    at, historical = check.positive("at", at), check.probability("historical", historical)
    settings = settings_for_method(method, MILESTONE_FORMULAS, 40_000, SimulationArguments(replicates, seed, workers))
    make_study = partial(
        Study,
        survival=survival,
        dropout=dropout,
        n=n,
        accrual_rate=accrual_rate,
        accrual_time=accrual_time,
        follow_up=follow_up,
        max_follow_up=max_follow_up,
    )
    family, at = _studies_reaching(at, make_study, power_given=power is not None)
    expected = family.last.survival.survival(at)
    rule = milestone_rule(expected, historical, alpha, sides, direction)
    drift = MilestoneTest(family.last.cohort, at, historical, transform).statistic().drift
    if power is not None and drift == 0:
        raise ValueError(f"historical={historical:g} equals survival at time {at:g}: there is no difference to detect")
    if power is not None and rule.sign * drift < 0:
        raise ValueError(
            f"survival at time {at:g} is {expected:.1%}, so no sample size can show that it is {rule.direction} "
            f"historical={historical:g}; check survival, historical and direction"
        )
    goal = MilestoneGoal(rule=rule, power=power, at=at, historical=historical, transform=transform, method=method)
    analysis = PlannedTest.solve(family, goal, settings)
    return MilestonePlan(
        **power_fields(analysis), study=analysis.design, at=at, historical=historical, transform=transform
    )
