"""What every meter format yields."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Protocol

from ..report import Report
from ..tables.table import Table
from ..values.clock import Stamp

ESTIMATED_REGISTERS = "Estimated register reads left out"

# What a sample's value is.
SPAN = "span"  # use between its two stamps
STARTING = "starting"  # use in the interval that starts at its stamp
ENDING = "ending"  # use in the interval that ends at its stamp
REGISTER = "register"  # the register at its stamp
REVERSE = "reverse"  # flow back to the utility between its two stamps


class Estimate(Decimal):
    """A value that the vendor marks as estimated or doubtful. It is kept, until the real one comes."""


# Line, role, stamp, end stamp (if the role has two), value, unit ("" if the file gives none).
Sample = tuple[int, str, Stamp, Stamp | None, Decimal, str]


class MeterFile(Protocol):
    name: str
    table: Table | None
    # Whether registers are as the dials show them, before the meter's multiplier.
    raw_registers: bool

    def samples(self, report: Report, *, registers_only: bool = False) -> Iterator[tuple[str, Sample]]:
        """Each sample with the file's id for its meter, which is "" if the file names none."""
