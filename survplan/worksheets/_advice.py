"""The planners' errors and warnings, reworded so that their advice can be typed into a worksheet."""

import re

from survplan._core.cautions import FewAtRiskWarning
from survplan._core.display import percent
from survplan._planning.design_family import NotOneUnknownError
from survplan._planning.solver import UnreachableError
from survplan._planning.wording import listed

_INPUT_FOR_ARGUMENT = {"n": "patients", "at": "milestone", "until": "mean_until", "fractions": "looks"}
NOTHING_TO_FIND = (
    "nothing is left to find, since the size, the dates and the power are all given. "
    "Set power=None to find the power, or set patients or follow_up to None to find that"
)
# Each pattern finds advice that names an argument or a class of the library.
_REWORDINGS = {
    r".* enrols (\S+) patients, not n=.*": (
        r"accrual_rate and accrual_time give \1 patients, which differs from patients. "
        "Any two of these fix the third, so set one of them to None"
    ),
    r"Pass looks=plan\.looks.*": (
        "To keep the bounds of a trial that was planned for 80% power, give that power with the rule, as in "
        'looks=sp.Looks([0.5, 1], futility="obrien-fleming", planned_power=0.8), and leave out stop_for_futility'
    ),
    r"count the patients who switch as lost.*": (
        "add the patients who switch to lost, and leave out control_switched and treatment_switched"
    ),
    r"with this treatment model or switching": "with a delay or switching",
    r"try equal arms": "try equal arms, with treated_per_control=1",
    r"needs replicates of .*": "is too close to 100% to be found by simulation: lower it",
    r"(is past the study's end: .*)": r"\1. Check that every time is in the worksheet's unit",
}


def advice_for(trouble: Exception, sides: int) -> str:
    """The sentence for an error or a warning about a test that has so many ``sides``."""
    message = str(trouble)
    match trouble:
        case FewAtRiskWarning() if trouble.finding:
            if "assurance=" in message:
                return f'{trouble.finding}; give an assurance, such as assurance="80%"'
            return (
                f"{trouble.finding}; go by the check by simulation, below. "
                "To try another size, set patients to it and power=None"
            )
        case FewAtRiskWarning():  # with a margin the sheet halves a two-sided alpha, so the sides must be stated
            message = re.sub(
                r"(alpha=|lower alpha to )([\d.e-]*\d)",
                lambda found: f'{found[1]}"{percent(float(found[2]))}" and sides={sides}',
                message,
            )
        case NotOneUnknownError() if not trouble.left_out:
            return NOTHING_TO_FIND
        case NotOneUnknownError():
            inputs = listed([_INPUT_FOR_ARGUMENT.get(name, name) for name in trouble.left_out])
            return f"{inputs} are left out, and a plan can find only one of them: fill in all but one"
        case UnreachableError():
            remedy = "Lengthen the follow-up"
            if trouble.patients_needed:
                remedy = f"Raise patients to about {trouble.patients_needed:,} (or accrual_rate or accrual_time)"
            return f"the goal cannot be reached: the best attainable is {trouble.reached}. {remedy}, or relax the goal"
    for pattern, replacement in _REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    # A message about one argument starts with that argument's name.
    return re.sub(r"^\w+(?= must | has |=)", lambda found: _INPUT_FOR_ARGUMENT.get(found[0], found[0]), message)
