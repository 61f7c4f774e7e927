"""How high the bias indexes run when censoring is independent."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from survplan._bias.indexes import JUST_BELOW, BiasIndexes, batch_indexes, bias_indexes
from survplan._core import checks as check
from survplan._core.batches import given_or_fresh_seed, run_batches, share_error
from survplan._core.checks import Flags, Floats
from survplan._core.display import Shown
from survplan._data.estimators import product_limit, risk_table
from survplan._data.fitting import fit_family
from survplan._models.base import Model
from survplan._models.foreign import optional_model

_SCALED = ("sqbi", "sabi")
_FEWEST_TIMES_FOR_WEIBULL = 3  # distinct censored times


@dataclass(frozen=True, kw_only=True, eq=False)
class FalseAlarms(Shown):
    """The ``observed`` indexes, and arrays of ``sqbi`` and ``sabi`` simulated under independent ``censoring``."""

    observed: BiasIndexes
    survival: Model | None
    censoring: Model
    replicates: int
    seed: int
    sqbi: Floats = field(repr=False)
    sabi: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """For each index: ``observed``, and the proportions of simulations ``as_high`` as that and ``above_one``.

        The proportions have Monte Carlo errors, and are taken over the ``defined`` simulations, in which the
        index exists. ``note`` explains any missing value.
        """
        rows = [self._row(name) for name in _SCALED]
        columns = ["observed", "as_high", "as_high_mc_error", "above_one", "above_one_mc_error", "defined", "note"]
        return pd.DataFrame(rows, index=pd.Index(_SCALED, name="index"), columns=columns)

    def _row(self, name: str) -> dict[str, Any]:
        """One index's row. It leaves out any proportion that cannot be computed."""
        observed, simulated = getattr(self.observed, name), getattr(self, name)
        defined = simulated[~np.isnan(simulated)]
        row = {"observed": observed, "defined": defined.size, "note": self.observed.reasons.get(name, "")}
        if not defined.size:
            return row | {"note": "undefined in every simulation"}
        shares = {"above_one": np.mean(defined > 1)}
        if not np.isnan(observed):
            shares["as_high"] = np.mean(defined >= observed * JUST_BELOW)
        errors = {f"{column}_mc_error": share_error(share, defined.size) for column, share in shares.items()}
        return row | shares | errors

    def _facts(self) -> tuple[str, dict[str, str]]:
        facts = {
            str(name).upper(): row["note"]
            or f"{row['observed']:.3g}; as high in {row['as_high']:.1%} (± {row['as_high_mc_error']:.1%}) "
            f"and above 1 in {row['above_one']:.1%} of {row['defined']:,} simulations"
            for name, row in self.to_frame().iterrows()
        }
        facts["Events"] = self.survival.describe("time units") if self.survival else "the Kaplan-Meier curve"
        facts["Censoring"] = self.censoring.describe("time units")
        facts["Caution"] = "a rare value counts against this censoring model, and need not mean bias"
        return f"Bias indexes under simulated independent censoring (seed {self.seed})", facts


def bias_false_alarms(
    time: ArrayLike,
    event: ArrayLike,
    *,
    survival: Model | None = None,
    censoring: Model | None = None,
    replicates: int = 2_000,
    seed: int | None = None,
    workers: int = 1,
) -> FalseAlarms:
    r"""How often SQBI and SABI would be this high, or above 1, in data like these with independent censoring.

    A rare value shows that censoring does not follow the ``censoring`` model, and no more than that:
    some independent censoring explains any dataset perfectly. A common value does not clear the data either,
    since informative censoring may give it more often still.

    **A fixed follow-up or a closing date breaks the default null**, which is one Weibull fitted to all the
    censored times. A Weibull cannot follow censoring that piles up at the end of a study, so harmless data can
    then look rare, or the reverse. For such a study, pass a ``censoring`` model that includes its end, such as
    ``sp.PiecewiseExponential(rates=[0.01, 1e6], breaks=[24])`` for steady dropout and 24 months of follow-up.

    Parameters
    ----------
    time : array of float
        Each patient's time from entry to the event, or to censoring. The rows may be in any order.
    event : array of bool
        Whether each time ended in the event (1 or True), or was censored (0 or False).
    survival : model, optional
        The model of event times. By default they are drawn from the data's own Kaplan-Meier curve, and
        those who outlast it have no event.
    censoring : model, optional
        The model of censoring times. By default it is a Weibull fitted to the censored times, or an exponential
        if fewer than three differ. For this fit a time of 0 counts as half the smallest time above it.
    replicates : int, default 2,000
        The number of datasets to simulate.
    seed : int, optional
        Fixes the random numbers. By default one is drawn, and reported in the result.
    workers : int, default 1
        The number of threads. It does not change the result.

    Returns
    -------
    FalseAlarms
        The observed indexes, and the simulated ones.

    Notes
    -----
    The indexes are those of Barrajon and Barrajon (2020). This check of them is our own, and is not in their paper.
    Each simulated dataset has as many patients as the real one, and each patient has an event time and an independent
    censoring time. Let :math:`I` be the observed index, and :math:`I_1, \dots, I_m` its values in the :math:`m`
    simulations where it is defined. The proportion ``as_high`` and its Monte Carlo error are

    .. math::

        \hat p = \frac{\#\{j : I_j \ge I\}}{m}, \qquad \sqrt{\frac{\hat p (1 - \hat p)}{m}}.

    The proportion ``above_one`` counts :math:`I_j > 1` instead. Tsiatis (1975) shows why no such check can
    establish that censoring is independent.

    References
    ----------
    - Barrajon E, Barrajon L (2020). Effect of right censoring bias on survival analysis. Preprint, arXiv:2012.08649.
    - Tsiatis A (1975). A nonidentifiability aspect of the problem of competing risks. *Proceedings of the National
      Academy of Sciences* 72:20-22.

    Examples
    --------
    The veteran data have an SQBI of 1.5, which independent censoring reaches in over 5% of datasets:

    >>> data = sp.load_dataset("veteran")
    >>> found = sp.bias_false_alarms(data["time"], data["event"], seed=1)
    >>> bool(found.to_frame().loc["sqbi", "as_high"] > 0.05)
    True
    """
    times, events = check.observed(time, event)
    observed, seed = bias_indexes(times, events), given_or_fresh_seed(seed)
    if "umbi" in observed.reasons:
        raise ValueError(f"time and event give no index to put in context: {observed.reasons['umbi']}")
    survival = optional_model("survival", survival)
    censoring = optional_model("censoring", censoring) or _fitted_censoring(times, events)
    table = risk_table(times, events)
    kaplan_meier, _ = product_limit(table.at_risk, table.events, table.censored, "standard")
    share_failed = 1 - kaplan_meier
    possible_times = np.append(table.time, np.inf)  # a patient who outlasts the curve has no event

    def draw_event_times(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        if survival:
            return survival.draw(rng, shape)
        return possible_times[share_failed.searchsorted(rng.random(shape))]

    def task(rng: np.random.Generator, rows: int) -> list[Floats]:
        event_time = draw_event_times(rng, (rows, times.size))
        censoring_time = censoring.draw(rng, (rows, times.size))
        had_event = (event_time <= censoring_time) & (event_time < np.inf)
        indexes = batch_indexes(np.minimum(event_time, censoring_time), had_event)
        return [indexes[name] for name in _SCALED]

    sqbi, sabi = run_batches(task, replicates=replicates, patients=times.size, seed=seed, workers=workers)
    return FalseAlarms(
        observed=observed, survival=survival, censoring=censoring, replicates=sqbi.size, seed=seed, sqbi=sqbi, sabi=sabi
    )


def _fitted_censoring(times: Floats, events: Flags) -> Model:
    """A model of the time to censoring: censoring counts as the event, and an event censors it."""
    family = "weibull" if np.unique(times[~events]).size >= _FEWEST_TIMES_FOR_WEIBULL else "exponential"
    try:
        positive_times = np.maximum(times, times[times > 0].min() / 2)  # the fit takes the log of each time
        return fit_family(family, positive_times, ~events)[0]
    except ValueError as error:
        raise ValueError(f"no {family} fits the censored times ({error}): pass a model as censoring") from None
