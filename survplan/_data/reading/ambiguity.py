"""Choosing between two ways to read a column, without guessing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survplan._core.checks import Floats
from survplan._data.reading.cells import Column, first_true

# A reading turns values into numbers, under one choice. It gives NaN for the first that it cannot read, and may stop.
Reading = Callable[[NDArray[Any], Any], Floats]
Failure = tuple[Column, int]  # a value that could not be read: its column, and its place among that column's values


def only_reading(columns: list[Column], read: Reading, choices: list[Any], kind: str, option: str) -> list[Floats]:
    """The columns under the one reading that fits every value; an error if none does, or two that differ.

    ``choices`` has one or two values of the argument ``option``, each of which gives a reading.
    ``kind`` is "number" or "date".
    """
    fitting, failures = [], []
    for choice in choices:
        results = [read(column.values, choice) for column in columns]
        for column, result in zip(columns, results, strict=True):
            if np.isnan(result).any():
                failures.append((column, first_true(np.isnan(result))))
                break
        else:
            fitting.append(results)
    if not fitting:
        raise _no_reading(failures, read, choices, kind, option)

    for column, one, other in zip(columns, fitting[0], fitting[-1], strict=True):
        if (one != other).any():
            i = first_true(one != other)
            either = " or ".join(f"{option}={choice!r}" for choice in choices)
            meaning = "day-first or month-first" if kind == "date" else f"{one[i]:g} or {other[i]:g}"
            raise column.fault(i, f"which could be {meaning}: pass {either}")
    return [result[column.codes] for column, result in zip(columns, fitting[0], strict=True)]


def _no_reading(failures: list[Failure], read: Reading, choices: list[Any], kind: str, option: str) -> ValueError:
    """The error when each reading fails: either some value suits none, or two values need different readings."""
    for column, i in failures:
        alone = column.values[i : i + 1]
        if all(np.isnan(read(alone, choice)).all() for choice in choices):
            given = f" under {option}={choices[0]!r}" if len(choices) == 1 else ""
            return column.fault(i, f"which is not a {kind}{given}")
    (column, i), (other, j) = failures
    return column.fault(i, f"and {other.quote(j)} writes a {kind} the other way: make them agree")
