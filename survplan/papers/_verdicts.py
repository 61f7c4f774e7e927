"""The one rule by which a computed result is judged against a printed one."""

import math
from dataclasses import dataclass
from decimal import Decimal

VERDICTS = ("matches", "amended", "underspecified", "differs")


@dataclass(frozen=True)
class LedgerRow:
    """One printed result and its verdict. The fields are the columns of ``ledger.csv``."""

    paper: str
    item: str
    cell: str
    printed: str
    computed: float
    tolerance: float
    verdict: str
    note: str

    @property
    def close(self) -> bool:
        return abs(self.computed - float(self.printed)) <= self.tolerance


def decimals_of(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def tolerance_of(printed: str, our_error: float, runs: float) -> float:
    """One unit of the last printed digit, plus three standard errors of the difference between the two runs.

    ``runs`` is our replicates over the paper's, so the paper's variance is ``runs`` times ours.
    """
    return 10.0 ** -decimals_of(printed) + 3 * our_error * math.sqrt(1 + runs)


def verdict_and_note(close: bool, *, correction: str, our_choice: str, cause_of_miss: str) -> tuple[str, str]:
    """Each text is empty if the chapter has no such remark on the cell."""
    if our_choice:
        return "underspecified", our_choice
    if not close:
        return "differs", cause_of_miss or "Cause unknown."
    return ("amended", correction) if correction else ("matches", "")
