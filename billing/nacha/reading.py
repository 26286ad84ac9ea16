"""Reads a bank's file, and checks it against its own control records."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from billing.nacha.records import WIDTH, Entry, control_totals

ENTRY = re.compile(r"6\d{11}.{17}\d{10}", re.ASCII)
# A city's drafts for one day.
MOST_RECORDS = 400_000
# Some banks pad with NULs, which PostgreSQL cannot store.
CONTROLS_AS_SPACES = dict.fromkeys({*range(32), 127} - set(b"\r\n"), " ")


class BadFile(ValueError):
    """Its text never quotes the file, which holds bank numbers."""


class ReadBatch(NamedTuple):
    company_id: str
    description: str
    # As YYMMDD.
    settles_on: str
    entries: list[Entry]


class ReadFile(NamedTuple):
    # As YYMMDDHHMM.
    made_at: str
    batches: list[ReadBatch]

    @property
    def entries(self) -> list[Entry]:
        return [entry for batch in self.batches for entry in batch.entries]


def read_file(content: bytes) -> list[Entry]:
    return read_batches(content).entries


def read_batches(content: bytes) -> ReadFile:
    """Read record by record, so that a file of anything else is refused at its first line."""
    records = enumerate(_records(content), 1)
    _, header = next(records, (1, ""))
    if not header.startswith("101"):
        raise BadFile("The file is not a NACHA file: it does not begin with a file header.")
    file = ReadFile(header[23:33], [])
    batch: ReadBatch | None = None
    sec = ""
    for number, line in records:
        if line[0] == "5" and not batch:
            batch = ReadBatch(line[40:50].strip(), line[53:63].strip(), line[69:75], [])
            sec = line[50:53]
        elif batch and ENTRY.match(line):
            batch.entries.append(_entry(line, sec))
        elif batch and batch.entries and line[0] == "7":
            _add_addenda(batch.entries[-1], line)
        elif batch and line[0] == "8":
            _check(line[10:44], batch.entries, number)
            file.batches.extend([batch] if batch.entries else [])
            batch = None
        elif line[0] == "9" and not batch:
            _check(line[21:55], file.entries, number)
            if any(rest.strip("9") for _, rest in records):
                raise BadFile(f"More records follow the file's end, at record {number}. Split it there.")
            return file
        else:
            raise BadFile(f"Record {number} is damaged or out of place.")
        if number > MOST_RECORDS:
            raise BadFile(f"The file has more than {MOST_RECORDS:,} records.")
    raise BadFile("The file is cut short: it has no closing record.")


def as_written(content: bytes) -> str:
    """Return a file as it was written, whatever an editor or a transfer has done to it since."""
    return "".join(f"{record}\n" for record in _records(content))


def _records(content: bytes) -> Iterator[str]:
    """Some banks drop trailing spaces, and some the line breaks."""
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    for found in re.finditer(r"[^\r\n ][^\r\n]*", text.translate(CONTROLS_AS_SPACES)):
        line = found[0].rstrip(" ")
        yield from (line[at : at + WIDTH].ljust(WIDTH) for at in range(0, len(line), WIDTH))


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
