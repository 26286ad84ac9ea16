"""Tells a payment that is sent again from a new one, and doubts those in between."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from billing.errors import Refused
from billing.models import Account, LedgerEntry
from billing.money import format_money
from billing.services.common.bulk import batches
from billing.services.ledger.posting import with_reference

NEAR = timedelta(days=7)


class LikelyDuplicate(Refused):
    """Staff can confirm that it is a payment of its own."""


class Payment(NamedTuple):
    """All that makes two payments the same. The amount is negative, as in the ledger."""

    account_id: int
    amount_cents: int
    posted_on: date
    reference: str


class KnownPayments:
    """The stored payments that bear on some new ones. The caller holds the new ones' accounts' locks."""

    def __init__(self, coming: Sequence[Payment]) -> None:
        self._stored: Counter[Payment] = Counter()
        self._seen: Counter[Payment] = Counter()
        # Those that were not returned: by account and reference, and by all but the account.
        self._on_account: dict[tuple[int, str], list[Payment]] = defaultdict(list)
        self._anywhere: dict[tuple[int, date, str], list[Payment]] = defaultdict(list)
        for payment, returned in _load(coming).values():
            self._stored[payment] += 1
            if not returned:
                self._note(payment)

    def add(self, payment: Payment, *, confirmed: bool) -> bool:
        """False if it is known already."""
        if not payment.reference:
            self._seen[payment] += 1
            return self._seen[payment] > self._stored[payment]
        if self._stored[payment]:
            return False
        if not confirmed and (doubt := self._doubt(payment)):
            raise LikelyDuplicate(doubt)
        self._stored[payment] += 1
        self._note(payment)
        return True

    def _note(self, payment: Payment) -> None:
        self._on_account[payment.account_id, payment.reference].append(payment)
        self._anywhere[payment[1:]].append(payment)

    def _doubt(self, payment: Payment) -> str:
        for other in self._on_account[payment.account_id, payment.reference]:
            if abs(other.posted_on - payment.posted_on) <= NEAR:
                return _sentence(other, "this account")
        for other in self._anywhere[payment[1:]]:
            return _sentence(other, f"account {Account.objects.get(pk=other.account_id).number}")
        return ""


def _sentence(other: Payment, where: str) -> str:
    return (
        f"This may be a duplicate: reference {other.reference} is already a payment of "
        f"{format_money(-other.amount_cents)} to {where} on {other.posted_on}."
    )


def _load(coming: Sequence[Payment]) -> dict[int, tuple[Payment, bool]]:
    """By entry id, each with whether it was returned."""
    if not coming:
        return {}
    days = {payment.posted_on for payment in coming}
    queries = [
        LedgerEntry.objects.filter(
            account__among={payment.account_id for payment in coming},
            kind=LedgerEntry.Kind.PAYMENT,
            posted_on__range=(min(days) - NEAR, max(days) + NEAR),
        )
    ]
    for batch in batches(sorted({payment[1:] for payment in coming if payment.reference}), 300):
        amounts, dates, references = map(set, zip(*batch, strict=True))
        queries.append(
            with_reference(LedgerEntry.Kind.PAYMENT).filter(
                reference__in=references, posted_on__in=dates, amount_cents__in=amounts
            )
        )
    returned = Exists(LedgerEntry.objects.filter(reverses=OuterRef("pk")))
    return {
        pk: (Payment(*fields), was_returned)
        for query in queries
        for pk, was_returned, *fields in query.values_list("pk", returned, *Payment._fields)
    }
