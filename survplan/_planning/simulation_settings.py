"""How a plan that is refined by simulation runs its simulations."""

from dataclasses import asdict, dataclass
from typing import Any

from survplan._core import checks as check
from survplan._core.batches import settle_seed, share_error
from survplan._planning.schedule import round_up


@dataclass(frozen=True)
class SimulationSettings:
    replicates: int
    seed: int
    workers: int

    def error(self, share: float) -> float:
        """The Monte Carlo standard error of a simulated share."""
        return float(share_error(share, self.replicates))

    def require_enough(self, name: str, target: float) -> None:
        """Refuse a target too close to 0 or 1 for this many replicates to measure."""
        if min(target, 1 - target) * self.replicates < 10:
            least = round_up(10 / min(target, 1 - target))
            raise ValueError(f"{name}={target} needs replicates of {least:,} or more, got {self.replicates:,}")

    def describe(self, share: float) -> str:
        return (
            f"{self.replicates:,} simulated trials (seed {self.seed}; "
            f"Monte Carlo standard error {100 * self.error(share):.2f} points)"
        )

    def options(self) -> dict[str, Any]:
        """The keywords for a design's ``simulate``."""
        return asdict(self)


def settings_if(
    wanted: bool, switch: str, default_replicates: int, replicates: int | None, seed: int | None, workers: int | None
) -> SimulationSettings | None:
    """The settings, if ``switch`` has asked for a simulation. If it has not, none of them may be given."""
    if not wanted:
        for name, value in {"replicates": replicates, "seed": seed, "workers": workers}.items():
            if value is not None:
                raise ValueError(f"{name}={check.quote(value)} has no use without {switch}: drop it, or add that")
        return None
    return SimulationSettings(
        replicates=default_replicates if replicates is None else check.whole("replicates", replicates, at_least=100),
        seed=settle_seed(1 if seed is None else seed),
        workers=1 if workers is None else workers,
    )
