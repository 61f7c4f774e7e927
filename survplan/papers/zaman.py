"""Replays of the simulations of Zaman et al. (2014). They serve the book, and are not general tools."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survplan._core import checks as check
from survplan._core.cautions import InputWarning, warn
from survplan._core.checks import Flags, Floats
from survplan._data.estimators import product_limit
from survplan.papers._grouping import GridCounts, counts_on_grid, grouped_times, grouping_bias
from survplan.papers._zaman_designs import TABLE_1_DESIGNS, TABLE_2_DESIGNS, Design, distinct, rows_of

__all__ = ["grouped_times", "grouping_bias", "rerun_by_target", "sound_rerun", "table_1", "table_2", "zero_estimates"]

TABLE_1_SIZES = 30, 50, 70, 100
TABLE_2_SIZES = 50, 75, 100, 125, 150
_TABLE_2_LEVELS = 0.5, 0.6, 0.7, 0.8
_PAPER_REPLICATES = 1000
_QUARTILES = {"Q1": 0.25, "Q2": 0.5, "Q3": 0.75}
_ESTIMATORS = {"MKM": "modified", "KM": "standard"}
_FEWEST_AT_RISK = 5  # expected at a quartile, for the sound rerun to judge it

Cells = dict[str, tuple[float, float]]  # by column: a simulated figure and its standard error


def _curves(counts: GridCounts) -> dict[str, Floats]:
    """Each estimator's survival curves, with a row for each sample."""
    return {name: product_limit(*counts, method)[0] for name, method in _ESTIMATORS.items()}


def _first_where(values: Floats, condition: Flags) -> Floats:
    """Each row's first value at which the condition holds, or else 0."""
    first = values[np.arange(len(condition)), condition.argmax(axis=1)]
    return np.where(condition.any(axis=1), first, 0)


def _mean_and_error(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / values.size**0.5)


def _sd_and_error(values: Floats) -> tuple[float, float]:
    """By the delta method, the error of an SD is that of the variance over twice the SD."""
    sd = float(values.std(ddof=1))
    _, error_of_variance = _mean_and_error((values - values.mean()) ** 2)
    return sd, error_of_variance / (2 * sd) if sd else 0.0


def _se_of_log(counts: GridCounts) -> Floats:
    """Eqs. 8 and 9: the standard error of the logarithm of the modified curve."""
    at_risk, events, censored = counts
    divisor = at_risk * ((at_risk - censored) * (censored + 1) - events)
    terms = np.divide(events, divisor, out=np.zeros(events.shape), where=divisor > 0)
    return np.sqrt(np.cumsum(terms, axis=1))


def _censoring_and_ties(event: Flags, counts: GridCounts, ties_summed_over: int) -> Cells:
    """The first two columns of either table. A tie is a time with both an event and a censoring."""
    ties = ((counts.events > 0) & (counts.censored > 0)).sum(axis=1)
    return {
        "Censored, %": _mean_and_error(100 * (~event).mean(axis=1)),
        "Ties": _mean_and_error(ties_summed_over * ties),
    }


def _values_and_errors(rows: dict[Any, Cells]) -> tuple[pd.DataFrame, pd.DataFrame]:
    frame = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows)))
    return frame.map(lambda cell: cell[0]), frame.map(lambda cell: cell[1])


def _rows_to_replay(
    designs: Sequence[str] | None, printed: Sequence[str], sizes: Sequence[int], relabelled: Mapping[str, str] | None
) -> list[Design]:
    rows = rows_of(printed if designs is None else designs, sizes, relabelled)
    if not {row.label.partition(" / n = ")[0] for row in rows} <= set(printed):
        warn(
            "this replay repeats the mistakes that we inferred from the paper's table, so it does not give the true "
            "bias or standard deviation in a design of your own: leave out designs, or pass them to sound_rerun",
            InputWarning,
        )
    return rows


def _samples_of_table_1(design: Design, rng: np.random.Generator, replicates: int) -> tuple[GridCounts, Flags]:
    """The risk tables and statuses under the inferred reading: the times are sorted, and their statuses are not."""
    step, event = design.draw(rng, replicates, steps_per_unit=1)
    return counts_on_grid(np.sort(step, axis=1), event), event


def _survival_taken_as_true(design: Design, times: Floats) -> Floats:
    """Table 1's theoretical curve. Here alone a Weibull's scale b acts as a rate: S(t) = exp(-(b t) ** shape)."""
    if design.survival.dist.name == "weibull_min":
        return design.survival.sf(times * design.survival.kwds["scale"] ** 2)
    return design.survival.sf(times)


def table_1(
    *,
    seed: int,
    replicates: int = 1000,
    designs: Sequence[str] | None = None,
    sizes: Sequence[int] = TABLE_1_SIZES,
    relabelled: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    r"""Table 1 under the reading that the reproduction infers.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.
    designs : list of str, optional
        Each is the distribution of the event times, a slash, and that of the censoring times, such as
        ``"W(1.5, 25) / U(2, 25)"``. A distribution is ``W(shape, scale)`` for the Weibull, ``Llog(shape, rate)``
        for the log-logistic, ``U(low, high)`` for the uniform, or ``E(rate)`` for the exponential. By default they
        are the paper's 20 designs. Any other design gets a warning, since it belongs in `sound_rerun`.
    sizes : list of int, default (30, 50, 70, 100)
        The numbers of patients at which each design is run.
    relabelled : dict, optional
        Maps a design to the one that is run in its place. By default it has the two changes that we fitted to the
        printed numbers: ``"W(1.5, 0.5) / U(0, 1.5)"`` is run as ``"W(1.5, 1) / U(0, 1.5)"``, and
        ``"W(1.5, 1.5) / E(1)"`` as ``"W(1.5, 1.5) / U(0, 10)"``. Pass ``{}`` to run every design as labelled.

    Returns
    -------
    (DataFrame, DataFrame)
        The table, and the Monte Carlo error of each cell.

    Notes
    -----
    With :math:`r` at risk, :math:`d` events and :math:`c` censored at a time, the Kaplan-Meier (KM) and modified
    (MKM) curves are the products, over the times so far, of

    .. math::

        1 - \frac{d}{r} \qquad \text{and} \qquad 1 - \frac{d}{(r - c)(c + 1)}.

    A bias is the mean, over the samples, of an estimate minus a true value. The estimate at the level :math:`q` is
    the first value at or below :math:`q` on the estimator's own curve. The times are rounded to whole numbers, and
    sorted without their statuses. This reading is our own, inferred from the printed numbers, and the reproduction
    gives it in full under "What we had to guess". It is not a sound measure of bias: for that, use `sound_rerun`.

    References
    ----------
    - Zaman Q, Atif M, Iqbal M, Bibi A, Shah S H, Farooq M, Rafiq M, Pfeiffer K-P (2014). Estimation of survival
      probabilities in the presence of ties. *Life Science Journal* 11(10s):155-164. Table 1 and eq. 6.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in _rows_to_replay(designs, TABLE_1_DESIGNS, sizes, relabelled):
        counts, event = _samples_of_table_1(design, rng, replicates)
        curves = _curves(counts)
        is_observed_time = counts.events + counts.censored > 0
        theory = _survival_taken_as_true(design, np.arange(is_observed_time.shape[1], dtype=float))
        cells = _censoring_and_ties(event, counts, ties_summed_over=1)
        for quartile, level in _QUARTILES.items():
            # The print fits only if the "truth" at Q3 is read from Kaplan-Meier, and not from the theoretical curve.
            true_curve = curves["KM"] if quartile == "Q3" else np.broadcast_to(theory, is_observed_time.shape)
            truth = _first_where(true_curve, is_observed_time & (theory <= level))
            for name, curve in curves.items():
                estimate = _first_where(curve, curve <= level)
                cells[f"{name} {quartile}"] = _mean_and_error(estimate - truth)
        rows[design.label] = cells
    return _values_and_errors(rows)


def zero_estimates(design: str, n: int, *, seed: int, replicates: int = 1000) -> pd.DataFrame:
    """How often the reading that we infer for Table 1 takes an estimate to be 0.

    Parameters
    ----------
    design : str
        One design, written as for `table_1`. It is run as labelled.
    n : int
        The patients in each sample.
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples.

    Returns
    -------
    DataFrame
        By quartile and estimator, the proportion of samples in which the curve ``never`` falls to the quartile's
        level, and the proportion in which it falls from above that level ``straight`` to 0.

    Notes
    -----
    `table_1` takes the estimate at a level to be the first value at or below that level on the estimator's own
    curve, or 0 if there is none. So both kinds of sample count as an estimate of 0. This check is our own.
    """
    [row] = rows_of([design], [check.whole("n", n)], relabelled={})
    counts, _ = _samples_of_table_1(row, np.random.default_rng(seed), replicates)
    curves, proportions = _curves(counts), {}
    for quartile, level in _QUARTILES.items():
        for name, curve in curves.items():
            reaches = (curve <= level).any(axis=1)
            is_zero = _first_where(curve, curve <= level) == 0
            proportions[quartile, name] = {"never": (~reaches).mean(), "straight": (reaches & is_zero).mean()}
    return pd.DataFrame(proportions).T.rename_axis(["quartile", "estimator"])


def table_2(
    *,
    seed: int,
    replicates: int = 1000,
    log_scale: bool = False,
    designs: Sequence[str] | None = None,
    sizes: Sequence[int] = TABLE_2_SIZES,
    levels: Sequence[float] = _TABLE_2_LEVELS,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    r"""Table 2 under the reading that the reproduction infers.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.
    log_scale : bool, default False
        Whether the modified standard errors are those of log S*, as in the paper's Table 3, and not eq. 12's.
    designs : list of str, optional
        Written as for `table_1`, such as ``"E(22) / E(10)"``. By default they are the paper's six designs, and any
        other gets a warning.
    sizes : list of int, default (50, 75, 100, 125, 150)
        The numbers of patients at which each design is run.
    levels : list of float, default (0.5, 0.6, 0.7, 0.8)
        The survival probabilities at which each curve is read. The right tail of a curve is at low levels.

    Returns
    -------
    (DataFrame, DataFrame)
        The table, and the Monte Carlo error of each cell.

    Notes
    -----
    With :math:`r` at risk, :math:`d` events and :math:`c` censored at a time, and sums over the times so far,
    Greenwood's variance of the Kaplan-Meier curve :math:`\hat S` and the paper's variance of its modified curve
    :math:`S^*` are

    .. math::

        \hat S^2 \sum \frac{d}{r (r - d)} \qquad \text{and} \qquad {S^*}^2 \sum \frac{d}{r (rc + r - c - d)}.

    With ``log_scale``, the second becomes

    .. math::

        \sum \frac{d}{r \{(r - c)(c + 1) - d\}}.

    Times are rounded to one decimal. At the level :math:`q`, each curve is read where it first falls to :math:`q` or
    below. The table has the SD of the modified estimates there, and the mean of each standard error. This reading is
    our own, inferred from the printed numbers.

    References
    ----------
    - Zaman Q, Atif M, Iqbal M, Bibi A, Shah S H, Farooq M, Rafiq M, Pfeiffer K-P (2014). Estimation of survival
      probabilities in the presence of ties. *Life Science Journal* 11(10s):155-164. Table 2 and eqs. 8, 9 and 12.
    """
    levels = distinct("levels", levels, check.probability)
    rng, rows = np.random.default_rng(seed), {}
    for design in _rows_to_replay(designs, TABLE_2_DESIGNS, sizes, relabelled={}):
        step, event = design.draw(rng, replicates, steps_per_unit=10)
        counts = counts_on_grid(step, event)
        modified, modified_se = product_limit(*counts, "modified")
        standard, greenwood_se = product_limit(*counts, "standard")
        if log_scale:
            modified_se = np.where(modified > 0, _se_of_log(counts), 0)
        cells = _censoring_and_ties(event, counts, ties_summed_over=_PAPER_REPLICATES)
        for level in levels:
            cells[f"SD {level}"] = _sd_and_error(_first_where(modified, modified <= level))
        for name, curve, se in ("Greenwood", standard, greenwood_se), ("Modified", modified, modified_se):
            for level in levels:
                cells[f"{name} {level}"] = _mean_and_error(_first_where(se, curve <= level))
        rows[design.label] = cells
    return _values_and_errors(rows)


def sound_rerun(
    *,
    seed: int,
    replicates: int = 1000,
    designs: Sequence[str] | None = None,
    sizes: Sequence[int] = TABLE_1_SIZES,
    relabelled: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    r"""The bias of each estimator in the designs of Table 1, by design and quartile.

    Statuses stay with their times, and each estimate is compared with the true survival of the rounded time, at
    the first whole time by which that has fallen to the quartile. A quartile is left out if fewer than five
    patients are expected at risk there, since no estimator can see beyond its data.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.
    designs : list of str, optional
        Written as for `table_1`. By default they are the 20 designs of the paper's Table 1.
    sizes : list of int, default (30, 50, 70, 100)
        The numbers of patients at which each design is run.
    relabelled : dict, optional
        Maps a design to the one that is run in its place. By default it has the two fitted changes of `table_1`,
        one of which turns its design into a copy of another. Pass ``{}`` to run every design as labelled.

    Returns
    -------
    (DataFrame, DataFrame)
        The biases, and their Monte Carlo errors.

    Notes
    -----
    This measure of bias is our own, as is the reading of each design. A time that is rounded to the nearest whole
    number exceeds :math:`t` if it was past :math:`t + 1/2`. So, with :math:`S` the true survival and :math:`\hat S_j`
    the estimate in sample :math:`j` of :math:`m`, the bias at :math:`t` is

    .. math::

        \frac{1}{m} \sum_j \hat S_j(t) - S(t + 1/2).

    Its Monte Carlo error is the SD of the estimates over :math:`\sqrt{m}`.

    References
    ----------
    - Zaman Q, Atif M, Iqbal M, Bibi A, Shah S H, Farooq M, Rafiq M, Pfeiffer K-P (2014). Estimation of survival
      probabilities in the presence of ties. *Life Science Journal* 11(10s):155-164. Table 1.
    """
    bias, errors = rerun_by_target(
        seed=seed, replicates=replicates, designs=designs, sizes=sizes, relabelled=relabelled
    )
    kept = (bias.index.get_level_values(0) == "S(t + 1/2)") & (bias["At risk"] >= _FEWEST_AT_RISK)
    columns = list(_ESTIMATORS)
    return bias.loc[kept, columns].droplevel(0), errors.loc[kept, columns].droplevel(0)


def rerun_by_target(
    *,
    seed: int,
    replicates: int = 1000,
    designs: Sequence[str] | None = None,
    sizes: Sequence[int] = TABLE_1_SIZES,
    relabelled: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    r"""The samples of ``sound_rerun``, with no quartile left out, judged against three choices of the truth.

    Let t be the first whole time by which the survival of the rounded time has fallen to the quartile. The targets
    ``"S(t + 1/2)"`` and ``"S(t)"`` read each curve at t. The target ``"Exact quartile"`` reads it at the time when
    the unrounded survival equals the quartile.

    Parameters
    ----------
    seed : int
        Fixes the random numbers.
    replicates : int, default 1,000
        The number of samples for each design.
    designs : list of str, optional
        Written as for `table_1`. By default they are the 20 designs of the paper's Table 1.
    sizes : list of int, default (30, 50, 70, 100)
        The numbers of patients at which each design is run.
    relabelled : dict, optional
        Maps a design to the one that is run in its place. By default it has the two fitted changes of `table_1`,
        one of which turns its design into a copy of another. Pass ``{}`` to run every design as labelled.

    Returns
    -------
    (DataFrame, DataFrame)
        By target, design and quartile: the biases ``MKM`` and ``KM``, with the number expected ``At risk`` at t; and
        their Monte Carlo errors.

    Notes
    -----
    The comparison is our own. `sound_rerun` gives the formula of the bias, in which each target takes the place of
    the true value. With :math:`n` patients, and :math:`S` and :math:`G` the survival functions of the event and
    censoring times, the number expected at risk at :math:`t` is

    .. math::

        n \, S(t - 1/2) \, G(t - 1/2).

    References
    ----------
    - Zaman Q, Atif M, Iqbal M, Bibi A, Shah S H, Farooq M, Rafiq M, Pfeiffer K-P (2014). Estimation of survival
      probabilities in the presence of ties. *Life Science Journal* 11(10s):155-164. Table 1.
    """
    rng, rows = np.random.default_rng(seed), {}
    for design in rows_of(TABLE_1_DESIGNS if designs is None else designs, sizes, relabelled):
        counts = counts_on_grid(*design.draw(rng, replicates, steps_per_unit=1))
        curves = _curves(counts)
        last_step = counts.at_risk.shape[1] - 1  # a curve stays level after it
        survival = design.survival.sf
        for quartile, level in _QUARTILES.items():
            exact_time = design.survival.isf(level)
            # A time rounds to more than t if it is past t + 1/2, and to at least t if it is past t - 1/2.
            t = max(int(np.ceil(exact_time - 0.5)), 0)
            at_risk = design.n * survival(t - 0.5) * design.censoring.sf(t - 0.5)
            step_and_truth = {
                "S(t + 1/2)": (t, survival(t + 0.5)),
                "S(t)": (t, survival(t)),
                "Exact quartile": (int(exact_time), level),
            }
            for target, (step, truth) in step_and_truth.items():
                column = min(step, last_step)
                cells = {name: _mean_and_error(curve[:, column] - truth) for name, curve in curves.items()}
                rows[target, design.label, quartile] = cells | {"At risk": (at_risk, 0.0)}
    return _values_and_errors(rows)
