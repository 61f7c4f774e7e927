"""What each status means: an event, a dropout or another censoring."""

import re
from dataclasses import dataclass
from typing import Any

from survplan._core.checks import Flags
from survplan._data.reading.cells import (
    ANY_GAP,
    GAP_WORDS,
    REGISTRY_WORDS,
    Column,
    Labelled,
    MarkedMissing,
    and_more,
    first_true,
    fold,
    name_rows,
    name_words,
    spelling,
    tidy,
    unlabelled,
)

# Words for which a 1 or a yes would mean that there was no event.
_NO_EVENT = re.compile(
    r"(?<!un)(?<!non )(?<!not )censor|\bcens(?!us)|cens\b|cnsr|alive|\bliving|\bsurviv(ed|es|or|ing|e)\b|free\b"
    r"|\bno ?(event|relapse|death)|\bongoing\b"
)
_DEATH = {"dead", "died", "death", "deceased", "expired"}
_MOST_LISTED = 8  # statuses in one message


def _binary(cell: Any) -> str:
    """A status as "1" or "0", if it is any spelling of those."""
    word = spelling(unlabelled(cell))
    return {"t": "1", "f": "0"}.get(word, word)  # beside a named status, these may be other codes


@dataclass(frozen=True)
class Coding:
    """The statuses that the user named. A list is empty if its argument was not given."""

    event_value: list[Any]
    censored_value: list[Any]
    lost_value: list[Any]

    @property
    def named(self) -> list[Any]:
        return self.event_value + self.censored_value + self.lost_value

    def unmark_named(self, column: Column) -> Column:
        """The column with each status that the user named restored, though the file marks it as missing."""
        words = set(map(spelling, self.named))

        def restored(cell: Any) -> Any:
            if isinstance(cell, MarkedMissing) and words & {spelling(cell.value), spelling(unlabelled(cell.value))}:
                return cell.value
            return cell

        return column if column.is_text else column.convert(restored)

    def missing(self, column: Column, dropping: bool) -> Flags:
        """Which rows have no status. One that the user named is no gap.

        A registry's word, such as "Not Applicable", can mean no event, so it is a gap only if gaps are being dropped.
        """
        named_words = set(map(fold, self.named))
        if "+" in map(tidy, self.named):  # beside a plus, a minus is a status
            named_words.add("-")
        gaps = column.gaps((ANY_GAP if dropping else GAP_WORDS) - named_words)
        # A code that was named is no gap either, even if its value label is "Unknown".
        named_codes = set(map(spelling, self.named))
        by_code = column.each(lambda cell: isinstance(cell, Labelled) and spelling(cell.code) in named_codes, bool)
        return gaps & ~by_code

    def events(self, column: Column) -> Flags:
        if self.event_value:
            return column.holds(self.event_value)
        if self.censored_value:
            return ~column.holds(self.censored_value + self.lost_value)
        return column.each(lambda cell: _binary(cell) == "1", bool)

    def check(self, column: Column) -> None:
        """Refuse statuses that the arguments leave open, or give two meanings."""
        if not self.event_value:
            self._check_implied_event(column)
        for name, values in {"event_value": self.event_value, "lost_value": self.lost_value}.items():
            for value in values:
                if not column.holds([value]).any():
                    raise ValueError(f"{name}={value!r} never occurs in column {column.name!r}; {column.contents()}")
        events = self.events(column)
        for name, values in {"lost_value": self.lost_value, "censored_value": self.censored_value}.items():
            for value in values:
                if (column.holds([value]) & events).any():
                    raise ValueError(f"{name}={value!r} is also a status that marks the event")
        if self.censored_value and (unlisted := ~events & ~column.holds(self.named)).any():
            or_drop = ", or pass drop_incomplete=True" if column.gaps()[first_true(unlisted)] else ""
            raise column.first_fault(
                unlisted,
                f"which is in neither event_value nor censored_value ({column.contents()}): "
                f"correct it, or add it to one of them{or_drop}",
            )

    def _check_implied_event(self, column: Column) -> None:
        if self.censored_value:
            others = column.take(self.events(column))
            if len(others.tally(spelling)) > 1 or others.gaps().any() or not column.holds(self.censored_value).any():
                raise ValueError(
                    f"censored_value={self.censored_value} does not leave one status for the event in column "
                    f"{column.name!r} ({column.contents()}): set event_value"
                )
            return
        not_lost = column.take(~column.holds(self.lost_value))
        for i, cell in enumerate(not_lost.values):
            if _binary(cell) not in ("0", "1"):
                hint = ", which is 0 in an ADaM file" if fold(column.name) == "cnsr" else ""
                raise not_lost.fault(
                    i, f"which is not 0/1, TRUE/FALSE or yes/no ({column.contents()}): set event_value{hint}"
                )

    def doubts(self, column: Column) -> list[str]:
        if self.censored_value:
            return []
        return self._doubt_censored(column) if self.event_value else _doubt_direction(column)

    def _doubt_censored(self, column: Column) -> list[str]:
        """A doubt, if what was left to be censored is more than one status, or looks like something else."""
        rest = column.take(~column.holds(self.named))
        words = [word for word, _ in rest.tally(spelling).most_common()]
        event_words = set(map(spelling, self.event_value))
        if fold(column.name) == "cnsr" and event_words == {"0"} and all(map(str.isdigit, words)):
            return []  # in ADaM, each number above 0 is a reason for censoring
        unknown = rest.gaps(REGISTRY_WORDS).any()
        like_the_event = any(_alike(word, event) for word in words for event in event_words)
        if len(words) < 2 and not unknown and not like_the_event:
            return []
        listed = []
        for word in words[:_MOST_LISTED]:
            found = rest.holds([word])
            listed.append(f"{rest.first_text(found)!r} ({name_rows(rest.rows[found])})")
        more = and_more(len(words) - _MOST_LISTED)
        return [
            f"column {column.name!r} has these statuses, all counted as censored: {', '.join(listed)}{more}. "
            "Add any that means the event to event_value, and list those that are censored in censored_value. "
            + ("To leave out the rows whose status is unknown, pass drop_incomplete=True. " if unknown else "")
            + "If one is a competing event, such as death from another cause, then censoring it makes "
            "1 - Kaplan-Meier overstate the risk of the event"
        ]


def _alike(word: str, event: str) -> bool:
    """Whether a word is another for the event, or the same with its letters out of order."""
    return {word, event} <= _DEATH or (event.isalpha() and len(event) > 3 and sorted(word) == sorted(event))


def _doubt_direction(column: Column) -> list[str]:
    """A doubt, if a 1 was taken for the event and the column's name, or the label of 1, says otherwise."""
    labels = [cell.label for cell in column.values if isinstance(cell, Labelled) and _binary(cell) == "1"]
    if labels and _NO_EVENT.search(name_words(labels[0])):
        sign = f"1 is labelled {labels[0]!r}"
    elif _NO_EVENT.search(name_words(column.name)):
        sign = "in ADaM the event is CNSR = 0" if fold(column.name) == "cnsr" else "its name suggests the opposite"
    else:
        return []
    written = {_binary(cell): tidy(unlabelled(cell)) for cell in column.values}
    yes, no = (word if word.isdigit() else repr(word) for word in (written.get("1", "1"), written.get("0", "0")))
    return [
        f"in column {column.name!r}, {yes} was taken for the event, but {sign}. "
        f"Pass event_value={no} if {yes} means censored, or event_value={yes} if it does mark the event"
    ]
