"""Payments that customers start, and their standing orders. An attempt is not yet a payment."""

import secrets

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models.bills import Statement
from billing.models.changes import Noted
from billing.models.customers import Account
from billing.models.fields import actor_field
from billing.models.ledger import LedgerEntry, NamedDebt

# The provider of a draft through the utility's own bank.
OWN_BANK = "ach"
# The smallest payment that a card provider takes.
LEAST_CENTS = 50
# All tries to charge a card for one statement have keys that begin with the same so many characters.
CHARGE_KEY_STEM = 28


def new_key() -> str:
    return secrets.token_hex(16)


class Method(models.TextChoices):
    CARD = "card", gettext_lazy("Card")
    BANK = "bank", gettext_lazy("Bank account")


class Autopay(Noted):
    """One authorization. Another card or bank account is another row, and old rows are kept as proof.

    One with `once_cents` is a scheduled payment: it allows one debit, on `first_due_on`.
    """

    class Status(models.TextChoices):
        WAITING = "waiting", "Waiting for the card"
        ACTIVE = "active"
        SCHEDULED = "scheduled"
        ENDED = "ended"
        STOPPED = "stopped", "Stopped by a return"

    IN_FORCE = (Status.ACTIVE, Status.SCHEDULED)

    account = models.ForeignKey(Account, models.PROTECT, related_name="autopays")
    key = models.CharField(max_length=32, unique=True, default=new_key)
    status = models.CharField(max_length=10, choices=Status)
    method = models.CharField(max_length=10, choices=Method)
    provider = models.CharField(max_length=20)
    cap_cents = models.BigIntegerField(null=True, blank=True)
    first_due_on = models.DateField(help_text="It pays the statements due from this day on.")
    usable_from = models.DateField(null=True, help_text="Empty until the prenote is sent.")
    last_digits = models.CharField(max_length=4, blank=True)
    authorization = models.TextField(help_text="The words agreed to, or where the paper form is.")
    authorized_on = models.DateField()
    authorized_by = actor_field()
    created_at = models.DateTimeField(default=timezone.now)
    ended_on = models.DateField(null=True, blank=True)

    holder = models.CharField(max_length=100, blank=True)
    sec_code = models.CharField(max_length=3, blank=True)
    sealed_bank = models.TextField(blank=True, help_text="The routing and account numbers, encrypted.")
    return_fee_cents = models.BigIntegerField(
        default=0, db_default=0, help_text="The largest returned payment fee that it allows to be drafted."
    )

    customer_ref = models.CharField(max_length=255, blank=True)
    session_ref = models.CharField(max_length=255, blank=True)
    card_ref = models.CharField(max_length=255, blank=True)
    was_declined = models.BooleanField(default=False, db_default=False, help_text="As it was being saved.")

    once_cents = models.BigIntegerField(null=True, blank=True, help_text="Without the fee.")
    once_fee_cents = models.BigIntegerField(default=0, db_default=0)
    group_key = models.CharField(
        max_length=32, blank=True, default="", db_default="", help_text="Shared by those set up together."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["account"], condition=Q(status="active"), name="one_autopay")
        ]
        indexes = [
            models.Index(fields=["first_due_on"], condition=Q(status="scheduled"), name="scheduled_payments"),
            models.Index(fields=["group_key"], condition=Q(once_cents__isnull=False), name="payment_groups"),
        ]

    def __str__(self) -> str:
        if self.method == Method.CARD:
            return _("Card ending in %(digits)s") % {"digits": self.last_digits}
        return _("Bank account ending in %(digits)s") % {"digits": self.last_digits}

    @property
    def once_total_cents(self) -> int:
        return (self.once_cents or 0) + self.once_fee_cents


class PaymentAttempt(Noted):
    """Change one only while holding its account's lock."""

    class State(models.TextChoices):
        STARTED = "started"
        VERIFYING = "verifying", "Bank account not verified"
        PENDING = "pending"
        PAID = "paid"
        FAILED = "failed"
        CANCELED = "canceled"
        RETURNED = "returned"

    OPEN = (State.STARTED, State.VERIFYING, State.PENDING)

    account = models.ForeignKey(Account, models.PROTECT, related_name="attempts")
    key = models.CharField(max_length=32, unique=True, default=new_key)
    state = models.CharField(max_length=10, choices=State, default=State.STARTED, db_index=True)
    method = models.CharField(max_length=10, choices=Method)
    provider = models.CharField(max_length=20)
    amount_cents = models.BigIntegerField(help_text="Without the fee.")
    fee_cents = models.BigIntegerField(default=0)
    refunded_cents = models.BigIntegerField(default=0)
    counts_from = models.DateField(help_text="The day on which it counts as paid, for late charges.")
    created_at = models.DateTimeField(default=timezone.now)
    payer = actor_field()
    payer_email = models.TextField(blank=True, default="", db_default="", help_text="Given to the provider.")
    language = models.CharField(max_length=10, default="en", db_default="en", help_text="The payer's.")
    failure = models.CharField(max_length=300, blank=True)
    failed_on = models.DateField(null=True, blank=True)
    entry = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, blank=True, related_name="attempt")

    session_ref = models.CharField(max_length=255, blank=True)
    payment_ref = models.CharField(max_length=255, blank=True, db_index=True)
    verify_url = models.TextField(blank=True, default="", db_default="")
    checked_at = models.DateTimeField(null=True, help_text="When the last applied answer was asked for.")
    sent_at = models.DateTimeField(null=True, help_text="When a worker last set out to charge the card.")

    autopay = models.ForeignKey(Autopay, models.PROTECT, null=True, blank=True, related_name="attempts")
    statement = models.ForeignKey(Statement, models.PROTECT, null=True, blank=True, related_name="+")
    installment_on = models.DateField(null=True, blank=True, help_text="Set if it pays a plan's installment.")
    debts: "models.JSONField[list[NamedDebt] | None, list[NamedDebt] | None]" = models.JSONField(
        null=True, blank=True, help_text="Those that it is to pay."
    )
    retries = models.PositiveSmallIntegerField(default=0, help_text="Times this debit was presented before.")
    retry_on = models.DateField(null=True, blank=True, db_index=True)
    is_return_fee = models.BooleanField(default=False, db_default=False)
    is_scheduled = models.BooleanField(
        default=False, db_default=False, help_text="`autopay` is for it alone."
    )

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(amount_cents__gt=0, fee_cents__gte=0), name="attempt_is_positive"
            ),
            models.UniqueConstraint(fields=["statement", "retries"], name="statement_debited_once"),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def number(self) -> str:
        return f"P-{self.pk:08d}"

    @property
    def total_cents(self) -> int:
        return self.amount_cents + self.fee_cents

    @property
    def is_by_autopay(self) -> bool:
        """Whether a standing order made it, and not a payer or a scheduled payment."""
        return bool(self.autopay_id) and not self.is_scheduled

    @property
    def is_refundable(self) -> bool:
        return (
            self.state == self.State.PAID
            and self.provider != OWN_BANK
            and self.refunded_cents < self.total_cents
        )


class AutopayTurn(Noted):
    """Autopay has dealt with this statement, if only to find it paid."""

    statement = models.OneToOneField(Statement, models.PROTECT, primary_key=True, related_name="autopay_turn")
    excused_through = models.DateField(
        null=True, help_text="Set if it said not to pay and then took nothing: no late charge until then."
    )

    def __str__(self) -> str:
        return f"Turn of statement {self.pk}"


class ProviderCustomer(models.Model):
    """Saved cards belong to a login, so nobody else on the account can use them."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    provider = models.CharField(max_length=20)
    ref = models.CharField(max_length=255)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "provider"], name="one_provider_customer")]

    def __str__(self) -> str:
        return self.ref


class ProviderCursor(models.Model):
    """The provider's news has been followed up to here."""

    provider = models.CharField(max_length=20, primary_key=True)
    through = models.DateTimeField()
    heard_at = models.DateTimeField(null=True, help_text="When its last webhook came.")

    def __str__(self) -> str:
        return self.provider


class ProviderFault(models.Model):
    """One thing that the provider refused or did not answer, however often. A decline is not one."""

    class Occasion(models.TextChoices):
        CARD = "card", "Paying by card"
        BANK = "bank", "Paying by bank"
        SAVING = "saving", "Saving a card for autopay"
        AUTOPAY = "autopay", "Autopay by card"
        ASKING = "asking", "Asking about payments"
        WEBHOOK = "webhook", "A message from the provider"

    provider = models.CharField(max_length=20)
    occasion = models.CharField(max_length=10, choices=Occasion)
    message = models.CharField(max_length=300)
    times = models.PositiveIntegerField(default=0)
    first_at = models.DateTimeField(default=timezone.now)
    last_at = models.DateTimeField(default=timezone.now)
    is_open = models.BooleanField(default=True, help_text="Until the same kind of request works.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["provider", "occasion", "message"], condition=Q(is_open=True), name="one_open_fault"
            )
        ]

    def __str__(self) -> str:
        return self.message
