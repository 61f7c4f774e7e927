"""What every plan offers."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survplan import _checks as check
from survplan._design import Design, Ramp
from survplan._display import Shown, figure
from survplan._plots import axes, style
from survplan._solving import Simulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {"power": "Power", "se": "Projected standard error", "width": "Projected interval width"}


@dataclass(frozen=True, kw_only=True)
class Plan(Shown):
    """A solved design. A solved duration is the exact one; ``n`` is rounded up."""

    solved_for: str
    method: str
    n: int
    n_exact: float
    accrual_rate: float | Ramp | None
    accrual_time: float
    follow_up: float | None
    _simulated: Simulated | None = field(repr=False)

    @property
    def seed(self) -> int | None:
        """The seed of the simulation behind the plan, if there was one."""
        return self._simulated.seed if self._simulated else None

    @property
    @abstractmethod
    def _design(self) -> Design: ...

    @abstractmethod
    def _outcomes(self, design: Any) -> dict[str, float]:
        """What a design achieves by formula, with the measure of the plan's goal first."""

    def what_if(
        self,
        *,
        hazard: Sequence[float] = (0.8, 1.25),
        dropout: Sequence[float] | None = None,
        accrual: Sequence[float] = (0.75, 1.25),
    ) -> pd.DataFrame:
        """What the rounded design achieves if one assumption at a time is off by the given factors.

        ``hazard`` multiplies the event hazard, in both arms of a trial. ``dropout`` multiplies the dropout
        hazard, by 0.5 and 2 if the plan has any. ``accrual`` multiplies the rate over the same period, and so
        the size. The figures come from the formula, also for a plan that was refined by simulation.
        """
        design = self._design
        changes = {"hazard": hazard, "dropout": (0.5, 2) if dropout is None else dropout, "accrual": accrual}
        if not design._models("dropout"):
            if dropout is not None:
                raise ValueError(f"dropout={check.show(dropout)} has no use in a plan without dropout: drop it")
            del changes["dropout"]
        designs = {"as planned": design}
        for name, factors in changes.items():
            for factor in check.vector(name, factors):
                designs[f"{name} × {factor:g}"] = design._varied(name, check.ratio(name, factor))
        rows = [{"n": each._schedule.n} | self._outcomes(each) for each in designs.values()]
        return pd.DataFrame(rows, index=pd.Index(list(designs), name="scenario"))

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the goal's measure against the size, by formula and over the same periods, and return the axes."""
        factors = np.linspace(0.3, 1.7, 29)
        frame = pd.DataFrame([self._outcomes(self._design._varied("accrual", factor)) for factor in factors])
        measure, ax = frame.columns[0], axes(ax)
        ax.plot(self.n * factors, frame[measure], **style(0))
        planned = self.n, self._outcomes(self._design)[measure]
        ax.plot(*planned, "o", color="black")
        ax.annotate(f"Plan: {self.n:,}", planned, (6, -12 if measure == "power" else 6), textcoords="offset points")
        ax.set(xlabel="Patients", ylabel=_AXIS_LABELS[measure])
        return ax

    def _size_facts(self) -> dict[str, str]:
        exact = "" if self.n == self.n_exact else f" ({self.n_exact:,.2f} before rounding)"
        solved = {
            "n": "the size",
            "accrual_time": f"accrual time, {figure(self.accrual_time)} before rounding",
        }
        size = {"Solved for": solved.get(self.solved_for, self.solved_for), "Patients": f"{self.n:,}{exact}"}
        return size | {label: text for label, text in self._design._facts()[1].items() if label != "Patients"}


def plan_fields(unknown: str, exact: Design, rounded: Design, simulated: Simulated | None) -> dict[str, Any]:
    return {
        "solved_for": unknown,
        "n": int(rounded._schedule.n),
        "n_exact": float(exact._schedule.n),
        "accrual_rate": rounded.accrual_rate,
        "accrual_time": exact.accrual_time,
        "follow_up": exact.follow_up,
        "_simulated": simulated,
    }


def time_unit(unit: str) -> str:
    if not isinstance(unit, str) or not unit.strip():
        raise TypeError(f'unit must be a word such as "months", got {check.show(unit)}')
    return unit
