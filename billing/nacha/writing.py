"""Writes a file of debits. In a balanced one, each batch ends with a credit of its total."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from billing.nacha.records import (
    BLOCK,
    CHECKING_CREDIT,
    NUMBER_WIDTH,
    SAVINGS_CREDIT,
    WIDTH,
    BankAccount,
    Entry,
    control_totals,
)

DEBITS_ONLY = "225"
DEBITS_AND_CREDITS = "200"


class Originator(NamedTuple):
    name: str
    company_id: str
    bank_name: str
    bank_routing: str


class Batch(NamedTuple):
    sec: str
    description: str
    entries: list[Entry]


def write_file(
    originator: Originator, batches: Sequence[Batch], *, settles_on: date, made_at: datetime, modifier: str
) -> str:
    """`modifier` tells one day's files apart."""
    lines = [
        f"101 {originator.bank_routing}{originator.company_id:>10}{made_at:%y%m%d%H%M}{modifier}094101"
        f"{_text(originator.bank_name, 23)}{_text(originator.name, 23)}"
    ]
    company = _text(originator.company_id, 10)
    for number, batch in enumerate(batches, 1):
        ending = f"{originator.bank_routing[:8]}{number:07}"
        kind = DEBITS_ONLY if all(entry.is_debit for entry in batch.entries) else DEBITS_AND_CREDITS
        lines.append(
            f"5{kind}{_text(originator.name, 16)}{'':20}{company}{batch.sec}"
            f"{_text(batch.description, 10)}{'':6}{settles_on:%y%m%d}{'':3}1{ending}"
        )
        lines += [_entry(entry, batch.sec) for entry in batch.entries]
        lines.append(f"8{kind}{len(batch.entries):06}{control_totals(batch.entries)}{company}{'':25}{ending}")
    entries = [entry for batch in batches for entry in batch.entries]
    blocks = len(lines) // BLOCK + 1
    lines.append(f"9{len(batches):06}{blocks:06}{len(entries):08}{control_totals(entries)}")
    lines += ["9" * WIDTH] * (blocks * BLOCK - len(lines))
    if any(len(line) > WIDTH for line in lines):
        raise ValueError("A figure is too large for its field.")
    return "".join(f"{line:{WIDTH}}\n" for line in lines)


def offset_of(entries: Sequence[Entry], bank: BankAccount, name: str) -> Entry:
    """Make the credit to the originator's own account that balances these debits."""
    return Entry(
        code=SAVINGS_CREDIT if bank.is_savings else CHECKING_CREDIT,
        routing=bank.routing,
        account=bank.number,
        cents=sum(entry.cents for entry in entries),
        customer_number="OFFSET",
        name=name,
    )


def _entry(entry: Entry, sec: str) -> str:
    recurring = "R " if sec == "WEB" else "  "
    return (
        f"6{entry.code}{entry.routing}{entry.account:17}{entry.cents:010}"
        f"{_text(entry.customer_number, NUMBER_WIDTH)}{_text(entry.name, 22)}{recurring}0{entry.trace}"
    )


def _text(text: str, width: int) -> str:
    """Banks take ASCII alone."""
    unaccented = "".join(
        char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)
    )
    plain = " ".join(re.sub(r"[^!-~]", " ", unaccented.upper()).split())
    return (plain or "CUSTOMER")[:width].ljust(width)
