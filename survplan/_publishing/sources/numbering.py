"""The numbers that Sphinx gives to lessons, exercises and equations, for notebooks that are made without Sphinx."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from survplan._publishing.sources.contents import Book, Page
from survplan._publishing.sources.exercises import EXERCISES
from survplan._publishing.sources.markup import all_blocks, prose_lines

EQUATION_LABEL = re.compile(r"\$\$ *\(([\w:.-]+)\) *$", re.MULTILINE)  # $$ (label)


class Numbered(NamedTuple):
    """An exercise or an equation. Its ``number`` is empty if it asks to have none."""

    label: str
    number: str


@dataclass(frozen=True)
class Numbering:
    """In a numbered lesson the numbers are like "5.2". Elsewhere they run on through the book: 1, 2, 3."""

    book: Book

    def of_lesson(self, page: Page) -> str:
        """A page's own number, which is empty if it has none."""
        return next((str(n) for n, pages in enumerate(self.book.numbered_lessons, start=1) if pages[0] == page), "")

    @cached_property
    def exercises(self) -> dict[str, list[Numbered]]:
        """Each page's exercises, in order."""
        return self._counted(_exercises_in)

    @cached_property
    def of_exercise(self) -> dict[str, str]:
        return dict(each for own in self.exercises.values() for each in own)

    @cached_property
    def of_equation(self) -> dict[str, str]:
        return dict(each for own in self._counted(_equations_in).values() for each in own)

    def _counted(self, find: Callable[[str], list[tuple[str, bool]]]) -> dict[str, list[Numbered]]:
        """``find`` gives the label of each thing in a text, and whether it takes a number."""
        lessons = enumerate(self.book.numbered_lessons, start=1)
        prefixes = {page.name: f"{number}." for number, pages in lessons for page in pages}
        counts: Counter[str] = Counter()
        numbers: dict[str, list[Numbered]] = {page.name: [] for page in self.book.pages}
        for page in self.book.pages:
            prefix = prefixes.get(page.name, "")
            for label, takes_number in (found for _, text in page.prose() for found in find(text)):
                counts[prefix] += takes_number
                numbers[page.name].append(Numbered(label, f"{prefix}{counts[prefix]}" if takes_number else ""))
        return numbers


def _exercises_in(text: str) -> list[tuple[str, bool]]:
    blocks = [block for block in all_blocks(text) if block.name in EXERCISES] if "exercise" in text else []
    return [(str(block.options.get("label", "")), "nonumber" not in block.options) for block in blocks]


def _equations_in(text: str) -> list[tuple[str, bool]]:
    by_line = {line: found[1] for line, words in prose_lines(text) if (found := EQUATION_LABEL.search(words))}
    directives = [block for block in all_blocks(text) if block.name == "math" and "label" in block.options]
    by_line |= {block.start: str(block.options["label"]) for block in directives}
    return [(by_line[line], True) for line in sorted(by_line)]
