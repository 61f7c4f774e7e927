"""Replays of the simulations of Zaman et al. (2014). They serve the book, and are not general tools."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from survplan._core.checks import Flags, Floats
from survplan._core.intervals import z_of_level
from survplan._data.estimators import product_limit

__all__ = ["grouped_times", "sound_rerun", "table_1", "table_2"]

_TABLE_1 = """W(0.5, 1) / U(2, 25); W(0.5, 25) / U(2, 25); W(0.5, 50) / U(2, 25); W(0.5, 100) / U(2, 25);
W(0.5, 400) / U(2, 25); W(1.5, 0.5) / U(0, 3); W(1.5, 1.5) / U(0, 10); W(1.5, 5) / U(2, 25); W(1.5, 0.5) / U(0, 1.5);
W(1.5, 25) / U(2, 25); W(1.5, 50) / U(2, 25); W(1.5, 1.5) / E(1); W(15, 1.5) / E(0.8); Llog(1.5, 2) / U(2, 15);
Llog(1.5, 1) / U(2, 2.5); Llog(1.5, 0.01) / U(2, 5); Llog(0.5, 1) / U(2, 5); Llog(0.5, 0.1) / U(2, 5);
Llog(1, 1) / U(2, 50); Llog(1, 0.1) / U(2, 50)"""
_TABLE_2 = "E(2) / E(18); E(22) / E(10); E(20) / E(10); E(15) / E(7); E(20) / E(15); E(15) / E(10)"
# Two blocks fit the printed numbers only under other labels.
_RELABELLED = {"W(1.5, 0.5) / U(0, 1.5)": "W(1.5, 1) / U(0, 1.5)", "W(1.5, 1.5) / E(1)": "W(1.5, 1.5) / U(0, 10)"}
_QUARTILES = {"Q1": 0.25, "Q2": 0.5, "Q3": 0.75}
_ESTIMATORS = {"MKM": "modified", "KM": "standard"}

Cells = dict[str, tuple[float, float]]  # by column: a simulated figure and its standard error


class _Design(NamedTuple):
    label: str
    n: int
    survival: Any
    censoring: Any

    def draw(self, rng: np.random.Generator, replicates: int, per_unit: int) -> tuple[Floats, Flags]:
        """Both times rounded to steps of 1 / ``per_unit`` and then compared, with the time counted in steps."""
        event, limit = (np.rint(per_unit * d.rvs((replicates, self.n), rng)) for d in (self.survival, self.censoring))
        return np.minimum(event, limit), event <= limit


def _distribution(label: str) -> Any:
    a, *rest = map(float, re.findall(r"[\d.]+", label))
    match label.split("(")[0]:
        case "W":
            return stats.weibull_min(a, scale=rest[0])
        case "Llog":
            return stats.fisk(a, scale=1 / rest[0])
        case "U":
            return stats.uniform(a, rest[0] - a)
    return stats.expon(scale=1 / a)


def _designs(blocks: str, sizes: tuple[int, ...]) -> Iterator[_Design]:
    for block in re.split(r";\s", blocks):
        survival, censoring = map(_distribution, _RELABELLED.get(block, block).split(" / "))
        for n in sizes:
            yield _Design(f"{block} / n = {n}", n, survival, censoring)


def _counts(step: Floats, event: Flags, least: int = 0) -> tuple[Any, Any, Any]:
    """Each row's numbers at risk, events and censored, at steps 0, 1, 2 and so on."""
    rows, width = len(step), max(int(step.max()), least) + 1
    place = 2 * (step.astype(int) + width * np.arange(rows)[:, None]) + event
    censored, events = np.bincount(place.ravel(), minlength=2 * rows * width).reshape(rows, width, 2).transpose(2, 0, 1)
    return np.cumsum((events + censored)[:, ::-1], axis=1)[:, ::-1], events, censored


def _first(values: Floats, where: Flags) -> Floats:
    """Each row's first value at which ``where`` holds, or else 0."""
    return np.where(where.any(axis=1), values[np.arange(len(where)), where.argmax(axis=1)], 0)


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / values.size**0.5)


def _sd(values: Floats) -> tuple[float, float]:
    sd = float(values.std(ddof=1))
    return sd, _mean((values - values.mean()) ** 2)[1] / (2 * sd or 1)


def _sample_cells(event: Flags, counts: tuple[Any, Any, Any], samples_summed: int) -> Cells:
    ties = ((counts[1] > 0) & (counts[2] > 0)).sum(axis=1)
    return {"Censored, %": _mean(100 * (~event).mean(axis=1)), "Ties": _mean(samples_summed * ties)}


def _frames(rows: dict[Any, Cells]) -> tuple[pd.DataFrame, pd.DataFrame]:
    frame = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows)))
    return frame.map(lambda cell: cell[0]), frame.map(lambda cell: cell[1])


def table_1(*, seed: int, replicates: int = 1000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 1 under the reading that the reproduction infers.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.

    Returns
    -------
    (DataFrame, DataFrame)
        The table, and the Monte Carlo error of each cell.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in _designs(_TABLE_1, (30, 50, 70, 100)):
        step, event = design.draw(rng, replicates, 1)
        counts = _counts(np.sort(step, axis=1), event)  # the times are sorted, and their statuses are not
        curves = {name: product_limit(*counts, method)[0] for name, method in _ESTIMATORS.items()}
        grid, seen = np.arange(counts[0].shape[1]), counts[1] + counts[2] > 0
        scale = design.survival.kwds["scale"]
        target = design.survival.sf(grid * scale**2 if design.label.startswith("W") else grid)
        cells = _sample_cells(event, counts, 1)
        for quartile, q in _QUARTILES.items():
            source = curves["KM"] if quartile == "Q3" else np.broadcast_to(target, seen.shape)
            truth = _first(source, seen & (target <= q))
            cells |= {f"{name} {quartile}": _mean(_first(c, c <= q) - truth) for name, c in curves.items()}
        rows[design.label] = cells
    return _frames(rows)


def table_2(*, seed: int, replicates: int = 1000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 2 under the reading that the reproduction infers.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.

    Returns
    -------
    (DataFrame, DataFrame)
        The table, and the Monte Carlo error of each cell.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in _designs(_TABLE_2, (50, 75, 100, 125, 150)):
        step, event = design.draw(rng, replicates, 10)
        counts = _counts(step, event)
        (modified, modified_se), (standard, greenwood) = (product_limit(*counts, m) for m in _ESTIMATORS.values())
        levels = 0.5, 0.6, 0.7, 0.8
        rows[design.label] = (
            _sample_cells(event, counts, 1000)
            | {f"SD {q}": _sd(_first(modified, modified <= q)) for q in levels}
            | {f"Greenwood {q}": _mean(_first(greenwood, standard <= q)) for q in levels}
            | {f"Modified {q}": _mean(_first(modified_se, modified <= q)) for q in levels}
        )
    return _frames(rows)


def sound_rerun(*, seed: int, replicates: int = 1000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The bias of each estimator in the designs of Table 1, by design and quartile.

    Statuses stay with their times, and each estimate is compared with the true survival of the rounded time, at
    the first whole time by which that has fallen to the quartile. A quartile is left out if fewer than five
    patients are expected at risk there, since no estimator can see beyond its data.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.

    Returns
    -------
    (DataFrame, DataFrame)
        The biases, and their Monte Carlo errors.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in _designs(_TABLE_1, (30, 50, 70, 100)):
        step, event = design.draw(rng, replicates, 1)
        for quartile, q in _QUARTILES.items():
            t = max(int(np.ceil(design.survival.isf(q) - 0.5)), 0)
            if design.n * design.survival.sf(t - 0.5) * design.censoring.sf(t - 0.5) >= 5:
                counts, truth = _counts(step, event, t), design.survival.sf(t + 0.5)
                rows[design.label, quartile] = {
                    name: _mean(product_limit(*counts, method)[0][:, t] - truth) for name, method in _ESTIMATORS.items()
                }
    return _frames(rows)


def grouped_times(
    n: int, *, event_rate: float, censoring_rate: float, until: int, compare_first: bool, replicates: int, seed: int
) -> pd.DataFrame:
    """The three estimators on exponential times that are rounded up to whole units.

    Parameters
    ----------
    n : int
        The patients in each sample.
    event_rate : float
        The hazard of the event, per unit of time.
    censoring_rate : float
        The hazard of censoring, per unit of time.
    until : int
        The last time at which to estimate survival.
    compare_first : bool
        Whether a patient's status is decided before the rounding, or after it.
    replicates : int
        The number of samples.
    seed : int
        Fixes the random numbers.

    Returns
    -------
    DataFrame
        By method and time: the ``mean`` estimate, its ``bias`` and ``mc_error``, and the ``coverage`` of plain 95%
        intervals.
    """
    rng = np.random.default_rng(seed)
    event, limit = (rng.exponential(1 / rate, (replicates, n)) for rate in (event_rate, censoring_rate))
    status = event <= limit if compare_first else np.ceil(event) <= np.ceil(limit)
    counts = _counts(np.minimum(np.ceil(np.minimum(event, limit)), until + 1), status, until + 1)
    truth, frames = np.exp(-event_rate * np.arange(until + 1)), {}
    for method in ("standard", "modified", "actuarial"):
        estimate, se = (values[:, :-1] for values in product_limit(*counts, method))
        mean, covered = estimate.mean(axis=0), np.abs(estimate - truth) <= z_of_level(0.95) * se
        error = estimate.std(axis=0, ddof=1) / replicates**0.5
        frames[method] = pd.DataFrame(
            {"mean": mean, "bias": mean - truth, "mc_error": error, "coverage": covered.mean(axis=0)}
        )
    return pd.concat(frames, names=["method", "time"])
