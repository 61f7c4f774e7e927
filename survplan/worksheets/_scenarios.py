"""A planned design with one assumption at a time wrong. Each keeps the patients and follow-up, as the protocol does."""

from survplan._planning.design import D, models_in_role, scaled
from survplan._planning.schedule import Ramp

TOO_EARLY = "A dash means that the study would close before any patient reached the time that it analyses."


def scenarios_of(design: D) -> dict[str, D]:
    scenarios = {"As planned": design}
    scenarios |= {f"Event hazard × {factor:g}": scaled(design, "hazard", factor) for factor in (0.8, 1.25)}
    if models_in_role(design, "dropout"):
        scenarios |= {f"Hazard of loss to follow-up × {each:g}": scaled(design, "dropout", each) for each in (0.5, 2)}
    if design.accrual_rate:
        scenarios |= {f"Accrual rate × {factor:g}": _at_pace(design, factor) for factor in (0.75, 1.25)}
    return scenarios


def _at_pace(design: D, factor: float) -> D:
    """The same patients, who enter faster or more slowly, so that accrual ends at another time."""
    rate = design.accrual_rate or 0
    faster = Ramp([factor * each for each in rate.rates], rate.breaks) if isinstance(rate, Ramp) else factor * rate
    return design.replace(n=design.n, accrual_rate=faster)
