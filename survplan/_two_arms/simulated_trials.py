"""Many log-rank trials at once: generate, cut, test, summarise."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survplan._core.checks import Flags, Floats
from survplan._core.display import significant
from survplan._core.packing import sort_two_arms
from survplan._planning.exposure import Arm
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import Schedule
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._planning.wording import level_words
from survplan._two_arms.comparison import Comparison


def generate(
    rng: np.random.Generator, rows: int, arms: list[Arm], sizes: tuple[int, int], schedule: Schedule
) -> tuple[Floats, Flags, Any]:
    """Each patient's time and status if the trial never closed, and entry date. Control comes first in a row."""
    time, event = np.empty((rows, sum(sizes))), np.empty((rows, sum(sizes)), dtype=bool)
    for arm, size, place in zip(arms, sizes, (np.s_[:, : sizes[0]], np.s_[:, sizes[0] :]), strict=True):
        own = arm.event.draw(rng, (rows, size))
        limit: Any = schedule.cap
        if arm.dropout is not None:
            limit = arm.dropout.draw(rng, (rows, size))
            if schedule.cap < np.inf:
                np.minimum(limit, schedule.cap, out=limit)
        np.less(own, limit, out=event[place])
        np.minimum(own, limit, out=time[place])
    return time, event, schedule.draw_entry(rng, (rows, sum(sizes)))


def cut(time: Floats, event: Flags, entry: Any, close: float, events: int | None) -> Floats:
    """Censor in place at the closing date, or at event number ``events``, and return the dates of analysis.

    A trial that waits for something that never comes is dated by its last event.
    """
    dates = (time + entry) / event  # infinite for a patient with no event; quicker than np.where
    date = np.full(len(time), close) if events is None else np.partition(dates, events - 1, axis=1)[:, events - 1]
    event &= dates <= date[:, None]
    endless = ~np.isfinite(date)
    last_event = np.max(dates[endless], axis=1, where=event[endless], initial=0)
    np.minimum(time, np.subtract(date[:, None], entry, out=dates), out=time)
    date = date.copy()
    date[endless] = last_event
    return date


def batch_log_rank(time: Floats, event: Flags, n_control: int, margin: float) -> Floats:
    """Each row's score statistic at hazard ratio ``margin``, for untied event times. Overwrites ``time``.

    It is negative when treatment has fewer events than the null expects, and 0 with no information.
    """
    # Those who enter after the analysis have negative times, and so are never at risk.
    treated, died = sort_two_arms(time, event, n_control)
    at_risk = np.arange(time.shape[1], 0, -1.0)
    p = time  # becomes the treated share of each risk set, weighted by the margin
    p[:, ::-1] = np.cumsum(treated[:, ::-1], axis=1, dtype=np.int32)
    if margin != 1:
        at_risk = at_risk + (margin - 1) * p
        p *= margin
    p /= at_risk
    p *= died
    expected = p.sum(axis=1)
    variance = expected - np.einsum("ij,ij->i", p, p)
    score = np.count_nonzero(event[:, n_control:], axis=1) - expected
    return np.where(variance > 1e-12, score / np.sqrt(variance), 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialSimulation(SimulatedPower):
    """Simulated trials.

    Attributes
    ----------
    power, mc_error : float
        The share of trials that reject the null, and its Monte Carlo error. With no ``direction`` given, a
        two-sided test counts rejections either way, unless treatment is truly worse than a non-inferiority margin.
    z : array
        Each trial's statistic. A negative one favours treatment.
    events, duration : array
        Each trial's number of events, and its date of analysis. A trial that has no closing date, or that never
        has the events asked for, is dated by its last event.
    unreached : int
        The number of trials that never had the events asked for.
    n, replicates, seed, alpha, sides
        What was simulated.
    """

    unreached: int
    alpha: float
    sides: int
    z: Floats = field(repr=False)
    events: NDArray[np.intp] = field(repr=False)
    duration: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The spread of ``events`` and ``duration``: mean, its Monte Carlo error, SD and three percentiles."""
        rows = {}
        for name, values in {"events": self.events, "duration": self.duration}.items():
            scale = float(values.max()) or 1.0  # squares of very long durations would overflow
            sd = scale * (values / scale).std(ddof=1)
            rows[name] = [values.mean(), sd / self.replicates**0.5, sd, *np.percentile(values, [5, 50, 95])]
        return pd.DataFrame.from_dict(rows, "index", columns=["mean", "mc_error", "sd", "p5", "median", "p95"])

    def _facts(self) -> tuple[str, dict[str, str]]:
        title, facts = super()._facts()
        facts["Level"] = level_words(self.alpha, self.sides)
        for name, row in self.to_frame().iterrows():
            spread = f"90% between {significant(row['p5'])} and {significant(row['p95'])}"
            facts[str(name).title()] = f"mean {significant(row['mean'])}, {spread}"
        if self.unreached:
            facts["Never reached the event count"] = f"{self.unreached:,} trials"
        return title, facts


def simulate_trial(
    comparison: Comparison,
    sizes: tuple[int, int],
    events: int | None,
    rule: RejectionRule,
    settings: SimulationSettings,
) -> TrialSimulation:
    def task(rng: np.random.Generator, rows: int) -> tuple[NDArray[Any], ...]:
        time, event, entry = generate(rng, rows, comparison.arms, sizes, comparison.schedule)
        date = cut(time, event, entry, comparison.schedule.close, events)
        return batch_log_rank(time, event, sizes[0], comparison.margin), np.count_nonzero(event, axis=1), date

    z, counts, duration = settings.run(task, patients=sum(sizes))
    return TrialSimulation(
        power=float(rule.rejects(z).mean()),
        unreached=int(np.sum(counts < (events or 0))),
        n=sum(sizes),
        replicates=settings.replicates,
        seed=settings.seed,
        alpha=rule.alpha,
        sides=rule.sides,
        z=z,
        events=counts,
        duration=duration,
        _analysis="Log-rank test",
    )
