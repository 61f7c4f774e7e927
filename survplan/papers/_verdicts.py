"""The one rule by which a computed result is judged against a printed one."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

WITHIN, OUTSIDE, NO_TEST = "within", "outside", "no test"
_STANDARD_ERRORS = 3  # in the tolerance of a simulated result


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
    check: str
    quoted: bool

    @property
    def outcome(self) -> "Outcome":
        """The heading under which the row is counted. One that could not fail is never counted as a success."""
        if self.check == OUTSIDE and self.quoted:
            return Outcome.QUOTED
        if self.check != OUTSIDE and self.tolerance > abs(float(self.printed)) / 2:
            return Outcome.UNCHECKED
        if self.check == NO_TEST or self.quoted:
            return Outcome.BY_CONSTRUCTION
        if self.verdict == "underspecified":
            return Outcome.MATCHES_WITH_GUESS if self.check == WITHIN else Outcome.DIFFERS_WITH_GUESS
        by_verdict = {"matches": Outcome.MATCHES, "amended": Outcome.MATCHES_OUR_READING, "differs": Outcome.DIFFERS}
        return by_verdict[self.verdict]


class Outcome(Enum):
    """How a comparison came out: its ``mark`` in a table, and what is said of ``one`` value and of ``several``."""

    MATCHES = "", "matches", "match"
    MATCHES_OUR_READING = "†", "matches only under our reading", "match only under our reading"
    MATCHES_WITH_GUESS = "*", "matches under our guess", "match under our guess"
    BY_CONSTRUCTION = "○", "agrees by construction", "agree by construction"
    UNCHECKED = "?", "cannot be checked", "cannot be checked"
    DIFFERS_WITH_GUESS = "≠*", "differs under our guess", "differ under our guess"
    DIFFERS = "≠", "differs", "differ"
    QUOTED = "◇", "differs, but is only an input or a quotation", "differ, but are only inputs or quotations"

    def __init__(self, mark: str, one: str, several: str) -> None:
        self.mark, self.one, self.several = mark, one, several

    def said_of(self, count: int) -> str:
        return self.one if count == 1 else self.several


OUTCOMES = tuple(Outcome)


def in_words(rows: Iterable[LedgerRow]) -> str:
    """How some rows came out, such as "All 56 values match." Without rows it is empty."""
    counts = Counter(row.outcome for row in rows)
    total = counts.total()
    if len(counts) > 1:
        parts = [f"{counts[outcome]:,} {outcome.said_of(counts[outcome])}" for outcome in OUTCOMES if counts[outcome]]
        return f"Of {total:,} values, {', '.join(parts[:-1])}, and {parts[-1]}."
    subject = {1: "The value", 2: "Both values"}.get(total, f"All {total:,} values")
    return "".join(f"{subject} {outcome.said_of(total)}." for outcome in counts)


class Printed(NamedTuple):
    """A value as the paper prints it. Its ``kind`` is empty, ``"count"``, ``"two digits"`` or ``"hedged"``."""

    text: str
    kind: str

    @property
    def last_unit(self) -> float:
        """One unit of the last digit that the paper vouches for."""
        number = Decimal(self.text)
        if self.kind == "count" or (self.kind == "two digits" and not number):
            return 0.0
        if self.kind == "two digits":  # such a table drops trailing zeros: 2 stands for 2.0
            return 10.0 ** (number.adjusted() - 1)
        if self.kind == "hedged" and "." not in self.text:  # the zeros of "around 700" only hold places
            number = number.normalize()
        return 10.0 ** int(number.as_tuple().exponent)

    def tolerance(self, our_error: float, runs: float) -> float:
        """That unit, plus three standard errors of the difference between the two runs.

        ``runs`` is our replicates over the paper's, so the paper's variance is ``runs`` times ours.
        """
        return self.last_unit + _STANDARD_ERRORS * our_error * math.sqrt(1 + runs)


class Remarks(NamedTuple):
    """What a chapter says of one cell. Each is empty if it says nothing."""

    amended: str
    underspecified: str
    differs: str
    inputs: str
    no_test: str
    quoted: str


def decimals_of(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def judge(computed: float, printed: float, tolerance: float, remarks: Remarks) -> tuple[str, list[str], str]:
    """The verdict, the notes that explain it, and how the check came out."""
    close = abs(computed - printed) <= tolerance
    if remarks.underspecified:
        verdict, note = "underspecified", remarks.underspecified
    elif not close:
        verdict, note = "differs", remarks.differs or ("" if remarks.quoted else "Cause unknown.")
    else:
        verdict, note = "amended" if remarks.amended else "matches", remarks.amended
    if not close:
        check = OUTSIDE
    elif remarks.no_test or (tolerance > 0 and tolerance >= abs(printed)):  # even a result of 0 would agree
        check = NO_TEST
    else:
        check = WITHIN
    return verdict, [each for each in (note, remarks.inputs, remarks.no_test, remarks.quoted) if each], check
