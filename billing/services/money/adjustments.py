"""Credits and charges at the discretion of staff."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.logins.models import User
from billing.models import Account, LedgerEntry
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.debts import Debt, name_debts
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
    debts: Sequence[Debt] = (),
) -> LedgerEntry:
    """Post a charge, or a credit if the amount is negative. A credit goes to the given `debts` first.

    A repeated `reference` posts nothing more.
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
        debts=name_debts(debts, size) or None if cents < 0 else None,
    )
    description = f"{'Credited' if cents < 0 else 'Charged'} {format_money(size)} as an adjustment."
    post(
        [entry],
        today=today,
        actor_id=actor.pk if actor else None,
        why=Why("balance.adjusted", description, reason),
    )
    return entry
