"""How the ledger shows a comparison: our values beside the printed ones, marked by verdict."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from survplan._core.display import as_text, significant
from survplan._core.figure_style import BLUE, GREY, VERMILION
from survplan.pages._output import CAPTION, folded, html_table, label
from survplan.papers._verdicts import LedgerRow, Outcome, decimals_of, in_words

# A colour with two hex digits of opacity. The marks carry the same meaning without colour.
_TINTS = {
    Outcome.MATCHES_OUR_READING: f"{BLUE}26",
    Outcome.MATCHES_WITH_GUESS: f"{GREY}33",
    Outcome.DIFFERS_WITH_GUESS: f"{VERMILION}26",
    Outcome.DIFFERS: f"{VERMILION}40",
}
_MEANINGS = {
    Outcome.MATCHES_OUR_READING: "matches only under the reading in the note, and not as the method is printed",
    Outcome.MATCHES_WITH_GUESS: "matches, with our guess for something that the paper does not state",
    Outcome.DIFFERS_WITH_GUESS: "differs, but we had to guess something, so the fault may be ours",
    Outcome.DIFFERS: "differs by more than rounding and any simulation error allow",
    Outcome.BY_CONSTRUCTION: "agrees by construction, and so checks nothing",
    Outcome.UNCHECKED: "cannot be checked, because the tolerance is over half of the printed value",
    Outcome.QUOTED: "differs, but is an input or a quotation, and not one of the paper's own results",
}
_MOST_CELLS_UNFOLDED = 200
ONLY_COLUMN = ""  # the column of results that were given as a plain list

Place = tuple[Any, Any]  # a row and a column of the computed frame
Panels = Mapping[str, Sequence[Any]]  # the columns under each title


class Judged(NamedTuple):
    """A row of the ledger, the separate ``notes`` of which its note is made, and whether its verdict is the book's."""

    row: LedgerRow
    notes: list[str]
    changed: bool


def axis_label(axis: "pd.Index[Any]", value: Any) -> str:
    return f"{axis.name} {label(value)}" if axis.name else label(value)


def value_at(frame: Any, place: Place) -> float:
    return float(frame.at[place])


@dataclass(frozen=True)
class LedgerTable:
    """``judged`` has the cells of ``computed`` that are compared with the print. It is empty for a reader's own inputs.

    ``note_html`` gives a note's text, or a link to it if it already stands under an earlier table.
    """

    computed: pd.DataFrame
    judged: dict[Place, Judged]
    panels: Panels | None
    note_html: Callable[[str], str]

    @property
    def result(self) -> str:
        changed = sum(each.changed for each in self.judged.values())
        words = in_words(each.row for each in self.judged.values())
        return words + (f" ⚠ Verdicts changed from the book: {changed}." if changed else "")

    def html(self, caption: str) -> str:
        is_list = list(self.computed.columns) == [ONLY_COLUMN]
        panels = self.panels or {"": list(self.computed.columns)}
        body = self._list() if is_list else "".join(self._panel(title, columns) for title, columns in panels.items())
        body += self._key() + self._notes()
        if self.computed.size > _MOST_CELLS_UNFOLDED:
            body = folded(f"Show the whole table, of {len(self.computed)} rows", body)
        layout = " In each cell our value stands above the printed one." if self.judged and not is_list else ""
        return f'<p class="caption" style="{CAPTION}">{as_text(caption)}{layout} <b>{self.result}</b></p>{body}'

    def _key(self) -> str:
        """The meaning of each mark in this table."""
        present = {each.row.outcome for each in self.judged.values()}
        meanings = [f"{_marked(outcome, '')}{words}" for outcome, words in _MEANINGS.items() if outcome in present]
        return f'<p style="{CAPTION}">Marks: {"; ".join(meanings)}.</p>' if meanings else ""

    def _notes(self) -> str:
        rows_by_note: dict[str, list[LedgerRow]] = {}
        for row, notes, _ in self.judged.values():
            for note in notes:
                rows_by_note.setdefault(note, []).append(row)
        notes_by_rows: dict[tuple[LedgerRow, ...], list[str]] = {}  # notes on the same values share a paragraph
        for note, noted in rows_by_note.items():
            notes_by_rows.setdefault(tuple(noted), []).append(note)
        paragraphs = []
        for rows, notes in notes_by_rows.items():
            outcomes = dict.fromkeys(row.outcome for row in rows)
            # A note that also covers unmarked values gets no mark, which would seem to apply to them all.
            marks = "".join(_marked(each, "") for each in outcomes) if all(each.mark for each in outcomes) else ""
            where = as_text("; ".join(row.cell for row in rows)) if len(rows) <= 2 else f"{len(rows)} values"
            text = " ".join(dict.fromkeys(map(self.note_html, notes)))  # two notes may give the same link
            paragraphs.append(f'<p style="{CAPTION}">{marks}<i>{where}.</i> {text}</p>')
        return "".join(paragraphs)

    def _list(self) -> str:
        header = ["Result", "Ours", "Printed", "Tolerance", "Verdict"] if self.judged else ["Result", "Value"]
        lines = [[as_text(name), *self._list_cells((name, ONLY_COLUMN))] for name in self.computed.index]
        return html_table(header, [line[: len(header)] for line in lines])

    def _list_cells(self, place: Place) -> list[str]:
        if place not in self.judged:
            return [_unjudged(value_at(self.computed, place)), "–", "", ""]
        row = self.judged[place].row
        # Ours has more digits than the print, so that the reader can see how it would round.
        extra_digits = 1 if len(row.printed.lstrip("-0.")) > 2 else 2
        ours = _fixed(row.computed, decimals_of(row.printed) + extra_digits)
        tolerance = f"{row.tolerance:.2g}" if row.tolerance < 10 else f"{row.tolerance:.0f}"
        return [ours, row.printed, tolerance, _flagged(self.judged[place], _verdict_word(row))]

    def _panel(self, title: str, columns: Sequence[Any]) -> str:
        index = self.computed.index
        header = [str(index.name or ""), *(axis_label(self.computed.columns, column) for column in columns)]
        lines = [[as_text(label(name)), *(self._grid_cell((name, column)) for column in columns)] for name in index]
        heading = f'<p style="{CAPTION}"><b>{as_text(title)}</b></p>' if title else ""
        return heading + html_table(header, lines)

    def _grid_cell(self, place: Place) -> str:
        if place not in self.judged:
            return _unjudged(value_at(self.computed, place))
        row = self.judged[place].row
        decimals = decimals_of(row.printed)
        ours = _flagged(self.judged[place], _fixed(row.computed, decimals + 1 if decimals < 3 else decimals))
        return f'{ours}<br><span style="opacity:0.7;font-size:0.85em">{row.printed}</span>'


def _verdict_word(row: LedgerRow) -> str:
    """A word or two, beside a mark that the key explains."""
    return "no check" if row.outcome == Outcome.UNCHECKED else row.outcome.one.split()[0].rstrip(",")


def _unjudged(value: float) -> str:
    return significant(value) if math.isfinite(value) else "–"


def _fixed(value: float, decimals: int) -> str:
    is_count = value.is_integer() and (value != 0 or decimals < 2)
    return f"{value:z.{0 if is_count else decimals}f}"


def _flagged(judged: Judged, text: str) -> str:
    return _marked(judged.row.outcome, text) + (" <b>⚠ changed</b>" if judged.changed else "")


def _marked(outcome: Outcome, text: str) -> str:
    if not outcome.mark:
        return text
    style = f"background:{_TINTS.get(outcome, 'transparent')};white-space:nowrap"
    return f'<span style="{style}">{outcome.mark}&nbsp;{text}</span>'
