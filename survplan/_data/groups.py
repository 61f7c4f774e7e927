"""The groups of a plot: their order, and labels that fit."""

import re
import textwrap
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from survplan._core.checks import Flags

MAX_GROUPS = 20
# A minus sign counts only at the start of a word, so that "arm-2" and "5-10" hold no negative number.
_NUMBER = re.compile(r"((?:(?<!\S)-)?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?)")


def rows_by_group(group: Any, n: int) -> list[tuple[str, Flags]]:
    """Each group's label and rows: in a categorical's own order, or else sorted with numbers read as numbers."""
    if group is None:
        return [("All", np.ones(n, dtype=bool))]
    labels = np.asarray(group, dtype=object)
    if labels.shape != (n,):
        raise ValueError(f"time and group must have the same length, got {n} and {labels.shape}")
    categorical = isinstance(getattr(group, "dtype", None), pd.CategoricalDtype)
    codes, names = pd.factorize(group if categorical else labels, sort=True)
    if codes.min() < 0:
        raise ValueError(f"group is missing at position {codes.argmin()}: give those patients a label")
    if len(names) > MAX_GROUPS:
        raise ValueError(f"group has {len(names):,} labels, and a plot can show at most {MAX_GROUPS}")
    groups = [(str(name), codes == i) for i, name in enumerate(names)]
    if not categorical and any(isinstance(name, str) for name in names):
        groups.sort(key=lambda labelled: _natural_order(labelled[0]))
    return groups


def _natural_order(label: str) -> list[str | float]:
    """Text and numbers in turn, so that "5 mg" sorts before "10 mg"."""
    return [float(part.replace(",", "")) if i % 2 else part for i, part in enumerate(_NUMBER.split(label))]


def fit_labels(labels: Sequence[str], width: int, lines: int) -> list[str]:
    """Labels of at most so many ``lines`` of ``width`` characters, no two of which read the same."""
    fitted = [_fit_label(label, width, lines) for label in labels]
    for text in set(fitted):
        alike = [i for i, other in enumerate(fitted) if other == text]
        if len({labels[i] for i in alike}) > 1:
            for i, part in zip(alike, _differing_parts([labels[i] for i in alike]), strict=True):
                fitted[i] = _fit_label(part, width, lines)
    if len(set(fitted)) == len(fitted):
        return fitted
    return [f"{i}. {_fit_label(label, width - 3, lines)}" for i, label in enumerate(labels, start=1)]


def _differing_parts(labels: list[str]) -> list[str]:
    """The labels without the words that all begin and end with, except the one just before they differ."""
    words = [label.split() for label in labels]
    start = max(_shared_words(words) - 1, 0)
    end = _shared_words([each[start:][::-1] for each in words])
    before, after = "…" if start else "", "…" if end else ""
    return [before + " ".join(each[start : len(each) - end]) + after for each in words]


def _shared_words(words: list[list[str]]) -> int:
    """How many words all these lists begin with."""
    return len(list(takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))))


def _fit_label(label: str, width: int, lines: int) -> str:
    """Wrap a label, and cut out its middle if it is still too long: labels tend to differ at their ends."""
    wrapped = textwrap.wrap(label, width)
    if len(wrapped) <= lines:
        return "\n".join(wrapped)
    text = " ".join(label.split())
    if lines == 1:
        return f"{text[: width // 2].rstrip()}…{text[-((width - 1) // 2) :].lstrip()}"
    ending = textwrap.wrap(text[::-1], width - 1)[0][::-1]
    return "\n".join([*wrapped[: lines - 1], f"…{ending}"])
