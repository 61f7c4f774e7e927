"""A label in HTML is never taken for a formula. MathJax looks for its delimiters within one run of text."""

import re

import pytest

from survplan._core.display import as_text


@pytest.mark.parametrize("label", [r"dose \(high\)", r"\[a\]", r"\begin{x}a\end{x}", "$1 or $2", r"C:\data\$a"])
def test_no_run_of_text_holds_a_formula(label):
    runs = re.split("</?span>", as_text(label))
    assert "".join(runs) == label
    assert not any(re.search(r"\\.|\$.", run) for run in runs)
