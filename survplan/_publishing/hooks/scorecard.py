"""The ``scorecard`` directive and ``ledger.csv``, both gathered from the executed pages.

``{scorecard} overview`` counts the outcomes by paper, ``{scorecard} versions`` lists the libraries, and
``{scorecard} cantor`` details one paper. Stored copies of the book also use ``{scorecard} seeds``.
"""

import platform
import re
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass
from functools import cache
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from survplan._core.display import as_text
from survplan._publishing.hooks.edition import edition_of
from survplan.papers._item_list import anchor_of
from survplan.papers._ledger import COLUMNS, LEDGER_METADATA
from survplan.papers._verdicts import OUTCOMES, LedgerRow, in_words

_LIBRARIES = ["survplan", "numpy", "scipy", "pandas", "matplotlib", "lifelines", "jupyter-book"]


class TablePlaceholder(nodes.General, nodes.Element):  # type: ignore[misc]
    """Holds the place of a table until every page has run."""


class Scorecard(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [TablePlaceholder(view=self.arguments[0])]


def _notebooks(app: Sphinx) -> dict[str, Any]:
    """The executed notebooks, in reading order."""
    edition = edition_of(app)
    return {page.name: edition.notebook(page) for page in edition.book.pages if page.code}


class _Entry(NamedTuple):
    """A row of the ledger, and the page that shows it."""

    row: LedgerRow
    page: str


@cache
def _ledger(app: Sphinx) -> list[_Entry]:
    """Every row that the pages' ledger tables carry in their outputs."""
    entries = []
    for page, notebook in _notebooks(app).items():
        for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
            for values in output.get("metadata", {}).get(LEDGER_METADATA, []):
                entries.append(_Entry(LedgerRow(**{**values, "computed": float(values["computed"])}), page))
    return entries


def _grouped(entries: list[_Entry], key: Callable[[LedgerRow], Hashable]) -> list[list[_Entry]]:
    """The entries that share a key, in the order of the book."""
    groups: dict[Hashable, list[_Entry]] = {}
    for entry in entries:
        groups.setdefault(key(entry.row), []).append(entry)
    return list(groups.values())


@dataclass(frozen=True)
class _Tables:
    """The tables for one ``page``, from which their links start. Their cells are HTML."""

    app: Sphinx
    page: str

    def overview(self) -> pd.DataFrame:
        columns = {"How many values": [*(outcome.several.capitalize() for outcome in OUTCOMES), "In all"]}
        for group in _grouped(_ledger(self.app), lambda row: row.paper):
            counts = Counter(entry.row.outcome for entry in group)
            link = self._link(group[0].row.paper.title(), group[0].page)
            columns[link] = [f"{count:,}" for count in (*(counts[outcome] for outcome in OUTCOMES), len(group))]
        return pd.DataFrame(columns if len(columns) > 1 else {})

    def items(self, entries: list[_Entry]) -> pd.DataFrame:
        groups = _grouped(entries, lambda row: row.item)
        rows = [[self._link_to_item(group[0]), in_words(entry.row for entry in group)] for group in groups]
        return pd.DataFrame(rows, columns=["In the paper", "Our result"])

    def causes(self, entries: list[_Entry]) -> pd.DataFrame:
        """One row for each note, with the values that it explains."""
        rows = []
        for group in _grouped([entry for entry in entries if entry.row.note], lambda row: row.note):
            places = []
            for of_item in _grouped(group, lambda row: row.item):
                row = of_item[0].row
                single = f"{row.cell}: printed {row.printed}, ours {row.computed:.4g}"
                values = single if len(of_item) == 1 else f"{len(of_item)} values"
                places.append(f"{self._link_to_item(of_item[0])}, {as_text(values)}")
            outcomes = dict.fromkeys(entry.row.outcome for entry in group)
            verdicts = ", or ".join(outcome.one for outcome in outcomes).capitalize()
            rows.append(["; ".join(places), verdicts, as_text(group[0].row.note)])
        return pd.DataFrame(rows, columns=["Where", "Verdict", "Why"])

    def _link_to_item(self, entry: _Entry) -> str:
        return self._link(entry.row.item, entry.page, anchor_of(entry.row.paper, entry.row.item))

    def _link(self, text: str, page: str, anchor: str = "") -> str:
        address = self.app.builder.get_relative_uri(self.page, page)
        if anchor:  # on the single page for print, the address is itself an anchor
            address = f"{address.partition('#')[0]}#{anchor}"
        return f'<a href="{escape(address)}">{as_text(text)}</a>'


def _seeds(app: Sphinx) -> pd.DataFrame:
    rows = [
        [as_text(app.env.titles[page].astext()), seed]
        for page, notebook in _notebooks(app).items()
        for cell in notebook.cells
        for seed in re.findall(r"^(?:SEED = |seed = |    seed=)(\d+)", cell.source, re.MULTILINE)
    ]
    return pd.DataFrame(rows, columns=["Page", "Seed"])


def _versions() -> pd.DataFrame:
    rows = [["Python", platform.python_version()], *([name, version(name)] for name in _LIBRARIES)]
    return pd.DataFrame(rows, columns=["Software", "Version"])


def _tables_for(app: Sphinx, page: str, view: str) -> list[pd.DataFrame]:
    if view == "seeds":
        return [_seeds(app)]
    if view == "versions":
        return [_versions()]
    tables = _Tables(app, page)
    if view == "overview":
        return [tables.overview()]
    of_paper = [entry for entry in _ledger(app) if entry.row.paper == view]
    return [tables.items(of_paper), tables.causes(of_paper)]


def _table_html(table: pd.DataFrame) -> str:
    html = table.to_html(index=False, border=0, justify="left", escape=False, classes="survplan scorecard")
    return f'<div style="overflow-x:auto">{html}</div>'


def _fill_placeholders(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for placeholder in list(doctree.findall(TablePlaceholder)):
        tables = [table for table in _tables_for(app, page, placeholder["view"]) if not table.empty]
        if tables:
            placeholder.replace_self(nodes.raw("", "".join(map(_table_html, tables)), format="html"))
        else:
            placeholder.replace_self(nodes.paragraph(text="This copy of the book has no page with such results."))


def _write_ledger(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        ledger = pd.DataFrame([asdict(entry.row) for entry in _ledger(app)], columns=COLUMNS)
        ledger.to_csv(Path(app.outdir) / "ledger.csv", index=False, float_format="%.10g")


def register_scorecard(app: Sphinx) -> None:
    app.add_directive("scorecard", Scorecard)
    app.connect("doctree-resolved", _fill_placeholders)
    app.connect("build-finished", _write_ledger)
