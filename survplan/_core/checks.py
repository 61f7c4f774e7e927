"""Argument checks. Every error names the argument, its value and what is allowed."""

import math
import reprlib
from collections.abc import Collection
from datetime import timedelta
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from survplan._core.cautions import InputWarning, warn
from survplan._core.ties import tie_round_off

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
T = TypeVar("T")

SMALLEST, LARGEST = 1e-100, 1e100  # times and rates within these can be multiplied, three at a time, without overflow
_SMALLEST_RATIO, _LARGEST_RATIO = 1e-6, 1e6


def quote(value: object) -> str:
    """A value as an error message quotes it."""
    if isinstance(value, np.timedelta64 | np.datetime64):  # item() would make some of them bare numbers
        return str(value)
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def not_a_span(name: str, value: Any, rule: str = "be a number") -> None:
    """Refuse a time span. NumPy counts its own as integers, in a unit that may be nanoseconds."""
    if not isinstance(value, timedelta | np.timedelta64):
        return
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("M", "Y"):
        how = '`span / np.timedelta64(1, "M")` gives months'
    else:
        how = "`pd.to_timedelta(span) / pd.Timedelta(days=1)` gives days, and days=30.4375 gives months"
    raise TypeError(f"{name} must {rule}, got the time span {value}. Convert it to the unit of your other times: {how}")


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> float:
    """One real number within the bounds, finite unless ``infinite``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    not_a_span(name, value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {quote(value)}")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large to compute with, got {quote(value)}") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise ValueError(f"{name} must be a {'' if infinite else 'finite '}number, got {result}")
    too_low = (above is not None and result <= above) or (at_least is not None and result < at_least)
    too_high = (below is not None and result >= below) or (at_most is not None and result > at_most)
    if too_low or too_high:
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        allowed = " and ".join(f"{word} {bound:,.12g}" for word, bound in bounds.items() if bound is not None)
        raise ValueError(f"{name} must be {allowed}, got {quote(value)}")
    return result


def positive(name: str, value: Any) -> float:
    """A number above 0, far enough from the ends of floating point to be multiplied safely."""
    return number(name, number(name, value, above=0), at_least=SMALLEST, at_most=LARGEST)


def ratio(name: str, value: Any) -> float:
    """A ratio of hazards or of sizes."""
    return number(name, number(name, value, above=0), at_least=_SMALLEST_RATIO, at_most=_LARGEST_RATIO)


def probability(name: str, value: Any) -> float:
    """A number strictly between 0 and 1, with a hint for one typed as a percentage."""
    result = number(name, value)
    if not 0 < result < 1:
        hint = f"; for {result:g}% write {result / 100:g}" if 1 < result < 100 else ""
        raise ValueError(f"{name} must be a probability between 0 and 1 (exclusive), got {quote(value)}{hint}")
    return result


def level(value: Any) -> float:
    """A confidence level, with a warning if it is so low that it may be alpha."""
    result = probability("level", value)
    if result < 0.5:
        warn(
            f"level={result:g} gives a {100 * result:g}% confidence interval. The level is 1 minus alpha, and is 0.95 "
            f"by default. For an alpha of {result:g}, write level={1 - result:g}",
            InputWarning,
        )
    return result


def whole(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the bounds."""
    if not number(name, value, at_least=at_least, at_most=at_most).is_integer():
        raise ValueError(f"{name} must be a whole number, got {quote(value)}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {quote(value)}")
    return bool(value)


def choice(name: str, value: T, options: Collection[T]) -> T:
    """One of a few options."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, str | Real) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {quote(value)}")
    return value


def _array(name: str, values: Any) -> NDArray[Any]:
    """Any array-like as an array, with every kind of missing value as NaN."""
    if np.ma.isMaskedArray(values) and values.dtype.kind not in "mM":
        values = np.ma.filled(values.astype(object), math.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise TypeError(f"{name} must be a flat list of numbers, got {quote(values)}") from None
    if array.dtype.kind in "mO":
        # NumPy turns the numbers in a list into spans if it holds one, so look first at what was given.
        for item in [*values, *array.flat] if isinstance(values, list | tuple) else array.flat:
            not_a_span(name, item, "hold numbers")
    if array.dtype == object:
        items = [math.nan if v is None or type(v).__name__ == "NAType" else v for v in array.flat]
        if all(isinstance(v, Real | np.bool_) for v in items):
            array = np.array(items).reshape(array.shape)
    if array.size == 0:
        raise ValueError(f"{name} is empty: it needs at least one value")
    return array


def numbers(name: str, values: Any, *, at_most: float = math.inf, infinite: bool = False) -> Floats:
    """A number or an array of numbers from 0 to ``at_most``, as a new array of the same shape."""
    array = _array(name, values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold numbers, got {quote(values)}")
    result = array.astype(float) + 0.0  # adding zero turns -0.0 into 0.0
    faults = {
        "missing (NaN)": np.isnan(result),
        "negative": result < 0,
        "infinite": np.isinf(result) & (not infinite),
        f"above {at_most:g}": result > at_most,
    }
    for fault, found in faults.items():
        if found.any():
            first = int(np.flatnonzero(found)[0])
            place = f" at position {first} ({found.sum()} in all)" if result.ndim else ""
            raise ValueError(f"{name} must not be {fault}, got {result.flat[first]:g}{place}")
    return np.asarray(result)


def vector(name: str, values: Any, *, at_most: float = math.inf, infinite: bool = False) -> Floats:
    """As `numbers`, in one dimension; a single number counts as a list of one."""
    result = np.atleast_1d(numbers(name, values, at_most=at_most, infinite=infinite))
    if result.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {result.shape}")
    return result


def flags(name: str, values: Any, length: int) -> Flags:
    """One 0/1 or boolean for each of ``length`` times."""
    array = np.atleast_1d(_array(name, values))
    if array.shape != (length,):
        raise ValueError(f"time and {name} must have the same length, got {length} and {array.shape}")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be 0/1 or boolean, got {quote(array.tolist())}; compare it with a value")
    wrong = np.flatnonzero((array != 0) & (array != 1))
    if wrong.size:
        value = "a missing value (NaN)" if np.isnan(array[wrong[0]]) else quote(array[wrong[0]])
        coded = np.isin(array, (1, 2)).all()
        hint = f"; it looks coded 1/2, so pass `{name} == 2` if 2 marks it" if coded else ""
        raise ValueError(f"{name} must be 0/1 or boolean, got {value} at position {wrong[0]}{hint}")
    return array.astype(bool)


def aligned(**columns: Any) -> None:
    """Refuse pandas Series whose rows are labelled differently: we pair rows by position."""
    indexes = {name: column.index for name, column in columns.items() if hasattr(column, "iloc")}
    names = list(indexes)
    for name in names[1:]:
        first, other = indexes[names[0]], indexes[name]
        if len(first) == len(other) and not first.equals(other):
            raise ValueError(
                f"{names[0]} and {name} are Series with different indexes; take them from one frame, "
                "or pass .to_numpy() to pair them by position"
            )


def observed(time: Any, event: Any) -> tuple[Floats, Flags]:
    """Observed times, tied where they differ only by round-off, and their event flags."""
    times = vector("time", time, at_most=LARGEST)
    events = flags("event", event, times.size)
    aligned(time=time, event=event)
    return tie_round_off(times), events


def lost(values: Any, time: Any, event: Any, events: Flags) -> Flags:
    """Flags for the censored patients who were lost to follow-up."""
    gone = flags("lost", values, events.size)
    aligned(time=time, event=event, lost=values)
    if (gone & events).any():
        raise ValueError(f"lost must mark only censored patients, but position {np.argmax(gone & events)} is an event")
    return gone


def step_function(rates: Any, breaks: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The rates and break points of a step function that starts at time 0."""
    heights = vector("rates", rates, at_most=LARGEST)
    cuts = np.empty(0) if np.shape(breaks) == (0,) else vector("breaks", breaks, at_most=LARGEST)
    if heights.size != cuts.size + 1:
        raise ValueError(f"rates needs one more value than breaks, got {heights.size} rates and {cuts.size} breaks")
    if (np.diff(cuts, prepend=0) <= 0).any():
        raise ValueError(f"breaks must be above 0 and increasing, got {quote(cuts.tolist())}")
    if not heights.any():
        raise ValueError(f"rates must have a value above 0, got {quote(heights.tolist())}")
    return tuple(heights.tolist()), tuple(cuts.tolist())


def set_fields(frozen: object, **values: object) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
