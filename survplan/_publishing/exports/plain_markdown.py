"""MyST as the plain Markdown that Jupyter shows, where directives and roles would stand raw."""

import base64
import mimetypes
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

from survplan._publishing.exports.links import Links
from survplan._publishing.sources.citations import CITATION, citation_text, cited_keys
from survplan._publishing.sources.contents import Page, text_of
from survplan._publishing.sources.exercises import EXERCISES, text_without_solutions
from survplan._publishing.sources.markup import Block, outer_blocks
from survplan._publishing.sources.numbering import EQUATION_LABEL, Numbering

_BUILT_ONLY = {"scorecard", "api", "wheel", "bibliography", "toctree", "tableofcontents"}
_SHOWN_AS_CODE = {"code", "code-block", "sourcecode", "code-cell", "eval-rst", "csv-table"}

# `code` or {role}`content`. The groups are the role's name, the backticks and what they hold.
_ROLE_OR_CODE = re.compile(r"(?:\{([\w:.-]+)\})?(`+)(?!`)(.+?)(?<!`)\2(?!`)", re.DOTALL)
_ROLE_TARGET = re.compile(r"\s*<([^<>]+)>$")  # the end of {ref}`text <target>`
_MARGIN = re.compile(r"[\s>]*")  # the indentation of a list, and the marks of a quotation
_LABEL = re.compile(r"^\([\w:.-]+\)=\n?", re.MULTILINE)  # (label)=
_COMMENT = re.compile(r"^ {0,3}%.*\n?", re.MULTILINE)
_PICTURE = re.compile(r"!\[([^\]]*)\]\(([^)\s]+)[^)]*\)")  # ![alt](file "title")
# [text](page.md "title"), or [text](<a file.csv>), but not an address on the web
_LINK_INTO_BOOK = re.compile(r"""(?<![!\\])\[([^\[\]]*)\]\((?!<?[a-z]+:)(?:<([^<>]+)>|([^()\s]+))(?: +"[^"]*")?\)""")


@dataclass
class MarkdownConverter:
    """Converts one ``page``, a cell at a time and in order.

    ``pictures`` gathers the images met so far, to be attached to a cell, and ``cited`` the keys of the references.
    """

    page: Page
    references: dict[str, Any]
    numbering: Numbering
    links: Links
    solutions: bool
    pictures: dict[str, dict[str, str]] = field(default_factory=dict)
    cited: set[str] = field(default_factory=set)

    @cached_property
    def _exercise_numbers(self) -> Iterator[str]:
        """Those of the page's exercises that are still to come."""
        return iter([each.number for each in self.numbering.exercises[self.page.name]])

    def convert(self, text: str) -> str:
        lines = text.split("\n")
        parts = []
        done = 0  # lines converted so far
        for block in outer_blocks(text):
            parts.append(self._inline("\n".join(lines[done : block.start])))
            if block.name:
                margin = _MARGIN.findall(lines[block.start])[0]
                converted = ["", *self._block(block).split("\n"), ""]
                parts.append("\n".join((margin + line).rstrip() for line in converted))
            else:
                parts.append("\n".join(lines[block.start : block.end]))
            done = block.end
        parts.append(self._inline("\n".join(lines[done:])))
        return "\n".join(part for part in parts if part)

    def exercise_name(self, label: str) -> str:
        number = self.numbering.of_exercise.get(label)
        return f"Exercise {number}" if number else "the exercise"

    def _tag(self, label: str) -> str:
        """The LaTeX that shows an equation's number."""
        number = self.numbering.of_equation.get(label)
        return f"\\tag{{{number}}}" if number else ""

    def _block(self, block: Block) -> str:
        name, title = block.name, self._inline(block.argument)
        if name in _BUILT_ONLY or name in ("solution-end", "exercise-end"):
            return ""
        if name == "math":
            tag = self._tag(str(block.options.get("label", "")))
            return f"$$\n{(block.argument + ' ' + block.body).strip()}\n{tag}$$"
        if name in _SHOWN_AS_CODE:
            language = "" if name == "csv-table" else block.argument
            code = block.body.strip("\n")
            return f"````{language}\n{code}\n````"
        if name == "raw":
            return block.body
        if name == "include":
            return self._included(block.argument)
        if name in EXERCISES:  # its number is taken before those of any exercises inside it
            number = next(self._exercise_numbers, "")
            heading = "### Exercise" + (f" {number}" if number else "") + (f": {title}" if title else "")
            return f"{heading}\n\n{self.convert(block.body).strip()}"
        body = self.convert(block.body).strip()
        if name in ("solution", "solution-start"):
            return f"**Solution**\n\n{body}"
        if name in ("figure", "image"):
            return f"{self._picture(str(block.options.get('alt', '')), block.argument.strip())}\n\n{body}"
        if name == "dropdown":
            return f"<details><summary>{escape(title)}</summary>\n\n{body}\n\n</details>"
        if name == "div":
            return body
        heading = title if name == "admonition" else name.capitalize() + (f": {title}" if title else "")
        return "\n".join(f"> {line}".rstrip() for line in [f"**{heading}**", "", *body.split("\n")])

    def _inline(self, text: str) -> str:
        text = _COMMENT.sub("", text)
        self.cited.update(key.lower() for key in cited_keys(text))
        text = CITATION.sub(lambda found: citation_text(found[1], found[2], self.references), text)
        links = list(_LINK_INTO_BOOK.finditer(text))
        parts = []
        done = 0
        for found in _ROLE_OR_CODE.finditer(text):
            role, _backticks, content = found.groups()
            if not role and any(link.start() < found.start() < link.end() for link in links):
                continue  # code in the text of a link, as in [`ward.csv`](ward.csv)
            parts.append(self._links(text[done : found.start()]))
            parts.append(self._role(role, content) if role else found[0])  # code stays as it is
            done = found.end()
        return "".join([*parts, self._links(text[done:])])

    def _role(self, name: str, content: str) -> str:
        if name == "math":
            return f"${content}$"
        if name in ("ref", "numref") and content in self.numbering.of_exercise:
            return self.exercise_name(content)
        if name == "eq" and content in self.numbering.of_equation:
            return f"({self.numbering.of_equation[content]})"
        if name in ("doc", "download"):
            target = _ROLE_TARGET.search(content)
            text, target_name = (content[: target.start()], target[1]) if target else ("", content)
            return self.links.rewrite(text, target_name, is_download=name == "download") or f"*{text or content}*"
        return _ROLE_TARGET.sub("", content)  # any other role keeps its text

    def _links(self, text: str) -> str:
        """Labels go, pictures are attached, and links into the book lead to what the reader has at hand."""
        text = _LABEL.sub("", text)
        text = EQUATION_LABEL.sub(lambda found: f"{self._tag(found[1])}$$", text)
        text = _PICTURE.sub(lambda found: self._picture(alt=found[1], target=found[2]), text)
        return _LINK_INTO_BOOK.sub(lambda found: self.links.rewrite(found[1], found[2] or found[3]) or found[0], text)

    def _picture(self, alt: str, target: str) -> str:
        path = self.page.resolve(target)
        if re.match(r"[a-z]+:", target) or not path.is_file():
            return f"![{alt}]({target})"
        name = f"{len(self.pictures) + 1}-{re.sub(r'[^A-Za-z0-9.]+', '-', path.name)}"
        kind = mimetypes.guess_type(path.name)[0] or "image/png"
        self.pictures[name] = {kind: base64.b64encode(path.read_bytes()).decode()}
        return f"![{alt}](attachment:{name})"

    def _included(self, target: str) -> str:
        path = self.page.resolve(target.strip())
        if not path.is_file():
            return ""
        text = text_of(path, target)
        return self.convert(text if self.solutions else text_without_solutions(text))
