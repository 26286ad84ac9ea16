"""EyeOnWater exports: BEACON's columns for one meter, newest first, with the time zone in a column.

An export may give `Flow` without its unit, which need not be the register's. Use then comes from `Read`.
"""

from ..tables.columns import spelling
from .beacon import Beacon


def recognises(headings: list[str]) -> bool:
    return {"readtime", "read", "readunit", "timezone"} <= set(map(spelling, headings))


class EyeOnWater(Beacon):
    name = "EyeOnWater"
