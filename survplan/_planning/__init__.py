"""Designs, and the one way in which a design becomes a plan."""
