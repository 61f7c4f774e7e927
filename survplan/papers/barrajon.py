"""Replays of the experiments of Barrajon and Barrajon (2020). They serve the book, and are not general tools."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from survplan._bias.indexes import batch_indexes
from survplan._bias.mechanisms import MECHANISMS, Populations
from survplan._core.batches import run_batches
from survplan._core.checks import Flags, Floats
from survplan._core.packing import sort_two_arms

__all__ = ["accuracy", "bootstrap_se", "cox", "experiment", "roc", "scaled_indexes"]


def cox(time: ArrayLike, event: ArrayLike, n_reference: int) -> tuple[Floats, Floats]:
    """Many two-group Cox regressions at once.

    Ties are handled by Efron's method, as in R and lifelines. Where the likelihood has no maximum,
    the log ratio stops at 20 either way, with a vast SE.

    Parameters
    ----------
    time : array
        The times, with one dataset to a row.
    event : array of bool
        Whether each time ended in the event.
    n_reference : int
        How many patients at the start of each row form the reference group.

    Returns
    -------
    (array, array)
        Each row's log hazard ratio of the other patients to the reference, and its standard error.
    """
    times, n = np.array(time, dtype=float, ndmin=2), np.shape(time)[-1]
    second, died = sort_two_arms(times, np.array(event, dtype=bool, ndmin=2), n_reference)
    # From here on there is one entry for each event, and rows are told apart by `row`.
    place = np.flatnonzero(died)
    row, column = np.divmod(place, n)
    moment, in_second = times.view(np.int64).ravel()[place] >> 2, second.ravel()[place]
    opens = np.ones(place.size, dtype=bool)
    opens[1:] = (moment[1:] != moment[:-1]) | (row[1:] != row[:-1])
    first, tie = np.flatnonzero(opens), np.cumsum(opens) - 1
    # Efron: the l-th of d tied events sees the risk set less l / d of those d.
    rank = np.arange(place.size) - first[tie]
    behind = np.cumsum(second[:, ::-1], axis=1, dtype=np.int32)[:, ::-1]
    tied_share = np.bincount(tie, in_second) / np.bincount(tie)
    second_at_risk = behind[row[first], column[first]][tie] - rank * tied_share[tie]
    with np.errstate(divide="ignore"):
        odds = (n - column - second_at_risk) / second_at_risk

    rows = len(times)
    observed, beta = np.bincount(row, in_second, rows), np.zeros(rows)
    for _ in range(100):
        p = 1 / (1 + odds * np.exp(-beta)[row])
        information = np.maximum(np.bincount(row, p * (1 - p), rows), 1e-100)
        step = np.clip((observed - np.bincount(row, p, rows)) / information, -1, 1)
        beta, before = np.clip(beta + step, -20, 20), beta
        if np.abs(beta - before).max() < 1e-7:
            break
    return beta, information**-0.5


def experiment(
    *,
    median: tuple[float, float],
    cure: tuple[float, float],
    seed: int,
    cured_until: float | None = None,
    datasets: int = 1000,
    cases: int = 1000,
) -> pd.DataFrame:
    """One of the paper's virtual experiments: each dataset is censored by each of the three mechanisms.

    The 99th percentile of the event times is 100, and the target share censored is uniform from 5% to 95%.

    Parameters
    ----------
    median : (float, float)
        The range from which each dataset's median is drawn.
    cure : (float, float)
        The range from which its cured share is drawn.
    seed : int
        Fixes the random numbers.
    cured_until : float, optional
        The time to which the cured are followed. By default it is that of the last event.
    datasets : int, default 1,000
        The number of datasets.
    cases : int, default 1,000
        The patients in each.

    Returns
    -------
    DataFrame
        A row for each dataset and mechanism, with the ``share`` censored, the ``hazard_ratio`` and ``p`` against the
        complete data, the five indexes, and ``abi_printed``, which is ABI by the paper's unamended formula.
        A trial is ``biased`` if that ratio is below 1 with p < 0.05. This is the paper's label. Its test takes
        two versions of the same patients as independent samples, so it misses mild bias.
    """

    def task(rng: np.random.Generator, rows: int) -> list[Floats]:
        medians, cures = rng.uniform(*median, (rows, 1)), rng.uniform(*cure, (rows, 1))
        shape = math.log(math.log(100) / math.log(2)) / np.log(100 / medians)
        populations = Populations(shape, medians / math.log(2) ** (1 / shape), cures)
        complete, results = populations.follow(rng, cases, cured_until), []
        for mechanism in MECHANISMS:
            share = rng.uniform(0.05, 0.95, (rows, 1))
            time, event = populations.censor(rng, *complete, mechanism, share)
            beta, se = cox(np.hstack([complete[0], time]), np.hstack([complete[1], event]), cases)
            indexes = batch_indexes(time, event) | {"abi_printed": batch_indexes(time, event, "printed")["abi"]}
            results.append([share[:, 0], np.exp(beta), 2 * ndtr(-np.abs(beta / se)), *indexes.values()])
        return [np.transpose(results, (2, 0, 1))]

    [results] = run_batches(task, replicates=datasets, patients=2 * cases, seed=seed, workers=2)
    frame = pd.DataFrame(
        results.reshape(-1, results.shape[-1]),
        index=pd.MultiIndex.from_product([range(datasets), MECHANISMS], names=["dataset", "mechanism"]),
        columns=["share", "hazard_ratio", "p", "qbi", "umbi", "abi", "sqbi", "sabi", "abi_printed"],
    )
    biased = (frame["hazard_ratio"] < 1) & (frame["p"] < 0.05)
    frame.insert(len(frame.columns) - 1, "biased", biased)  # released programs may take it by its place
    return frame.reset_index()


def scaled_indexes(time: ArrayLike, event: ArrayLike) -> pd.DataFrame:
    """SQBI and SABI of many simulated datasets at once, as `bias_indexes` gives them for one.

    Parameters
    ----------
    time : array
        The times, with one dataset to a row.
    event : array of bool
        Whether each time ended in the event.

    Returns
    -------
    DataFrame
        A row for each dataset, with its ``sqbi`` and ``sabi``. An undefined index is NaN.
    """
    times, events = np.array(time, dtype=float, ndmin=2), np.array(event, dtype=bool, ndmin=2)
    if times.shape != events.shape:
        raise ValueError(f"time and event must have the same shape, got {times.shape} and {events.shape}")
    with np.errstate(all="ignore"):
        return pd.DataFrame(batch_indexes(times, events))[["sqbi", "sabi"]]


def roc(trials: pd.DataFrame, index: str) -> tuple[Floats, Floats, Floats]:
    """An index's ROC curve for telling the ``biased`` trials from the rest.

    Parameters
    ----------
    trials : DataFrame
        The result of `experiment`.
    index : str
        The column of the index, such as ``"qbi"``. Trials in which it is undefined are left out.

    Returns
    -------
    (array, array, array)
        The false positive rates, the true positive rates, and the falling cutoffs that give them.
    """
    values, biased = _defined(trials, index)
    cutoffs, place = np.unique(-values, return_inverse=True)
    false, true = (np.append(0, np.cumsum(np.bincount(place, kind))) / kind.sum() for kind in (~biased, biased))
    return false, true, np.append(np.inf, -cutoffs)


def accuracy(trials: pd.DataFrame, index: str) -> dict[str, float]:
    """How well an index tells the ``biased`` trials from the rest.

    Parameters
    ----------
    trials : DataFrame
        The result of `experiment`.
    index : str
        The column of the index, such as ``"qbi"``. Trials in which it is undefined are left out.

    Returns
    -------
    dict
        The ``AUC``, Youden's ``cutoff``, and the ``sensitivity``, ``specificity``, ``PPV`` and ``NPV`` there.
    """
    false, true, cutoffs = roc(trials, index)
    best, prevalence = 1 + np.argmax((true - false)[1:]), _defined(trials, index)[1].mean()
    hits, alarms = prevalence * true[best], (1 - prevalence) * false[best]
    return {
        "AUC": float(np.trapezoid(true, false)),
        "cutoff": cutoffs[best],
        "sensitivity": true[best],
        "specificity": 1 - false[best],
        "PPV": hits / (hits + alarms),
        "NPV": (1 - prevalence - alarms) / max(1 - hits - alarms, 1e-12),
    }


def bootstrap_se(
    trials: pd.DataFrame, statistics: Callable[[pd.DataFrame], dict[str, float]], *, seed: int, resamples: int = 200
) -> dict[str, float]:
    """The Monte Carlo errors of an experiment's statistics, by resampling whole datasets.

    Parameters
    ----------
    trials : DataFrame
        The result of `experiment`.
    statistics : function
        Takes such a frame, and returns a dict of numbers.
    seed : int
        Fixes the random numbers.
    resamples : int, default 200
        The number of bootstrap samples.

    Returns
    -------
    dict
        The standard error of each number.
    """
    rng, rows = np.random.default_rng(seed), np.arange(len(trials)).reshape(-1, len(MECHANISMS))
    values = pd.DataFrame([statistics(trials.take(rng.choice(rows, len(rows)).ravel())) for _ in range(resamples)])
    return {name: float(values[name].std()) for name in values.columns}


def _defined(trials: pd.DataFrame, index: str) -> tuple[Floats, Flags]:
    values = trials[index].to_numpy()
    return values[~np.isnan(values)], trials["biased"].to_numpy()[~np.isnan(values)]
