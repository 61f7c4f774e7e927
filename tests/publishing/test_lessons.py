"""The pattern that the lessons keep to, and what other pages say of them, checked on their sources."""

import re
import symtable
from pathlib import Path

import pytest
import yaml

from survplan._publishing.sources.markup import all_blocks, prose_lines
from survplan._publishing.sources.numbering import EQUATION_LABEL

ROOT = Path(__file__).parents[2]
BOOK = ROOT / "book"
PARTS = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))["parts"]
NUMBERED = [Path(entry["file"]).name for part in PARTS if part.get("numbered") for entry in part["chapters"]]
LESSONS = [name for name in NUMBERED if name not in ("casebook", "problems")]  # these two teach no new method
PAPERS = ["nemes", "cantor", "fei", "zaman", "barrajon"]
WITH_CODE = [*NUMBERED, *(f"{paper}-reproduction" for paper in PAPERS)]
GUIDES = ["index", "teaching", "which-method"]
FOLDED, REMOVED = {"hide-input", "hide-cell"}, {"remove-input", "remove-cell"}
TIME = re.compile(r"^\*\*Time:\*\* about (\d+) minutes to read, and (\d+) with ", re.MULTILINE)
STANDARD_TERMS = [
    "Bonferroni",
    "conditional power",
    "constancy",
    "crossover",
    "data monitoring committee",
    "effect size",
    "estimand",
    "group sequential",
    "Haybittle-Peto",
    "hypergeometric",
    "interim analysis",
    "Lan-DeMets",
    "lost to follow-up",
    "person-years",
    "right censoring",
    "significance level",
    "type II error",
]


def source(name):
    return (BOOK / f"{name}.md").read_text("utf-8")


def prose(name):
    """A page without its code, on one line."""
    return " ".join(" ".join(line for _, line in prose_lines(source(name))).split())


def cells(text):
    """Each code cell's line number, tags and code."""
    for block in all_blocks(text):
        if block.name == "code-cell":
            yield block.start + 1, set(re.findall(r"[\w-]+", str(block.options.get("tags", "")))), block.body.strip()


def globals_read(scope):
    """The global names that some code reads, in its functions too."""
    own = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_referenced() and symbol.is_global()}
    return own.union(*map(globals_read, scope.get_children()))


def names_from_unseen_cells(text):
    """By line, the names that a cell on show reads, and that so far only folded or removed cells have defined."""
    seen, unseen, found = set(), set(), {}
    for line, tags, code in cells(text):
        scope = symtable.symtable(code, f"line {line}", "exec")
        assigned = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_assigned()}
        if tags & (FOLDED | REMOVED):
            unseen |= assigned
            continue
        seen |= assigned
        if names := globals_read(scope) & (unseen - seen):
            found[line] = names
    return found


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_stands_without_the_paper(name):
    text = source(name)
    assert not re.search(r"\b(eq\.|Table|Section|Remark|Appendix) [\dIA]\b|Ledger|underspecified", text)
    assert text.count("{term}") >= 5
    assert text.count("{exercise}") == text.count("{solution-start}") >= 3


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_its_aims_its_key_equations_and_its_closing_sections(name):
    text = source(name)
    [aims] = [block.body for block in all_blocks(text) if block.argument == "After this lesson you can"]
    assert TIME.match(aims.strip().splitlines()[-1])
    assert len(EQUATION_LABEL.findall(text)) >= 2
    closing = ["What to remember", "Quick questions", "Exercises", "Further reading"]
    assert re.findall(r"^## (.*)", text, re.MULTILINE)[-4:] == closing
    assert text.split("## Further reading")[1].count("{cite:") >= 2


@pytest.mark.parametrize("paper", PAPERS)
def test_a_lesson_and_its_reproduction_link_to_each_other_at_the_top(paper):
    lesson, reproduction = (source(name).split("```")[0] for name in (paper, f"{paper}-reproduction"))
    assert f"({paper}-reproduction.md)" in lesson and f"({paper}.md)" in reproduction


@pytest.mark.parametrize("name", WITH_CODE)
def test_a_folded_cell_is_short(name):
    lengths = {line: len(code.splitlines()) for line, tags, code in cells(source(name)) if tags & FOLDED}
    assert {line: length for line, length in lengths.items() if length > 40} == {}


@pytest.mark.parametrize("name", WITH_CODE)
def test_a_cell_on_show_needs_no_name_from_an_unseen_cell(name):
    assert names_from_unseen_cells(source(name)) == {}


def test_the_search_for_unseen_names_finds_them():
    unseen = "```{code-cell}\n:tags: [hide-input]\n\nimport math\nSEED = size = rate = 1\ndef draw(): pass\n```\n"
    on_show = "```{code-cell}\nsize = 2\ndef run(rate): return math.exp(rate * size + SEED)\ndraw()\n```\n"
    assert names_from_unseen_cells(unseen + on_show) == {8: {"SEED", "draw"}}


@pytest.mark.parametrize("term", STANDARD_TERMS)
def test_a_standard_term_is_in_a_lesson_and_in_the_glossary(term):
    assert term.lower() in prose("glossary").lower()
    assert any(term.lower() in prose(name).lower() for name in LESSONS)


@pytest.mark.parametrize("name", [*NUMBERED, *GUIDES])
def test_a_lesson_is_never_called_a_chapter(name):
    assert not re.search(r"\bchapters?\b", source(name), re.IGNORECASE)


def test_no_lesson_number_is_typed():
    """A copy of the book may leave lessons out, and the rest are then renumbered."""
    text = " ".join(source(path.stem) for path in BOOK.glob("*.md"))
    assert re.findall(r"\b(?:[Ll]essons?|Exercises?) \d+|\[\d+\. ", text) == []


@pytest.mark.parametrize("guide", ["index", "teaching"])
def test_a_table_of_times_agrees_with_the_lessons(guide):
    rows = re.findall(r"^\| \[.*?\]\(([\w-]+)\.md\).*\| (\d+) \| (\d+) \|$", source(guide), re.MULTILINE)
    assert len(rows) >= 5
    assert rows == [(name, *TIME.search(source(name)).groups()) for name, *_ in rows]


def test_the_headings_that_the_teaching_guide_quotes_exist():
    quoted = re.findall(r'"([^"]+)", in the lesson on \[[^]]+\]\(([\w-]+)\.md\)', prose("teaching"))
    assert len(quoted) >= 10
    assert [(heading, name) for heading, name in quoted if f"# {heading}\n" not in source(name)] == []
