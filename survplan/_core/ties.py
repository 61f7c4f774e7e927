"""Times that differ only by round-off, such as 3.3 - 1.1 and 2.2, count as one.

The rule is that of ``aeqSurv`` in R's survival package: a gap of at most 1.5e-8 of the mean distinct time. It differs
in two ways. R also ties any gap below 1.5e-8, which depends on the time unit. And one huge time makes R tie times as
far apart as 1 and 2, so here two times must also agree to four digits, unless the first is 0.
"""

import numpy as np
from numpy.typing import NDArray

ROUND_OFF = float(np.sqrt(np.finfo(float).eps))
_Times = NDArray[np.float64]


def _same(one: _Times, other: _Times, mean: float) -> NDArray[np.bool_]:
    gap, earlier = np.abs(one - other), np.minimum(one, other)
    return (gap <= ROUND_OFF * mean) & ((gap <= 1e-4 * earlier) | (earlier == 0))


def tie_round_off(times: _Times) -> _Times:
    """The times, with one value for each run of them that differ only by round-off."""
    distinct, place = np.unique(times, return_inverse=True)
    later, mean = distinct[1:], distinct.mean()
    joins = _same(distinct[:-1], later, mean) | _same(distinct[:1], later, mean)
    run = np.append(0, np.cumsum(~joins))
    values = distinct[np.append(True, ~joins)]
    # A run takes its value with the fewest digits, so that a row of a result can be looked up as 2.2.
    for i in np.flatnonzero(joins) + 1:
        values[run[i]] = min(values[run[i]], distinct[i], key=lambda value: len(str(value)))
    return values[run[place]]


def snap(chosen: _Times, distinct: _Times) -> _Times:
    """The ``chosen`` times, each moved onto any of the sorted ``distinct`` times that it misses by round-off."""
    nearest = distinct[((distinct[:-1] + distinct[1:]) / 2).searchsorted(chosen)]
    return np.where(_same(chosen, nearest, distinct.mean()), nearest, chosen)
