"""The ledger: each printed result beside ours, with a verdict."""

import csv
import itertools
from collections.abc import Mapping
from dataclasses import asdict, fields
from importlib.resources import files
from typing import Any

import pandas as pd

from survplan._core import checks as check
from survplan.papers._ledger_table import ONLY_COLUMN, LedgerTable, Place, axis_label, value_at
from survplan.papers._verdicts import LedgerRow, Printed, Remarks, judge

PAPERS = ("nemes", "cantor", "fei", "zaman", "barrajon")
COLUMNS = [column.name for column in fields(LedgerRow)]

Results = pd.DataFrame | Mapping[str, float]
Remark = str | Mapping[Any, str] | None


class Ledger:
    """Compares results with what one paper prints, and shows the two side by side.

    The book's scorecard defines the verdicts and the tolerance. The rows travel with the displayed table,
    from which the build gathers them.

    Parameters
    ----------
    paper : str
        ``"nemes"``, ``"cantor"``, ``"fei"``, ``"zaman"`` or ``"barrajon"``.

    Examples
    --------
    >>> from survplan.papers import Ledger
    >>> rows = Ledger("fei").compare(
    ...     "Section 1.1", {"Margin": 2.1179}, caption="The margin.")
    The margin. Verdicts: matches 1.
    >>> rows.loc["Margin", "printed"]
    '2.117'
    """

    def __init__(self, paper: str) -> None:
        self._paper = check.choice("paper", paper, PAPERS)
        self._printed = {
            (row["item"], row["cell"]): Printed(row["printed"], row["kind"]) for row in _read("printed", paper)
        }
        # A chapter from an earlier release, rerun today, comes out otherwise in a few cells. That is no change.
        earlier = [row for row in _read("verdicts", "earlier-chapters") if row["paper"] == paper]
        self._recorded = {
            (row["item"], row["cell"], row["verdict"], row["check"]) for row in [*_read("verdicts", paper), *earlier]
        }

    def compare(
        self,
        item: str,
        computed: Results,
        *,
        caption: str,
        se: Results | None = None,
        runs: float = 1,
        amended: Remark = None,
        underspecified: Remark = None,
        differs: Remark = None,
        inputs: Remark = None,
        no_test: Remark = None,
    ) -> pd.DataFrame:
        """Show our results beside the printed ones, and judge each.

        A cell that the paper does not print is shown alone. One whose verdict is not the book's is marked as changed.

        Parameters
        ----------
        item : str
            The paper's table or section, as ``ledger.csv`` names it.
        computed : DataFrame or dict
            Our results, labelled as the ``cell`` column of ``ledger.csv`` labels them.
        caption : str
            The text above the table.
        se : DataFrame or dict, optional
            Our Monte Carlo errors, labelled likewise. By default nothing is taken as simulated.
        runs : float, default 1
            Our number of replicates over the paper's.
        amended : str or dict, optional
            A correction that we applied. This and the next four are one text for all cells, or map a column,
            a row or a (row, column) to a text.
        underspecified : str or dict, optional
            Our choice for an input that the paper leaves out.
        differs : str or dict, optional
            The cause of a miss. It is shown only if the cell does miss.
        inputs : str or dict, optional
            An input that we tuned to the print, or took from it. It joins the note, whatever the verdict.
        no_test : str or dict, optional
            Why the cell agrees by construction, and so checks nothing.

        Returns
        -------
        DataFrame
            The ledger's rows, indexed by ``cell``.
        """
        check.choice("item", item, dict.fromkeys(name for name, _ in self._printed))
        frame, errors = _as_frame(computed), _as_frame({} if se is None else se)
        judged: dict[Place, LedgerRow] = {}
        for place in itertools.product(frame.index, frame.columns):
            cell = _cell_name(frame, place)
            if (printed := self._printed.get((item, cell))) is None:
                continue
            value, tolerance = value_at(frame, place), printed.tolerance(_error_at(errors, place), runs)
            remarks = Remarks(
                *(_remark_on(place, each) for each in (amended, underspecified, differs, inputs, no_test))
            )
            outcome = judge(value, float(printed.text), tolerance, remarks)
            judged[place] = LedgerRow(self._paper, item, cell, printed.text, value, tolerance, *outcome)
        changed = {row for row in judged.values() if (item, row.cell, row.verdict, row.check) not in self._recorded}
        LedgerTable(frame, judged, changed).show(caption)
        return pd.DataFrame(map(asdict, judged.values()), columns=COLUMNS).set_index("cell")


def _read(folder: str, name: str) -> list[dict[str, str]]:
    with (files("survplan.papers") / folder / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _as_frame(values: Results) -> pd.DataFrame:
    return values if isinstance(values, pd.DataFrame) else pd.DataFrame({ONLY_COLUMN: pd.Series(values, dtype=float)})


def _cell_name(frame: pd.DataFrame, place: Place) -> str:
    row, column = place
    return ", ".join(filter(None, [axis_label(frame.index, row), axis_label(frame.columns, column)]))


def _error_at(errors: pd.DataFrame, place: Place) -> float:
    row, column = place
    return value_at(errors, place) if row in errors.index and column in errors.columns else 0


def _remark_on(place: Place, remark: Remark) -> str:
    if remark is None or isinstance(remark, str):
        return remark or ""
    row, column = place
    return next((remark[key] for key in (place, column, row) if key in remark), "")
