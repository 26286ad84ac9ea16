"""Giving up on a debt, and taking that back when the debt is paid or corrected after all."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial

from django.db import transaction
from django.db.models import Sum

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, LedgerEntry
from billing.models.kinds import TRAITS, Book, kinds_in
from billing.models.ledger import NamedDebt
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import open_items
from billing.services.ledger.debts import debts_and_credits, name_debts
from billing.services.ledger.door import Why, post
from billing.services.ledger.entries import Entry, load_entries
from billing.services.ledger.posting import already_posted, positive_cents
from billing.services.ledger.replay import Replay

Kind = LedgerEntry.Kind
RECOVERED = "Credit set against an amount written off earlier"
NOT_OWED = "Less is written off, because less turned out to be owed"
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
    rebilled: Mapping[int, int] | None = None,
) -> None:
    """Take back write-offs of what is no longer owed, and then set any credit against those not final.

    So forgiven debt is never credited twice, or refunded as cash. The caller holds the accounts' locks.
    For a rebill not yet written, `pending` has its amounts by account, and `rebilled` its totals by bill.
    """
    bad_debts = LedgerEntry.objects.filter(account__among=account_ids, kind__in=kinds_in(Book.BAD_DEBTS))
    totals = bad_debts.values_list("account").annotate(forgiven=-Sum("amount_cents")).filter(forgiven__gt=0)
    forgiven = {key: int(cents) for key, cents in totals}
    recoveries = []
    for account_id, entries in load_entries(forgiven).items() if forgiven else ():
        moot = _no_longer_owed(entries, forgiven[account_id], rebilled)
        moot_cents = sum(name["cents"] for name in moot)
        credit = -sum(entry.cents for entry in entries) - (pending or {}).get(account_id, 0) - moot_cents
        recoverable = forgiven[account_id] - moot_cents - _final_cents(entries, moot)
        recovery = partial(LedgerEntry, account_id=account_id, kind=Kind.RECOVERY, posted_on=today)
        if moot:
            recoveries.append(recovery(amount_cents=moot_cents, memo=NOT_OWED, debts=moot))
        if (cents := min(recoverable, credit)) > 0:
            recoveries.append(recovery(amount_cents=cents, memo=RECOVERED))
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


def _no_longer_owed(
    entries: Sequence[Entry], most: int, rebilled: Mapping[int, int] | None
) -> list[NamedDebt]:
    """Name what each write-off forgave of debts that have since been lowered, reversed or credited."""
    debts, credits = debts_and_credits(entries, rebilled)
    replay = Replay(debts, credits)
    replay.advance(date.max)
    named = [credit.entry for credit in credits if credit.entry.debts]
    write_offs = [entry for entry in named if TRAITS[entry.kind].book is Book.BAD_DEBTS]
    # By write-off and debt: what it names and did not pay, and what it did pay.
    moot: Counter[tuple[int, int]] = Counter()
    for entry in write_offs:
        for name in entry.debts or ():
            moot[entry.id, name["entry"]] += name["cents"]
    paid: Counter[tuple[int, int]] = Counter()
    for item in replay.items:
        for payment in item.payments:
            paid[payment.by.id, item.debt.origin.id] += payment.cents
    paid &= moot
    moot -= paid
    for entry in named:
        left = 0 if entry in write_offs or TRAITS[entry.kind].is_payment else replay.left_over[entry.id]
        origins = {name["entry"] for name in entry.debts or ()}
        for key in (key for key in paid if key[1] in origins):
            cents = min(left, paid[key])
            moot[key] += cents
            paid[key] -= cents
            left -= cents
    forgiven = _still_forgiven(entries)
    names = []
    for (write_off_id, origin_id), cents in moot.items():
        if (cents := min(cents, forgiven[write_off_id], most)) > 0:
            names.append(NamedDebt(entry=write_off_id, cents=cents, of=origin_id))
            forgiven[write_off_id] -= cents
            most -= cents
    return names


def _still_forgiven(entries: Sequence[Entry]) -> Counter[int]:
    """By write-off: what has been neither taken back nor recovered. The oldest is recovered first."""
    recoveries = {entry.id: entry for entry in entries if entry.kind == Kind.RECOVERY}
    recovered = sum(entry.cents for entry in recoveries.values() if not entry.debts)
    forgiven: Counter[int] = Counter()
    for entry in entries:
        if entry.kind == Kind.WRITE_OFF and entry.debts and entry.debts[0]["entry"] in recoveries:
            recovered += entry.cents  # The payment that recovered it came back.
        elif entry.kind in (Kind.WRITE_OFF, Kind.FINAL_WRITE_OFF):
            forgiven[entry.id] = -entry.cents
    for name in (name for entry in recoveries.values() for name in entry.debts or ()):
        forgiven[name["entry"]] -= name["cents"]
    for entry in (each for each in entries if each.kind == Kind.WRITE_OFF):
        cents = max(min(recovered, forgiven[entry.id]), 0)
        forgiven[entry.id] -= cents
        recovered -= cents
    return forgiven


def _final_cents(entries: Sequence[Entry], about_to_shrink: Sequence[NamedDebt]) -> int:
    """Add up what stands of the final write-offs."""
    final = {entry.id: -entry.cents for entry in entries if entry.kind == Kind.FINAL_WRITE_OFF}
    shrunk = [name for entry in entries if entry.kind == Kind.RECOVERY for name in entry.debts or ()]
    return sum(final.values()) - sum(
        name["cents"] for name in [*shrunk, *about_to_shrink] if name["entry"] in final
    )


def _why(entry: LedgerEntry) -> Why:
    action = "balance.recovered" if entry.amount_cents > 0 else "balance.written_off"
    return Why(action, f"{entry.memo}: {format_money(abs(entry.amount_cents))}.")
