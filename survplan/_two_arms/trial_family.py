"""The two-arm trials among which a planner searches."""

from dataclasses import replace
from typing import Any

from survplan._core import checks as check
from survplan._planning.design_family import (
    DesignFamily,
    Timing,
    follow_up_candidates,
    ratio_candidates,
    what_is_left_out,
)
from survplan._two_arms.trial import Trial


def trials_with(arms: dict[str, Any], timing: Timing, power_given: bool, effect_sign: int) -> DesignFamily[Trial]:
    """The trials that differ in whatever ``arms`` and ``timing`` leave out.

    An unknown hazard ratio is sought above the margin if ``effect_sign`` is 1, and below it if -1.
    """
    effect_given = arms["hazard_ratio"] is not None or arms["treatment"] is not None
    unknown = what_is_left_out(timing, power_given=power_given, effect_given=effect_given, arms=2)
    allocation = check.ratio("allocation", arms["allocation"])
    family = DesignFamily(Trial, {**arms, **timing}, unknown, (1 / (1 + allocation), allocation / (1 + allocation)))
    if unknown == "hazard_ratio":
        return replace(family, candidates=ratio_candidates(), effect_sign=effect_sign)
    if unknown == "follow_up":
        example = family.design(1.0)
        candidates = follow_up_candidates(example.schedule.accrual_time, example.control, example.comparison.horizon)
        return replace(family, candidates=candidates)
    return family
