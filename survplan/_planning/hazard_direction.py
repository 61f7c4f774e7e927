"""Which way a test of a hazard ratio looks, and whether the assumed effect lies that way."""

import math

from survplan._core.cautions import InputWarning, warn
from survplan._planning.rejection import RejectionRule


def effect_sign(log_effect: float) -> int:
    """Whether the hazard ratio is above the margin (1), below it (-1), or on it (0)."""
    return (log_effect > 1e-11) - (log_effect < -1e-11)


def hazard_ratio_rule(
    sign: int, margin: float, alpha: float, sides: int, direction: str | None, *, spelled_out: bool = False
) -> RejectionRule:
    """The rule for an effect of this ``sign``.

    With no ``direction`` it looks below a non-inferiority margin, and otherwise towards the effect. A higher
    hazard is ``spelled_out`` if it comes as two curves of which one is always the worse. That is seldom a slip.
    """
    if direction is not None:
        return RejectionRule(alpha, sides, direction)
    if sign <= 0 or margin > 1:  # to prove a treatment worse than its margin is no success
        return RejectionRule(alpha, sides, "below", either_way=sides == 2 and sign <= 0)
    rule = RejectionRule(alpha, sides, "above", either_way=sides == 2)
    if margin < 1 or (sides == 1 and not spelled_out):
        null = "the hazard ratio is above 1" if margin == 1 else f"the hazard ratio is above margin={margin:g}"
        warn(
            f"{null}, so this test looks for a higher hazard. If you mean that, "
            'pass direction="above"; to test for a lower hazard, pass direction="below"',
            InputWarning,
        )
    return rule


def require_effect(ratio: float | None, sign: int, margin: float, rule: RejectionRule) -> None:
    """Refuse an effect for which no size gives power. ``ratio`` is None without proportional hazards."""
    if ratio is not None and math.isclose(ratio, margin, rel_tol=1e-9):
        raise ValueError(
            f"hazard_ratio={ratio:g} equals margin={margin:g}, the hazard ratio under the null, so no size gives "
            "power; assume an effect, or set a non-inferiority margin above the hazard ratio"
        )
    effect = "treatment" if ratio is None else f"hazard_ratio={ratio:g}"
    if sign > 0 and rule.direction == "below" and margin > 1:
        raise ValueError(
            f"{effect} is worse than the non-inferiority margin={margin:g}, so no size can show non-inferiority; "
            'to show a ratio above the margin, pass direction="above"'
        )
    if sign == -rule.sign:
        raise ValueError(
            f"{effect} is not {rule.direction} margin={margin:g}, the hazard ratio under the null, so no size can "
            "show that it is; check the effect, margin and direction"
        )
