"""The directives of a MyST page, found by parsing it."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import yaml
from markdown_it.renderer import RendererHTML
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser

# Directives whose body is not MyST.
VERBATIM = {"code-cell", "raw-cell", "code", "code-block", "sourcecode", "math", "raw", "eval-rst", "csv-table"}


class Block(NamedTuple):
    """A fenced block on lines ``start`` up to ``end``, counted from 0. Plain code has no ``name``."""

    name: str
    argument: str
    options: dict[str, Any]
    body: str
    start: int
    end: int
    body_start: int


@cache
def _parser() -> Any:
    return create_md_parser(MdParserConfig(enable_extensions={"colon_fence", "deflist", "dollarmath"}), RendererHTML)


@cache
def _fences(text: str) -> list[Any]:
    """Citations, markers, numbers and notebooks all ask for the blocks of each page, which is parsed only once."""
    return [token for token in _parser().parse(text) if token.type in ("fence", "colon_fence")]


def outer_blocks(text: str) -> Iterator[Block]:
    """The blocks that are inside no other, though they may be in a list or a quotation."""
    for token in _fences(text):
        start, end = token.map
        if directive := re.fullmatch(r"\{([\w:.-]+)\}\s*(.*)", token.info.strip()):
            name, argument = directive.groups()
            lines = token.content.split("\n")
            options, option_lines = _options(lines)
            body = "\n".join(lines[option_lines:])
            yield Block(name.lower(), argument, options, body, start, end, start + 1 + option_lines)
        else:  # colons with no name make a plain container
            yield Block("div" if token.type == "colon_fence" else "", "", {}, token.content, start, end, start + 1)


def all_blocks(text: str, offset: int = 0) -> Iterator[Block]:
    """Every block, however deeply nested, in the order of their first lines."""
    for block in outer_blocks(text):
        yield block._replace(start=block.start + offset, end=block.end + offset, body_start=block.body_start + offset)
        if block.name and block.name not in VERBATIM:
            yield from all_blocks(block.body, offset + block.body_start)


def prose_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not code, with its number counted from 0."""
    verbatim = (block for block in all_blocks(text) if not block.name or block.name in VERBATIM)
    code = {line for block in verbatim for line in range(block.start, block.end)}
    return ((number, line) for number, line in enumerate(text.split("\n")) if number not in code)


def _options(lines: list[str]) -> tuple[dict[str, Any], int]:
    """A directive's options, in either of MyST's forms, and the number of lines that they take."""
    stripped = [line.strip() for line in lines]
    if stripped[0] == "---" and "---" in stripped[1:]:
        end = stripped.index("---", 1)
        try:
            options = yaml.safe_load("\n".join(lines[1:end]))
        except yaml.YAMLError:  # the build itself reports this
            options = None
        return options if isinstance(options, dict) else {}, end + 1
    options = {}
    for line in stripped:
        if not (option := re.fullmatch(r":([\w-]+):\s*(.*)", line)):
            break
        options[option[1]] = option[2]
    return options, len(options)
