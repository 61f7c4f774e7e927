"""The designs of Zaman et al. (2014): how a label such as "W(1.5, 25) / U(2, 25)" is read, and sampled."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import stats

from survplan._core import checks as check
from survplan._core.checks import Flags, Floats

T = TypeVar("T")

# The designs of each table, labelled as in the paper: the distribution of the event times, then that of censoring.
TABLE_1_DESIGNS = (
    "W(0.5, 1) / U(2, 25)",
    "W(0.5, 25) / U(2, 25)",
    "W(0.5, 50) / U(2, 25)",
    "W(0.5, 100) / U(2, 25)",
    "W(0.5, 400) / U(2, 25)",
    "W(1.5, 0.5) / U(0, 3)",
    "W(1.5, 1.5) / U(0, 10)",
    "W(1.5, 5) / U(2, 25)",
    "W(1.5, 0.5) / U(0, 1.5)",
    "W(1.5, 25) / U(2, 25)",
    "W(1.5, 50) / U(2, 25)",
    "W(1.5, 1.5) / E(1)",
    "W(15, 1.5) / E(0.8)",
    "Llog(1.5, 2) / U(2, 15)",
    "Llog(1.5, 1) / U(2, 2.5)",
    "Llog(1.5, 0.01) / U(2, 5)",
    "Llog(0.5, 1) / U(2, 5)",
    "Llog(0.5, 0.1) / U(2, 5)",
    "Llog(1, 1) / U(2, 50)",
    "Llog(1, 0.1) / U(2, 50)",
)
TABLE_2_DESIGNS = ("E(2) / E(18)", "E(22) / E(10)", "E(20) / E(10)", "E(15) / E(7)", "E(20) / E(15)", "E(15) / E(10)")
# Two designs of Table 1 fit the printed numbers only under other labels.
_RELABELLED = {"W(1.5, 0.5) / U(0, 1.5)": "W(1.5, 1) / U(0, 1.5)", "W(1.5, 1.5) / E(1)": "W(1.5, 1.5) / U(0, 10)"}

_PARAMETERS = {"W": ("shape", "scale"), "Llog": ("shape", "rate"), "U": ("low", "high"), "E": ("rate",)}
_FORMS = {family: f"{family}({', '.join(names)})" for family, names in _PARAMETERS.items()}
_MOST_STEPS = 2000  # every sample has a count for every step, so a longer grid could exhaust the memory


class Design(NamedTuple):
    """One row of a table. ``survival`` and ``censoring`` are frozen SciPy distributions."""

    label: str
    n: int
    survival: Any
    censoring: Any

    def draw(self, rng: np.random.Generator, replicates: int, steps_per_unit: int) -> tuple[Floats, Flags]:
        """Samples of times, counted in steps, and their statuses. Both times are rounded before they are compared."""
        shape = check.whole("replicates", replicates), self.n
        event_step = np.rint(steps_per_unit * self.survival.rvs(shape, rng))
        censoring_step = np.rint(steps_per_unit * self.censoring.rvs(shape, rng))
        step = np.minimum(event_step, censoring_step)
        if step.max() > _MOST_STEPS:
            raise ValueError(
                f"the design {self.label} gives times of up to {step.max() / steps_per_unit:,.0f}, and the replay "
                f"can follow patients only to {_MOST_STEPS // steps_per_unit:,}: use a longer unit of time, "
                "or censor earlier"
            )
        return step, event_step <= censoring_step


def distinct(name: str, values: Any, checked: Callable[[str, Any], T]) -> list[T]:
    """A list of checked values. None may be repeated, since each labels a row or column of its own."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list, got {check.quote(values)}: put it in square brackets")
    items = [checked(f"each of {name}", value) for value in values]
    if not items:
        raise ValueError(f"{name} is empty: it needs at least one value")
    if repeated := [item for item in items if items.count(item) > 1]:
        raise ValueError(f"{name} must not repeat a value, got {repeated[0]!r} more than once")
    return items


def rows_of(designs: Iterable[str], sizes: Iterable[int], relabelled: Mapping[str, str] | None) -> list[Design]:
    """Each design at each size. All are read before any is simulated, so that a typing error is found at once."""
    relabelled = _RELABELLED if relabelled is None else relabelled
    if not isinstance(relabelled, Mapping):
        raise TypeError(f"relabelled must be a dict from one design to another, got {check.quote(relabelled)}")
    for label in (*relabelled, *relabelled.values()):
        _checked_label("each design in relabelled", label)
    sizes = distinct("sizes", sizes, check.whole)
    rows = []
    for label in distinct("designs", designs, _checked_label):
        survival, censoring = _distributions(relabelled.get(label, label))
        rows += [Design(f"{label} / n = {n}", n, survival, censoring) for n in sizes]
    return rows


def _checked_label(name: str, label: Any) -> str:
    if not isinstance(label, str):
        raise TypeError(f"{name} must be text such as 'W(1.5, 25) / U(2, 25)', got {check.quote(label)}")
    try:
        _distributions(label)
    except ValueError as error:
        raise ValueError(f"cannot read the design {label!r}: {error}") from None
    return label


def _distributions(label: str) -> tuple[Any, Any]:
    parts = label.split("/")
    if len(parts) != 2:
        raise ValueError(
            "it needs the distribution of the event times, one slash, and that of the censoring times, "
            "as in 'W(1.5, 25) / U(2, 25)'"
        )
    return _distribution(parts[0].strip()), _distribution(parts[1].strip())


def _distribution(text: str) -> Any:
    """The distribution that we take a text such as ``"W(0.5, 25)"`` to mean."""
    found = re.fullmatch(r"(\w+) *\(([^()]*)\)", text)
    if not found or found[1] not in _FORMS:
        raise ValueError(f"{text!r} has none of the forms {', '.join(_FORMS.values())}")
    family = found[1]
    try:
        values = dict(zip(_PARAMETERS[family], map(float, found[2].split(",")), strict=True))
    except ValueError:
        raise ValueError(f"{text!r} must have the form {_FORMS[family]}, with a number for each name") from None
    if family == "U":
        low = check.number(f"low in {_FORMS[family]}", values["low"], at_least=0)
        high = check.number(f"high in {_FORMS[family]}", values["high"], above=low)
        return stats.uniform(low, high - low)
    for name, value in values.items():
        check.positive(f"{name} in {_FORMS[family]}", value)
    if family == "W":
        return stats.weibull_min(values["shape"], scale=values["scale"])
    if family == "Llog":
        return stats.fisk(values["shape"], scale=1 / values["rate"])
    return stats.expon(scale=1 / values["rate"])
