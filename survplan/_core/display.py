"""How designs and results show themselves, as text and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any


class Shown(ABC):
    """Something that displays as a titled list of facts."""

    @abstractmethod
    def _facts(self) -> tuple[str, dict[str, str]]:
        """The title, which names the method, and the facts by label. All of it is plain text."""

    def __str__(self) -> str:
        return facts_text(*self._facts())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return facts_html(*self._facts())


def facts_text(title: str, facts: dict[str, str]) -> str:
    width = max(map(len, facts))
    return "\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in facts.items())])


def facts_html(title: str, facts: dict[str, str]) -> str:
    left = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {left}>{as_text(label)}</th><td {left}>{as_text(text)}</td></tr>" for label, text in facts.items()
    )
    caption = f'<caption style="caption-side:top;text-align:left">{as_text(title)}</caption>'
    return f'<table class="survplan">{caption}{rows}</table>'


def as_text(label: object) -> str:
    """A label as HTML that stays text: no markup, and no formula that a dollar sign or a backslash would start."""
    return escape(str(label)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def significant(value: float) -> str:
    """A number to four significant digits, with a whole count in full."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def percent(share: float) -> str:
    """A chosen proportion, such as a level or a target power, without spurious zeros."""
    return f"{100 * share:.6g}%"
