"""Credits and charges at the discretion of staff."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.logins.models import User
from billing.models import Account, LedgerEntry
from billing.models.ledger import NamedDebt
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import open_items
from billing.services.ledger.debts import name_debts
from billing.services.ledger.door import Why, post
from billing.services.ledger.posting import already_posted, positive_cents


@transaction.atomic
def adjust(
    account: Account,
    amount: Decimal,
    *,
    reason: str,
    today: date,
    actor: User | None,
    reference: str = "",
    entry_ids: Collection[int] = (),
) -> LedgerEntry:
    """Post a charge, or a credit if the amount is negative.

    A credit goes first to the debts that those entries asked for. With none given, it takes back an unpaid
    adjustment of the same amount, if there is one. A repeated `reference` posts nothing more.
    """
    reason = audit.require_reason(reason)
    size = positive_cents(amount.copy_abs())
    cents = -size if amount < 0 else size
    lock_accounts([account.pk])
    if entry := already_posted(LedgerEntry.Kind.ADJUSTMENT, reference, account.pk, cents):
        return entry
    entry = LedgerEntry(
        account=account,
        kind=LedgerEntry.Kind.ADJUSTMENT,
        amount_cents=cents,
        posted_on=today,
        reference=reference,
        memo=reason,
        debts=_named(account.pk, size, entry_ids) if cents < 0 else None,
    )
    description = f"{'Credited' if cents < 0 else 'Charged'} {format_money(size)} as an adjustment."
    post(
        [entry],
        today=today,
        actor_id=actor.pk if actor else None,
        why=Why("balance.adjusted", description, reason),
    )
    return entry


def _named(account_id: int, cents: int, entry_ids: Collection[int]) -> list[NamedDebt] | None:
    unpaid = open_items(account_id)
    chosen = [debt for debt in unpaid if debt.origin.id in entry_ids]
    mistakes = [
        debt for debt in unpaid if (debt.origin.kind, debt.cents) == (LedgerEntry.Kind.ADJUSTMENT, cents)
    ]
    return name_debts(chosen if entry_ids else mistakes[-1:], cents) or None
