"""The family of single-arm studies that a planner searches."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from survplan._checks import Floats
from survplan._one_arm.study import Study
from survplan._solving import Needed, Problem, what_is_left_out


def study_problem(at: float, survival: Any, dropout: Any, **timing: Any) -> Problem[Study]:
    """The studies that differ in whatever ``timing`` leaves out, all of which must reach time ``at``."""
    unknown = what_is_left_out(**timing)

    def design(x: float) -> Study:
        solved = {"follow_up" if unknown == "follow_up" else "n": x}
        return Study(survival=survival, dropout=dropout, **(timing | solved))

    problem = Problem(unknown, design, timing["accrual_rate"] is not None)
    if unknown == "follow_up":  # once the last patient has reached the milestone, waiting adds nothing
        problem = replace(problem, candidates=[0.0 if design(at).accrual_time else at, at])
    design(problem.candidates[-1])._usable("at", at)
    return problem


def at_milestone(at: float, needed: Callable[[Study, Floats], float]) -> Needed[Study]:
    """``needed``, made infinite for a study that closes before anyone reaches time ``at``."""

    def guarded(study: Study) -> float:
        schedule = study._schedule
        too_short = schedule.entry and at > schedule.close * (1 - 1e-9)
        return math.inf if too_short else needed(study, np.array([at]))

    return guarded
