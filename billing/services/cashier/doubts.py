"""What makes a keyed payment worth a second look."""

from datetime import date, timedelta

from django.db.models import Sum

from billing.metering.dates import spoken
from billing.models import LedgerEntry
from billing.models.batches import BatchPayment
from billing.money import format_money
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.posting import with_reference
from billing.services.ledger.standing import standing_of

# People round up, and pay a month ahead. A slipped decimal point goes further.
TIMES_OWED = 2
MARGIN_CENTS = 5000
# A bank honors a check for six months.
CHECK_LIFE = timedelta(days=180)


def doubt_about(payment: BatchPayment, received_on: date) -> str:
    """Empty if there is none. It is judged against the payments keyed before it."""
    return " ".join(filter(None, [_repeated(payment, received_on), _too_large(payment, received_on)]))


def _too_large(payment: BatchPayment, received_on: date) -> str:
    earlier = BatchPayment.objects.filter(account=payment.account_id, entry=None, pk__lt=payment.pk or 2**62)
    keyed = earlier.aggregate(cents=Sum("amount_cents", default=0))["cents"]
    owed = max(balance_cents(payment.account_id) - keyed, 0)
    if payment.amount_cents <= TIMES_OWED * owed + MARGIN_CENTS:
        return ""
    if payment.amount_cents <= standing_of(payment.account_id, received_on).payable_cents - keyed:
        return ""  # It turns the water back on, after a write-off.
    debt = f"only {format_money(owed)}" if owed else "nothing"
    after = ", after the payments already keyed" if keyed else ""
    return f"This is {format_money(payment.amount_cents)}, and the account owes {debt}{after}."


def _repeated(payment: BatchPayment, received_on: date) -> str:
    earlier = BatchPayment.objects.filter(pk__lt=payment.pk or 2**62, batch__isnull=False)
    own = earlier.filter(account=payment.account_id, entry__reversals=None)
    if not payment.check_number:
        same = own.filter(amount_cents=payment.amount_cents, batch__received_on=received_on).first()
        amount = format_money(payment.amount_cents)
        return f"Batch {same.batch_id} already has {amount} for this account on this day." if same else ""
    name = f"Check {payment.check_number}"
    recent = own.filter(check_number=payment.check_number, batch__received_on__gte=received_on - CHECK_LIFE)
    if same := recent.first():
        return f"{name} is already in batch {same.batch_id}, for {format_money(same.amount_cents)}."
    standing = with_reference(LedgerEntry.Kind.PAYMENT).filter(reference=payment.check_number, reversals=None)
    if paid := standing.filter(account=payment.account_id, posted_on__gte=received_on - CHECK_LIFE).first():
        return f"{name} already paid {format_money(-paid.amount_cents)} on {spoken(paid.posted_on)}."
    twins = earlier.filter(
        batch=payment.batch_id, check_number=payment.check_number, amount_cents=payment.amount_cents
    )
    if twin := twins.select_related("account").first():
        return f"{name} is already in this batch for the same amount, on account {twin.account.number}."
    return ""
