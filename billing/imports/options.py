"""What the person importing a file can say about it."""

from dataclasses import dataclass, field
from datetime import date

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
YEAR_FIRST, SERIAL = "year-first", "serial"
DOLLARS, CENTS = "dollars", "cents"
POINT, COMMA = "point", "comma"
START, END = "start", "end"


@dataclass(frozen=True)
class Options:
    today: date
    correct: bool = False
    dry_run: bool = False
    skip_bad_rows: bool = False
    # The file's heading -> our column, or "" to leave it out. `#3` stands for the third.
    columns: dict[str, str] = field(default_factory=dict)
    # The file's meter id -> our meter number. The key "" stands for the file's only meter.
    meters: dict[str, str] = field(default_factory=dict)
    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    sheet: str = ""
    time_zone: str = ""
    unit: str = ""
    stamped: str = ""
    minutes: int | None = None
    on: date | None = None
    confirm_duplicates: bool = False
    # Dates long before their meter or account, and numbers like stored ones but for leading zeros.
    confirm_unusual: bool = False
    # What an amount without a decimal point counts.
    amounts: str = ""
    # The file in a zip.
    member: str = ""
    # For fixed-width text: our column -> its characters, such as "1-10". See `tables.fixed_width`.
    layout: dict[str, str] = field(default_factory=dict)
