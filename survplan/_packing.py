"""Sorting simulated patients quickly.

Non-negative floats sort as their bits do. With a patient's flags packed into the lowest bits,
one ``sort`` does the work of an ``argsort`` and a gather for each flag.
"""

import numpy as np
from numpy.typing import NDArray

from survplan._checks import Flags, Floats


def pack(time: Floats, censored: Flags | bool) -> NDArray[np.uint64]:
    """Overwrite ``time`` with keys that order it exactly, events first in a tie. Bit 0 is ``censored``."""
    keys = time.view(np.uint64)
    keys += keys  # the sign bit is spare, so a shift to the left loses nothing
    keys |= censored
    return keys


def sort_one_arm(time: Floats, censored: Flags) -> tuple[NDArray[np.uint64], Flags]:
    """Each row's sorted keys, in place of ``time``, and which of them are events."""
    keys = pack(time, censored)
    keys.sort(axis=1)
    return keys, (keys.astype(np.uint8) & 1) == 0


def sort_two_arms(time: Floats, event: Flags, n_control: int) -> tuple[NDArray[np.uint8], Flags]:
    """Sort each row in place, events first in a tie, and return who is treated and who has an event.

    The times give up their two lowest bits to the flags. Negative times come first, in reverse.
    """
    keys = time.view(np.int64)
    flags = (~event).view(np.uint8) * np.uint8(2)
    flags[:, n_control:] += 1
    keys &= ~3
    keys |= flags
    keys.sort(axis=1)
    low = keys.astype(np.uint8)
    return low & np.uint8(1), (low & 2) == 0
