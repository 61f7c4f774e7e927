"""Two arms: the power of the log-rank test."""
