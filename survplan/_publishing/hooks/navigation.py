"""Finding one's way in the book: the index of terms, its use by the search, and the keyboard's path through a page.

Sphinx's own index has no link on a "see" entry, and is not part of the single page that the PDF is printed from.
"""

import json
from html import escape
from itertools import groupby
from typing import Any, NamedTuple

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import docname_join, logging
from sphinx.util.docutils import SphinxDirective

_LINES = "index of terms"  # a key of the page's metadata, which Sphinx keeps until it reads the page again
_logger = logging.getLogger(__name__)


class Place(NamedTuple):
    page: str
    anchor: str  # with its "#", or empty for the top of the page
    heading: str


class Entry(NamedTuple):
    names: list[str]  # the standard term, and then its synonyms
    places: list[Place]  # the best first


class IndexPlaceholder(nodes.General, nodes.Element):  # type: ignore[misc]  # docutils has no types
    """Stands for the index until the headings of all pages are known."""


class TermIndex(SphinxDirective):
    """Each line is ``term; synonym; synonym: page page#section``. An indented line continues the one above."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        lines = []
        for line in filter(None, "\n".join(self.content).replace("\n ", " ").split("\n")):
            terms, _, targets = line.rpartition(":")
            names = [name.strip() for name in terms.split(";")]
            if not all(names) or not targets.strip():
                raise self.error(f"write this line of the index as 'term; synonym: page page#section': {line}")
            lines.append((names, targets.split()))
        self.env.metadata[self.env.docname].setdefault(_LINES, []).extend(lines)
        return [IndexPlaceholder(page=self.env.docname, lines=lines)]


def _entries(env: BuildEnvironment, index_page: str, lines: list[tuple[list[str], list[str]]]) -> list[Entry]:
    """The entries that lead somewhere. A copy of the book may have left any page out of its contents."""
    entries = []
    for names, targets in lines:
        places = [place for target in targets if (place := _place(env, index_page, target))]
        if places:
            entries.append(Entry(names, places))
    return entries


def _place(env: BuildEnvironment, index_page: str, target: str) -> Place | None:
    name, mark, section = target.partition("#")
    page, anchor = docname_join(index_page, name), mark + section
    if page not in env.tocs:
        return None
    for link in env.tocs[page].findall(nodes.reference):
        if link["anchorname"] == anchor:
            return Place(page, anchor, link.astext())
    message = f"the index names the section {target}, which that page does not have; it leads to the page's top"
    _logger.warning(message, location=index_page, once=True)
    return Place(page, "", env.titles[page].astext())


def _index_html(app: Sphinx, page: str, entries: list[Entry]) -> str:
    """An alphabetical list. A synonym leads straight to its term's first place, which saves a second look-up."""

    def link(place: Place, text: str) -> str:
        address = app.builder.get_relative_uri(page, place.page) + place.anchor
        return f'<a href="{escape(address)}">{escape(text)}</a>'

    rows = []
    for (term, *synonyms), places in entries:
        links = "; ".join(link(place, place.heading) for place in places)
        rows.append((term, f"<li><strong>{escape(term)}</strong>: {links}</li>"))
        rows += [(name, f"<li>{escape(name)}, <em>see</em> {link(places[0], term)}</li>") for name in synonyms]
    rows.sort(key=lambda row: row[0].casefold().replace("-", " "))
    letters, lists = [], []
    for letter, group in groupby(rows, key=lambda row: escape(row[0][0].upper())):
        items = "".join(html for _name, html in group)
        letters.append(f'<a href="#letter-{letter}">{letter}</a>')
        lists.append(f'<p class="rubric" id="letter-{letter}">{letter}</p><ul>{items}</ul>')
    return f'<div class="term-index"><nav aria-label="Letters">{" ".join(letters)}</nav>{"".join(lists)}</div>'


def _write_index(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for node in list(doctree.findall(IndexPlaceholder)):
        entries = _entries(app.env, node["page"], node["lines"])
        node.replace_self(nodes.raw("", _index_html(app, page, entries), format="html"))


def _give_index_to_search(app: Sphinx, name: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if name != "search":
        return

    def result(place: Place) -> dict[str, str]:
        title = app.env.titles[place.page].astext() + (f" > {place.heading}" if place.anchor else "")
        return {"page": place.page, "anchor": place.anchor, "title": escape(title)}  # Sphinx shows a title as HTML

    index = [
        {"names": entry.names, "places": [result(place) for place in entry.places]}
        for page, metadata in app.env.metadata.items()
        for entry in _entries(app.env, page, metadata.get(_LINES, []))
    ]
    data = json.dumps(index).replace("<", "\\u003c")  # so that no term can close the script
    app.add_js_file(None, body=f"const INDEX_OF_TERMS = {data};")
    app.add_js_file("search.js", loading_method="defer")  # after Sphinx's scripts, and before the search starts


def _clear_keyboard_path(app: Sphinx, config: Config) -> None:
    """MathJax would make every formula a tab stop."""
    config.mathjax3_config = config.mathjax3_config or {}
    options = config.mathjax3_config.setdefault("options", {})
    options.setdefault("menuOptions", {}).setdefault("settings", {}).setdefault("inTabOrder", False)
    app.add_js_file("keyboard.js")


def register_navigation(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.mathjax")
    app.add_directive("term-index", TermIndex)
    app.connect("config-inited", _clear_keyboard_path)
    app.connect("doctree-resolved", _write_index)
    app.connect("html-page-context", _give_index_to_search)
