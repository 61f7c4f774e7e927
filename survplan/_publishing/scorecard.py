"""The ``scorecard`` directive and ``ledger.csv``, both gathered from the executed chapters.

``{scorecard} overview`` counts the outcomes by paper, ``{scorecard} seeds`` lists each page's ``SEED``,
``{scorecard} versions`` the libraries, and ``{scorecard} cantor`` details one paper.
"""

import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from survplan._publishing.edition import edition_of
from survplan.papers._ledger import COLUMNS
from survplan.papers._verdicts import OUTCOMES, outcome_of

_LIBRARIES = ["survplan", "numpy", "scipy", "pandas", "matplotlib", "lifelines", "jupyter-book"]


class Pending(nodes.General, nodes.Element):  # type: ignore[misc]
    """Holds the place of a table until every chapter has run."""


class Scorecard(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [Pending(view=self.arguments[0])]


def _notebooks(app: Sphinx) -> dict[str, Any]:
    """The executed notebooks, in reading order."""
    edition = edition_of(app)
    return {page.name: edition.notebook(page) for page in edition.book.pages if page.code}


@cache
def _ledger(app: Sphinx) -> pd.DataFrame:
    outputs = (out for book in _notebooks(app).values() for cell in book.cells for out in cell.get("outputs", []))
    rows = [row for out in outputs for row in out.get("metadata", {}).get("survplan_ledger", [])]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"computed": float})


def _outcomes(ledger: pd.DataFrame) -> list[str]:
    return list(map(outcome_of, ledger["verdict"], ledger["check"]))


def _counts(ledger: pd.DataFrame, by: str) -> pd.DataFrame:
    rows = [
        [str(key)[0].upper() + str(key)[1:], len(group), *map(_outcomes(group).count, OUTCOMES)]
        for key, group in ledger.groupby(by, sort=False)
    ]
    return pd.DataFrame(rows, columns=[by.title(), "Printed results", *map(str.capitalize, OUTCOMES)])


def _causes(ledger: pd.DataFrame) -> pd.DataFrame:
    noted, rows = ledger.assign(outcome=_outcomes(ledger))[ledger["note"] != ""], []
    for (item, outcome, note), group in noted.groupby(["item", "outcome", "note"], sort=False):
        cells = f"{len(group)} cells"
        if len(group) == 1:
            cells = "{cell}: printed {printed}, ours {computed:.4g}".format_map(group.iloc[0].to_dict())
        rows.append([f"{item}, {cells}", outcome, note])
    return pd.DataFrame(rows, columns=["Where", "Verdict", "Why"])


def _seeds(app: Sphinx) -> pd.DataFrame:
    rows = [
        [app.env.titles[page].astext(), seed]
        for page, notebook in _notebooks(app).items()
        for cell in notebook.cells
        for seed in re.findall(r"^(?:SEED = |    seed=)(\d+)", cell.source, re.MULTILINE)
    ]
    return pd.DataFrame(rows, columns=["Page", "Seed"])


def _fill(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for place in list(doctree.findall(Pending)):
        ledger, view = _ledger(app), place["view"]
        if view == "seeds":
            tables = [_seeds(app)]
        elif view == "versions":
            rows = [["Python", platform.python_version()], *([name, version(name)] for name in _LIBRARIES)]
            tables = [pd.DataFrame(rows, columns=["Software", "Version"])]
        elif view == "overview":
            tables = [_counts(ledger, "paper")]
        else:
            own = ledger[ledger["paper"] == view]
            tables = [_counts(own, "item"), _causes(own)]
        tables = [table for table in tables if not table.empty]
        html = (table.to_html(index=False, border=0, justify="left", classes="survplan scorecard") for table in tables)
        wrapped = "".join(f'<div style="overflow-x:auto">{table}</div>' for table in html)
        absent = nodes.paragraph(text="This copy of the book has no page with such results.")
        place.replace_self(nodes.raw("", wrapped, format="html") if tables else absent)


def _write_ledger(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        _ledger(app).to_csv(Path(app.outdir) / "ledger.csv", index=False, float_format="%.10g")


def register_scorecard(app: Sphinx) -> None:
    app.add_directive("scorecard", Scorecard)
    app.connect("doctree-resolved", _fill)
    app.connect("build-finished", _write_ledger)
