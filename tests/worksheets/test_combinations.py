"""Any mix of the rows that the two planning worksheets offer gives a protocol text, or one clear sentence."""

import random
import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

BOOK = Path(__file__).parents[2] / "book"
UNREADABLE = r"\b(inf|nan)\b|(?<![\d.,])1 (months|patients|events)|[{}]|\d\.\d{7}"


def rows_of(page):
    """The inputs in each row, but for the search by simulation, which takes minutes in a large trial."""
    rows = re.findall(r"^\| .*? \| (.*) \|$(?!\n\|-)", (BOOK / f"{page}.md").read_text("utf-8"), re.MULTILINE)
    return [re.findall(r"`(\w+=[^`]+)`", row) for row in rows if "simulation" not in row]


@pytest.mark.parametrize("seed", range(200))
def test_a_random_combination_reaches_its_end(fill, pilot, seed):
    rng, page = random.Random(seed), "plan-two-arms" if seed % 4 else "plan-single-arm"
    edits = [edit for row in rng.sample(rows_of(page), rng.randint(2, 4)) for edit in row]
    sheet = fill(page, *edits, every_step=True)
    if sheet.problem:
        assert sheet.shown.count("Stopped:") == 1 and "The primary endpoint" not in sheet.shown
        assert len(sheet.problem) < 400 and "\n" not in sheet.problem
        assert any(re.search(rf"\b{name}\b", sheet.problem) for name in sheet.INPUTS), sheet.problem
    else:
        text = sheet.shown[sheet.shown.index("The primary endpoint") :]
        assert len(re.findall("the power is|target precision is|expected values|fall well short", text)) == 1
        assert text.isascii() and not re.search(UNREADABLE, text)
    assert not re.search(r"\b(inf|nan)\b", sheet.shown)
