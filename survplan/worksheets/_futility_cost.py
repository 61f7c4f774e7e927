"""What ``stop_for_futility=True`` costs, in the planner's own trial."""

from survplan._core.units import time_words
from survplan._planning.wording import listed
from survplan._two_arms.trial_plans import PowerPlan


def futility_cost(plan: PowerPlan, without: PowerPlan, wrongly_stopped: float, unit: str | None) -> str:
    """Compare the ``plan`` with the same one ``without`` a futility rule.

    ``unit`` is None if the plans have no calendar, and stand for their events alone.
    """
    assert plan.looks
    interim = plan.analyses.iloc[:-1]
    ratios = listed([f"{each:.3f}" for each in interim["futility_hazard_ratio"]])
    powers = listed([f"{each:.0%}" for each in interim["conditional_power"]])
    fractions = ", ".join(f"{each:.6g}" for each in plan.looks.fractions)
    return (
        "stop_for_futility=True uses O'Brien-Fleming-type beta spending, which can stop a trial that is far from "
        f"hopeless. Its interim bounds are at observed hazard ratios of about {ratios}, "
        f"where the conditional power is still {powers}. "
        f"It stops {wrongly_stopped:.0%} of trials in which the assumed effect is real, and it changes "
        f"{_change(plan, without, unit)}. For a milder rule, leave out stop_for_futility, put the line "
        f'import survplan as sp at the top of the cell, and write looks=sp.Looks([{fractions}], futility=("power", 3))'
    )


def _change(plan: PowerPlan, without: PowerPlan, unit: str | None) -> str:
    """The change in whatever the plans were solved for."""
    if unit is None:
        return f"the number of events from {without.events:,} to {plan.events:,}"
    match plan.solved_for:
        case "power":
            return f"the power from {without.power:.1%} to {plan.power:.1%}"
        case "hazard_ratio":
            return f"the detectable hazard ratio from {without.hazard_ratio:.3f} to {plan.hazard_ratio:.3f}"
        case "follow_up":
            before, after = (time_words(each.follow_up or 0, unit) for each in (without, plan))
            return f"the follow-up from {before} to {after}"
    return f"the size from {without.n:,} to {plan.n:,} patients"
