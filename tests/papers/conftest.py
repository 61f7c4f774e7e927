"""Runs a reproduction's page in this process, with some of its inputs changed, as a reader would."""

import ast
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot
from myst_nb.core.read import read_myst_markdown_notebook

from survplan.papers._ledger import COLUMNS, LEDGER_METADATA

BOOK = Path(__file__).parents[2] / "book"


@dataclass
class Run:
    """The page's ``variables`` at its end, the HTML or text of its ``outputs``, and its ledger ``rows``."""

    variables: dict = field(default_factory=lambda: {"__name__": "__main__"})
    outputs: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    items: str = ""  # the opening list, as it finally stands

    @property
    def text(self):
        return "\n".join(self.outputs)

    @property
    def ledger(self):
        return pd.DataFrame(self.rows, columns=COLUMNS).astype({"computed": float})

    def display(self, data, metadata=None, raw=True, display_id=None, update=False):
        if display_id:
            self.items = data["text/plain"]
        else:
            self.outputs.append(data.get("text/html", data["text/plain"]))
            self.rows += (metadata or {}).get(LEDGER_METADATA, [])


class Reproduction:
    """One page: its code ``cells``, and its ``prose`` on one line."""

    def __init__(self, paper):
        cells = read_myst_markdown_notebook((BOOK / f"{paper}-reproduction.md").read_text("utf-8")).cells
        self.cells = [cell for cell in cells if cell.cell_type == "code"]
        self.prose = " ".join(" ".join(cell.source for cell in cells if cell.cell_type == "markdown").split())

    @property
    def inputs(self):
        """The value of each name in the cells tagged `inputs`, which must hold plain assignments alone."""
        pairs = [pair for cell in self.cells for pair in assignments(cell).items()]
        assert len(pairs) == len(dict(pairs)), "an input is typed twice"
        return dict(pairs)

    def run(self, **changes):
        assert set(changes) <= set(self.inputs)
        return self.run_cells(Run(), self.cells, **changes)

    def run_cells(self, run, cells, **changes):
        """Go on with a ``run``, as a reader who runs only these cells."""
        pyplot.close(pyplot.figure())  # matplotlib's first figure would take the stand-in below for a real IPython
        with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
            patch.setattr("IPython.core.getipython.get_ipython", lambda: True)
            patch.setattr("IPython.display.display", run.display)
            patch.setattr("survplan.pages._output._encoded", lambda figure, dpi: "")  # a picture is slow to make
            run.variables["print"] = lambda *values: run.outputs.append(" ".join(map(str, values)))
            for cell in cells:
                exec(cell.source, run.variables)
                run.variables.update({name: changes[name] for name in assignments(cell) if name in changes})
        return run

    def run_with_all_changed(self, **changes):
        assert {name for name, value in self.inputs.items() if changes.get(name, value) == value} == set()
        run = self.run(**changes)
        assert "Not run yet" not in run.items and not re.search(r"\b(nan|inf)\b", run.text)
        return run


def assignments(cell):
    if "inputs" not in cell.metadata.get("tags", []):
        return {}
    assert cell.metadata["tags"] == ["inputs"], "a cell of inputs is open"
    return {line.targets[0].id: ast.literal_eval(line.value) for line in ast.parse(cell.source).body}


@pytest.fixture(scope="session")
def reproduction():
    return Reproduction


@pytest.fixture(scope="module")
def found(page):
    """The variables at the end of the test module's own ``page``, run as it stands."""
    return page.run().variables
