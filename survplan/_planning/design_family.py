"""The designs among which a planner searches: alike in all but the one thing left out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypedDict

import numpy as np

from survplan._core import checks as check
from survplan._models.base import Model
from survplan._planning.design import D
from survplan._planning.schedule import Ramp, fixes_the_rate, round_up

FEWEST_PATIENTS, MOST_PATIENTS = 1e-9, 1e12
NEXT_STEP = 1 + 1e-9  # a size times this lies on the next step of rounding
_SIZES = (FEWEST_PATIENTS, *4.0 ** np.arange(20), MOST_PATIENTS)


class Timing(TypedDict):
    """The five arguments that every design and planner takes."""

    n: float | None
    accrual_rate: float | Ramp | None
    accrual_time: float | None
    follow_up: float | None
    max_follow_up: float | None


def what_is_left_out(
    timing: Timing, *, power_given: bool | None = None, effect_given: bool | None = None, arms: int = 1
) -> str:
    """The name of the one unknown, or an error that says what to drop or add.

    ``power_given`` and ``effect_given`` are None for a planner that cannot solve for that thing.
    """
    rate_given, time_given = fixes_the_rate(timing["accrual_rate"]), timing["accrual_time"] is not None
    sized = timing["n"] is not None or (rate_given and time_given)
    if timing["accrual_rate"] is not None and not (rate_given or time_given):
        raise ValueError("accrual_rate is a relative Ramp, which is only a shape: give accrual_time as well")
    if timing["n"] is not None:
        check.whole("n", timing["n"], at_least=arms)
    # What is missing, and how to supply it. A cap or a common start makes a closing date optional.
    missing = {}
    if not sized:
        missing["accrual_time" if rate_given else "n"] = "the size (n, or both accrual_rate and accrual_time)"
    if effect_given is False:
        missing["hazard_ratio"] = f"hazard_ratio (or {'treatment' if arms == 2 else 'survival'})"
    if power_given is False:
        missing["power"] = "a power"
    needs_closing_date = (rate_given or time_given) and timing["max_follow_up"] is None
    if timing["follow_up"] is None and (needs_closing_date or not missing):
        missing["follow_up"] = "follow_up (or max_follow_up)"
    if len(missing) > 1:
        count = {2: "two", 3: "three", 4: "four"}[len(missing)]
        choices = ", or add ".join(reversed(missing.values()))
        raise ValueError(f"{count} things are left out, and a plan solves for one: add {choices}")
    if not missing:
        raise ValueError(
            "nothing is left to solve for: the size and follow_up are both fixed. Drop follow_up, or leave "
            "the size open (no n, and only one of accrual_rate and accrual_time)"
            + (", or pass power=None to find the power" if power_given else "")
            + (", or drop the effect to find the detectable hazard_ratio" if effect_given else "")
        )
    return next(iter(missing))


def ratio_candidates() -> list[float]:
    """Distances of a hazard ratio from its null, on the log scale."""
    return [1e-9, *doubling(0.02, 10)]


def follow_up_candidates(accrual_time: float, first_events: Model, horizon: float) -> list[float]:
    """Follow-ups from none at all to the ``horizon``, closely spaced once a model's first events have come."""
    early = min(float(first_events.landmarks[4]), horizon)  # when about 3% have had the event
    shortest = 0.0 if accrual_time else max(early * 1e-12, 1e-100)
    return [shortest, *doubling(max(early, 1e-99), min(horizon, 1e100))]


def doubling(first: float, last: float) -> list[float]:
    """Values from ``first`` to ``last``, about two to each doubling."""
    first = min(first, last)
    return np.geomspace(first, last, min(2 + int(2 * math.log2(last / first)), 200)).tolist()


@dataclass(frozen=True)
class DesignFamily(Generic[D]):
    """Designs along one number, their ``position``, which brings the goal nearer as it grows.

    The position is the size if the ``unknown`` is ``n`` or the accrual time. Otherwise it is the follow-up, or the
    distance of the hazard ratio from the margin on the log scale, towards ``effect_sign``. If the unknown is the
    power or the assurance, the family is ``fixed``: every position is the same design.

    ``build`` makes a design from the ``given`` arguments, ``shares`` are the arms' shares of the patients, and the
    search starts from the ``candidates``.
    """

    build: Callable[..., D]
    given: dict[str, Any]
    unknown: str
    shares: Sequence[float] = (1.0,)
    candidates: Sequence[float] = _SIZES
    effect_sign: int = -1

    @property
    def sizing(self) -> bool:
        return self.unknown in ("n", "accrual_time")

    @property
    def fixed(self) -> bool:
        return self.unknown in ("power", "assurance")

    def value(self, position: float) -> float:
        """The unknown, or the size, at a position."""
        if self.unknown == "hazard_ratio":
            return min(max(self.given.get("margin", 1) * math.exp(self.effect_sign * position), 1e-6), 1e6)
        return position

    def design(self, position: float) -> D:
        solved = {} if self.fixed else {"n" if self.sizing else self.unknown: self.value(position)}
        return self.build(**(self.given | solved))

    @cached_property
    def last(self) -> D:
        """The largest or longest design."""
        return self.design(self.candidates[-1])

    def rounded(self, position: float) -> D:
        """The design in whole patients. Rounding lengthens accrual if the rate was given, or else raises the rate."""
        design = self.design(position)
        n = design.schedule.n
        if not self.sizing and isinstance(n, int):  # a whole size that the user fixed stays as it is
            return design
        arms = [round_up(n * share) for share in self.shares]
        changes: dict[str, Any] = {"n": sum(arms)}
        if fixes_the_rate(self.given["accrual_rate"]):
            changes["accrual_rate"] = design.accrual_rate
        if len(arms) == 2:
            changes["allocation"] = arms[1] / arms[0]
        return design.replace(**changes)

    def top_of_step(self, position: float) -> float:
        """The largest position that rounds to the same design."""
        return min(round_up(position * share) / share for share in self.shares) if self.sizing else position
