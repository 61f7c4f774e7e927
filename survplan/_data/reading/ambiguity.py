"""Choosing between two ways to read a column, without guessing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survplan._core.checks import Floats
from survplan._data.reading.cells import Column

# A reading turns values into numbers. It gives NaN for the first that it cannot read, and may then stop.
Reading = Callable[[NDArray[Any]], Floats]


def only_reading(columns: list[Column], readings: dict[Any, Reading], kind: str, option: str) -> list[Floats]:
    """The columns under the one reading that fits every value; an error if none does, or two that differ."""
    fitting, failures = [], []
    for read in readings.values():
        results = [read(column.values) for column in columns]
        unread = [
            (column, int(np.argmax(np.isnan(result))))
            for column, result in zip(columns, results, strict=True)
            if np.isnan(result).any()
        ]
        if unread:
            failures.append(unread[0])
        else:
            fitting.append(results)
    if not fitting:
        for column, i in failures:
            if all(np.isnan(read(column.values[i : i + 1])[0]) for read in readings.values()):
                given = f" under {option}={next(iter(readings))!r}" if len(readings) == 1 and option else ""
                raise column.fault(i, f"which is not a {kind}{given}")
        (column, i), (other, j) = failures
        raise column.fault(i, f"and {other.quote(j)} writes a {kind} the other way: make them agree")
    for column, first, last in zip(columns, fitting[0], fitting[-1], strict=True):
        if (first != last).any():
            i = int(np.argmax(first != last))
            choices = " or ".join(f"{option}={key!r}" for key in readings)
            meaning = "day-first or month-first" if kind == "date" else f"{first[i]:g} or {last[i]:g}"
            raise column.fault(i, f"which could be {meaning}: pass {choices}")
    return [result[column.codes] for column, result in zip(columns, fitting[0], strict=True)]
