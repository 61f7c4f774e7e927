"""Distributions of a time to an event or to dropout, and integration over them."""
