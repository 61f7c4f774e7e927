"""Observed data: reading, estimating, fitting and plotting."""
