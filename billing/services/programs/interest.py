"""The money that is held of a deposit, and the interest that it has earned."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from billing.metering.units import rounded
from billing.models import LedgerEntry
from billing.models.deposits import Deposit, DepositRate
from billing.models.kinds import TRAITS, Kind
from billing.services.ledger.entries import Entry, load_entries
from billing.services.ledger.replay import replayed


class Received(NamedTuple):
    day: date
    cents: int


def money_received(deposit: Deposit, entries: Sequence[Entry], today: date) -> list[Received]:
    """List what was paid of a deposit in money. A write-off or a staff credit is not held."""
    if deposit.brought_over:
        return [Received(deposit.required_on, deposit.cents)]
    return [
        Received(paid.day, paid.cents)
        for item in replayed(entries, as_of=today).items
        if item.debt.origin.kind == Kind.DEPOSIT and item.debt.origin.reference.startswith(deposit.reference)
        for paid in item.payments
        if TRAITS[paid.by.kind].is_money
    ]


def paid_on_deposits(payment: LedgerEntry) -> int:
    """Return how much of a payment went to a deposit, for its receipt."""
    entries = [
        each for each in load_entries([payment.account_id])[payment.account_id] if each.id <= payment.pk
    ]
    parts = (item for item in replayed(entries).items if item.debt.origin.kind == Kind.DEPOSIT)
    return sum(paid.cents for item in parts for paid in item.payments if paid.by.id == payment.pk)


def interest_cents(
    deposit: Deposit, received: Sequence[Received], rates: Sequence[DepositRate], today: date
) -> int:
    """Work out simple interest since it was last paid, at each day's rate and 365 days a year."""
    percents = [deposit.interest_percent, *(rate.percent for rate in rates)]
    changes = [rate.start for rate in rates]
    earned = Fraction(0)
    for percent, start, end in zip(percents, [date.min, *changes], [*changes, date.max], strict=True):
        for day, cents in received:
            since = max(start, day, deposit.interest_paid_through or day)
            earned += Fraction(percent) * cents * max((min(end, today) - since).days, 0)
    return int(rounded(earned / 36500, 0))
