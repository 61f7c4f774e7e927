"""The version, in the lowest room, because protocol text and notebooks state it."""

__version__ = "0.4.0"
