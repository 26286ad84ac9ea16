"""Prices every bill again from its snapshot, and reconciles bills, statements and the ledger."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from django.db import connection, transaction

from billing.models import (
    Account,
    Bill,
    BillLine,
    KeptBill,
    LedgerEntry,
    MeterInstallation,
    Statement,
    Utility,
)
from billing.models.bills import bill_number
from billing.models.budgets import Budget
from billing.models.deposits import Deposit
from billing.models.kinds import TRAITS, Book
from billing.models.ledger import NamedDebt
from billing.money import format_money
from billing.services.books.verifying_paid_up import paid_up_faults
from billing.services.books.verifying_programs import budget_faults, deposit_faults
from billing.services.common.bulk import batches
from billing.services.ledger.closing import closing_faults
from billing.services.ledger.kept import standing_on
from billing.services.pipeline.drafting import price_snapshot
from billing.services.pipeline.handovers import Chains
from tariffs.catalog import versions_by_key
from tariffs.engine import TariffError

Kind = LedgerEntry.Kind
ACCOUNTS_AT_ONCE = 500


@dataclass
class Verification:
    accounts: int = 0
    bills: int = 0
    entries: int = 0
    balance_cents: int = 0
    faults: list[str] = field(default_factory=list)
    # Water that was billed to nobody, which is no fault.
    gaps: list[str] = field(default_factory=list)


def verify_ledger(report: Callable[[int], Any] = lambda accounts: None) -> Verification:
    found = Verification()
    for account_ids in batches(
        list(Account.ever.order_by("pk").values_list("pk", flat=True)), ACCOUNTS_AT_ONCE
    ):
        with _one_view():
            statements, bills, lines, entries = _load(account_ids)
            deposits = list(Deposit.objects.filter(account__among=account_ids))
            budgets = Budget.objects.filter(account__among=account_ids, left_on=None)
            budgeted = list(budgets.values_list("account", flat=True))
        # That takes too long to hold SQLite's lock for. But a payment meanwhile can look like a fault.
        if any(paid_up_faults(account_ids)):
            with _one_view():
                found.faults += paid_up_faults(account_ids)
        found.faults += deposit_faults(deposits, entries)
        found.faults += budget_faults(budgeted, entries)
        found.faults += _bill_faults(bills, lines, entries)
        found.faults += _period_faults(bills)
        _check_chains(found, account_ids, bills)
        found.faults += _entry_faults(entries)
        found.faults += _statement_faults(statements, bills, entries)
        found.accounts += len(account_ids)
        found.bills += len(bills)
        found.entries += len(entries)
        found.balance_cents += sum(entry.amount_cents for entry in entries)
        report(len(account_ids))
    found.faults += closing_faults()
    return found


@contextmanager
def _one_view() -> Iterator[None]:
    """A consistent one, even while a run is writing."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost and connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


def _load(account_ids: Sequence[int]) -> tuple[list[Any], dict[int, Any], dict[int, list[Any]], list[Any]]:
    statements = _rows(Statement.objects.filter(account__among=account_ids))
    bills = {
        bill.id: bill for bill in _rows(Bill.objects.filter(statement__among=[s.id for s in statements]))
    }
    lines = defaultdict(list)
    stored = BillLine.objects.filter(bill__among=bills)
    for bill_id, *line in stored.values_list("bill", "code", "block", "amount_cents"):
        lines[bill_id].append(line)
    return statements, bills, lines, _rows(LedgerEntry.objects.filter(account__among=account_ids))


def _rows(queryset: Any) -> list[Any]:
    return list(queryset.order_by("pk").values_list(named=True))


def _bill_faults(bills: dict[int, Any], lines: dict[int, list[Any]], entries: list[Any]) -> Iterator[str]:
    versions = versions_by_key({key for bill in bills.values() for key in bill.snapshot["versions"]})
    reversed_ids = {bill.reverses_id for bill in bills.values()}
    posted = defaultdict(list)
    for entry in entries:
        if TRAITS[entry.kind].book is Book.BILLED:
            posted[entry.bill_id].append((entry.kind, entry.amount_cents))
    for bill in bills.values():
        name, own = f"Bill {bill_number(bill.id)}", lines[bill.id]
        if sum(cents for *_, cents in own) != bill.total_cents:
            yield f"{name}: its lines do not sum to its total of {format_money(bill.total_cents)}."
        if (bill.status == Bill.Status.REVERSED) != (bill.id in reversed_ids):
            yield f"{name} is {bill.status}, which disagrees with its reversals."
        is_reversal = bill.status == Bill.Status.REVERSAL
        if posted.pop(bill.id, []) != [(Kind.BILL_REVERSAL if is_reversal else Kind.BILL, bill.total_cents)]:
            yield f"{name} is not in the ledger exactly once for its total."
        if is_reversal:
            if own != [[code, block, -cents] for code, block, cents in lines.get(bill.reverses_id, [])]:
                yield f"{name} does not negate the bill that it reverses."
            continue
        try:
            used = [versions[key] for key in bill.snapshot["versions"]]
            quote = price_snapshot(used, bill.start, bill.end, bill.snapshot, explain=False)
        except (TariffError, KeyError) as error:
            yield f"{name} cannot be priced again: {error}"
            continue
        if own != [[line.code, line.block, line.cents] for line in quote.lines]:
            yield f"{name}: priced again, its lines differ and come to {format_money(quote.cents)}."
    for bill_id in posted:
        yield f"The ledger charges bill {bill_id}, which is not one of that account's."


def _period_faults(bills: dict[int, Any]) -> Iterator[str]:
    live = sorted(
        (b.service_id, b.start, b.end, b.id) for b in bills.values() if b.status == Bill.Status.ISSUED
    )
    for (service, _, end, first), (next_service, start, _, second) in pairwise(live):
        if service == next_service and start != end:
            fault = "overlap" if start < end else "leave a gap"
            yield f"Bills {bill_number(first)} and {bill_number(second)} {fault}."


def _check_chains(found: Verification, account_ids: Sequence[int], bills: dict[int, Any]) -> None:
    """Each bill must open on the reading on which the meter's bill before it closed."""
    forgiving = KeptBill.objects.filter(bill__among=bills, cause=KeptBill.Cause.BACK_BILLING)
    forgiven = set(forgiving.values_list("bill", flat=True))
    live = sorted((b for b in bills.values() if b.status == Bill.Status.ISSUED), key=lambda b: b.start)
    closings: dict[tuple[int, str, str], tuple[int, str]] = {}
    for bill in live:
        for read in bill.snapshot["reads"]:
            before, closed = closings.get(
                (bill.service_id, read["meter"], read["start"]), (0, read["opening"])
            )
            closings[bill.service_id, read["meter"], read["end"]] = bill.id, read["closing"]
            if closed != read["opening"]:
                (found.gaps if before in forgiven else found.faults).append(
                    f"Bill {bill_number(bill.id)} opens meter {read['meter']} on {read['opening']}, "
                    f"but bill {bill_number(before)} closed it on {closed}."
                )
    placed = MeterInstallation.objects.filter(service__account__among=account_ids, end__isnull=False)
    here = set(account_ids)
    for handover in Chains(set(placed.values_list("meter", flat=True)), Utility.current()).breaks({}):
        if handover.closed.billed and handover.leaving.service.account_id in here:
            (found.gaps if handover.steps > 0 else found.faults).append(str(handover))


def _entry_faults(entries: list[Any]) -> Iterator[str]:
    by_id = {entry.id: entry for entry in entries}
    for entry in entries:
        sign = TRAITS[entry.kind].sign
        if any(_is_stray(name, entry, by_id) for name in entry.debts or ()):
            yield f"Ledger entry {entry.id} names a debt that is not an earlier one of its account."
        if entry.reverses_id or sign is None:
            original = by_id.get(entry.reverses_id)
            if not original or (original.account_id, -original.amount_cents) != (
                entry.account_id,
                entry.amount_cents,
            ):
                yield f"Ledger entry {entry.id} does not negate the entry that it reverses."
        elif not sign.fits(entry.amount_cents):
            yield f"Ledger entry {entry.id} has the wrong sign for a {entry.kind}."


def _is_stray(name: NamedDebt, credit: Any, by_id: dict[int, Any]) -> bool:
    """A number below zero names a plan's installment, which has no entry."""
    debt = by_id.get(name["entry"])
    return name["entry"] > 0 and not (debt and debt.account_id == credit.account_id and debt.id < credit.id)


def _statement_faults(statements: list[Any], bills: dict[int, Any], entries: list[Any]) -> Iterator[str]:
    balances: dict[int, int] = defaultdict(int)
    balance_after = {}
    for entry in entries:
        balances[entry.account_id] += entry.amount_cents
        balance_after[entry.account_id, entry.id] = balances[entry.account_id]
    charges: dict[int, int] = defaultdict(int)
    for bill in bills.values():
        charges[bill.statement_id] += bill.total_cents
    last_due: dict[int, int] = {}
    for statement in statements:
        name = f"Statement {Statement(pk=statement.id).number}"
        if (statement.id not in charges and not statement.ended_service_id) or charges[
            statement.id
        ] != statement.charges_cents:
            yield f"{name}: its bills do not sum to its new charges."
        if balance_after.get((statement.account_id, statement.last_entry_id)) != statement.due_cents:
            yield f"{name}: its amount due was not the account's balance."
        if not _standing_adds_up(statement):
            yield f"{name}: the amounts that it asked for do not sum to its balance."
        if statement.withdrawn:
            continue  # Nobody had it, so the next one opens where the one before it closed.
        if last_due.get(statement.account_id, statement.previous_cents) != statement.previous_cents:
            yield f"{name} does not open with the amount due on the statement before."
        last_due[statement.account_id] = statement.due_cents


def _standing_adds_up(statement: Any) -> bool:
    kept = standing_on(statement)
    return kept.due_cents + kept.later_cents + kept.unasked_cents == kept.left_cents
