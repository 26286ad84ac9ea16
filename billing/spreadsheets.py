"""CSV that a spreadsheet opens safely."""

import re

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def as_text(cell: object) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    text = "" if cell is None else str(cell)
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs and not _NUMBER.fullmatch(text) else text
