"""Credits and charges at the discretion of staff."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.logins.models import User
from billing.models import Account, LedgerEntry
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.posting import already_posted, positive_cents
from billing.services.money.settling import settle_credits


@transaction.atomic
def adjust(
    account: Account, amount: Decimal, *, reason: str, today: date, actor: User | None, reference: str = ""
) -> LedgerEntry:
    """A negative amount is a credit. A repeated `reference` posts nothing more."""
    reason, size = audit.require_reason(reason), positive_cents(amount.copy_abs())
    cents, verb = (-size, "Credited") if amount < 0 else (size, "Charged")
    lock_accounts([account.pk])
    if entry := already_posted(LedgerEntry.Kind.ADJUSTMENT, reference, account.pk, cents):
        return entry
    entry = LedgerEntry.objects.create(
        account=account,
        kind=LedgerEntry.Kind.ADJUSTMENT,
        amount_cents=cents,
        posted_on=today,
        reference=reference,
        memo=reason,
        recorded_by=actor,
    )
    description = f"{verb} {format_money(size)} as an adjustment."
    audit.record("balance.adjusted", description, actor=actor, account_id=account.pk, reason=reason)
    if cents < 0:
        settle_credits({account.pk: today}, today=today, actor_id=entry.recorded_by_id)
    return entry
