"""The one integral behind Nemes's eq. 5 and Cantor's eq. 6."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survplan._core import checks as check
from survplan._core.checks import Floats
from survplan._models.base import Model
from survplan._models.foreign import as_model, optional_model
from survplan._models.mesh import Mesh, fit_mesh, start_of
from survplan._planning.schedule import Schedule

MOST_HAZARD = 500  # a cumulative hazard of leaving beyond which the integrand would overflow


def variance_inflation(t: ArrayLike, *, survival: Model, censoring: Model | None = None) -> Any:
    """How many times censoring multiplies the variance of the Kaplan-Meier estimate.

    This is eq. 5 of Nemes, Gustavsson and Taib: S(t) / (1 - S(t)) times the integral from 0 to t of
    h(u) / (S(u) G(u)), where G is the probability of being uncensored.

    Parameters
    ----------
    t : float or array
        The time since entry at which survival is estimated.
    survival : model
        The time to the event.
    censoring : model, optional
        The time to censoring of any kind, taken as independent of the event. By default there is none.

    Returns
    -------
    float or array
        The factor, shaped like ``t``. It is 1 without censoring, and at times before any event can occur.

    Examples
    --------
    >>> factor = sp.variance_inflation(
    ...     18, survival=sp.Exponential(rate=0.0137),
    ...     censoring=sp.Weibull(shape=2.43, scale=15.05))
    >>> round(factor, 4)
    1.8167
    """
    times = check.numbers("t", t)
    models = as_model("survival", survival), optional_model("censoring", censoring)
    result = inflation("t", times.ravel(), *models).reshape(times.shape)
    return result if times.ndim else float(result)


def leaving(times: Floats, survival: Model, censoring: Model | None) -> Floats:
    """The cumulative hazard of leaving the risk set, by the event or by censoring."""
    with np.errstate(all="ignore"):
        return survival.raw_cumulative(times) + (0 if censoring is None else censoring.raw_cumulative(times))


def inflation(
    name: str, times: Floats, survival: Model, censoring: Model | None, schedule: Schedule | None = None
) -> Floats:
    """The inflation at each time, from a censoring model and the closing date of a ``schedule``."""
    empty = leaving(times, survival, censoring) > MOST_HAZARD
    if empty.any():
        raise ValueError(f"{name}={times[empty].min():g} is too late: these models leave nobody at risk by then")
    cumulative = survival.cumulative_hazard(times)
    result, started = np.ones_like(times), (cumulative > 1e-200) & (times > 1e-200)
    if not started.any():
        return result
    closing = schedule if schedule and schedule.close < np.inf else None

    def integrands(mesh: Mesh) -> tuple[Floats, Floats]:
        """h / (S G), and the part of it that censoring adds to h / S."""
        log_g = np.zeros_like(mesh.t) if censoring is None else -censoring.raw_cumulative(mesh.t)
        if closing:
            log_g += np.log(closing.enrolled(mesh.until(closing.close)))
        whole = survival.raw_hazard(mesh.t) * np.exp(survival.raw_cumulative(mesh.t) - log_g)
        return whole, -whole * np.expm1(log_g)

    wanted = np.unique(times[started])
    with np.errstate(all="ignore"):
        mesh = fit_mesh(
            lambda mesh: integrands(mesh)[:1],
            start=start_of("survival", survival, wanted[0]),
            times=wanted,
            models=(survival, censoring),
            kinks=closing.kinks(closing.close) if closing else (),
        )
        # h / S integrates to 1 / S - 1 exactly, so only the added part is left to the mesh.
        result[started] += mesh.up_to(integrands(mesh)[1], times[started]) / np.expm1(cumulative[started])
    return result
