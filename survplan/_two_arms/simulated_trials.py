"""Many log-rank trials at once: generate, cut, test, summarise."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from survplan._core import checks as check
from survplan._core.batches import share_error
from survplan._core.checks import Flags, Floats
from survplan._core.display import significant
from survplan._core.packing import LATEST, sort_two_arms
from survplan._planning.boundaries import Boundaries
from survplan._planning.exposure import Arm
from survplan._planning.looks import Looks, look_numbers
from survplan._planning.rejection import RejectionRule
from survplan._planning.schedule import SAME, Schedule
from survplan._planning.simulation_settings import SimulatedPower, SimulationSettings
from survplan._planning.wording import level_words
from survplan._two_arms.comparison import Comparison
from survplan._two_arms.sequential import whole_events

_LEAST_INFORMATION = 1e-12  # a smaller variance of the score is the rounding error of 0


def generate(
    rng: np.random.Generator, rows: int, arms: list[Arm], sizes: tuple[int, int], schedule: Schedule
) -> tuple[Floats, Flags, Floats]:
    """Each patient's time and status if the trial never closed, and entry date. Control comes first in a row."""
    time, event = np.empty((rows, sum(sizes))), np.empty((rows, sum(sizes)), dtype=bool)
    for arm, size, columns in zip(arms, sizes, (slice(sizes[0]), slice(sizes[0], None)), strict=True):
        event[:, columns] = arm.censor(rng, arm.event.draw(rng, (rows, size)), schedule.cap, out=time[:, columns])
    entry = schedule.draw_entry(rng, (rows, sum(sizes)))
    return time, event, entry if isinstance(entry, np.ndarray) else np.zeros((rows, 1))


@dataclass(frozen=True)
class AnalysisTimes:
    """Each look falls at an event count, or for None on the closing date. The last may wait after the last entry."""

    events: Sequence[int | None]
    min_follow_up: float | None = None

    def __post_init__(self) -> None:
        if self.min_follow_up is not None:
            check.number("min_follow_up", self.min_follow_up, at_least=0)
            if self.events[-1] is None:
                raise ValueError("min_follow_up has no use in an analysis that is not at an event count: give events")

    @classmethod
    def planned(
        cls,
        looks: Looks | None,
        events: float,
        schedule: Schedule,
        *,
        last_at_count: bool = False,
        min_follow_up: float | None = None,
    ) -> Self:
        """The times of a trial that is planned on so many ``events``.

        Looks fall at their event counts. Unless ``last_at_count``, a trial without looks is analysed on its closing
        date, and a trial with no closing date has its last look when all follow-up is over.
        """
        *interim, last = whole_events(looks.fractions if looks else [1], events)
        by_count = last_at_count or (looks is not None and not schedule.ends_with_follow_up)
        return cls([*interim, last if by_count else None], min_follow_up)

    def dates(self, event_dates: Floats, entry: Floats, close: float) -> Floats:
        """A column for each look. A date is infinite if its event never comes."""
        ranks = [count - 1 for count in self.events if count is not None]
        if len(ranks) > 1:
            in_order = np.sort(event_dates, axis=1)
        elif ranks:  # one event has to be in its place, which is quicker than a whole sort
            in_order = np.partition(event_dates, ranks[0], axis=1)
        else:
            in_order = event_dates
        dates = np.column_stack(
            [np.full(len(in_order), close) if count is None else in_order[:, count - 1] for count in self.events]
        )
        if self.min_follow_up is not None:
            np.maximum(dates[:, -1], entry.max(axis=1) + self.min_follow_up, out=dates[:, -1])
        return dates


def cut(time: Floats, event_dates: Floats, entry: Floats, date: Floats) -> tuple[Floats, Flags]:
    """The times and statuses as they are known on each trial's ``date``."""
    followed = np.subtract(date[:, None], entry)
    reusable = followed if followed.shape == time.shape else None  # it has one column if everyone enters at once
    followed = np.minimum(time, followed, out=reusable)
    return followed, event_dates <= np.minimum(date, LATEST)[:, None]


def batch_log_rank(time: Floats, event: Flags, n_control: int, margin: float) -> Floats:
    """Each row's score statistic at hazard ratio ``margin``, for untied event times. Overwrites ``time``.

    With p the probability under the null that an event is on treatment, Z = (O - sum of p) / sqrt(sum of p (1 - p)),
    where O counts the events on treatment and the sums run over all events.
    It is negative when treatment has fewer events than the null expects, and 0 with no information.
    """
    # Those who enter after the analysis have negative times, and so are never at risk.
    treated, died = sort_two_arms(time, event, n_control)
    at_risk = np.arange(time.shape[1], 0, -1.0)
    p = time  # its memory is reused, first for the number on treatment in each risk set
    p[:, ::-1] = np.cumsum(treated[:, ::-1], axis=1, dtype=np.int32)
    if margin != 1:
        at_risk = at_risk + (margin - 1) * p
        p *= margin
    p /= at_risk
    p *= died
    expected = p.sum(axis=1)
    variance = expected - np.einsum("ij,ij->i", p, p)
    score = np.count_nonzero(event[:, n_control:], axis=1) - expected
    return np.where(variance > _LEAST_INFORMATION, score / np.sqrt(variance), 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialSimulation(SimulatedPower):
    """Simulated trials.

    Attributes
    ----------
    power, mc_error : float
        The proportion of trials that reject the null, and its Monte Carlo error. With no ``direction`` given, a
        two-sided test counts rejections either way, unless treatment is truly worse than a non-inferiority margin.
    z : array
        Each trial's statistic. A negative one favours treatment.
    events, duration : array
        Each trial's number of events, and its date of analysis. A trial that has no closing date, or that never
        has the events asked for, is dated by its last event.
    look : array
        The look at which each trial ended, counted from 1. Its ``z``, ``events`` and ``duration`` are that look's.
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
    look: NDArray[np.intp] = field(repr=False)
    _bounds: tuple[int, Floats] = field(repr=False)  # the sign of the direction tested, and the efficacy bounds

    @property
    def stops(self) -> pd.DataFrame:
        """By look, the proportion of all trials that end there, and why.

        That is for ``efficacy``; for ``futility``; with two sides, for the ``opposite`` effect; or, at the last look,
        ``not_significant``. The ``mc_error`` is that of the proportion for efficacy.
        """
        sign, bounds = self._bounds
        towards, bound = sign * self.z, bounds[self.look - 1]
        efficacy, opposite = towards > bound, (towards < -bound) & (self.sides == 2)
        neither, last = ~efficacy & ~opposite, self.look == bounds.size
        reasons = {
            "efficacy": efficacy,
            "futility": neither & ~last,
            "opposite": opposite,
            "not_significant": neither & last,
        }
        shares = {
            reason: np.bincount(self.look[ended] - 1, minlength=bounds.size) / self.replicates
            for reason, ended in reasons.items()
        }
        shares["mc_error"] = share_error(shares["efficacy"], self.replicates)
        return pd.DataFrame(shares, index=look_numbers(bounds.size))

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
            mean = significant(row["mean"])
            facts[str(name).title()] = mean if row["sd"] < SAME * row["mean"] else f"mean {mean}, {spread}"
        for look, row in self.stops.iterrows() if self._bounds[1].size > 1 else ():
            reasons = [f"{name.replace('_', ' ')} {row[name]:.1%}" for name in row.index.drop("mc_error") if row[name]]
            facts[f"Ended at look {look}"] = ", ".join(reasons) or "none"
        if self.unreached:
            facts["Never reached the event count"] = f"{self.unreached:,} trials"
        return title, facts


class _Endings(NamedTuple):
    """How each simulated trial stood at the look where it ended."""

    z: Floats
    events: NDArray[np.intp]
    date: Floats
    look: NDArray[np.intp]


def simulate_trial(
    comparison: Comparison,
    sizes: tuple[int, int],
    times: AnalysisTimes,
    rule: RejectionRule,
    bounds: Boundaries | None,
    settings: SimulationSettings,
) -> TrialSimulation:
    """Trials that stop at ``bounds``; or with None, have one analysis under ``rule``."""
    upper, lower = (bounds.efficacy, bounds.lower) if bounds else (np.array([rule.z]), np.array([-np.inf]))

    def task(rng: np.random.Generator, rows: int) -> _Endings:
        time, event, entry = generate(rng, rows, comparison.arms, sizes, comparison.schedule)
        event_dates = np.where(event, time + entry, np.inf)
        dates = times.dates(event_dates, entry, comparison.schedule.close)
        ended = _Endings(np.empty(rows), np.empty(rows, np.intp), np.empty(rows), np.empty(rows, np.intp))
        running = np.arange(rows)
        for look in range(upper.size):
            date = dates[running, look]
            known_time, known_event = cut(time, event_dates, entry, date)
            in_vain = np.isinf(date)  # a trial that never has its event count is dated by its last event
            date[in_vain] = np.max(event_dates[in_vain], axis=1, where=known_event[in_vain], initial=0)
            z = batch_log_rank(known_time, known_event, sizes[0], comparison.margin)

            # Every running trial is recorded as ending here. A later look overwrites those that go on.
            ended.z[running], ended.date[running], ended.look[running] = z, date, look + 1
            ended.events[running] = np.count_nonzero(known_event, axis=1)
            going_on = (lower[look] <= rule.sign * z) & (rule.sign * z <= upper[look])
            if look + 1 == upper.size or not going_on.any():
                break
            running, time, event_dates, entry = (each[going_on] for each in (running, time, event_dates, entry))
        return ended

    z, counts, duration, look = settings.run(task, patients=sum(sizes))
    counts_due = np.array([count or 0 for count in times.events])[look - 1]
    return TrialSimulation(
        power=float(rule.rejects(z, upper[look - 1]).mean()),
        in_direction=float(rule.one_way().rejects(z, upper[look - 1]).mean()),
        unreached=int(np.sum(counts < counts_due)),
        n=sum(sizes),
        replicates=settings.replicates,
        seed=settings.seed,
        alpha=rule.alpha,
        sides=rule.sides,
        z=z,
        events=counts,
        duration=duration,
        look=look,
        _bounds=(rule.sign, upper),
        _analysis="Log-rank test",
    )
