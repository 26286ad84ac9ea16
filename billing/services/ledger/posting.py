"""What every hand-made ledger entry shares: a sound amount, and a reference that is used once."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from billing.errors import Refused
from billing.models import LedgerEntry
from billing.models.ledger import SINGLE_USE_REFERENCE
from billing.money import format_money, to_cents

AMOUNT_LIMIT = Decimal(10**9)
REFERENCE_LENGTH = 120


def positive_cents(amount: Decimal, name: str = "The amount") -> int:
    if not amount.is_finite() or amount <= 0:
        raise Refused(f"{name} must be more than zero.")
    if amount >= AMOUNT_LIMIT:
        raise Refused(f"{name} must be less than ${AMOUNT_LIMIT:,}.")
    if amount != amount.quantize(Decimal("0.01")):
        raise Refused(f"{name} must be a whole number of cents, which {amount} is not.")
    return to_cents(amount)


def clean_text(text: str, name: str, limit: int) -> str:
    text = text.strip()
    if len(text) > limit:
        raise Refused(f"The {name} is longer than {limit} characters.")
    if "\0" in text:
        raise Refused(f"The {name} contains a null character.")
    return text


def already_posted(kind: str, reference: str, account_id: int, cents: int) -> LedgerEntry | None:
    """The entry that an earlier copy of this request made. The caller holds the account's lock."""
    entry = with_reference(kind).filter(reference=reference).first() if reference else None
    if entry and (entry.account_id, entry.amount_cents) != (account_id, cents):
        raise Refused(
            f"This form already posted {format_money(abs(entry.amount_cents))} to account "
            f"{entry.account.number}. Send it again only if you mean to post a second amount."
        )
    return entry


def with_reference(kind: str) -> QuerySet[LedgerEntry]:
    """Repeats the condition of the index on references, without which SQLite reads the whole ledger."""
    if kind in LedgerEntry.PAYMENT_KINDS:
        return LedgerEntry.objects.filter(kind=kind).exclude(reference="")
    return LedgerEntry.objects.filter(SINGLE_USE_REFERENCE, kind=kind)


def reversal_of(
    entry: LedgerEntry, kind: str, *, today: date, memo: str, actor_id: int | None
) -> LedgerEntry:
    """Not yet saved."""
    return LedgerEntry(
        account_id=entry.account_id,
        kind=kind,
        amount_cents=-entry.amount_cents,
        posted_on=max(today, entry.posted_on),
        bill_id=entry.bill_id,
        service_id=entry.service_id,
        fee_id=entry.fee_id,
        reverses=entry,
        method=entry.method,
        memo=memo,
        recorded_by_id=actor_id,
    )
