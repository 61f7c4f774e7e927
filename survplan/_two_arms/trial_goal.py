"""What the goals of the two-arm tests share."""

from survplan._planning.goal import PowerGoal
from survplan._two_arms.trial import Trial


class TrialGoal(PowerGoal[Trial]):
    """The power of a test that compares two arms."""

    def expected_events(self, design: Trial) -> float:
        return design.comparison.at_close.events

    def remedy_for_level(self, design: Trial) -> str:
        """Unequal arms skew a test statistic, so equal ones often mend its level."""
        return ", or else try equal arms" if abs(design.n_control - design.n_treatment) > 1 else ""
