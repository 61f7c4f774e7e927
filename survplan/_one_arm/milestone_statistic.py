"""The test of survival at a milestone against a historical value."""

import math

from survplan._core import checks as check
from survplan._core.intervals import transform_named
from survplan._one_arm.cohort import Cohort
from survplan._planning.normal_statistic import Statistic


def milestone_statistic(cohort: Cohort, at: float, historical: float, transform: str) -> Statistic:
    """The gap from the historical value over its standard error, both on the scale of ``transform``."""
    scale, null = transform_named(transform), check.probability("historical", historical)
    survival, variance = cohort.at_milestone(at)
    if math.isclose(survival, null, rel_tol=1e-12):
        return Statistic(0.0)
    gap = abs(scale.forward(survival) - scale.forward(null))
    return Statistic(float(gap / scale.slope(survival) / math.sqrt(variance)))
