"""Checking the markers of solutions. A slip in one would hand out a solution, or drop the rest of its page."""

import difflib
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from survplan._publishing.sources.contents import Book, BookError, Page, text_of
from survplan._publishing.sources.markup import Block, all_blocks, prose_lines

_MARKERS = ("solution", "solution-start", "solution-end")
_LEAST_LIKENESS = 0.75  # difflib's ratio: "sol-start" reaches it, and "caution" does not
_MARGIN = r"[\s>]*(?:(?:[-*+]|\d+[.)])\s+)?"  # of a quotation or a list
# The name on a line that opens a fence, with or without its braces; and a name in braces that has no proper fence.
_AFTER_FENCE = re.compile(rf"{_MARGIN}[`~:]{{3,}}[\s{{(\[]*([\w-]+)")
_IN_BRACES = re.compile(rf"{_MARGIN}[`~:']*\s*\{{\s*([\w -]+)\}}(?!`)")
_CLOSING_FENCE = re.compile(r"[\s>]*[`~:]{3,}\s*")


def check_solution_markers(book: Book) -> None:
    for page in book.pages:
        _check_texts(list(page.prose()), page, within=())


def check_hide_solutions(book: Book) -> None:
    """sphinx-exercise's own setting hides a solution from the page alone, and crashes on one that holds code."""
    if not book.sphinx_settings.get("hide_solutions"):
        return
    advice = "Delete that setting, and add --student to the survplan command for an edition with no solutions."
    blocks = (block for page in book.pages for _, text in page.prose() for block in all_blocks(text))
    if any(block.name == "solution-start" for block in blocks):
        raise BookError(f"_config.yml: hide_solutions cannot hide a solution that holds code. {advice}")
    print(f"_config.yml: hide_solutions leaves the solutions in the downloads. {advice}", file=sys.stderr)


def _check_texts(texts: list[tuple[str, str]], page: Page, within: tuple[Path, ...]) -> None:
    """``texts`` are one file's stretches, as ``Page.prose`` gives them. ``within`` ends a circle of includes."""
    for place, text in texts:
        for line, fault in [*_mistyped(text), *_badly_fenced(text)]:
            raise BookError(f"{place} {line + 1}: {fault}")
    blocks = [(f"{place} {block.start + 1}", block) for place, text in texts for block in all_blocks(text)]
    _check_pairs(blocks)
    for _, block in blocks:
        if block.name == "include" and not {"literal", "code"} & block.options.keys():
            target = block.argument.strip()
            if (path := page.resolve(target)).is_file() and path not in within:
                included = [(f"{target} (included in {page.file}), line", text_of(path, target))]
                _check_texts(included, page, (*within, path))


def _check_pairs(blocks: Iterable[tuple[str, Block]]) -> None:
    opened_at = None
    for place, block in blocks:
        if block.name == "solution-start":
            if opened_at:
                raise BookError(f"{opened_at}: this {{solution-start}} has no {{solution-end}} before the next one")
            opened_at = place
        elif block.name == "solution-end":
            if not opened_at:
                raise BookError(f"{place}: this {{solution-end}} has no {{solution-start}} before it")
            opened_at = None
    if opened_at:
        raise BookError(f"{opened_at}: this {{solution-start}} has no {{solution-end}} after it")


def _mistyped(text: str) -> Iterator[tuple[int, str]]:
    """Each line that looks like a marker, but that MyST does not take for one."""
    lines = text.split("\n")
    blocks = {block.start: block for block in all_blocks(text)}
    for number in sorted({*blocks, *(number for number, _ in prose_lines(text))}):
        if number in blocks and blocks[number].name in _MARKERS:
            continue
        found = _IN_BRACES.match(lines[number]) or _AFTER_FENCE.match(lines[number])
        if found and (meant := _marker_like(found[1].lower())):
            yield number, f"{lines[number].strip()} is not a solution marker; did you mean ```{{{meant}}}?"


@cache
def _marker_like(name: str) -> str | None:
    cutoff = 0 if re.search(r"(?<![a-z])solution", name) else _LEAST_LIKENESS
    return next(iter(difflib.get_close_matches(name, _MARKERS, n=1, cutoff=cutoff)), None)


def _badly_fenced(text: str) -> Iterator[tuple[int, str]]:
    """Each marker whose block does not end where its author meant it to."""
    lines = text.split("\n")
    blocks = list(all_blocks(text))

    def is_closed(block: Block) -> bool:
        return block.end - 1 > block.start and _CLOSING_FENCE.fullmatch(lines[block.end - 1]) is not None

    for marker in (block for block in blocks if block.name in _MARKERS):
        inner = [block for block in blocks if marker.start < block.start < marker.end]
        name = f"{{{marker.name}}}"
        if marker.name == "solution-end" and marker.body.strip():
            yield marker.start, f"this {name} must be closed on the next line, by a fence like the one that opens it"
        elif not is_closed(marker):
            yield marker.start, f"this {name} has no closing fence, or lies in a block that has none"
        elif not all(map(is_closed, inner)):
            yield marker.start, f"this {name} has no closing fence, or needs a longer fence than the blocks inside it"
