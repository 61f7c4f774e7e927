"""The rule behind one kind of bound: a spending function, or given z values."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from survplan._core import checks as check
from survplan._core.checks import Floats

_PLAIN = {"obrien-fleming": "O'Brien-Fleming-type spending", "pocock": "Pocock-type spending"}
_WITH_PARAMETER = {"power": "power-family spending", "hwang-shih-decani": "Hwang-Shih-DeCani spending"}
_FORMS = '"obrien-fleming", "pocock", ("power", 3), ("hwang-shih-decani", -4), or a list of z values'


@dataclass(frozen=True)
class Spending:
    """How much of an error has been spent by each fraction of the events."""

    family: str
    parameter: float = 0.0

    def spent(self, total: float, fractions: Floats) -> Floats:
        match self.family:
            case "obrien-fleming":
                return 2 * ndtr(ndtri(total / 2) / np.sqrt(fractions))
            case "pocock":
                return total * np.log1p((math.e - 1) * fractions)
            case "power":
                return total * fractions**self.parameter
        if not self.parameter:
            return total * fractions
        return total * np.expm1(-self.parameter * fractions) / math.expm1(-self.parameter)

    def describe(self) -> str:
        return _PLAIN.get(self.family) or f"{_WITH_PARAMETER[self.family]} with parameter {self.parameter:g}"


BoundRule = Spending | tuple[float, ...]


def bound_rule(name: str, value: Any, interim_looks: int, never: float) -> BoundRule:
    """The argument ``name`` as a rule. In a list, None stands for ``never``, a bound that no trial crosses."""
    if isinstance(value, str) and value in _PLAIN:
        return Spending(value)
    items = list(value) if isinstance(value, list | tuple | np.ndarray) and np.ndim(np.array(value, object)) else None
    if items and isinstance(items[0], str):
        if len(items) == 2 and items[0] in _WITH_PARAMETER:
            limits = {"above": 0, "at_most": 40} if items[0] == "power" else {"at_least": -40, "at_most": 40}
            return Spending(items[0], check.number(f"the parameter of {name}", items[1], **limits))  # type: ignore[arg-type]
    elif items is not None:
        if len(items) != interim_looks:
            raise ValueError(
                f"{name} needs one z value for each of the {interim_looks} interim looks, got {len(items)}. "
                "The last look takes none: it spends the error that is left"
            )
        return tuple(never if z is None else check.number(f"a z value in {name}", z, infinite=True) for z in items)
    raise ValueError(f"{name} must be {_FORMS}, got {check.quote(value)}")
