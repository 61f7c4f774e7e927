"""The worksheet that reads a dataset, and asks how much its censoring could matter."""

import textwrap
from collections.abc import Sequence
from os import PathLike
from typing import Any, Never

import numpy as np
import pandas as pd
from matplotlib import pyplot

from survplan._bias.indexes import bias_indexes
from survplan._bias.sensitivity import censoring_sensitivity, plot_sensitivity
from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.checks import Floats
from survplan._core.units import DAYS_IN, time_words
from survplan._data.estimators import kaplan_meier
from survplan._data.groups import rows_by_group
from survplan._data.plots import plot_kaplan_meier
from survplan._data.quantiles import kaplan_meier_quantiles
from survplan.pages._output import book_style, notice, show, table
from survplan.worksheets._pilot import read_in_unit, source_name
from survplan.worksheets._sheet import Worksheet, guarded


class DataWorksheet(Worksheet):
    """Reads a dataset, draws it, and asks how much its censoring could matter. Call the ``show_`` methods in order.

    Parameters
    ----------
    file : path or DataFrame
        The data, in any form that `read_survival` takes.
    columns : dict
        The names of the columns, and any other options of `read_survival`.
    times_in : str, optional
        The unit of the time column. It is not needed for dates, or if the data state their own unit.
    unit : {"days", "weeks", "months", "years"}
        The unit of the results, and of ``milestone``.
    milestone : float
        The time since entry at which to estimate survival.
    k : list of float, default (0.5, 1, 2, 5)
        For the sensitivity analysis, the hazard of censored patients as a multiple of that of those who stayed.
    seed : int, optional
        Fixes the bootstrap's random numbers. By default they differ in each run.
    **unknown
        Any other keyword stops the sheet, with a sentence that suggests the nearest input.

    Attributes
    ----------
    data : DataFrame
        What was read, with its times in ``unit``, once `show_data` has run.
    problem : str or None
        The sentence that stopped the sheet, if one did.
    cautions : list of str
        The warnings that the sheet has shown.
    """

    _FIRST_STEP = "show_data"

    data: pd.DataFrame

    def __init__(
        self,
        *,
        file: str | PathLike[str] | pd.DataFrame | None = None,
        columns: dict[str, Any] | None = None,
        times_in: str | None = None,
        unit: str | None = None,
        milestone: float | None = None,
        k: Sequence[float] = (0.5, 1, 2, 5),
        seed: int | None = None,
        **unknown: Never,
    ) -> None:
        super().__init__(locals())

    @guarded
    def show_data(self) -> None:
        """Read the file, and show each group's curve, median and survival at the milestone."""
        book_style()
        self._check_names()
        self.unit = self._unit("unit")
        times_in = None if self._inputs["times_in"] is None else self._unit("times_in")
        self.data = data = read_in_unit(self._required("file"), self._required("columns"), self.unit, times_in)
        notice("Read", f"{source_name(self._inputs['file'])}. From here on, times are in {self.unit}")
        self._at = check.positive("milestone", self._required("milestone"))
        self._doubt_an_early_milestone()
        groups = data["group"]
        if order := data.attrs.get("group_order"):
            groups = groups.astype(pd.CategoricalDtype(order))
        self._groups = {name: data[rows] for name, rows in rows_by_group(groups, len(data))}
        plot_kaplan_meier(data["time"], data["event"], group=groups).set_xlabel(f"Time since entry, {self.unit}")
        show(
            "Kaplan-Meier curves with 95% confidence bands. A curve is unreliable where fewer than ten are at risk.",
            alt="A survival curve for each group, with the numbers at risk below.",
        )
        summary = pd.DataFrame({name: self._summary(rows) for name, rows in self._groups.items()}).T
        caption = "Estimates, with 95% confidence intervals. A dash is a value that the data do not reach."
        table(summary, "s", index="Group", caption=caption)

    @guarded
    def show_ties(self) -> None:
        """Count the tied times."""
        ties = {}
        for name, rows in self._groups.items():
            standard = kaplan_meier(rows["time"], rows["event"], method="standard")
            actuarial = kaplan_meier(rows["time"], rows["event"], method="actuarial")
            ties[name] = {
                "Event times": len(standard),
                "With several events": (standard["events"] > 1).sum(),
                "With a censoring too": (standard["censored"] > 0).sum(),
                "Largest change, points": 100 * max(standard["survival"] - actuarial["survival"], default=0),
            }
        frame = pd.DataFrame(ties).T
        table(frame, dict.fromkeys(frame, ",.0f") | {"Largest change, points": ".2f"}, index="Group")

    @guarded
    def show_censoring(self) -> None:
        """Show how much censoring there is, and how early it falls."""
        counts = {}
        for name, rows in self._groups.items():
            early, indexes = ~rows["event"] & (rows["time"] < self._at), bias_indexes(rows["time"], rows["event"])
            counts[name] = {"all": (~rows["event"]).mean(), "early": early.mean()}
            counts[name] |= {"lost": rows["lost"].mean()} if "lost" in rows else {}
            counts[name] |= {"sqbi": indexes.sqbi, "sabi": indexes.sabi}
        frame = pd.DataFrame(counts).T
        columns = {
            "all": ("Censored", ".0%"),
            "early": (f"Censored before {self._at:g} {self.unit}", ".0%"),
            "lost": ("Lost to follow-up", ".0%"),
            "sqbi": ("SQBI", ".2f"),
            "sabi": ("SABI", ".2f"),
        }
        caption = (
            "Proportions of each group's patients. An index has a dash if nobody is censored before the last event."
        )
        table(frame, {name: spec for name, spec in columns.items() if name in frame}, index="Group", caption=caption)

    @guarded
    def show_sensitivity(self) -> None:
        """Show the curves and the estimates if the censored fared better or worse than those who stayed."""
        factors = np.unique([1, *check.vector("k", self._required("k"), infinite=True)])
        panels = len(self._groups)
        _, axes = pyplot.subplots(panels, squeeze=False, sharex=True, figsize=(6.4, 0.5 + 2.3 * panels))
        for ax, (name, rows) in zip(axes.flat, self._groups.items(), strict=True):
            plot_sensitivity(rows["time"], rows["event"], k=factors, lost=rows.get("lost"), ax=ax)
            ax.set_title(textwrap.shorten(name, 80), parse_math=False)
            ax.set_xlabel(f"Time since entry, {self.unit}")
            ax.label_outer()
        show(
            "Each group's curve under each k. These curves show no sampling error; the table does.",
            alt="For each group, survival curves under several assumptions about the censored patients.",
        )
        self._show_estimates(factors)

    def _doubt_an_early_milestone(self) -> None:
        """A milestone of under three months that comes before nearly all the data may be in a longer unit."""
        typical = self.data["time"].median()
        if self._at * DAYS_IN[self.unit] < 3 * DAYS_IN["months"] and self._at < typical / 5:
            warn(
                f"milestone={self._at:g} means {time_words(self._at, self.unit)}, but half of the patients are "
                f"followed for {time_words(typical, self.unit)} or more. Was it left in another unit?",
                InputWarning,
            )

    def _summary(self, rows: pd.DataFrame) -> dict[str, str]:
        median = kaplan_meier_quantiles(rows["time"], rows["event"]).iloc[0]
        milestone = kaplan_meier(rows["time"], rows["event"], at=[self._at]).iloc[0]
        digits = 2 if self.unit == "years" else 1
        return {
            "Patients": f"{len(rows):,}",
            "Events": f"{rows['event'].sum():,}",
            f"Median, {self.unit}": _with_limits(*median[["time", "lower", "upper"]], digits=digits),
            f"Survival at {self._at:g} {self.unit}, %": _with_limits(*100 * milestone[["survival", "lower", "upper"]]),
        }

    def _show_estimates(self, factors: Floats) -> None:
        """Survival at the milestone under each k, with bootstrap limits; and for two groups, the gap at its least."""
        for name, rows in self._groups.items():
            if kaplan_meier(rows["time"], rows["event"], at=[self._at])["survival"].isna().item():
                raise ValueError(
                    f"milestone={self._at:g} is past the last follow-up in the group {name!r}: "
                    f"lower it, and check that it is in {self.unit}"
                )
        rng, resamples = np.random.default_rng(self._inputs["seed"]), min(300, max(30, 5_000_000 // len(self.data)))
        estimates = {}  # for each group, a column for each k: the data's own estimate, and below it the resamples'
        for name, rows in self._groups.items():
            samples = [rows, *(rows.take(rng.integers(len(rows), size=len(rows))) for _ in range(resamples))]
            estimates[name] = 100 * np.array([self._at_milestone(sample, factors) for sample in samples])
        columns = {name: _bootstrap_words(values, least=0) for name, values in estimates.items()}
        caption = f"Survival at {self._at:g} {self.unit}, in per cent, with 95% bootstrap confidence intervals."
        if len(estimates) == 2:
            [neutral] = np.flatnonzero(factors == 1)
            behind, ahead = sorted(estimates, key=lambda name: estimates[name][0, neutral])
            difference = estimates[ahead] - estimates[behind][:, [neutral]]
            columns["Difference, points"] = _bootstrap_words(difference, least=-100)
            caption += f" The difference is in favour of {ahead!r}, with k applied to that group alone."
        labels = [f"{k:g}".replace("inf", "∞") for k in factors]
        table(pd.DataFrame(columns, index=labels), "s", index="k", caption=caption)

    def _at_milestone(self, rows: pd.DataFrame, factors: Floats) -> Floats:
        curves = censoring_sensitivity(rows["time"], rows["event"], k=factors, lost=rows.get("lost"))
        so_far = curves[curves.index <= self._at * (1 + 1e-9)].to_numpy()
        return so_far[-1] if len(so_far) else np.ones(factors.size)


def _with_limits(*values: Any, digits: int = 1) -> str:
    """An estimate and its interval, with more digits if the limits need them. Equal limits would claim certainty."""
    for places in range(digits, digits + 3):
        estimate, lower, upper = ("–" if pd.isna(value) else f"{value:z,.{places}f}" for value in values)
        if lower != upper or lower == "–":
            return f"{estimate} ({lower} to {upper})"
    return f"{values[0]:z,.{digits}f} (no interval)"


def _bootstrap_words(values: Floats, least: float) -> list[str]:
    estimate, reach = values[0], 1.96 * values[1:].std(axis=0, ddof=1)
    return list(map(_with_limits, estimate, np.maximum(estimate - reach, least), np.minimum(estimate + reach, 100)))
