"""A single-arm study, and what it can be expected to show."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan import _checks as check
from survplan._checks import Floats
from survplan._design import FEW_AT_RISK, Design, FewAtRiskWarning
from survplan._display import figure
from survplan._foreign import as_model, optional_model
from survplan._intervals import interval, transform_named, z_of_level
from survplan._models import Model
from survplan._one_arm.inflation import inflation, leaving
from survplan._one_arm.simulation import StudySimulation, simulate_study
from survplan._power import Statistic


@dataclass(frozen=True, kw_only=True)
class Study(Design):
    """A single-arm study, to be analysed by Kaplan-Meier.

    Parameters
    ----------
    survival, dropout
        Models of the time to the event, and of the time to loss from follow-up, which is independent of it.
    n, accrual_rate, accrual_time
        Any two fix the third. With ``n`` alone everyone enters at once. The rate may be a `Ramp`.
    follow_up
        From the last entry to the closing date. Without it the study never closes.
    max_follow_up
        A cap on each patient's own time.

    Examples
    --------
    Cantor's Table II at a hazard of 0.35:

    >>> study = sp.Study(survival=sp.Exponential(rate=0.35), dropout=sp.Exponential(rate=0.03),
    ...                  accrual_rate=50, accrual_time=4, follow_up=5)
    >>> study.project([1, 5])["se_greenwood"].round(4).tolist()
    [0.0325, 0.0281]
    """

    _ROLES = {"hazard": ("survival",), "dropout": ("dropout",)}

    survival: Model
    dropout: Model | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        survival, dropout = as_model("survival", self.survival), optional_model("dropout", self.dropout)
        check.settle(self, survival=survival, dropout=dropout)

    def project(self, times: ArrayLike, *, level: float = 0.95, transform: str = "log-log") -> pd.DataFrame:
        """The Kaplan-Meier analysis to expect at each of ``times``, by Cantor's eqs. 2 and 6.

        The frame has ``survival``, ``at_risk``, ``inflation``, ``se_greenwood``, ``se_peto``, and the
        limits ``lower`` and ``upper`` from the Greenwood SE. ``transform`` is ``"log-log"``,
        ``"plain"``, ``"log"`` or ``"arcsine"``. Warns with `FewAtRiskWarning` where fewer than 10 are at risk.
        """
        t = self._usable("times", times)
        z = z_of_level(level)
        survival, factor, variance = self._variance("times", t)
        at_risk, se = self._at_risk(t), np.sqrt(variance / self._schedule.n)
        lower, upper = interval(survival, se, z, transform)
        self._warn_if_few(t, stacklevel=3)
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
        self, *, at: float, historical: float, alpha: float = 0.05, sides: int = 2, transform: str = "log-log"
    ) -> float:
        """The power of a test of survival at time ``at`` against a ``historical`` value.

        The test compares the two on the scale of ``transform``, with Greenwood's SE. One-sided, it
        looks in the direction of the study's own survival. Warns as `project` does.
        """
        t = self._usable("at", check.positive("at", at))
        power = self._milestone(t, historical, transform).power(self._schedule.n, alpha, sides)
        self._warn_if_few(t, stacklevel=3)
        return power

    def simulate(
        self, times: ArrayLike, *, replicates: int = 10_000, seed: int | None = None, workers: int = 1
    ) -> StudySimulation:
        """Run the study ``replicates`` times, and keep each Kaplan-Meier estimate at ``times``.

        A fractional ``n`` is rounded up. Without a ``seed`` one is drawn, and reported in the result.
        ``workers`` is the number of threads, and does not change the result.
        """
        t = self._usable("times", times)
        return simulate_study(self.survival, self.dropout, self._schedule, t, replicates, seed, workers)

    def _usable(self, name: str, times: ArrayLike) -> Floats:
        t, schedule = check.vector(name, times), self._schedule
        last = t.max()
        if last > schedule.cap and schedule.cap < schedule.close:
            limit = f"{schedule.cap:.12g} (max_follow_up)"
        elif last > schedule.close or (last == schedule.close and schedule.entry):
            limit = f"{'just before ' if schedule.entry else ''}{schedule.close:.12g} (accrual_time + follow_up)"
        else:
            return t
        raise ValueError(f"{name}={last:.12g} is past the study's end: the last usable time is {limit}")

    def _variance(self, name: str, t: Floats) -> tuple[Floats, Floats, Floats]:
        """Survival, the inflation, and n times the variance of the estimate."""
        factor = inflation(name, t, self.survival, self.dropout, self._schedule)
        cumulative = self.survival.cumulative_hazard(t)
        survival = np.exp(-cumulative)
        return survival, factor, -factor * survival * np.expm1(-cumulative)

    def _at_risk(self, t: Floats) -> Floats:
        schedule = self._schedule
        staying = np.exp(-leaving(t, self.survival, self.dropout))
        return schedule.n * staying * schedule.enrolled(schedule.close - t)

    def _uncertain(self, t: Floats) -> tuple[float, float]:
        """Survival and n times its variance at a milestone, which must come after the first events."""
        survival, _, variance = self._variance("at", t)
        if survival[0] == 1:
            raise ValueError(f"at={t[0]:g} is too early: survival is still 1, so there is nothing to estimate")
        return float(survival[0]), float(variance[0])

    def _milestone(self, t: Floats, historical: float, transform: str) -> Statistic:
        scale, null = transform_named(transform), check.probability("historical", historical)
        survival, variance = self._uncertain(t)
        if math.isclose(survival, null, rel_tol=1e-12):
            return Statistic(0.0)
        gap = abs(scale.forward(survival) - scale.forward(null))
        return Statistic(float(gap / scale.slope(survival) / math.sqrt(variance)))

    def _warn_if_few(self, t: Floats, stacklevel: int) -> None:
        at_risk = self._at_risk(t)
        few = np.flatnonzero((at_risk < FEW_AT_RISK) & (t > 0))
        if few.size:
            first = few[np.argmin(t[few])]
            warnings.warn(
                f"only {at_risk[first]:.2g} patients are expected at risk at time {t[first]:g}; "
                f"below {FEW_AT_RISK} the projection is poor, so check it with simulate()",
                FewAtRiskWarning,
                stacklevel=stacklevel,
            )

    def _assumptions(self, at: float, unit: str) -> str:
        dropout = "No dropout is assumed."
        if self.dropout:
            dropout = (
                f"Time to dropout is assumed independent of the event, and {self.dropout._describe(unit)}, "
                f"which would lose {1 - self.dropout.survival(at):.1%} by {figure(at)} {unit} if there were no events."
            )
        survival = f"Time to the event is assumed to be {self.survival._describe(unit)}."
        return f"{self._timing_sentence(unit)} {survival} {dropout}"

    def _facts(self) -> tuple[str, dict[str, str]]:
        unit = "time units"
        return "Single-arm study, analysed by Kaplan-Meier", {
            "Patients": figure(self._schedule.n),
            **self._timing(unit),
            "Survival": self.survival._describe(unit),
            "Dropout": self.dropout._describe(unit) if self.dropout else "none",
        }
