"""The ledger: each printed result beside ours, with a verdict."""

import csv
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from importlib.resources import files
from typing import Any

import pandas as pd

from survplan import _checks as check
from survplan._display import as_text
from survplan.papers._page import CAPTION, emit, folded, html_table, label

PAPERS = ("nemes", "cantor", "fei", "zaman", "barrajon")
# Each verdict's mark, which carries it without colour, and its tint.
_LOOKS = {
    "matches": ("", "transparent"),
    "amended": ("†", "#0072B226"),
    "underspecified": ("?", "#88888833"),
    "differs": ("≠", "#D55E0040"),
}
_LONG = 60  # cells, beyond which a table is folded

Remark = str | Mapping[Any, str] | None


@dataclass(frozen=True)
class Row:
    paper: str
    item: str
    cell: str
    printed: str
    computed: float
    tolerance: float
    verdict: str
    note: str

    @property
    def decimals(self) -> int:
        return _decimals(self.printed)

    @property
    def close(self) -> bool:
        return abs(self.computed - float(self.printed)) <= self.tolerance


def _decimals(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def _read(folder: str, paper: str, column: str) -> dict[tuple[str, str], str]:
    with (files("survplan.papers") / folder / f"{paper}.csv").open(encoding="utf-8") as file:
        return {(row["item"], row["cell"]): row[column] for row in csv.DictReader(file)}


def _named(axis: "pd.Index[Any]", value: Any) -> str:
    return f"{axis.name} {label(value)}" if axis.name else label(value)


def _remark(remark: Remark, row: Any, column: Any) -> str:
    if remark is None or isinstance(remark, str):
        return remark or ""
    return next((remark[key] for key in ((row, column), column, row) if key in remark), "")


class Ledger:
    """Compares results with what one paper prints, and shows the two side by side.

    The tolerance is one unit of the last printed digit, plus three standard errors of the difference if
    the figure is simulated. The rows travel with the displayed table, from which the build gathers them.
    """

    def __init__(self, paper: str) -> None:
        self._paper = check.choice("paper", paper, PAPERS)
        self._printed, self._recorded = _read("printed", paper, "printed"), _read("verdicts", paper, "verdict")

    def compare(
        self,
        item: str,
        computed: pd.DataFrame | Mapping[str, float],
        *,
        caption: str,
        se: pd.DataFrame | Mapping[str, float] | None = None,
        runs: float = 1,
        amended: Remark = None,
        underspecified: Remark = None,
        differs: Remark = None,
    ) -> pd.DataFrame:
        """Show ``computed`` beside the printed ``item``, and return its ledger rows.

        ``se`` holds our Monte Carlo errors, and ``runs`` is our replicates over the paper's. ``amended`` names a
        correction, ``underspecified`` our choice of a missing input, and ``differs`` the cause of any miss. Each is
        one text, or maps a column, a row or a (row, column) to one. A cell that the paper does not print is
        shown alone, and one whose verdict is not the book's is marked as changed.
        """
        check.choice("item", item, dict.fromkeys(name for name, _ in self._printed))
        frame, errors = _as_frame(computed), _as_frame({} if se is None else se)
        rows: dict[tuple[Any, Any], Row] = {}
        for row, column in ((row, column) for row in frame.index for column in frame.columns):
            cell = ", ".join(filter(None, [_named(frame.index, row), _named(frame.columns, column)]))
            if (printed := self._printed.get((item, cell))) is None:
                continue
            value = _value(frame, row, column)
            error = _value(errors, row, column) if row in errors.index and column in errors.columns else 0
            tolerance = 10.0 ** -_decimals(printed) + 3 * error * math.sqrt(1 + runs)
            reading, choice, cause = (_remark(remark, row, column) for remark in (amended, underspecified, differs))
            if choice:
                verdict, note = "underspecified", choice
            elif abs(value - float(printed)) <= tolerance:
                verdict, note = ("amended", reading) if reading else ("matches", "")
            else:
                verdict, note = "differs", cause or "Cause unknown."
            rows[row, column] = Row(self._paper, item, cell, printed, value, tolerance, verdict, note)
        self._show(frame, rows, caption)
        return pd.DataFrame(map(asdict, rows.values()), columns=list(Row.__annotations__)).set_index("cell")

    def _changed(self, row: Row) -> bool:
        return self._recorded.get((row.item, row.cell), row.verdict) != row.verdict

    def _show(self, frame: pd.DataFrame, rows: dict[tuple[Any, Any], Row], caption: str) -> None:
        counts = Counter(row.verdict for row in rows.values())
        tally = ", ".join(f"{verdict} {counts[verdict]}" for verdict in _LOOKS if counts[verdict]) or "none printed"
        if changed := sum(map(self._changed, rows.values())):
            tally += f"; ⚠ changed from the book: {changed}"
        listed = list(frame.columns) == [""]
        body = self._list(frame, rows) if listed else self._grid(frame, rows)
        if frame.size > _LONG:
            body = folded(f"Show all {len(rows)} cells", body)
        remarks: dict[tuple[str, str], list[str]] = {}
        for row in rows.values():
            if row.note:
                remarks.setdefault((row.verdict, row.note), []).append(row.cell)
        notes = "".join(
            f'<p style="{CAPTION}">{_marked(verdict, verdict)} {_where(cells)}: {as_text(note)}</p>'
            for (verdict, note), cells in remarks.items()
        )
        key = "" if listed else " Our value stands above the printed one."
        head = f'<p class="caption" style="{CAPTION}">{as_text(caption)}{key} <b>Verdicts: {tally}.</b></p>'
        ledger = [asdict(row) | {"computed": repr(row.computed)} for row in rows.values()]  # JSON has no NaN
        html = f'<div class="ledger">{head}{body}{notes}</div>'
        emit(f"{caption} Verdicts: {tally}.", {"text/html": html}, {"survplan_ledger": ledger})

    def _flagged(self, row: Row, text: str) -> str:
        return _marked(row.verdict, text) + (" <b>⚠ changed</b>" if self._changed(row) else "")

    def _list(self, frame: pd.DataFrame, rows: dict[tuple[Any, Any], Row]) -> str:
        lines = []
        for name in frame.index:
            value, row = _value(frame, name, ""), rows.get((name, ""))
            cells = [f"{value:.4g}", "–", "", ""]
            if row:
                ours = _digits(value, row.decimals + (1 if len(row.printed.lstrip("-0.")) > 2 else 2))
                cells = [ours, row.printed, f"{row.tolerance:.2g}" if row.tolerance < 10 else f"{row.tolerance:.0f}"]
                missed = row.verdict == "underspecified" and not row.close
                cells.append(self._flagged(row, row.verdict) + (", <b>outside tolerance</b>" if missed else ""))
            lines.append([as_text(name), *cells])
        return html_table(["Result", "Ours", "Printed", "Tolerance", "Verdict"], lines)

    def _grid(self, frame: pd.DataFrame, rows: dict[tuple[Any, Any], Row]) -> str:
        def cell(name: Any, column: Any) -> str:
            value, row = _value(frame, name, column), rows.get((name, column))
            if row is None:
                return f"{value:.4g}" if math.isfinite(value) else "–"
            ours = self._flagged(row, _digits(value, row.decimals + (row.decimals < 3)))
            return f'{ours}<br><span style="opacity:0.7;font-size:0.85em">{row.printed}</span>'

        header = [str(frame.index.name or ""), *(_named(frame.columns, column) for column in frame.columns)]
        return html_table(header, [[as_text(label(i)), *(cell(i, c) for c in frame.columns)] for i in frame.index])


def _as_frame(values: pd.DataFrame | Mapping[str, float]) -> pd.DataFrame:
    return values if isinstance(values, pd.DataFrame) else pd.DataFrame({"": pd.Series(values, dtype=float)})


def _value(frame: Any, row: Any, column: Any) -> float:
    return float(frame.at[row, column])


def _digits(value: float, decimals: int) -> str:
    return f"{value:z.{0 if value.is_integer() and (value or decimals < 2) else decimals}f}"


def _where(cells: list[str]) -> str:
    return f"({as_text('; '.join(cells))})" if len(cells) <= 2 else f"({len(cells)} cells)"


def _marked(verdict: str, text: str) -> str:
    mark, tint = _LOOKS[verdict]
    return f'<span style="background:{tint};white-space:nowrap">{mark}{" " if mark else ""}{text}</span>'
