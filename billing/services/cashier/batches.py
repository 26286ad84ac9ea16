"""A pile of payments: keyed, balanced against a total, and then posted all at once."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account
from billing.models.batches import BatchPayment, PaymentBatch
from billing.money import format_money
from billing.services.cashier.doubts import doubt_about
from billing.services.cashier.posting import as_new_payment, entry_of
from billing.services.common import audit
from billing.services.common.follow_ups import review_after_payment
from billing.services.common.locks import lock_accounts
from billing.services.common.signals import review_accounts
from billing.services.ledger.door import posting
from billing.services.ledger.posting import clean_text, positive_cents
from billing.services.money.methods import CASH, CHECK
from billing.services.money.payments import check_date, record_payment

MOST_PAYMENTS = 150
CHECK_NUMBER_LENGTH = 30


class Keyed(NamedTuple):
    """`key` names the line of the form, so that sending it again changes that payment and adds none."""

    key: str
    account: Account
    amount: Decimal
    method: str = CHECK
    check_number: str = ""
    confirmed: bool = False

    def unsaved(self, batch: PaymentBatch) -> BatchPayment:
        number = clean_text(self.check_number, "check number", CHECK_NUMBER_LENGTH)
        return BatchPayment(
            batch=batch,
            key=self.key,
            account=self.account,
            amount_cents=positive_cents(self.amount),
            method=self.method,
            check_number=number.lstrip("0") or number,
            confirmed=self.confirmed,
        )


@dataclass
class Tally:
    batch: PaymentBatch
    payments: list[BatchPayment]

    @property
    def cents(self) -> int:
        return sum(payment.amount_cents for payment in self.payments)

    @property
    def counted_cents(self) -> int:
        """What its total must match. A drawer holds no card payments."""
        return self.deposit_cents if self.batch.at_counter else self.cents

    @property
    def over_cents(self) -> int:
        return self.counted_cents - (self.batch.control_cents or 0)

    @property
    def questioned(self) -> int:
        return sum(payment.is_questioned for payment in self.payments)

    @property
    def checks(self) -> list[BatchPayment]:
        return [payment for payment in self.payments if payment.method == CHECK]

    @property
    def check_cents(self) -> int:
        return sum(payment.amount_cents for payment in self.checks)

    @property
    def cash_cents(self) -> int:
        return sum(payment.amount_cents for payment in self.payments if payment.method == CASH)

    @property
    def deposit_cents(self) -> int:
        """Cards and transfers reach the bank by themselves."""
        return self.cash_cents + self.check_cents

    @property
    def obstacle(self) -> str:
        """Why the batch cannot be closed yet."""
        batch = self.batch
        if self.questioned:
            return f"Correct or confirm the payments that are questioned: {self.questioned}."
        if batch.control_cents is None and (self.counted_cents or not batch.at_counter):
            return "Count the batch, and give its total."
        if self.over_cents:
            side = "more" if self.over_cents > 0 else "less"
            return (
                f"The {'cash and checks' if batch.at_counter else 'payments'} come to "
                f"{format_money(self.counted_cents)}, which is "
                f"{format_money(abs(self.over_cents))} {side} than the batch's total."
            )
        if batch.control_count not in (None, len(self.payments)):
            return f"The batch should have {batch.control_count} payments, and has {len(self.payments)}."
        return ""


def tally_of(batch: PaymentBatch) -> Tally:
    return Tally(batch, list(batch.payments.select_related("account")))


def open_batches_before(day: date) -> QuerySet[PaymentBatch]:
    return PaymentBatch.objects.filter(closed_at=None, received_on__lt=day).order_by("pk")


@transaction.atomic
def open_batch(
    received_on: date, total: Decimal, *, count: int | None = None, today: date, actor: User | None
) -> PaymentBatch:
    batch = PaymentBatch.objects.create(received_on=received_on, opened_by=actor)
    set_controls(batch, received_on, total, count=count, today=today)
    return batch


@transaction.atomic
def set_controls(
    batch: PaymentBatch, received_on: date, total: Decimal | None, *, count: int | None, today: date
) -> None:
    _hold_open(batch)
    check_date(received_on, today)
    batch.received_on = received_on
    batch.control_cents = positive_cents(total, "The total") if total else None
    batch.control_count = count
    batch.save()


@transaction.atomic
def key_payment(batch: PaymentBatch, keyed: Keyed) -> BatchPayment:
    """A doubtful payment is kept too, and holds up the batch until it is changed or confirmed."""
    _hold_open(batch)
    payment = keyed.unsaved(batch)
    stored = BatchPayment.objects.filter(key=keyed.key).first()
    if batch.at_counter or (stored and stored.batch_id != batch.pk):
        raise Refused("This payment does not belong in this batch. Load the page again.")
    if not stored and batch.payments.count() >= MOST_PAYMENTS:
        raise Refused(f"A batch holds {MOST_PAYMENTS} payments at most. Start another for the rest.")
    payment.pk = stored.pk if stored else None
    payment.doubt = doubt_about(payment, batch.received_on)
    payment.confirmed = keyed.confirmed and bool(payment.doubt)
    payment.save()
    for account_id in sorted({payment.account_id, (stored or payment).account_id}):
        review_after_payment(account_id, timezone.localdate())
    return payment


@transaction.atomic
def remove_payment(batch: PaymentBatch, key: str) -> None:
    _hold_open(batch)
    keyed = batch.payments.filter(key=key, entry=None)
    account_ids = set(keyed.values_list("account", flat=True))
    keyed.delete()
    review_accounts(account_ids)


def close_batch(batch: PaymentBatch, *, today: date, actor: User | None) -> bool:
    """Posts all of its payments or none. False if it was closed before."""
    with transaction.atomic():
        if _held(batch).closed_at:
            return False
        lock_accounts(batch.payments.values_list("account", flat=True))
        _doubt_again(batch)
        tally = tally_of(batch)
        if not tally.obstacle:
            with posting(today=today, actor_id=actor.pk if actor else None):
                _post(tally, today, actor)
            return True
    raise Refused(tally.obstacle)


@transaction.atomic
def discard_batch(batch: PaymentBatch, *, actor: User | None) -> None:
    _hold_open(batch)
    tally = tally_of(batch)
    if any(payment.entry_id for payment in tally.payments):
        raise Refused("This batch's payments are already on their accounts, so it must be closed.")
    description = f"Discarded batch {batch.pk}, with {format_money(tally.cents)} keyed."
    audit.record("batch.discarded", description, actor=actor)
    batch.delete()
    review_accounts({payment.account_id for payment in tally.payments})


def _doubt_again(batch: PaymentBatch) -> None:
    """A bank file may have brought the same check since it was keyed."""
    for payment in batch.payments.filter(entry=None, confirmed=False):
        payment.doubt = doubt_about(payment, batch.received_on)
        payment.save(update_fields=["doubt"])


def _post(tally: Tally, today: date, actor: User | None) -> None:
    batch = tally.batch
    for payment in tally.payments:
        if not payment.entry_id:
            new = as_new_payment(payment, batch.received_on)
            record_payment(new, today=today, actor=actor)
            payment.entry = entry_of(new)
            payment.save(update_fields=["entry"])
    batch.closed_at = timezone.now()
    batch.closed_by = actor
    batch.save()
    description = f"Closed batch {batch.pk}: {len(tally.payments)} payments, {format_money(tally.cents)}."
    audit.record("batch.closed", description, actor=actor)


def _held(batch: PaymentBatch) -> PaymentBatch:
    try:
        batch.refresh_from_db(from_queryset=PaymentBatch.objects.select_for_update(no_key=True))
    except PaymentBatch.DoesNotExist:
        raise Refused("This batch was discarded.") from None
    return batch


def _hold_open(batch: PaymentBatch) -> None:
    if _held(batch).closed_at:
        raise Refused(f"{batch} is closed. To put one of its payments right, open its receipt.")
