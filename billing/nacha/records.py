"""What a file's records hold, and the checks on a bank's numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

WIDTH = 94
BLOCK = 10
# A longer customer number is cut short.
NUMBER_WIDTH = 15
CHECKING_CREDIT = 22
SAVINGS_CREDIT = 32
CHECKING_DEBIT = 27
SAVINGS_DEBIT = 37


@dataclass(frozen=True)
class BankAccount:
    routing: str = field(repr=False)
    number: str = field(repr=False)
    is_savings: bool = False


@dataclass(slots=True)
class Entry:
    code: int
    routing: str = field(repr=False)
    account: str = field(repr=False)
    cents: int
    customer_number: str
    name: str
    trace: str = ""
    sec: str = ""
    # Of a return or a notice of change.
    reason: str = ""
    original_trace: str = ""
    corrected: str = field(default="", repr=False)

    @property
    def is_debit(self) -> bool:
        return self.code % 10 >= 5


def transaction_code(bank: BankAccount, *, is_prenote: bool) -> int:
    return (SAVINGS_DEBIT if bank.is_savings else CHECKING_DEBIT) + is_prenote


def control_totals(entries: Iterable[Entry]) -> str:
    """The hash of routing numbers, the debits and the credits, as a control record writes them."""
    listed = list(entries)
    routing_hash = sum(int(entry.routing[:8]) for entry in listed) % 10**10
    debits = sum(entry.cents for entry in listed if entry.is_debit)
    credits = sum(entry.cents for entry in listed if not entry.is_debit)
    return f"{routing_hash:010}{debits:012}{credits:012}"


def is_routing_number(text: str) -> bool:
    if not re.fullmatch(r"(0\d|1[0-2]|2[1-9]|3[0-2]|6[1-9]|7[0-2]|80)\d{7}", text, re.ASCII) or not int(text):
        return False
    return sum(int(digit) * weight for digit, weight in zip(text, (3, 7, 1) * 3, strict=True)) % 10 == 0


def is_account_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9A-Z-]{4,17}", text) and re.search("[1-9]", text))
