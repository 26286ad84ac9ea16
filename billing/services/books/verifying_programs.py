"""Checks that deposits and budgets agree with their entries. Discounts are checked with their bills."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from billing.models import LedgerEntry
from billing.models.deposits import Deposit
from billing.models.kinds import TRAITS, Book
from billing.money import format_money

Kind = LedgerEntry.Kind


def deposit_faults(deposits: Sequence[Deposit], entries: Sequence[Any]) -> Iterator[str]:
    difference: Counter[int] = Counter()
    for entry in entries:
        if TRAITS[entry.kind].book is Book.DEPOSITS:
            difference[entry.account_id] += entry.amount_cents
    for deposit in deposits:
        difference[deposit.account_id] += deposit.cents * deposit.brought_over
        difference[deposit.account_id] -= 0 if deposit.returned_on else deposit.charged_cents
    for account_id, cents in difference.items():
        if cents:
            yield f"The deposit entries of the account with id {account_id} are off by {format_money(cents)}."


def budget_faults(budgeted: Sequence[int], entries: Sequence[Any]) -> Iterator[str]:
    deferred: Counter[int] = Counter()
    before: dict[int, Any] = {}
    for entry in entries:
        previous = before.get(entry.account_id)
        before[entry.account_id] = entry
        if entry.kind in LedgerEntry.BUDGET_KINDS:
            deferred[entry.account_id] -= entry.amount_cents
        follows_its_bill = previous and previous.bill_id == entry.bill_id and previous.kind != Kind.BUDGET
        if entry.kind == Kind.BUDGET and not follows_its_bill:
            yield f"Ledger entry {entry.id} does not follow the bill that it levels."
    for account_id in deferred.keys() - set(budgeted):
        if cents := deferred[account_id]:
            yield f"Account id {account_id} left budget billing with {format_money(cents)} unsettled."
