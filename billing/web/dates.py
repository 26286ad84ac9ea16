"""A date outside these has a mistyped year."""

from tariffs.date_limits import EARLIEST, LATEST

__all__ = ["EARLIEST", "LATEST"]
