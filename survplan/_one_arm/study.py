"""A single-arm study, and what it can be expected to show."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.cautions import warn
from survplan._core.checks import Floats
from survplan._core.display import significant
from survplan._core.intervals import interval, z_of_level
from survplan._models.base import Model
from survplan._models.foreign import as_model, optional_model
from survplan._one_arm.cohort import Cohort
from survplan._one_arm.milestone import MilestoneTest, milestone_rule
from survplan._one_arm.simulated_studies import StudySimulation, simulate_study
from survplan._planning.design import DROPOUT, HAZARD, Design
from survplan._planning.wording import ANY_UNIT, rate_words, timing_words


@dataclass(frozen=True, kw_only=True)
class Study(Design):
    """A single-arm study, to be analysed by Kaplan-Meier.

    Any two of ``n``, ``accrual_rate`` and ``accrual_time`` fix the third. With ``n`` alone, everyone enters at once.

    Parameters
    ----------
    survival : model
        The time from a patient's entry to the event.
    dropout : model, optional
        The time until a patient is lost to follow-up, taken as independent of the event. By default nobody is lost.
    n : float, optional
        The number of patients.
    accrual_rate : float or Ramp, optional
        Patients enrolled per unit of time.
    accrual_time : float, optional
        The time from the first entry to the last.
    follow_up : float, optional
        The time from the last entry to the closing date. By default the study never closes.
    max_follow_up : float, optional
        The longest that any one patient is followed. By default there is no cap.

    Examples
    --------
    Cantor's Table II at a hazard of 0.35:

    >>> study = sp.Study(
    ...     survival=sp.Exponential(rate=0.35),
    ...     dropout=sp.Exponential(rate=0.03),
    ...     accrual_rate=50, accrual_time=4, follow_up=5)
    >>> study.project([1, 5])["se_greenwood"].round(4).tolist()
    [0.0325, 0.0281]
    """

    survival: Model = field(metadata=HAZARD)
    dropout: Model | None = field(default=None, metadata=DROPOUT)

    def __post_init__(self) -> None:
        super().__post_init__()
        survival, dropout = as_model("survival", self.survival), optional_model("dropout", self.dropout)
        check.set_fields(self, survival=survival, dropout=dropout)

    @property
    def cohort(self) -> Cohort:
        """The study's arithmetic, for the planners.

        :meta private:
        """
        return Cohort(self.survival, self.dropout, self.schedule)

    def project(self, times: ArrayLike, *, level: float = 0.95, transform: str = "log-log") -> pd.DataFrame:
        r"""The Kaplan-Meier analysis to expect, by Cantor's eqs. 2 and 6.

        It warns with `FewAtRiskWarning` where fewer than 10 are expected at risk.

        Parameters
        ----------
        times : float or list of float
            The times since entry at which survival will be estimated.
        level : float, default 0.95
            The confidence level of the interval.
        transform : str, default "log-log"
            The scale on which the interval is built: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.

        Returns
        -------
        DataFrame
            By time: ``survival``, ``at_risk``, the variance ``inflation``, ``se_greenwood``, ``se_peto``, and
            the limits ``lower`` and ``upper`` from Greenwood's standard error.

        Notes
        -----
        Let :math:`S` be the survival, :math:`h` the hazard, and :math:`G(t)` the probability that a patient has neither
        dropped out nor reached the closing date by time :math:`t`. The expected number at risk is :math:`n S G`. The
        projected variances of Greenwood and of Peto are

        .. math::

            & \frac{S(t)^2}{n} \int_0^t \frac{h(u)}{S(u) \, G(u)} \, du, \\
            & \frac{S(t) \{1 - S(t)\}}{n \, G(t)}.

        The first is the large-sample variance of Breslow and Crowley. Cantor showed how to plan a study by either.

        References
        ----------
        - Cantor A B (2001). Projecting the standard error of the Kaplan-Meier estimator. Statistics in Medicine
          20:2091-2097.
        - Breslow N, Crowley J (1974). A large sample study of the life table and product limit estimates under random
          censorship. The Annals of Statistics 2:437-453.
        - Peto R, Pike M C, Armitage P, et al. (1977). Design and analysis of randomized clinical trials requiring
          prolonged observation of each patient. II. Analysis and examples. British Journal of Cancer 35:1-39.
        """
        t = self.cohort.usable_times("times", times)
        z = z_of_level(check.level(level))
        survival, factor, variance = self.cohort.variance("times", t)
        at_risk, se = self.cohort.at_risk(t), np.sqrt(variance / self.schedule.n)
        lower, upper = interval(survival, se, z, transform)
        self._warn_if_few(t)
        columns = {
            "survival": survival,
            "at_risk": at_risk,
            "inflation": factor,
            "se_greenwood": se,
            "se_peto": np.sqrt(variance / factor * (survival / at_risk)),
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(columns, index=pd.Index(t, name="time"))

    def power(
        self,
        *,
        at: float,
        historical: float,
        alpha: float = 0.05,
        sides: int = 2,
        direction: str | None = None,
        transform: str = "log-log",
        method: str = "threshold",
    ) -> float:
        r"""The power of a test of survival at a milestone against a historical value.

        The test uses Greenwood's standard error. It warns as `project` does.

        Parameters
        ----------
        at : float
            The milestone: the time since entry at which survival is tested.
        historical : float
            The probability of surviving to that time under the null, taken as known.
        alpha : float, default 0.05
            The significance level, in total over the sides.
        sides : {1, 2}, default 2
            Whether the test is one-sided or two-sided.
        direction : {"above", "below"}, optional
            Whether you want to show that survival is above the historical value, or below it. Only such a
            rejection counts as power. By default the test looks towards the study's own survival, and a
            one-sided test warns if that is lower.
        transform : str, default "log-log"
            The scale of the test: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.
        method : str, default "threshold"
            ``"threshold"`` or ``"asymptotic"``, as in `plan_milestone`.

        Returns
        -------
        float
            The probability of rejecting the historical value.

        Notes
        -----
        `plan_milestone` gives the formulas of both methods, and their sources.
        """
        t = self.cohort.usable_times("at", check.positive("at", at))
        test = MilestoneTest(self.cohort, t[0], historical, transform)
        rule = milestone_rule(self.survival.survival(t[0]), test.historical, alpha, sides, direction)
        power = test.power(rule, method)
        self._warn_if_few(t)
        return power

    def simulate(
        self, times: ArrayLike, *, replicates: int = 10_000, seed: int | None = None, workers: int = 1
    ) -> StudySimulation:
        """Run the study many times, and keep each run's Kaplan-Meier estimates. A fractional ``n`` is rounded up.

        Parameters
        ----------
        times : float or list of float
            The times since entry at which to estimate survival.
        replicates : int, default 10,000
            The number of studies to simulate.
        seed : int, optional
            Fixes the random numbers. By default one is drawn, and reported in the result.
        workers : int, default 1
            The number of threads. It does not change the result.

        Returns
        -------
        StudySimulation
            The estimates, and their summaries.
        """
        return simulate_study(self.cohort, self.cohort.usable_times("times", times), replicates, seed, workers)

    def describe(self, unit: str) -> dict[str, str]:
        models = {"Survival": self.survival.describe(unit), "Dropout": rate_words(self.dropout, unit)}
        return timing_words(self.schedule, unit) | models

    def _facts(self) -> tuple[str, dict[str, str]]:
        facts = {"Patients": significant(self.schedule.n), **self.describe(ANY_UNIT)}
        return "Single-arm study, analysed by Kaplan-Meier", facts

    def _warn_if_few(self, t: Floats) -> None:
        if warning := self.cohort.small_sample_warning(t):
            warn(warning)
