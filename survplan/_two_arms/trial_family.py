"""The two-arm trials among which a planner searches."""

from dataclasses import replace
from typing import Any

from survplan._planning.design_family import DesignFamily, Timing, doubling, what_is_left_out
from survplan._two_arms.trial import Trial


def trials_with(arms: dict[str, Any], timing: Timing, power_given: bool, direction: str | None) -> DesignFamily[Trial]:
    """The trials that differ in whatever ``arms`` and ``timing`` leave out."""
    effect_given = arms["hazard_ratio"] is not None or arms["treatment"] is not None
    unknown = what_is_left_out(timing, power_given=power_given, effect_given=effect_given, arms=2)
    allocation = arms["allocation"]
    family = DesignFamily(Trial, {**arms, **timing}, unknown, (1 / (1 + allocation), allocation / (1 + allocation)))
    if unknown == "hazard_ratio":
        return replace(family, candidates=[1e-9, *doubling(0.02, 10)], effect_sign=1 if direction == "above" else -1)
    if unknown == "follow_up":
        example = family.design(1.0)
        horizon = example.comparison.horizon
        early = min(float(example.control.landmarks[4]), horizon)  # when about 3% have had the event
        shortest = 0.0 if example.accrual_time else max(early * 1e-12, 1e-100)
        return replace(family, candidates=[shortest, *doubling(max(early, 1e-99), min(horizon, 1e100))])
    return family
