"""The designs among which a planner searches: alike in all but the one thing left out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypedDict

import numpy as np

from survplan._core import checks as check
from survplan._planning.design import D
from survplan._planning.schedule import Ramp, round_up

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


def what_is_left_out(timing: Timing, *, effect_given: bool = True, two_arms: bool = False) -> str:
    """The name of the one unknown, or an error that says what to drop or add."""
    rate_given, time_given = timing["accrual_rate"] is not None, timing["accrual_time"] is not None
    sized = timing["n"] is not None or (rate_given and time_given)
    if timing["n"] is not None:
        check.whole("n", timing["n"], at_least=2 if two_arms else 1)
    if sized and effect_given:
        if timing["follow_up"] is None:
            return "follow_up"
        raise ValueError(
            "nothing is left to solve for: the size and follow_up are both fixed. Drop follow_up, or leave "
            "the size open (no n, and only one of accrual_rate and accrual_time)"
            + (", or drop the effect to find the detectable hazard_ratio" if two_arms else "")
        )
    if not (sized or effect_given):
        raise ValueError("two things are left out: add hazard_ratio (or treatment), or fix the size with n")
    if (rate_given or time_given) and timing["follow_up"] is None and timing["max_follow_up"] is None:
        other = "hazard_ratio" if sized else "the size (n, or both accrual_rate and accrual_time)"
        raise ValueError(f"two things are left out: add follow_up (or max_follow_up), or add {other}")
    if sized:
        return "hazard_ratio"
    return "accrual_time" if rate_given else "n"


def doubling(first: float, last: float) -> list[float]:
    """Values from ``first`` to ``last``, about two to each doubling."""
    first = min(first, last)
    return np.geomspace(first, last, min(2 + int(2 * math.log2(last / first)), 200)).tolist()


@dataclass(frozen=True)
class DesignFamily(Generic[D]):
    """Designs along one number, their ``position``, which brings the goal nearer as it grows.

    The position is the size if the ``unknown`` is ``n`` or the accrual time. Otherwise it is the follow-up, or the
    distance of the hazard ratio below the margin on the log scale. ``build`` makes a design from the ``given``
    arguments, ``shares`` are the arms' shares of the patients, and the search starts from the ``candidates``.
    """

    build: Callable[..., D]
    given: dict[str, Any]
    unknown: str
    shares: Sequence[float] = (1.0,)
    candidates: Sequence[float] = _SIZES

    @property
    def sizing(self) -> bool:
        return self.unknown in ("n", "accrual_time")

    def design(self, position: float) -> D:
        if self.unknown == "hazard_ratio":
            solved = {"hazard_ratio": max(self.given["margin"] * math.exp(-position), 1e-6)}
        else:
            solved = {"n" if self.sizing else self.unknown: position}
        return self.build(**(self.given | solved))

    def rounded(self, position: float) -> D:
        """The design in whole patients. Rounding lengthens accrual if the rate was given, or else raises the rate."""
        design = self.design(position)
        n = design.schedule.n
        if not self.sizing and isinstance(n, int):  # a whole size that the user fixed stays as it is
            return design
        arms = [round_up(n * share) for share in self.shares]
        gives_way = "accrual_rate" if self.given["accrual_rate"] is None else "accrual_time"
        changes: dict[str, Any] = {"n": sum(arms), gives_way: None}
        if len(arms) == 2:
            changes["allocation"] = arms[1] / arms[0]
        return replace(design, **changes)

    def top_of_step(self, position: float) -> float:
        """The largest position that rounds to the same design."""
        return min(round_up(position * share) / share for share in self.shares) if self.sizing else position
