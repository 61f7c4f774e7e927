"""Replays of the experiments of Barrajon and Barrajon (2020). They serve the book, and are not general tools."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from survplan._bias.indexes import ABI_CUTOFF, FORMULAS, INDEXES, batch_indexes
from survplan._bias.mechanisms import MECHANISMS, Populations
from survplan._core import checks as check
from survplan._core.batches import run_batches
from survplan._core.checks import Flags, Floats
from survplan._data.bundled import load_dataset
from survplan._data.reading.reader import read_survival
from survplan.papers._cox import cox

__all__ = [
    "accuracy",
    "accuracy_with_errors",
    "bootstrap_se",
    "cox",
    "datasets_and_arms",
    "experiment",
    "roc",
    "scaled_indexes",
    "with_formula",
]

PAPER_DATASETS = 1000  # in each of the paper's experiments
_MIN_SHARE_UNFLAGGED = 1e-12  # keeps the NPV finite when every trial is flagged
_FEWEST_OF_A_KIND = 10  # biased or unbiased trials; with fewer, a bootstrap sample may well have none


def experiment(
    *,
    median: tuple[float, float],
    cure: tuple[float, float],
    seed: int,
    cured_until: float | None = None,
    datasets: int = PAPER_DATASETS,
    cases: int = 1000,
    percentile_99: float = 100,
    share: tuple[float, float] = (0.05, 0.95),
    alpha: float = 0.05,
) -> pd.DataFrame:
    r"""One of the paper's virtual experiments: each dataset is censored by each of the three mechanisms.

    The paper leaves the mechanisms partly open, and names no test. Cox regression and its Wald test are our guess.
    Our interim censoring departs from the paper's, as `simulate_censoring` explains.

    Parameters
    ----------
    median : (float, float)
        The range from which each dataset's median is drawn.
    cure : (float, float)
        The range from which its cured share is drawn.
    seed : int
        Fixes the random numbers.
    cured_until : float, optional
        The time to which the cured are followed. The paper does not state it. By default it is that of the last event.
    datasets : int, default 1,000
        The number of datasets.
    cases : int, default 1,000
        The patients in each.
    percentile_99 : float, default 100
        The time by which 99% of those who are not cured have had the event.
    share : (float, float), default (0.05, 0.95)
        The range from which each trial's target proportion censored is drawn.
    alpha : float, default 0.05
        The two-sided significance level at which a trial is labelled biased.

    Returns
    -------
    DataFrame
        A row for each dataset and mechanism, with the ``share`` censored, the ``hazard_ratio`` and ``p`` against the
        complete data, the five indexes, and ``abi_printed``, which is ABI by the paper's unamended formula.
        A trial is ``biased`` if that ratio is below 1 with p below ``alpha``, which is the paper's rule. The test that
        we guessed takes two versions of the same patients as independent samples, so it misses mild bias.

    Notes
    -----
    A dataset with the median :math:`m` and the 99th percentile :math:`q` has Weibull event times, of shape and scale

    .. math::

        k = \frac{\log(\log 100 / \log 2)}{\log(q / m)}, \qquad b = \frac{m}{(\log 2)^{1/k}}.

    `simulate_censoring` describes the mechanisms, and `bias_indexes` the indexes. The hazard ratio is from `cox`, and
    ``p`` is that of its two-sided Wald test.

    References
    ----------
    - Barrajon E, Barrajon L (2020). Effect of right censoring bias on survival analysis. Preprint, arXiv:2012.08649.
      Sections 2 to 4.
    """
    _check_range("median", median, check.positive("percentile_99", percentile_99), "percentile_99")
    _check_range("share", share, 1, "all patients")
    for end in cure:
        check.number("cure", end, at_least=0, at_most=1)
    check.probability("alpha", alpha)

    def task(rng: np.random.Generator, rows: int) -> list[Floats]:
        medians = rng.uniform(*median, (rows, 1))
        cures = rng.uniform(*cure, (rows, 1))
        shape = math.log(math.log(100) / math.log(2)) / np.log(percentile_99 / medians)
        populations = Populations(shape, scale=medians / math.log(2) ** (1 / shape), cure=cures)
        complete_time, complete_event = populations.follow(rng, cases, cured_until)
        results = []
        for mechanism in MECHANISMS:
            shares = rng.uniform(*share, (rows, 1))
            time, event = populations.censor(rng, complete_time, complete_event, mechanism, shares)
            beta, se = cox(np.hstack([complete_time, time]), np.hstack([complete_event, event]), cases)
            p_value = 2 * ndtr(-np.abs(beta / se))
            indexes = batch_indexes(time, event)
            abi_printed = batch_indexes(time, event, "printed")["abi"]
            results.append([shares[:, 0], np.exp(beta), p_value, *indexes.values(), abi_printed])
        # The axes are mechanism, column and dataset. Chunks are joined along the first axis, so datasets go there.
        return [np.moveaxis(np.array(results), -1, 0)]

    [results] = run_batches(task, replicates=datasets, patients=2 * cases, seed=seed, workers=2)
    frame = pd.DataFrame(
        results.reshape(-1, results.shape[-1]),
        index=pd.MultiIndex.from_product([range(datasets), MECHANISMS], names=["dataset", "mechanism"]),
        columns=["share", "hazard_ratio", "p", *INDEXES, "abi_printed"],
    )
    biased = (frame["hazard_ratio"] < 1) & (frame["p"] < alpha)
    frame.insert(len(frame.columns) - 1, "biased", biased)  # released programs may take it by its place
    return frame.reset_index()


def _check_range(name: str, ends: tuple[float, float], limit: float, limit_name: str) -> None:
    """Every draw from the range must lie strictly between 0 and ``limit``. A uniform draw never hits an end."""
    low, high = ends
    if not (0 <= low <= high <= limit and high > 0 and low < limit):
        raise ValueError(f"{name} must be a range (low, high) between 0 and {limit:g} ({limit_name}), got {ends}")


def with_formula(trials: pd.DataFrame, formula: str) -> pd.DataFrame:
    """The trials of an experiment, with ``abi`` and ``sabi`` by the chosen formula.

    Parameters
    ----------
    trials : DataFrame
        The result of `experiment`.
    formula : str
        ``"table"`` or ``"printed"``, as in `bias_indexes`.

    Returns
    -------
    DataFrame
        A copy of the trials.
    """
    abi = trials["abi" if check.choice("formula", formula, FORMULAS) == "table" else "abi_printed"]
    return trials.assign(abi=abi, sabi=abi / ABI_CUTOFF)


def datasets_and_arms(
    sources: Sequence[str], *, undivided: Sequence[str] = (), columns: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """The data behind each row of a table like the paper's Table 1: each dataset whole, and then each of its arms.

    Parameters
    ----------
    sources : list of str
        Names for `load_dataset`, or paths of files. A path is known by its suffix, such as ``.csv``.
    undivided : list of str, optional
        The sources that are not to be split into arms.
    columns : dict, optional
        The arguments with which `read_survival` reads each file, such as ``{"time": "months"}``.

    Returns
    -------
    dict
        Maps labels such as ``"veteran / all"`` and ``"veteran / standard"`` to the rows of data.
    """
    parts = {}
    for source in sources:
        data = read_survival(source, **(columns or {})) if Path(source).suffix else load_dataset(source)
        parts[f"{source} / all"] = data
        if source not in undivided and data["group"].nunique() > 1:
            for arm, rows in data.groupby("group"):
                label = "the arm named all" if arm == "all" else str(arm)  # or it would replace the whole dataset
                parts[f"{source} / {label}"] = rows
    return parts


def scaled_indexes(time: ArrayLike, event: ArrayLike, *, formula: str = "table") -> pd.DataFrame:
    """SQBI and SABI of many simulated datasets at once, as `bias_indexes` gives them for one.

    Parameters
    ----------
    time : array
        The times, with one dataset to a row.
    event : array of bool
        Whether each time ended in the event.
    formula : str, default "table"
        Which times give the skew in SABI: the event times, or under ``"printed"`` the censored times.

    Returns
    -------
    DataFrame
        A row for each dataset, with its ``sqbi`` and ``sabi``. An undefined index is NaN.

    Notes
    -----
    `bias_indexes` gives the formulas.

    References
    ----------
    - Barrajon E, Barrajon L (2020). Effect of right censoring bias on survival analysis. Preprint, arXiv:2012.08649.
      Section 4.1.
    """
    check.choice("formula", formula, FORMULAS)
    times, events = np.array(time, dtype=float, ndmin=2), np.array(event, dtype=bool, ndmin=2)
    if times.shape != events.shape:
        raise ValueError(f"time and event must have the same shape, got {times.shape} and {events.shape}")
    with np.errstate(all="ignore"):
        return pd.DataFrame(batch_indexes(times, events, formula))[["sqbi", "sabi"]]


def roc(trials: pd.DataFrame, index: str) -> tuple[Floats, Floats, Floats]:
    r"""An index's ROC curve for telling the ``biased`` trials from the rest.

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

    Notes
    -----
    A trial is flagged at the cutoff :math:`c` if its index :math:`I` is at least :math:`c`. The true and false
    positive rates are

    .. math::

        \mathrm{TPR}(c) &= \Pr(I \ge c \mid \text{biased}) \\
        \mathrm{FPR}(c) &= \Pr(I \ge c \mid \text{not biased})

    Each is estimated by a share of the trials. The cutoffs are infinity, and then each distinct value of the index.

    References
    ----------
    - Barrajon E, Barrajon L (2020). Effect of right censoring bias on survival analysis. Preprint, arXiv:2012.08649.
      Section 4.1.
    """
    values, biased = _defined(trials, index)
    negated_cutoffs, cutoff_of_trial = np.unique(-values, return_inverse=True)  # negated, so the highest is first

    def share_flagged(among: Flags) -> Floats:
        """The share of these trials at or above each cutoff. The first cutoff is infinite, and flags none."""
        return np.append(0, np.cumsum(np.bincount(cutoff_of_trial, among))) / among.sum()

    return share_flagged(~biased), share_flagged(biased), np.append(np.inf, -negated_cutoffs)


def accuracy(trials: pd.DataFrame, index: str) -> dict[str, float]:
    r"""How well an index tells the ``biased`` trials from the rest.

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

    Notes
    -----
    The AUC is the area under the curve of `roc`, by the trapezoidal rule. Youden's cutoff maximises
    :math:`a + b - 1`, where :math:`a` is the sensitivity and :math:`b` the specificity. With :math:`\pi` the share of
    trials that are biased, the positive and negative predictive values are

    .. math::

        \mathrm{PPV} &= \frac{\pi a}{\pi a + (1 - \pi)(1 - b)} \\
        \mathrm{NPV} &= \frac{(1 - \pi) b}{(1 - \pi) b + \pi (1 - a)}

    References
    ----------
    - Barrajon E, Barrajon L (2020). Effect of right censoring bias on survival analysis. Preprint, arXiv:2012.08649.
      Section 4.1.
    """
    false_positive_rate, true_positive_rate, cutoffs = roc(trials, index)
    youden = true_positive_rate - false_positive_rate
    best = 1 + np.argmax(youden[1:])  # the infinite cutoff is no candidate
    _, biased = _defined(trials, index)
    prevalence = biased.mean()
    # These four are shares of all the trials.
    true_positives = prevalence * true_positive_rate[best]
    false_positives = (1 - prevalence) * false_positive_rate[best]
    true_negatives = 1 - prevalence - false_positives
    unflagged = 1 - true_positives - false_positives
    return {
        "AUC": float(np.trapezoid(true_positive_rate, false_positive_rate)),
        "cutoff": cutoffs[best],
        "sensitivity": true_positive_rate[best],
        "specificity": 1 - false_positive_rate[best],
        "PPV": true_positives / (true_positives + false_positives),
        "NPV": true_negatives / max(unflagged, _MIN_SHARE_UNFLAGGED),
    }


def accuracy_with_errors(trials: pd.DataFrame, index: str, *, seed: int, resamples: int = 200) -> pd.DataFrame:
    r"""Each measure of an index's accuracy that the paper prints, with its Monte Carlo error.

    Parameters
    ----------
    trials : DataFrame
        The result of `experiment`.
    index : str
        The column of the index, such as ``"qbi"``. Trials in which it is undefined are left out.
    seed : int
        Fixes the random numbers of the bootstrap.
    resamples : int, default 200
        The number of bootstrap samples.

    Returns
    -------
    DataFrame
        The ``value`` and ``se`` of each result of `accuracy`, of the ``AUC lower limit`` and ``AUC upper limit``, and
        of ``false positives, %``, which is the paper's name for 100 (1 - PPV).

    Notes
    -----
    The errors are those of `bootstrap_se`. The paper does not say how it found its 95% confidence limits. With
    :math:`N` datasets ours are

    .. math::

        \mathrm{AUC} \pm 1.96 \, \mathrm{SE} \sqrt{N / 1000}.

    They are thus as wide as in an experiment of the paper's 1000 datasets, and can be compared with the printed ones.
    """
    check.whole("resamples", resamples, at_least=2)
    _, biased = _defined(trials, index)
    if min(biased.sum(), (~biased).sum()) < _FEWEST_OF_A_KIND:
        raise ValueError(
            f"{index.upper()} is defined in {biased.sum()} biased and {(~biased).sum()} unbiased trials, and judging "
            f"it takes {_FEWEST_OF_A_KIND} of each: use more datasets, more patients or more censoring"
        )
    errors = bootstrap_se(trials[[index, "biased"]], lambda rows: accuracy(rows, index), seed=seed, resamples=resamples)
    found = {name: (value, errors[name]) for name, value in accuracy(trials, index).items()}
    auc, auc_error = found["AUC"]
    half_width = 1.96 * auc_error * math.sqrt(len(trials) / len(MECHANISMS) / PAPER_DATASETS)
    found["AUC lower limit"] = auc - half_width, auc_error
    found["AUC upper limit"] = auc + half_width, auc_error
    ppv, ppv_error = found["PPV"]
    found["false positives, %"] = 100 * (1 - ppv), 100 * ppv_error
    return pd.DataFrame.from_dict(found, orient="index", columns=["value", "se"])


def bootstrap_se(
    trials: pd.DataFrame, statistics: Callable[[pd.DataFrame], dict[str, float]], *, seed: int, resamples: int = 200
) -> dict[str, float]:
    r"""The Monte Carlo errors of an experiment's statistics, by resampling whole datasets.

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

    Notes
    -----
    This is our own addition to the paper's experiments. Each of :math:`B` resamples draws as many datasets as there
    are, with replacement, and keeps the three trials of a dataset together. If a statistic has the values
    :math:`\theta_1, \dots, \theta_B` in them, with the mean :math:`\bar\theta`, its standard error is

    .. math::

        \sqrt{\frac{1}{B - 1} \sum_j (\theta_j - \bar\theta)^2}.
    """
    rng = np.random.default_rng(seed)
    # A dataset's trials share their patients, so they are drawn together.
    rows_by_dataset = np.arange(len(trials)).reshape(-1, len(MECHANISMS))
    samples = (rng.choice(rows_by_dataset, len(rows_by_dataset)).ravel() for _ in range(resamples))
    values = pd.DataFrame([statistics(trials.take(rows)) for rows in samples])
    return {name: float(values[name].std()) for name in values.columns}


def _defined(trials: pd.DataFrame, index: str) -> tuple[Floats, Flags]:
    """The index and the label ``biased``, in the trials where the index is defined."""
    values = trials[index].to_numpy()
    defined = ~np.isnan(values)
    return values[defined], trials["biased"].to_numpy()[defined]
