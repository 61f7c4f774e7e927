"""A test's true type I error beside its nominal one, and the lower alpha that would mend it."""

import math
from typing import NamedTuple

from scipy.special import ndtr, ndtri

from survplan._core.batches import share_error
from survplan._core.display import percent
from survplan._planning.rejection import RejectionRule


class TypeOneError(NamedTuple):
    """``replicates`` is None if ``found`` comes from a quick formula. The ``scope`` says which error it is."""

    nominal: float
    found: float
    replicates: int | None
    scope: str

    @property
    def mc_error(self) -> float:
        return float(share_error(self.found, self.replicates)) if self.replicates else 0.0

    @property
    def exceeds(self) -> float:
        """The error as a multiple of the nominal one. Monte Carlo error counts against the plan."""
        return (self.found + self.mc_error) / self.nominal

    def words(self) -> str:
        found = f"{100 * self.found:#.2g}".rstrip(".") + "%"
        nominal = f"for a nominal {percent(self.nominal)}"
        if self.replicates is None:
            return f"the type I error{self.scope} may be as high as {found} by an approximate formula, {nominal}"
        return f"the true type I error{self.scope} is {found} by simulation, {nominal}"

    def lower_alpha(self, rule: RejectionRule) -> float:
        """The alpha that brings the error down to the nominal one, rounded down to two digits.

        The test behaves as if its statistic had too large an SD, so its critical value must grow by that factor.
        """
        tail = rule.alpha / rule.sides
        true_tail = min(tail * self.found / self.nominal, (tail + 0.5) / 2)  # so that its z stays above 0
        alpha = rule.sides * float(ndtr(-(rule.z**2) / -ndtri(true_tail)))
        alpha = max(alpha, rule.alpha * (self.nominal / self.found) ** 2)  # a gross error is not one of scale alone
        last_digit = 10.0 ** (math.floor(math.log10(alpha)) - 1)
        return math.floor(alpha / last_digit) * last_digit
