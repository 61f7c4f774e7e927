"""Replays of the simulations of Zaman et al. (2014). They serve the book, and are not general tools."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from survplan._core.checks import Flags, Floats
from survplan._data.estimators import product_limit
from survplan.papers._grouping import counts_on_grid, grouped_times, grouping_bias

__all__ = ["grouped_times", "grouping_bias", "rerun_by_target", "sound_rerun", "table_1", "table_2"]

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


def _first(values: Floats, where: Flags) -> Floats:
    """Each row's first value at which ``where`` holds, or else 0."""
    return np.where(where.any(axis=1), values[np.arange(len(where)), where.argmax(axis=1)], 0)


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / values.size**0.5)


def _sd(values: Floats) -> tuple[float, float]:
    sd = float(values.std(ddof=1))
    return sd, _mean((values - values.mean()) ** 2)[1] / (2 * sd or 1)


def _se_of_log(r: Floats, d: Floats, c: Floats) -> Floats:
    """Eqs. 8 and 9: the standard error of the logarithm of the modified curve."""
    divisor = r * ((r - c) * (c + 1) - d)
    return np.sqrt(np.cumsum(np.divide(d, divisor, out=np.zeros(d.shape), where=divisor > 0), axis=1))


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
        counts = counts_on_grid(np.sort(step, axis=1), event)  # the times are sorted, and their statuses are not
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


def table_2(*, seed: int, replicates: int = 1000, log_scale: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 2 under the reading that the reproduction infers.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.
    log_scale : bool, default False
        Whether the modified standard errors are those of log S*, as in the paper's Table 3, and not eq. 12's.

    Returns
    -------
    (DataFrame, DataFrame)
        The table, and the Monte Carlo error of each cell.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in _designs(_TABLE_2, (50, 75, 100, 125, 150)):
        step, event = design.draw(rng, replicates, 10)
        counts = counts_on_grid(step, event)
        (modified, modified_se), (standard, greenwood) = (product_limit(*counts, m) for m in _ESTIMATORS.values())
        if log_scale:
            modified_se = np.where(modified > 0, _se_of_log(*counts), 0)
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
    bias, errors = rerun_by_target(seed=seed, replicates=replicates)
    kept, columns = (bias.index.get_level_values(0) == "S(t + 1/2)") & (bias["At risk"] >= 5), list(_ESTIMATORS)
    return bias.loc[kept, columns].droplevel(0), errors.loc[kept, columns].droplevel(0)


def rerun_by_target(*, seed: int, replicates: int = 1000) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The samples of ``sound_rerun``, with no quartile left out, judged against three choices of the truth.

    Let t be the first whole time by which the survival of the rounded time has fallen to the quartile. The targets
    ``"S(t + 1/2)"`` and ``"S(t)"`` read each curve at t. The target ``"Exact quartile"`` reads it at the time when
    the unrounded survival equals the quartile.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.

    Returns
    -------
    (DataFrame, DataFrame)
        By target, design and quartile: the biases ``MKM`` and ``KM``, with the number expected ``At risk`` at t; and
        their Monte Carlo errors.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in _designs(_TABLE_1, (30, 50, 70, 100)):
        counts = counts_on_grid(*design.draw(rng, replicates, 1))
        curves = {name: product_limit(*counts, method)[0] for name, method in _ESTIMATORS.items()}
        last, survival = counts[0].shape[1] - 1, design.survival.sf
        for quartile, q in _QUARTILES.items():
            exact = design.survival.isf(q)
            t = max(int(np.ceil(exact - 0.5)), 0)
            at_risk = design.n * survival(t - 0.5) * design.censoring.sf(t - 0.5)
            targets = {
                "S(t + 1/2)": (t, survival(t + 0.5)),
                "S(t)": (t, survival(t)),
                "Exact quartile": (int(exact), q),
            }
            for target, (step, truth) in targets.items():
                cells = {name: _mean(curve[:, min(step, last)] - truth) for name, curve in curves.items()}
                rows[target, design.label, quartile] = cells | {"At risk": (at_risk, 0.0)}
    return _frames(rows)
