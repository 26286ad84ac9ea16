"""Pressure zones, as rates know them."""

from typing import NamedTuple


class Zone(NamedTuple):
    # The name that it first had, which rates keep when it is renamed.
    key: str
    name: str
    elevation_designator: int
