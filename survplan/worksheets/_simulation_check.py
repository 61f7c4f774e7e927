"""A test's power and type I error by simulation, from the same runs as its warnings and its protocol text."""

from typing import Any

from survplan._core.display import percent
from survplan._planning.analysis import PlannedTest
from survplan._planning.protocol import sides_word
from survplan.pages._output import say


def show_check(test: PlannedTest[Any], studies: str) -> None:
    """``studies`` says what was simulated, in the plural."""
    runs, error = test.runs, test.simulated_errors[0]
    verdict = f"That supports the formula's {test.formula_power:.1%}."
    if test.is_simulated:
        verdict = "This is the power that the protocol text states."
    elif test.runs_contradict_formula:
        verdict = f"The formula gives {test.formula_power:.1%}, so check the plan with another seed."
    say(f"""
        In {runs.replicates:,} simulated {studies}, the power is **{runs.in_direction:.1%}** (Monte Carlo standard error
        {100 * runs.mc_error:.1f} percentage points). {verdict}
        Under the null hypothesis, the type I error{error.scope} is **{error.found:.1%}**, for a
        {sides_word(test.rule)}-sided significance level of {percent(error.nominal)} (standard error
        {100 * error.mc_error:.1f} points).
    """)
