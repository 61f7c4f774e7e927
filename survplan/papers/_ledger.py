"""The ledger: each printed result beside ours, with a verdict."""

import csv
import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from importlib.resources import files
from typing import Any, TypeVar

import pandas as pd

from survplan._core import checks as check
from survplan._core.display import as_text
from survplan.pages._output import emit, notice
from survplan.papers._inputs import PageInputs
from survplan.papers._item_list import ItemList, anchor_of
from survplan.papers._ledger_table import ONLY_COLUMN, Judged, LedgerTable, Panels, Place, axis_label, value_at
from survplan.papers._verdicts import LedgerRow, Printed, Remarks, in_words, judge

LEDGER_METADATA = "survplan_ledger"  # the key under which a table's rows travel in its output's metadata
PAPERS = ("nemes", "cantor", "fei", "zaman", "barrajon")
COLUMNS = [column.name for column in fields(LedgerRow)]

Results = pd.DataFrame | Mapping[str, float]
Remark = str | Mapping[Any, str] | None
T = TypeVar("T")

_SHORT_NOTE = 30  # characters: a link to a shorter note would be longer than the note
_OWN_INPUTS = "Run with your inputs, so not compared with the paper."


class Ledger:
    """Compares results with what one paper prints, and shows the two side by side.

    The book's scorecard defines the verdicts and the tolerance. The rows travel with the displayed table,
    from which the build gathers them.

    Parameters
    ----------
    paper : str
        ``"nemes"``, ``"cantor"``, ``"fei"``, ``"zaman"`` or ``"barrajon"``.
    variables : dict, optional
        The page's variables, which are ``globals()``. With them, a result is not compared with the paper if one of
        its inputs has been changed. And if an input changes after it has been used, the ledger raises a
        ``ValueError`` that says to run all the cells again.

    Examples
    --------
    >>> from survplan.papers import Ledger
    >>> rows = Ledger("fei").compare(
    ...     "Section 1.1", {"Margin": 2.1179}, caption="The margin.")
    The margin. The value matches.
    >>> rows.loc["Margin", "printed"]
    '2.117'
    """

    def __init__(self, paper: str, variables: Mapping[str, Any] | None = None) -> None:
        self._paper = check.choice("paper", paper, PAPERS)
        self._printed = {
            (row["item"], row["cell"]): Printed(row["printed"], row["kind"]) for row in _read("printed", paper)
        }
        # A chapter from an earlier release, rerun today, comes out otherwise in a few cells. That is no change.
        verdicts = [*_read("verdicts", paper), *_of_earlier_chapters("verdicts", paper)]
        self._recorded = {(row["item"], row["cell"], row["verdict"], row["check"]) for row in verdicts}
        self._variables = variables
        self._inputs = PageInputs(_read("inputs", paper))
        self._earlier_inputs = PageInputs(_of_earlier_chapters("inputs", paper))
        self._items: ItemList | None = None
        self._rows: dict[str, dict[str, LedgerRow]] = {}  # by item and cell
        # Where each thing that stands once on a page was first shown. A cell that is run again shows it again.
        self._first_tables: dict[str, tuple[str, str]] = {}  # for each item's anchor and each note

    def list_items(self, items: Mapping[str, str]) -> None:
        """Show the paper's items as links, each with its result. The results fill in as the later cells run.

        Parameters
        ----------
        items : dict
            Maps each table, figure or example to a few words on what it is. Each gets its result from `compare`
            or from `mark`.
        """
        self._items = ItemList(self._paper, items)

    def has_paper_inputs(self, example: str, variables: Mapping[str, Any]) -> bool:
        """Whether an example's inputs are still those of the paper. If they are not, the page says so, once.

        This is for a stored notebook whose ledger was made without ``variables``.

        Parameters
        ----------
        example : str
            The example's name, as the notebook gives it.
        variables : dict
            The page's variables, which are ``globals()``.

        Returns
        -------
        bool
            The value to pass on to `compare` and `mark`, as ``as_printed``.
        """
        check.choice("example", example, self._earlier_inputs.of_item)
        return self._earlier_inputs.are_the_books(example, variables)

    def mark(self, item: str, result: str, *, as_printed: bool = True) -> None:
        """Mark the place of an item that has no printed numbers to compare, such as a figure or an equation.

        Parameters
        ----------
        item : str
            The item, as `list_items` names it.
        result : str
            How it came out with the paper's inputs, in a short sentence.
        as_printed : bool, default True
            False holds that result back, as a changed input does.
        """
        as_printed = self._has_the_books_inputs(item) and as_printed
        emit("", {"text/html": f'<span class="survplan" id="{anchor_of(self._paper, item)}"></span>'})
        if self._items:
            self._items.report(item, result if as_printed else _OWN_INPUTS)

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
        quoted: Remark = None,
        panels: Panels | None = None,
        as_printed: bool = True,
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
            Our number of replicates over the paper's. The tolerance allows for the error of both runs, so more
            replicates of ours never narrow the part that is the paper's.
        amended : str or dict, optional
            A correction that we applied. This and the next five are one text for all cells, or map a column,
            a row or a (row, column) to a text.
        underspecified : str or dict, optional
            Our choice for an input that the paper leaves out.
        differs : str or dict, optional
            The cause of a miss. It is shown only if the cell does miss.
        inputs : str or dict, optional
            An input that we tuned to the print, or took from it. It joins the note, whatever the verdict.
        no_test : str or dict, optional
            Why the cell agrees by construction, and so checks nothing.
        quoted : str or dict, optional
            Why the printed number is not one of the paper's own results, but an input or a quotation. It keeps its
            row, and is counted apart.
        panels : dict, optional
            Splits a wide table. It maps the title of each panel to that panel's columns.
        as_printed : bool, default True
            False shows the results alone, and gives the ledger no rows, as a changed input does.

        Returns
        -------
        DataFrame
            The ledger's rows, indexed by ``cell``.
        """
        check.choice("item", item, dict.fromkeys(name for name, _ in self._printed))
        as_printed = self._has_the_books_inputs(item) and as_printed
        frame, errors = _as_frame(computed), _as_frame({} if se is None else se)
        if panels and sorted(map(str, itertools.chain(*panels.values()))) != sorted(map(str, frame.columns)):
            raise ValueError(f"panels must name each column once, and the columns are {list(frame.columns)}")
        judged: dict[Place, Judged] = {}
        for place in itertools.product(frame.index, frame.columns) if as_printed else ():
            cell = _cell_name(frame, place)
            if printed := self._printed.get((item, cell)):
                texts = (amended, underspecified, differs, inputs, no_test, quoted)
                remarks = Remarks(*(_remark_on(place, each) for each in texts))
                tolerance = printed.tolerance(_error_at(errors, place), runs)
                judged[place] = self._judge(item, cell, value_at(frame, place), tolerance, remarks)
        rows = [each.row for each in judged.values()]
        if not as_printed and isinstance(computed, Mapping):
            # A result may be listed again, only to meet a second printed number. Without the print, once is enough.
            frame = frame.drop([name for name in frame.index[frame.duplicated()] if _is_named(name, no_test, quoted)])
        self._show(item, frame, judged, panels, caption)
        self._rows.setdefault(item, {}).update({row.cell: row for row in rows})
        if self._items:
            self._items.report(item, in_words(self._rows[item].values()) if as_printed else _OWN_INPUTS)
        return pd.DataFrame(map(asdict, rows), columns=COLUMNS).set_index("cell")

    def _has_the_books_inputs(self, item: str) -> bool:
        if self._variables is None:
            return True
        self._inputs.refuse_stale_results(item, self._variables)
        return self._inputs.are_the_books(item, self._variables)

    def _judge(self, item: str, cell: str, value: float, tolerance: float, remarks: Remarks) -> Judged:
        printed = self._printed[item, cell].text
        verdict, notes, checked = judge(value, float(printed), tolerance, remarks)
        row = LedgerRow(
            self._paper, item, cell, printed, value, tolerance, verdict, " ".join(notes), checked, bool(remarks.quoted)
        )
        return Judged(row, notes, changed=(item, cell, verdict, checked) not in self._recorded)

    def _show(
        self, item: str, frame: pd.DataFrame, judged: dict[Place, Judged], panels: Panels | None, caption: str
    ) -> None:
        this_table = item, caption

        def note_html(note: str) -> str:
            first_item, _ = first_table = self._first_tables.setdefault(note, this_table)
            if first_table == this_table or len(note) < _SHORT_NOTE:
                return as_text(note)
            return f'See the note under <a href="#{anchor_of(self._paper, first_item)}">{as_text(first_item)}</a>.'

        table = LedgerTable(frame, judged, panels, note_html)
        is_first_of_item = self._first_tables.setdefault(item, this_table) == this_table
        anchor = f' id="{anchor_of(self._paper, item)}"' if is_first_of_item else ""
        rows = [asdict(row) | {"computed": repr(row.computed)} for row, *_ in judged.values()]  # JSON has no NaN
        html = f'<div class="ledger"{anchor}>{table.html(caption)}</div>'
        emit(f"{caption} {table.result}".strip(), {"text/html": html}, {LEDGER_METADATA: rows})


def attempt(compute: Callable[[], T]) -> T | None:
    """Run a search that sensible inputs may defeat. If they do, say why, and give None.

    A warning that has not been silenced is shown as a sentence too, and the result is kept.

    Parameters
    ----------
    compute : function
        Takes no arguments, and returns the result.

    Returns
    -------
    object or None
        The result, or None if the library refused the inputs.

    Examples
    --------
    >>> from survplan.papers import attempt
    >>> attempt(lambda: sp.events_needed(1))
    No result for these inputs: hazard_ratio=1 equals margin=1, ...
    """
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = compute()
        except (ValueError, FileNotFoundError) as error:
            notice("No result for these inputs", str(error), kind="caution")
            result = None
    for message in dict.fromkeys(str(each.message) for each in caught):
        notice("Take care with these inputs", message, kind="caution")
    return result


def _read(folder: str, name: str) -> list[dict[str, str]]:
    with (files("survplan.papers") / folder / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _of_earlier_chapters(folder: str, paper: str) -> list[dict[str, str]]:
    return [row for row in _read(folder, "earlier-chapters") if row["paper"] == paper]


def _is_named(name: str, *remarks: Remark) -> bool:
    return any(_remark_on((name, ONLY_COLUMN), remark) for remark in remarks)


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
