"""The book's references: checking that each cited key exists, and writing a citation as plain text."""

import difflib
import re
from typing import Any

from pybtex.database import parse_string
from pybtex.exceptions import PybtexError
from pybtex.richtext import Text

from survplan._publishing.contents import Book, BookError, text_of
from survplan._publishing.markup import prose_lines

CITATION = re.compile(r"(?<!`)\{cite(?::(\w+))?\}`([^`]+)`")
_KEY_WITH_NOTES = re.compile(r"\s*(?:\{([^{}]*)\})?\s*([^{}\s,]+)\s*(?:\{([^{}]*)\})?\s*(?:,|$)")


def read_references(book: Book) -> dict[str, Any]:
    """The entries of all its BibTeX files, by key in lower case."""
    entries: dict[str, Any] = {}
    for name in book.settings.get("bibtex_bibfiles") or []:
        if not (book.root / name).is_file():
            raise BookError(f"_config.yml: bibtex_bibfiles names {name}, and there is no such file")
        try:
            found = parse_string(text_of(book.root / name, name), "bibtex").entries
        except PybtexError as error:
            line = f", line {error.lineno}" if getattr(error, "lineno", None) else ""
            raise BookError(f"{name}{line}: {error}") from None
        entries |= {key.lower(): entry for key, entry in found.items()}
    return entries


def check_citations(book: Book) -> None:
    references = read_references(book)
    for page in book.pages:
        for place, text in page.prose():
            for number, line in prose_lines(text) if "{cite" in text else ():
                for _, key, _ in (
                    parts for _, keys in CITATION.findall(line) for parts in _KEY_WITH_NOTES.findall(keys)
                ):
                    if key.lower() not in references:
                        like = difflib.get_close_matches(key.lower(), references, n=1)
                        hint = f"; is it {like[0]!r}?" if like else ""
                        raise BookError(f"{place} {number + 1}: no BibTeX entry has the key {key!r}{hint}")


def citation_text(style: str | None, keys: str, references: dict[str, Any]) -> str:
    """As "Cantor (2001)" for the textual styles, and otherwise as "(Cantor, 2001)"."""
    cited = []
    for before, key, after in _KEY_WITH_NOTES.findall(keys):
        entry = references.get(key.lower())
        who, year = (_who(entry), entry.fields.get("year", "n.d.")) if entry else (key, "n.d.")
        cited.append((f"{before} {who}".strip(), f"{year}, {after}" if after else year))
    if style in ("t", "ts", "ct", "cts"):
        return "; ".join(f"{who} ({year})" for who, year in cited)
    return "(" + "; ".join(f"{who}, {year}" for who, year in cited) + ")"


def _who(entry: Any) -> str:
    """The authors; or for an entry with none, its editors, its organisation or its title."""
    people = entry.persons.get("author") or entry.persons.get("editor") or []
    names = [" ".join(_plain(part) for part in [*person.prelast_names, *person.last_names]) for person in people]
    if names:
        return " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
    fields = (entry.fields.get(name) for name in ("organization", "institution", "title"))
    return _plain(next(filter(None, fields), entry.key))


def _plain(latex: str) -> str:
    return str(Text.from_latex(latex).render_as("text"))
