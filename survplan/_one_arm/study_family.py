"""The single-arm studies among which a planner searches."""

from dataclasses import replace

from survplan._models.base import Model
from survplan._one_arm.study import Study
from survplan._planning.design_family import DesignFamily, Timing, what_is_left_out


def studies_reaching(
    at: float, survival: Model, dropout: Model | None, timing: Timing, power_given: bool | None = None
) -> DesignFamily[Study]:
    """The studies that differ in whatever ``timing`` leaves out. The longest must reach time ``at``."""
    unknown = what_is_left_out(timing, power_given=power_given)
    family = DesignFamily(Study, {"survival": survival, "dropout": dropout, **timing}, unknown)
    if unknown == "follow_up":  # once the last patient has reached the milestone, waiting adds nothing
        shortest = 0.0 if family.design(at).accrual_time else at
        family = replace(family, candidates=[shortest, at])
    family.last.cohort.usable_times("at", at)
    return family
