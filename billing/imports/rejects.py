"""The bad rows of a file, as a file that can be mended in Excel and imported again."""

import csv
import re
from pathlib import Path

from billing.spreadsheets import as_text

from .errors import FileRefused
from .kinds.base import Importer
from .options import CENTS
from .report import Problem
from .tables.columns import IN_CENTS

# Excel would drop these zeros, or round these digits.
FRAGILE_NUMBER = re.compile(r"0\d+|\d{12,}")


def write_rejects(importer: Importer, path: Path) -> None:
    report, table = importer.report, importer.table
    try:
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            if not table:
                writer = csv.writer(file)
                writer.writerow(Problem._fields)
                writer.writerows([_guarded(str(part)) for part in problem] for problem in report.in_order())
                return
            # The same separator, so that the numbers mean what they meant.
            writer = csv.writer(file, delimiter=table.grid.separator or ",")
            headings = list(table.layout.headings)
            if not table.header_line and not importer.options.layout:
                headings = [
                    table.layout.names_by_place().get(place, heading)
                    for place, heading in enumerate(headings)
                ]
            if (
                table.numbers.amounts == CENTS
                and table.has("amount")
                and not IN_CENTS.search(table.layout.heading("amount"))
            ):
                headings[table.layout.places["amount"]] += " (cents)"
            for name, unit in table.units_from_second_row.items():
                headings[table.layout.places[name]] += f" ({unit})"
            writer.writerow(map(_guarded, ["Line", "Problem", *headings]))
            for line, cells in table.grid.rows():
                if problem := report.problem_at(line):
                    cause = f"{problem.column}: {problem.cause}" if problem.column else problem.cause
                    writer.writerow([line, *map(_guarded, [cause, *cells])])
    except OSError as error:
        raise FileRefused(f"Cannot write the bad rows to {path}: {error.strerror}.") from None


def _guarded(cell: str) -> str:
    """Text stays text in a spreadsheet. The table reader takes these guards off again."""
    return f'="{cell}"' if FRAGILE_NUMBER.fullmatch(cell) else as_text(cell.strip())
