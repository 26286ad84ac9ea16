"""Giving up on a debt, and taking that back when the debt is paid or corrected after all."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, Sum

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, LedgerEntry
from billing.models.kinds import Book, kinds_in
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import open_items
from billing.services.ledger.debts import name_debts
from billing.services.ledger.door import Why, post
from billing.services.ledger.entries import load_entries
from billing.services.ledger.posting import already_posted, positive_cents
from billing.services.ledger.replay import replayed

Kind = LedgerEntry.Kind
RECOVERED = "Credit set against an amount written off earlier"
NOT_RECOVERED = "Written off again, because the payment that recovered it came back"


@transaction.atomic
def write_off(
    account: Account,
    amount: Decimal,
    *,
    reason: str,
    today: date,
    actor: User | None,
    reference: str = "",
    entry_ids: Collection[int] = (),
    is_final: bool = False,
) -> LedgerEntry:
    """Write off the debts that those entries first asked for, or else the oldest.

    A final write-off is never recovered. A repeated `reference` posts nothing more.
    """
    reason = audit.require_reason(reason)
    cents = positive_cents(amount)
    kind = Kind.FINAL_WRITE_OFF if is_final else Kind.WRITE_OFF
    lock_accounts([account.pk])
    if entry := already_posted(kind, reference, account.pk, -cents):
        return entry
    chosen = [debt for debt in open_items(account.pk) if not entry_ids or debt.origin.id in entry_ids]
    # A deposit is no loss to the utility, so it comes last.
    chosen.sort(key=lambda debt: debt.origin.kind == Kind.DEPOSIT)
    owed = sum(debt.unpaid_cents for debt in chosen)
    if owed <= 0:
        raise Refused(
            "Those debts are already paid." if entry_ids else "The account owes nothing to write off."
        )
    if cents > owed:
        whose = "is unpaid of those debts" if entry_ids else "the account owes"
        raise Refused(f"A write-off cannot be more than the {format_money(owed)} that {whose}.")
    if is_final and cents > sum(debt.unpaid_cents for debt in chosen if debt.origin.kind != Kind.DEPOSIT):
        raise Refused("Part of that is an unpaid deposit. Cancel the deposit first.")
    entry = LedgerEntry(
        account=account,
        kind=kind,
        amount_cents=-cents,
        posted_on=today,
        reference=reference,
        memo=reason,
        debts=name_debts(chosen, cents),
    )
    description = f"Wrote off {format_money(cents)}{' for good' if is_final else ''}."
    post(
        [entry],
        today=today,
        actor_id=actor.pk if actor else None,
        why=Why("balance.written_off", description, reason),
    )
    return entry


def recover_write_offs(
    account_ids: Collection[int],
    *,
    today: date,
    actor_id: int | None,
    pending: Mapping[int, int] | None = None,
) -> None:
    """Set credit against what was written off, so that forgiven debt is never refunded as cash.

    The caller holds the accounts' locks. `pending` has amounts about to be posted, by account.
    """
    totals = (
        LedgerEntry.objects.filter(account__among=account_ids)
        .values_list("account")
        .annotate(
            balance=Sum("amount_cents"),
            forgiven=Sum("amount_cents", filter=Q(kind__in=kinds_in(Book.BAD_DEBTS))),
            final=Sum("amount_cents", filter=Q(kind=Kind.FINAL_WRITE_OFF), default=0),
        )
        .filter(forgiven__lt=0)
    )
    recoveries = []
    for account_id, balance, forgiven, final in totals:
        credit = -balance - (pending or {}).get(account_id, 0)
        recoverable = final - forgiven + (_lapsed_cents(account_id) if final and credit > 0 else 0)
        if (cents := min(recoverable, credit)) > 0:
            entry = LedgerEntry(
                account_id=account_id,
                kind=Kind.RECOVERY,
                amount_cents=int(cents),
                posted_on=today,
                memo=RECOVERED,
            )
            recoveries.append(entry)
    post(recoveries, today=today, actor_id=actor_id, why=_why)


def undo_recoveries(account_ids: Collection[int], *, today: date, actor_id: int | None) -> None:
    """Write off again what a payment recovered before it came back. The caller holds the locks."""
    recovered = LedgerEntry.objects.filter(account__among=account_ids, kind=Kind.RECOVERY)
    entries = []
    for account_id in set(recovered.values_list("account", flat=True)):
        unpaid = [debt for debt in open_items(account_id) if debt.origin.kind == Kind.RECOVERY]
        if cents := sum(debt.unpaid_cents for debt in unpaid):
            entry = LedgerEntry(
                account_id=account_id,
                kind=Kind.WRITE_OFF,
                amount_cents=-cents,
                posted_on=today,
                memo=NOT_RECOVERED,
                debts=name_debts(unpaid, cents),
            )
            entries.append(entry)
    post(entries, today=today, actor_id=actor_id, why=_why)


def _lapsed_cents(account_id: int) -> int:
    """Add up what final write-offs forgave that turned out not to be owed, as after a rebill."""
    entries = load_entries([account_id])[account_id]
    lapsed = replayed(entries).lapsed
    return sum(lapsed[entry.id] for entry in entries if entry.kind == Kind.FINAL_WRITE_OFF)


def _why(entry: LedgerEntry) -> Why:
    action = "balance.recovered" if entry.amount_cents > 0 else "balance.written_off"
    return Why(action, f"{entry.memo}: {format_money(abs(entry.amount_cents))}.")
