"""A log-rank plan's analyses, laid out look by look."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from survplan._core.checks import Floats
from survplan._core.figure_style import given_or_new_axes, line_style
from survplan._planning.boundaries import Boundaries, Stopping
from survplan._planning.looks import look_numbers
from survplan._two_arms.log_rank import LogRankTest, drift_per_event
from survplan._two_arms.sequential import SequentialTest, whole_events
from survplan._two_arms.trial import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALMOST_ALL = 1 - 1e-6  # of the events that a trial can expect: a higher count has no date


@dataclass(frozen=True)
class LookByLook:
    """The analyses of a ``trial`` that is planned on so many ``events``, with ``method``'s view of each."""

    trial: Trial
    events: float
    bounds: Boundaries
    method: str

    @cached_property
    def _test(self) -> SequentialTest:
        return SequentialTest(self.trial.comparison.at_close, self.bounds.fractions, self.method)

    @cached_property
    def _stopping(self) -> Stopping:
        return self._test.stopping(self.bounds, self.trial.schedule.n)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        return np.array(whole_events(self.bounds.fractions, self.events))

    def by_look(self) -> pd.DataFrame:
        counts = self.counts
        dates = self._no_later_than_the_end(self._test.dates)
        futility = np.where(self.bounds.futility > -np.inf, self.bounds.futility, np.nan)
        at_futility = [np.nan if np.isnan(z) else self._success_later(look, z) for look, z in enumerate(futility[:-1])]
        columns = {
            "events": counts,
            "date": dates,
            "patients": self._enrolled(dates),
            "efficacy": self.bounds.efficacy,
            "futility": futility,
            "hazard_ratio": self._as_ratio(self.bounds.efficacy, counts),
            "power": np.cumsum(self._stopping.success),
            "futility_hazard_ratio": self._as_ratio(futility, counts),
            "nominal_p": self.bounds.rule.sides * ndtr(-self.bounds.efficacy),
            "conditional_power": [*at_futility, np.nan],
        }
        return pd.DataFrame(columns, index=look_numbers(len(counts)))

    def on_average(self) -> pd.DataFrame:
        null = self.trial.replace(hazard_ratio=self.trial.margin).comparison
        counts = np.array(self.bounds.fractions) * self.events
        null_counts = counts.copy()
        null_dates = [null.date_of(count) if count < _ALMOST_ALL * null.most_events else math.inf for count in counts]
        if len(counts) == 1 or self.trial.follow_up is None:  # the last analysis is then not timed by its events
            null_counts[-1], null_dates[-1] = null.at_close.events, self.trial.schedule.close
        rows = {
            "null": self._averages(self.bounds.stopping(np.zeros(len(counts))).ending, null_counts, null_dates),
            "alternative": self._averages(self._stopping.ending, counts, self._test.dates),
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["events", "duration", "patients"]).rename_axis("truth")

    def under(self, truth: Trial, final: LogRankTest | None = None) -> dict[str, float]:
        """What happens at the plan's own event counts and bounds, if the trial is really like ``truth``.

        ``final`` is the last test, if that does not fall at the last count.
        """
        final = final or self._final_test(truth)
        # A look that is due at more events than this trial can expect does not take place.
        held = [*np.flatnonzero(self.counts[:-1] < _ALMOST_ALL * final.events), len(self.counts) - 1]
        counts = np.append(self.counts[held[:-1]], final.events)
        fractions = tuple((counts / final.events).tolist())
        bounds = replace(
            self.bounds, fractions=fractions, efficacy=self.bounds.efficacy[held], futility=self.bounds.futility[held]
        )
        test = SequentialTest(final, fractions, self.method)
        stopping = test.stopping(bounds, truth.schedule.n)
        events, duration, _ = self._averages(stopping.ending, counts, test.dates)
        return {
            "power": float(stopping.success.sum()),
            "early_efficacy": float(stopping.success[:-1].sum()),
            "early_futility": float(stopping.futility[:-1].sum()),
            "events": events,
            "duration": duration,
        }

    def _final_test(self, truth: Trial) -> LogRankTest:
        """At the planned event count; or when all follow-up is over, if the plan says so or the count never comes."""
        comparison, count = truth.comparison, int(self.counts[-1])
        if truth.schedule.ends_with_follow_up or count >= _ALMOST_ALL * comparison.most_events:
            return comparison.test_on(math.inf)
        return comparison.test_at(count)

    def conditional_power(self, look: int, observed: float, hazard_ratio: float | None) -> float:
        """At ``look``, counted from 0. Without a ``hazard_ratio``, the planned effect holds from there on."""
        z = self._drift_per_event(observed) * math.sqrt(self.counts[look])
        return self._success_later(look, z, hazard_ratio)

    def _success_later(self, look: int, z: float, hazard_ratio: float | None = None) -> float:
        """From how much the score, Z times the root of the events, is expected to grow by each later look."""
        ratio = hazard_ratio or self.trial.comparison.ratio
        if ratio is not None:
            scores = self._drift_per_event(ratio) * self.counts
        else:  # the planned effect changes with time, so each look has a mean of its own
            scores = self._test.means_and_sds(self.bounds, self.trial.schedule.n)[0] * np.sqrt(self.counts)
        return self.bounds.success_later(look, z, self.counts.astype(float), scores[look + 1 :] - scores[look])

    def _drift_per_event(self, ratio: float) -> float:
        """By Schoenfeld's formula, and positive in the direction tested."""
        return self.bounds.rule.sign * drift_per_event("schoenfeld", ratio, self.trial.margin, self.trial.allocation)

    def _averages(self, ending: Floats, counts: Floats, dates: list[float]) -> list[float]:
        """The mean events, duration and patients of trials that end at each look with these probabilities."""
        on, possible = self._no_later_than_the_end(dates), ending > 0  # an impossible look may have no finite date
        return [float(ending @ counts), float(ending[possible] @ on[possible]), float(ending @ self._enrolled(on))]

    def plot(self, ax: "Axes | None") -> "Axes":
        frame, ax = self.by_look(), given_or_new_axes(ax)
        bounds = {"Stop for efficacy, above": frame["efficacy"]}
        if frame["futility"].notna().any():
            bounds["Stop for futility, below"] = frame["futility"]
        if self.bounds.rule.sides == 2:
            bounds["Stop for the opposite effect, below"] = -frame["efficacy"]
        for i, (label, z) in enumerate(bounds.items()):
            ax.plot(frame["events"], z.where(np.isfinite(z)), marker="osv"[i], label=label, **line_style(i))
        ax.axhline(self.bounds.rule.z, color="black", linewidth=0.6, label="With one analysis")
        ax.set(xlabel="Events", ylabel="Z, positive in the direction tested", xlim=(0, 1.05 * frame["events"].max()))
        ax.margins(y=0.15)
        ax.legend()
        return ax

    def _no_later_than_the_end(self, dates: list[float]) -> Floats:
        """With a cap on each patient's time, nothing happens once the last to enter has reached it."""
        return np.minimum(dates, self.trial.schedule.last_exit)

    def _enrolled(self, dates: Floats) -> Floats:
        schedule = self.trial.schedule
        return schedule.n * schedule.enrolled(np.minimum(dates, schedule.accrual_time))

    def _as_ratio(self, z: Floats, events: NDArray[np.int64]) -> Floats:
        """The observed hazard ratio that gives this z, by Schoenfeld's variance."""
        allocation = self.trial.allocation
        return self.trial.margin * np.exp(self.bounds.rule.sign * z * (1 + allocation) / np.sqrt(allocation * events))
