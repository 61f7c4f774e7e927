"""Many Kaplan-Meier curves at once."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survplan._core import checks as check
from survplan._core.batches import given_or_fresh_seed, run_batches, share_error
from survplan._core.checks import Flags, Floats
from survplan._core.display import Shown
from survplan._core.intervals import interval, z_of_level
from survplan._core.packing import LATEST, pack, sort_one_arm
from survplan._one_arm.cohort import Cohort
from survplan._one_arm.milestone import milestone_rule, rejects_historical
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import round_up

MAX_ESTIMATES = 50_000_000  # replicates times the number of times
_NARROWEST = 1e-9  # the width of a narrower interval is lost in the rounding of its limits


def draw_patients(rng: np.random.Generator, shape: tuple[int, int], cohort: Cohort) -> tuple[Floats, Flags]:
    """Observed times, and which of them are censored: one study to a row."""
    time, schedule = cohort.survival.draw(rng, shape), cohort.schedule
    limit: Floats | float = min(schedule.cap, LATEST)
    if schedule.close < np.inf:
        entry = np.asarray(schedule.draw_entry(rng, shape))
        limit = np.subtract(schedule.close, entry, out=entry)
        if schedule.cap < schedule.close:
            limit = np.minimum(limit, schedule.cap)
    event = cohort.arm.censor(rng, time, limit, out=time)
    return time, ~event


def batch_kaplan_meier(time: Floats, censored: Flags, times: Floats) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """Each row's estimate, Greenwood SE and number still at risk, at the sorted ``times``. Overwrites ``time``.

    The times are untied, so once a row is sorted the number at risk r depends on the column alone. The log of the
    estimate is then the sum over events of log(1 - 1 / r), and Greenwood's sum is that of 1 / (r (r - 1)).
    """
    rows, n = time.shape
    event = sort_one_arm(time, censored)
    targets = pack(times.copy(), True)  # flagged as censored, so that each sorts after an event at the same time
    gone = np.array([row.searchsorted(targets) for row in time])

    # The chosen times cut each row into pieces. `reduceat` sums all pieces of all rows in one call.
    starts = np.column_stack([np.zeros(rows, dtype=np.intp), gone])
    flat_starts = (np.minimum(starts, n - 1) + n * np.arange(rows)[:, None]).ravel()
    has_patients = np.diff(starts, axis=1) > 0  # `reduceat` does not give 0 for an empty piece

    def sum_over_events(terms: Floats) -> Floats:
        """The terms of the events, added up to each time. The last patient has no term."""
        np.multiply(event, np.append(terms, 0), out=time)
        pieces = np.add.reduceat(time.ravel(), flat_starts).reshape(rows, -1)[:, :-1]
        return np.cumsum(pieces * has_patients, axis=1)

    at_risk = np.arange(n, 1, -1.0)
    survival = np.exp(sum_over_events(np.log1p(-1 / at_risk)))
    survival[(gone == n) & event[:, -1:]] = 0  # the last patient's event ends the curve
    return survival, survival * np.sqrt(sum_over_events(1 / (at_risk * (at_risk - 1)))), n - gone


@dataclass(frozen=True, kw_only=True, eq=False)
class StudySimulation(Shown):
    """Simulated studies. Where nobody is left at risk, a curve keeps its last value.

    Attributes
    ----------
    survival, se_greenwood, at_risk : array
        Each study's estimate, standard error and number at risk: a row for each study, and a column for each time.
    n, times, replicates, seed
        What was simulated.
    """

    n: int
    replicates: int
    seed: int
    times: Floats
    survival: Floats = field(repr=False)
    se_greenwood: Floats = field(repr=False)
    at_risk: NDArray[np.intp] = field(repr=False)
    _truth: Floats = field(repr=False)

    def to_frame(self, *, level: float = 0.95, transform: str = "log-log") -> pd.DataFrame:
        """A summary by time.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level of the interval.
        transform : str, default "log-log"
            The scale on which the interval is built: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.

        Returns
        -------
        DataFrame
            ``survival``, ``se_greenwood``, ``at_risk`` and the interval's ``width`` are means; ``sd`` is the SD of
            the estimates; ``coverage`` is the proportion of intervals that hold the truth; ``empty`` is the
            proportion of studies with nobody at risk. The Monte Carlo error of each is in ``<column>_mc_error``.
        """
        z = z_of_level(check.level(level))
        rows = []
        for k, truth in enumerate(self._truth):  # a time at a time, to bound the memory
            estimate, se, at_risk = self.survival[:, k], self.se_greenwood[:, k], self.at_risk[:, k]
            lower, upper = interval(estimate, se, z, transform)
            sd = estimate.std(ddof=1)
            values = {
                "survival": estimate,
                # Its mean is the SD, and its standard error is the SD's by the delta method.
                "sd": sd + ((estimate - estimate.mean()) ** 2 - estimate.var()) / (2 * sd or 1),
                "se_greenwood": se,
                "coverage": (lower <= truth) & (truth <= upper),
                "width": upper - lower,
                "at_risk": at_risk,
                "empty": at_risk == 0,
            }
            errors = {f"{name}_mc_error": v.std(ddof=1) / self.replicates**0.5 for name, v in values.items()}
            rows.append({name: v.mean() for name, v in values.items()} | errors)
        return pd.DataFrame(rows, index=pd.Index(self.times, name="time"))

    def assurance(
        self, *, se: float | None = None, width: float | None = None, level: float = 0.95, transform: str = "log-log"
    ) -> pd.DataFrame:
        """The proportion of studies that reach a target precision.

        A study with nobody at risk, or with an estimate of 0 or 1, has no usable interval and fails.

        Parameters
        ----------
        se : float, optional
            The largest standard error that counts as a success. Give this or ``width``.
        width : float, optional
            The widest interval that counts as a success, from limit to limit.
        level : float, default 0.95
            The confidence level of the interval.
        transform : str, default "log-log"
            The scale on which the interval is built: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.

        Returns
        -------
        DataFrame
            By time: the ``assurance``, and its ``mc_error``.
        """
        measure, target = precision_target(se, width)
        realised = realised_precision(self, self.se_greenwood, measure, check.level(level), transform)
        return self._share("assurance", realised <= target)

    def power(
        self,
        *,
        historical: float,
        alpha: float = 0.05,
        sides: int = 2,
        direction: str | None = None,
        transform: str = "log-log",
    ) -> pd.DataFrame:
        """The proportion of studies whose interval excludes a historical value.

        A study with nobody at risk does not reject. One with no events has no standard error, and rejects
        if the historical value would rarely let everyone at risk survive (the exact binomial test).

        Parameters
        ----------
        historical : float
            The probability of surviving under the null.
        alpha : float, default 0.05
            The significance level, in total over the sides.
        sides : {1, 2}, default 2
            Whether the test is one-sided or two-sided.
        direction : {"above", "below"}, optional
            Whether you want to show that survival is above the historical value, or below it. Only such a
            rejection counts as power. By default the test looks towards the true survival, and a
            one-sided test warns if that is lower.
        transform : str, default "log-log"
            The scale of the test: ``"log-log"``, ``"plain"``, ``"log"`` or ``"arcsine"``.

        Returns
        -------
        DataFrame
            By time: the ``power``, and its ``mc_error``.
        """
        null = check.probability("historical", historical)
        rules = [milestone_rule(truth, null, alpha, sides, direction) for truth in self._truth]
        by_rule = {rule: milestone_rejections(self, null, rule, transform) for rule in set(rules)}
        return self._share("power", np.column_stack([by_rule[rule][:, k] for k, rule in enumerate(rules)]))

    def _share(self, name: str, hits: Flags) -> pd.DataFrame:
        share = hits.mean(axis=0)
        columns = {name: share, "mc_error": share_error(share, self.replicates)}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time"))

    def _facts(self) -> tuple[str, dict[str, str]]:
        frame = self.to_frame()
        facts = {
            f"Time {time:g}": (
                f"mean {row['survival']:.4f} ± {row['survival_mc_error']:.4f}, SD {row['sd']:.4f}, "
                f"mean Greenwood SE {row['se_greenwood']:.4f}, 95% log-log coverage {row['coverage']:.1%}"
            )
            for time, row in frame.iterrows()
        }
        return f"Kaplan-Meier in {self.replicates:,} simulated studies of {self.n:,} (seed {self.seed})", facts


def milestone_rejections(runs: StudySimulation, historical: float, rule: RejectionRule, transform: str) -> Flags:
    """Which studies reject the historical value, at each time."""
    return rejects_historical(runs.survival, runs.se_greenwood, runs.at_risk, historical, rule, transform)


def realised_se(runs: StudySimulation, variance: str) -> Floats:
    """Each study's own standard error, by Greenwood's formula or by Peto's, S sqrt((1 - S) / r)."""
    if variance == "greenwood":
        return runs.se_greenwood
    return runs.survival * np.sqrt((1 - runs.survival) / np.maximum(runs.at_risk, 1))


def realised_precision(runs: StudySimulation, se: Floats, measure: str, level: float, transform: str) -> Floats:
    """Each study's own ``"se"`` or ``"width"``; infinite where it has no usable interval."""
    lower, upper = interval(runs.survival, se, z_of_level(level), transform)
    usable = (se > 0) & (runs.at_risk > 0)
    return np.where(usable, se if measure == "se" else upper - lower, np.inf)


def precision_target(se: float | None, width: float | None) -> tuple[str, float]:
    """Which of the two targets was given, and its value."""
    if se is not None and width is None:
        return "se", check.number("se", check.positive("se", se), below=0.5)
    if width is not None and se is None:
        return "width", check.number("width", check.probability("width", width), at_least=_NARROWEST)
    raise ValueError(f"give one target, se or width, got se={check.quote(se)} and width={check.quote(width)}")


def simulate_study(cohort: Cohort, times: Floats, replicates: int, seed: int | None, workers: int) -> StudySimulation:
    n, seed = round_up(cohort.schedule.n), given_or_fresh_seed(seed)
    if check.whole("replicates", replicates) * times.size > MAX_ESTIMATES:
        raise ValueError(
            f"replicates={replicates:,} at {times.size:,} times is past the limit of {MAX_ESTIMATES:,} estimates"
        )
    ordered, place = np.unique(times, return_inverse=True)

    def task(rng: np.random.Generator, rows: int) -> list[NDArray[Any]]:
        sample = draw_patients(rng, (rows, n), cohort)
        return [result[:, place] for result in batch_kaplan_meier(*sample, ordered)]

    estimate, se, at_risk = run_batches(task, replicates=replicates, patients=n, seed=seed, workers=workers)
    times.flags.writeable = False
    return StudySimulation(
        n=n,
        replicates=len(estimate),
        seed=seed,
        times=times,
        survival=estimate,
        se_greenwood=se,
        at_risk=at_risk,
        _truth=cohort.survival.survival(times),
    )
