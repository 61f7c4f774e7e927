"""What the worksheets share: named inputs, and a sentence in place of a traceback."""

import difflib
import functools
import inspect
import traceback
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from survplan._core import checks as check
from survplan._core.units import DAYS_IN
from survplan.pages._output import notice
from survplan.worksheets._typed import as_proportion

W = TypeVar("W", bound="Worksheet")


class Worksheet:
    """A page's inputs, and the steps that show what follows from them.

    A mistake stops the sheet without an exception, so that the later cells still run and clear their old results.
    ``problem`` is then the sentence that was shown, and ``cautions`` has every warning so far.
    """

    INPUTS: ClassVar[tuple[str, ...]]
    _FIRST_STEP: ClassVar[str]

    def __init_subclass__(cls) -> None:
        parameters = inspect.signature(cls.__init__).parameters.values()
        cls.INPUTS = tuple(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        """``arguments`` are the local variables of a subclass's constructor, with any other keywords in ``unknown``."""
        self.problem: str | None = None
        self.cautions: list[str] = []
        self._inputs = {name: arguments[name] for name in self.INPUTS} | arguments["unknown"]
        self._has_started = False

    def _check_names(self) -> None:
        for name in self._inputs:
            if name not in self.INPUTS:
                like = difflib.get_close_matches(name, self.INPUTS, n=1)
                raise ValueError(f"{name} is not an input of this worksheet" + (f"; is it {like[0]}?" if like else ""))

    def _given(self, *names: str) -> list[str]:
        """Those of these inputs that have a value."""
        return [name for name in names if self._inputs[name] is not None]

    def _required(self, name: str) -> Any:
        if self._inputs[name] is None:
            raise ValueError(f"{name} needs a value, and is missing or None")
        return self._inputs[name]

    def _proportion(self, name: str) -> float | None:
        return None if self._inputs[name] is None else as_proportion(name, self._inputs[name])

    def _probability(self, name: str) -> float:
        return check.probability(name, as_proportion(name, self._required(name)))

    def _switch(self, name: str) -> bool:
        return self._inputs[name] is not None and check.switch(name, self._inputs[name])

    def _unit(self, name: str) -> str:
        value = self._required(name)
        plural = f"{value.strip().lower().removesuffix('s')}s" if isinstance(value, str) else value
        return check.choice(name, plural if isinstance(plural, str) and plural in DAYS_IN else value, DAYS_IN)

    def _sentence_for(self, trouble: Exception) -> str:
        """What to tell the user about an error or a warning."""
        return str(trouble)


def _is_our_refusal(error: TypeError) -> bool:
    """Whether survplan raised it on purpose. Any other is a fault of ours, and should keep its traceback."""
    origin = traceback.extract_tb(error.__traceback__)[-1]
    return Path(origin.filename).is_relative_to(Path(__file__).parents[1]) and (origin.line or "").startswith("raise")


def guarded(step: Callable[[W], None]) -> Callable[[W], None]:
    """Make a step show errors and warnings as sentences, and do nothing once the sheet has stopped.

    Cells may be rerun in any order. So the first step starts afresh, and a later one runs the first if need be.
    """

    @functools.wraps(step)
    def run(self: W) -> None:
        if step.__name__ == self._FIRST_STEP:
            self.problem, self.cautions, self._has_started = None, [], True
        elif not self._has_started:
            getattr(self, self._FIRST_STEP)()
        if self.problem:
            return notice("Not run", "correct the input named above, and run all cells again", kind="skipped")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                step(self)
            except (ValueError, TypeError, OSError, ImportError) as error:
                if isinstance(error, TypeError) and not _is_our_refusal(error):
                    raise
                self.problem = self._sentence_for(error)
        messages = [self._sentence_for(each.message) for each in caught if isinstance(each.message, UserWarning)]
        for message in dict.fromkeys(messages):
            if message not in self.cautions:
                self.cautions.append(message)
                notice("Check this", message, kind="caution")
        return notice("Stopped", self.problem, kind="error") if self.problem else None

    return run
