"""Badger BEACON range reports: `Flow` is the interval's use, stamped at its last minute."""

from datetime import tzinfo

from ..options import MONTH_FIRST, Options
from ..tables.columns import Column, Holds, spelling
from ..tables.table import Table
from .plain import PlainTable
from .samples import ENDING, REGISTER

METER = Column("meter", "meter id, meter sn, endpoint sn")
ZONE = Column("time_zone")
ESTIMATED = Column("quality", "estimated flag")
FLOW_COLUMNS = (
    METER,
    Column("time", "read time", Holds.DATE, specific="flow time"),
    Column("quantity", "flow", Holds.NUMBER, metered=True),
    Column("unit", "flow unit"),
    ESTIMATED,
    ZONE,
)
REGISTER_COLUMNS = (
    METER,
    Column("time", "read time", Holds.DATE),
    Column("reading", "read", Holds.NUMBER, metered=True),
    Column("unit", "read unit"),
    ESTIMATED,
    ZONE,
)


def recognises(headings: list[str]) -> bool:
    spellings = set(map(spelling, headings))
    return {"flow", "flowunit"} <= spellings and bool({"flowtime", "readtime"} & spellings)


class Beacon(PlainTable):
    name = "Badger BEACON"
    raw_registers = False

    def __init__(self, table: Table, options: Options, zone: tzinfo) -> None:
        super().__init__(table, options, zone)
        table.questions_unused_columns = False
        table.dates.usual = MONTH_FIRST

    def role(self, registers_only: bool) -> str:
        return ENDING if self._table.has("quantity") else REGISTER

    def required(self, value_column: str) -> list[str]:
        """An hour that the endpoint missed has an empty cell."""
        return []
