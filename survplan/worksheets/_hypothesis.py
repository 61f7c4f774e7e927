"""What a two-arm trial is to show: its effect, its margin and its direction, checked against one another."""

import math
from dataclasses import dataclass
from typing import Any

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.display import percent
from survplan._planning.thresholds import BEST_RATIO_FOR_NON_INFERIORITY, USUAL_ONE_SIDED
from survplan.pages._output import notice
from survplan.worksheets._typed import percentage_in


@dataclass(frozen=True)
class Aim:
    """Which way the test looks. A benefit is a lower hazard, unless the event is a good one."""

    event_is_good: bool
    test_for_harm: bool

    @property
    def direction(self) -> str:
        return "above" if self.event_is_good != self.test_for_harm else "below"

    @property
    def _sign(self) -> int:
        return 1 if self.direction == "above" else -1

    def _gain(self, ratio: float) -> float:
        """The log hazard ratio, with its sign chosen so that it is positive in the direction tested."""
        return self._sign * math.log(ratio)

    def read_ratio(self, value: Any) -> float:
        if change := percentage_in(value):
            if self.direction == "below" and change >= 1:
                raise ValueError(f"hazard_ratio must be a number such as 0.7, and not a percentage, got {value!r}")
            raise ValueError(
                f"hazard_ratio must be a number, and not a percentage. If the hazard is {percent(change)} "
                f"{'higher' if self._sign > 0 else 'lower'} on treatment, write "
                f"hazard_ratio={1 + self._sign * change:g}"
            )
        return check.positive("hazard_ratio", value)

    def read_margin(self, value: Any, control_survival: float | None) -> float:
        """``control_survival`` serves to convert a margin that was typed as a difference in survival."""
        if not (change := percentage_in(value)) or change >= 1:
            return check.positive("margin", value)
        in_points = "divide the log of the worst acceptable survival by the log of the survival on control"
        if control_survival and 0 < (worst := control_survival + self._sign * change) < 1:
            in_points = f"write margin={math.log(worst) / math.log(control_survival):.3g}"
        raise ValueError(
            f"margin must be a hazard ratio, and not a percentage. If the hazard may be up to {percent(change)} "
            f"{'lower' if self._sign > 0 else 'higher'} on treatment, write margin={1 - self._sign * change:g}. "
            f"If you mean a difference in survival of {100 * change:g} percentage points, {in_points}"
        )

    def require_effect(self, ratio: float, stated: str) -> None:
        """Refuse a ratio on the wrong side of 1. ``stated`` is the input that gave it."""
        if self._gain(ratio) > 0:
            return
        if self.test_for_harm:
            raise ValueError(f"{stated} is no harm, since harm is a ratio {self.direction} 1: leave out test_for_harm")
        if ratio == 1:
            raise ValueError(
                f"{stated} is no benefit, since the arms are then alike. For non-inferiority, give a margin"
            )
        event = "If the event is a good one, such as recovery, set event_is_good=True"
        if self.event_is_good:
            event = "If the event is a bad one, such as death, set event_is_good=False"
        inverse = f"If your ratio is control over treatment, write hazard_ratio={1 / ratio:.3g}. "
        raise ValueError(
            f"{stated} is no benefit, since a benefit is a hazard ratio {self.direction} 1. "
            f"{inverse if stated.startswith('hazard_ratio') else ''}{event}. "
            "For non-inferiority, give a margin. To show that treatment does harm, set test_for_harm=True"
        )

    def require_margin(self, margin: float, ratio: float, stated: str, *, needs_power: bool) -> None:
        """Accept a margin for non-inferiority, or one for superiority by at least that margin."""
        if self.test_for_harm:
            raise ValueError("a margin serves to rule out harm, and test_for_harm to show it: leave out one of them")
        clears_margin = self._gain(ratio) > self._gain(margin)
        if self._gain(margin) > 0 and clears_margin:
            notice(
                "Note",
                f"margin={margin:g} is on the side of benefit, so this plan is for superiority by a margin. "
                "It is not a plan for non-inferiority",
            )
        elif self._gain(margin) >= 0:
            raise ValueError(
                f"for non-inferiority, margin={margin:g} must be a hazard ratio that is worse than 1, such as "
                f"{0.75 if self.event_is_good else 1.3}. For superiority by a margin, hazard_ratio must be "
                f"{self.direction} the margin. For ordinary superiority, leave out margin"
            )
        elif needs_power and not clears_margin:
            raise ValueError(
                f"{stated} is no better than margin={margin:g}, so no size can show non-inferiority. "
                "Give the effect that you expect, which is usually hazard_ratio=1"
            )
        elif self._gain(ratio) > -math.log(BEST_RATIO_FOR_NON_INFERIORITY) + 1e-9:
            raise ValueError(
                f"with a margin, {stated} assumes that the new treatment is much better than control, which would "
                "make the trial far too small if it is only as good. Set hazard_ratio=1 as the effect"
            )


def one_sided_level(alpha: float, sides: int) -> float:
    """The level of a test at a margin, which uses one side of ``alpha``."""
    level = alpha / sides
    if level > USUAL_ONE_SIDED:
        warn(
            f"the margin is tested at a one-sided {percent(level)}, but is usually tested at a one-sided 2.5%. "
            'For that level, write alpha="2.5%" and sides=1',
            InputWarning,
        )
    elif level < USUAL_ONE_SIDED and sides == 2:
        warn(
            f'a margin is tested on one side, so alpha="{percent(alpha)}" with sides=2 gives a one-sided significance '
            f"level of {percent(level)}. If you mean a one-sided {percent(alpha)}, set sides=1",
            InputWarning,
        )
    return level
