"""One arm: the precision of the Kaplan-Meier estimate, and a test at a milestone."""
