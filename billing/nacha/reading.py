"""Reads a bank's file, and checks it against its own control records."""

import re

from billing.nacha.records import WIDTH, Entry, control_totals

ENTRY = re.compile(r"6\d{11}.{17}\d{10}")


class BadFile(ValueError):
    """Its text never quotes the file, which holds bank numbers."""


def read_file(content: bytes) -> list[Entry]:
    lines = _records(content)
    if not lines or not lines[0].startswith("101"):
        raise BadFile("The file is not a NACHA file: it does not begin with a file header.")
    entries: list[Entry] = []
    batch: list[Entry] | None = None
    sec = ""
    for number, line in enumerate(lines, 1):
        if line[0] == "5" and batch is None:
            batch = []
            sec = line[50:53]
        elif ENTRY.match(line) and batch is not None:
            batch.append(_entry(line, sec))
        elif line[0] == "7" and batch:
            _add_addenda(batch[-1], line)
        elif line[0] == "8" and batch is not None:
            _check(line[10:44], batch, number)
            entries += batch
            batch = None
        elif line[0] == "9" and batch is None:
            _check(line[21:55], entries, number)
            if any(rest.strip("9") for rest in lines[number:]):
                raise BadFile(f"More records follow the file's end, at record {number}. Split it there.")
            return entries
        elif number > 1:
            raise BadFile(f"Record {number} is damaged or out of place.")
    raise BadFile("The file is cut short: it has no closing record.")


def _records(content: bytes) -> list[str]:
    """Some banks drop trailing spaces, and some the line breaks."""
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = (line.rstrip(" \t\x1a") for line in re.split(r"[\r\n]+", text))
    return [line[at : at + WIDTH].ljust(WIDTH) for line in lines for at in range(0, len(line), WIDTH)]


def _entry(line: str, sec: str) -> Entry:
    return Entry(
        code=int(line[1:3]),
        routing=line[3:12],
        account=line[12:29].strip(),
        cents=int(line[29:39]),
        customer_number=line[39:54].strip(),
        name=line[54:76].strip(),
        trace=line[79:94],
        sec=sec,
    )


def _add_addenda(entry: Entry, line: str) -> None:
    if line[1:3] in ("98", "99"):
        entry.reason = line[3:6]
        entry.original_trace = line[6:21]
    if line[1:3] == "98":
        entry.corrected = line[35:64].rstrip()


def _check(stated: str, entries: list[Entry], number: int) -> None:
    if stated != control_totals(entries):
        raise BadFile(
            f"The totals in record {number} do not match the entries. Ask the bank for the file again."
        )
