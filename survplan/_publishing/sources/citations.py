"""The book's references: checking that each cited key exists, and writing a citation as plain text."""

import difflib
import re
from collections.abc import Iterator
from typing import Any

from pybtex.database import parse_string
from pybtex.exceptions import PybtexError
from pybtex.richtext import Text

from survplan._publishing.sources.contents import Book, BookError, Page, text_of
from survplan._publishing.sources.markup import prose_lines

# A role such as {cite:t}`fei,cantor`. The groups are its style and its keys.
CITATION = re.compile(r"(?<!`)\{cite(?::(\w+))?\}`([^`]+)`")
# One key of a role, such as {see}fei{p. 3}. The groups are the note before, the key and the note after.
_KEY_WITH_NOTES = re.compile(r"\s*(?:\{([^{}]*)\})?\s*([^{}\s,]+)\s*(?:\{([^{}]*)\})?\s*(?:,|$)")
_TEXTUAL_STYLES = ("t", "ts", "ct", "cts")
_MOST_AUTHORS_NAMED = 2
_SHOWN = ("title", "journal", "booktitle", "publisher", "howpublished")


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
        for place, key in _citations_on(page):
            if key.lower() not in references:
                similar = difflib.get_close_matches(key.lower(), references, n=1)
                hint = f"; is it {similar[0]!r}?" if similar else ""
                raise BookError(f"{place}: no BibTeX entry has the key {key!r}{hint}")


def cited_keys(text: str) -> list[str]:
    return [key for _style, keys in CITATION.findall(text) for _before, key, _after in _KEY_WITH_NOTES.findall(keys)]


def _citations_on(page: Page) -> Iterator[tuple[str, str]]:
    """Each citation in a page's prose, as its place in the file and its key."""
    for place, text in page.prose():
        if "{cite" not in text:  # which saves parsing it
            continue
        for number, line in prose_lines(text):
            yield from ((f"{place} {number + 1}", key) for key in cited_keys(line))


def citation_text(style: str | None, keys: str, references: dict[str, Any]) -> str:
    """As "Cantor (2001)" for the textual styles, and otherwise as "(Cantor, 2001)"."""
    cited = []
    for before, key, after in _KEY_WITH_NOTES.findall(keys):
        entry = references.get(key.lower())
        who, year = (_authors(entry), entry.fields.get("year", "n.d.")) if entry else (key, "n.d.")
        cited.append((f"{before} {who}".strip(), f"{year}, {after}" if after else year))
    if style in _TEXTUAL_STYLES:
        return "; ".join(f"{who} ({year})" for who, year in cited)
    return "(" + "; ".join(f"{who}, {year}" for who, year in cited) + ")"


def reference_text(entry: Any) -> str:
    """Enough to find the work by."""
    details = [_without_latex(entry.fields[name]).rstrip(".") for name in _SHOWN if name in entry.fields]
    link = [f"<https://doi.org/{entry.fields['doi']}>"] if "doi" in entry.fields else []
    return ". ".join([f"{_authors(entry)} ({entry.fields.get('year', 'n.d.')})", *details, *link])


def _authors(entry: Any) -> str:
    """The authors; or for an entry with none, its editors, its organisation or its title."""
    people = entry.persons.get("author") or entry.persons.get("editor") or []
    names = [" ".join(map(_without_latex, person.prelast_names + person.last_names)) for person in people]
    if names:
        return " and ".join(names) if len(names) <= _MOST_AUTHORS_NAMED else f"{names[0]} et al."
    fields = (entry.fields.get(name) for name in ("organization", "institution", "title"))
    return _without_latex(next(filter(None, fields), entry.key))


def _without_latex(latex: str) -> str:
    return str(Text.from_latex(latex).render_as("text"))
