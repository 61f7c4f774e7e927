"""What programs and registries write where a value is missing."""

import string
from collections.abc import Collection

import numpy as np

from survplan._core.checks import Flags
from survplan._data.reading.cells import Column, fold

UNSAVED = "#formula"  # stands for a workbook's formula that has no saved value
BLANKS = {"", UNSAVED, "#n/a", "#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!"}  # with Excel's errors
SIGNS = {"na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "--", *".?-–—"}
GAP_WORDS = BLANKS | SIGNS | {"missing", "unknown", "unk"}

_PHRASES = {
    *(f"not {word}" for word in ("available", "applicable", "reported", "evaluated", "recorded", "known", "stated")),
    *("not collected", "not allowed to collect", "unspecified", "unavailable", "no data", "blank(s)"),
}
# TCGA and cBioPortal put theirs in brackets. The GDC writes '--, SAS and Stata .a to .z, and databases \N.
REGISTRY_SIGNS = {
    *(f"[{phrase}]" for phrase in (*_PHRASES, "unknown", "discrepancy", "pending", "completed", "redacted")),
    *(f".{letter}" for letter in string.ascii_lowercase + "_"),
    *("'--", "\\n"),
}
REGISTRY_WORDS = _PHRASES | REGISTRY_SIGNS
ANY_GAP = GAP_WORDS | REGISTRY_WORDS


def gaps(column: Column, words: Collection[str] = ANY_GAP) -> Flags:
    """Which rows hold one of these words."""
    values = column.values
    found = np.zeros(len(values), bool)
    # None of the words starts with a digit, and most cells of a large file do.
    possible = (values < "0") | (values >= ":") if column.is_text else ~found
    found[possible] = [fold(value) in words for value in values[possible]]
    return found[column.codes]
