"""The text of a protocol: plain text that also shows itself, in a notebook, with a real table."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, Self

from survplan._core.display import as_text
from survplan._core.units import number_words

Table = list[list[str]]  # the first row is the header, and each row starts with its label
Block = str | Table

_BLANK = re.compile(r"\[To add: [^\]]*\]")
_CELL = "border:1px solid #888;padding:0.2em 0.6em"  # inline, so that a word processor keeps it


@cache
def wording() -> dict[str, dict[str, str]]:
    """Every sentence and phrase, by section and name."""
    return tomllib.loads((files("survplan._planning") / "protocol.toml").read_text(encoding="utf-8"))


def words(key: str, **values: object) -> str:
    """The sentence or phrase with a key such as ``"size.power"``, with its values filled in."""
    section, name = key.split(".")
    return wording()[section][name].format(**values)


def counted(count: float, noun: str) -> str:
    """As in "1 event" or "1,200 events"."""
    number = number_words(count, 1)
    return words(f"count.{noun}" if number == "1" else f"count.{noun}s", count=number)


class ProtocolText(str):
    """Paragraphs and tables, followed by the references that they cite."""

    blocks: tuple[Block, ...]

    def __new__(cls, *blocks: Block) -> Self:
        text = super().__new__(cls, "\n\n".join(map(_plain, _with_references(blocks))))
        text.blocks = blocks
        return text

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.blocks

    def _repr_html_(self) -> str:
        return f'<div class="survplan protocol">{"".join(map(_html, _with_references(self.blocks)))}</div>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def paragraph(*sentences: str | None) -> str:
    """The sentences that apply, joined."""
    return " ".join(filter(None, sentences))


def _with_references(blocks: tuple[Block, ...]) -> list[Block]:
    prose = " ".join(block for block in blocks if isinstance(block, str))
    cited = [reference for citation, reference in wording()["reference"].items() if citation in prose]
    return [*blocks, paragraph(words("phrase.references"), *cited)] if cited else list(blocks)


def _plain(block: Block) -> str:
    if isinstance(block, str):
        return block
    label_width, *widths = (max(map(len, column)) for column in zip(*block, strict=True))
    return "\n".join("  ".join([label.ljust(label_width), *map(str.rjust, cells, widths)]) for label, *cells in block)


def _html(block: Block) -> str:
    if isinstance(block, str):
        marked = _BLANK.sub(lambda blank: f"<mark>{blank[0]}</mark>", as_text(block))
        return f"<p>{marked}</p>"

    def row(tag: str, cells: list[str]) -> str:
        sides = ["left"] + ["right"] * (len(cells) - 1)
        styled = (
            f'<{tag} style="{_CELL};text-align:{side}">{as_text(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(styled)}</tr>"

    header, *rows = block
    content = f"<thead>{row('th', header)}</thead><tbody>{''.join(row('td', each) for each in rows)}</tbody>"
    return (
        f'<div style="overflow-x:auto"><table class="survplan" style="border-collapse:collapse">{content}</table></div>'
    )
