"""A worksheet's pilot data: read in the worksheet's unit, one arm at a time, and fitted."""

import inspect
import io
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.display import significant
from survplan._core.units import DAYS_IN
from survplan._data.fitting import ModelFits, fit_dropout, fit_survival
from survplan._data.reading.reader import read_survival
from survplan._models.base import Model
from survplan.pages._output import notice, show

EVERYONE = "all"
# Finds an option of the reader in one of its messages: by its equals sign, or by a name that is no ordinary word.
_OPTIONS = [name for name in inspect.signature(read_survival).parameters if name not in ("unit", "group")]
_NAMES_AN_OPTION = re.compile(
    "|".join(rf"\b{name}\b" if "_" in name else rf"\b{name}=|set {name}\b" for name in _OPTIONS)
)


def read_in_unit(source: Any, columns: Any, unit: str, times_in: str | None, prefix: str = "") -> pd.DataFrame:
    """The data with their times in ``unit``. The worksheet's names for its inputs start with ``prefix``."""
    if not isinstance(columns, Mapping):
        raise TypeError(f'{prefix}columns must be like dict(time="Months", event="Status"), got {check.quote(columns)}')
    dated = columns.get("start") is not None
    try:
        with warnings.catch_warnings(record=True) as doubts:
            data = read_survival(source, **{"unit": unit if dated else times_in, **columns})
    except (ValueError, TypeError) as error:
        raise ValueError(_in_terms_of_the_sheet(str(error), prefix)) from None
    for doubt in doubts:
        if issubclass(doubt.category, UserWarning):
            warn(_in_terms_of_the_sheet(str(doubt.message), prefix), InputWarning)
    if "unit" not in data.attrs:
        raise ValueError(
            f"the times run from {data['time'].min():,.4g} to {data['time'].max():,.4g}, and the file does not say in "
            f'what unit. Set {prefix}times_in to "days", "weeks", "months" or "years"'
        )
    return data.assign(time=data["time"] * (DAYS_IN[data.attrs["unit"]] / DAYS_IN[unit]))


def _in_terms_of_the_sheet(message: str, prefix: str) -> str:
    """A message of the reader, whose options a worksheet takes in one dict, and whose unit has another name there."""
    message = re.sub(r"\bunit=", f"{prefix}times_in=", message)
    if _NAMES_AN_OPTION.search(message) or "keyword argument" in message:
        return f"{message.removesuffix('.')}. Column names and such options go in {prefix}columns"
    return message


def source_name(source: Any) -> str:
    return "the data frame" if isinstance(source, pd.DataFrame) else f"the file {os.fspath(source)!r}"


def label_of_arm(arm: Any, data: pd.DataFrame, source: Any, columns: Mapping[str, Any]) -> Any:
    """The label of an arm that is named by its code in an SPSS or Stata file. Any other ``arm`` is left as it is."""
    has_labels = "group_order" in data.attrs
    if not has_labels or arm in (None, EVERYONE) or str(arm) in set(data["group"]):
        return arm
    # The data keep only the labels, but the reader's filter answers to a code too.
    where = {**(columns.get("where") or {}), columns["group"]: arm}
    try:
        # The first reading has reported on the file.
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            return read_survival(source, **{**columns, "where": where})["group"].iloc[0]
    except ValueError:
        return arm


def one_arm_of(data: pd.DataFrame, arm: Any) -> tuple[pd.DataFrame, str]:
    """The rows of the chosen arm, and who they are in words. Arms are pooled only on request."""
    arms = list(data["group"].unique())
    chosen = [name for name in arms if name.casefold() == str(arm).strip().casefold() and arm is not None]
    if chosen and arms != [EVERYONE]:
        return data[data["group"].isin(chosen)], f"the arm {chosen[0]!r}"
    if arm == EVERYONE or (arm is None and len(arms) == 1):
        return data, "all patients" + (", with the arms pooled," if len(arms) > 1 else "")
    if arms == [EVERYONE]:
        raise ValueError(f"pilot_arm={arm!r} needs pilot_arm_column, the name of the column that holds the arms")
    raise ValueError(
        f"the pilot has the arms {check.quote(arms)}, and pilot_arm is {arm!r}. "
        f'Set it to the one that your patients resemble, or to "{EVERYONE}" to pool them'
    )


@dataclass(frozen=True)
class Pilot:
    """The ``rows`` to fit, in ``unit``. ``origin`` says in words whose they are."""

    rows: pd.DataFrame
    origin: str
    unit: str

    @property
    def events(self) -> int:
        return int(self.rows["event"].sum())

    @property
    def last_time(self) -> float:
        return float(self.rows["time"].max())

    @cached_property
    def _survival_fits(self) -> ModelFits:
        return fit_survival(self.rows["time"], self.rows["event"], zero_time=self._half_a_day)

    @property
    def _half_a_day(self) -> float:
        return 0.5 / DAYS_IN[self.unit]

    @property
    def survival(self) -> Model:
        return self._survival_fits.best

    def dropout(self) -> Model | None:
        if "lost" not in self.rows:
            raise ValueError(
                'lost="pilot" needs the pilot to mark who was lost: add lost_value= or closing_date= to pilot_columns'
            )
        if not self.rows["lost"].any():
            raise ValueError('the pilot lost nobody, which says little: type in a proportion, such as lost="5%"')
        fits = fit_dropout(self.rows["time"], self.rows["event"], lost=self.rows["lost"], zero_time=self._half_a_day)
        return fits.models["exponential"]

    def show(self) -> None:
        """Say which data were fitted, and draw the fits."""
        at_entry = int((self.rows["event"] & (self.rows["time"] == 0)).sum())
        zeros = f" Events at time 0, of which there are {at_entry}, were put at half a day." if at_entry else ""
        notice(
            "Fitted",
            f"{self.origin}: {len(self.rows):,} patients with {self.events:,} events, followed for up to "
            f"{significant(self.last_time)} {self.unit}. The best fit is {self.survival.describe(self.unit)}.{zeros}",
        )
        self._survival_fits.plot().set_xlabel(f"Time since entry, {self.unit}")
        show(
            "The pilot's Kaplan-Meier curve, and four fitted models. The plan uses the first fit in the legend, which "
            "has the lowest AIC. Check that it follows the data; beyond their last time, any fit is a guess.",
            alt="Fitted survival curves over the pilot's Kaplan-Meier curve.",
        )
