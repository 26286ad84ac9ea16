from decimal import Decimal
from typing import NotRequired, TypeAlias, TypedDict

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext, gettext_noop

from billing.models import kinds
from billing.models.bills import Bill
from billing.models.changes import Noted
from billing.models.customers import Account, Service
from billing.models.fees import Fee
from billing.models.fields import actor_field
from billing.money import dollars

# Begins the reference of what a form of the office posted, which means nothing to a reader.
FORM_KEY = "office-"
# Begins the reference of a bill's entry that puts an earlier one back unseen. That one's id follows.
RESTORES = "restores-"
# The memos of the two fees that need not be on the utility's list.
ONLINE_FEE = gettext_noop("Online payment fee")
RETURN_FEE = gettext_noop("Returned payment fee")
EVERYDAY = ("bill", "bill_reversal", "payment")
# SQLite uses a partial index only for a query that repeats its condition.
SINGLE_USE_REFERENCE = ~Q(reference="") & ~Q(kind="payment") & ~Q(kind="returned_payment")
PAYMENT_WITH_REFERENCE = ~Q(reference="") & Q(kind="payment")


def return_fee_reference(payment: int | str) -> str:
    """Name the fee for a payment that came back, given its entry's id or its attempt's number."""
    return f"returned-{payment}"


def title_of(kind: str, *, is_reversal: bool) -> str:
    """Name an entry for its reader. Some kinds are reversed by an entry of their own kind."""
    label = str(kinds.Kind(kind).label)
    is_undoing = is_reversal and kinds.TRAITS[kind].sign and kind != kinds.Kind.LEAK_ADJUSTMENT
    return gettext("Undone: %(what)s") % {"what": label} if is_undoing else label


class NamedDebt(TypedDict):
    """So much of a credit is for the debt that this entry first asked for, or for one part of that debt.

    A debit names a credit instead: a recovery the write-off that it shrinks, and the reversal of a leak
    credit the part of that credit which stood until then.
    """

    entry: int
    cents: int
    service: NotRequired[int | None]
    supply: NotRequired[str]
    # For a recovery: the debt of which less is written off.
    of: NotRequired[int]


class LedgerEntry(Noted):
    """Append-only. A positive amount is owed by the customer; the balance is the sum.

    Only `services.ledger.posting` writes one.
    """

    Kind: TypeAlias = kinds.Kind
    BUDGET_KINDS = kinds.kinds_in(kinds.Book.DEFERRED)
    PAYMENT_KINDS = kinds.kinds_where(lambda traits: traits.is_payment)

    account = models.ForeignKey(Account, models.PROTECT, related_name="entries", db_index=False)
    kind = models.CharField(max_length=25, choices=Kind)
    amount_cents = models.BigIntegerField()
    posted_on = models.DateField(db_index=True, help_text="The day it takes effect.")
    due_on = models.DateField(null=True, blank=True, help_text="Empty if due when posted.")
    service = models.ForeignKey(
        Service,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        help_text="What it is for, if it has no bill to say so.",
    )
    debts: "models.JSONField[list[NamedDebt] | None, list[NamedDebt] | None]" = models.JSONField(
        null=True, blank=True, help_text="Those that a credit is for. The rest follows the utility's order."
    )
    paid_first = models.CharField(  # noqa: DJ001
        max_length=60,
        null=True,
        blank=True,
        help_text="The supplies that a part payment went to first. Null keeps the rules of release 1.2.",
    )
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, blank=True, related_name="entries")
    reverses = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, related_name="reversals", db_index=False
    )
    fee = models.ForeignKey(Fee, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    reference = models.CharField(
        max_length=120, blank=True, help_text="Used once for each kind of entry, but a payment's may recur."
    )
    repeat = models.PositiveSmallIntegerField(
        default=0, db_default=0, help_text="How often this very payment was posted before, and taken off."
    )
    moved_from = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, related_name="moved_to", db_index=False
    )
    method = models.CharField(max_length=30, blank=True)
    memo = models.TextField(blank=True)
    recorded_by = actor_field()
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "ledger entries"
        indexes = [
            models.Index(fields=["account", "id"], name="entry_by_account"),
            models.Index(fields=["service"], condition=Q(service__isnull=False), name="entry_by_service"),
            models.Index(fields=["moved_from"], condition=Q(moved_from__isnull=False), name="moved_payments"),
            # Each posting asks whether the account has a late charge, a write-off or a budget.
            models.Index(fields=["account", "kind"], condition=~Q(kind__in=EVERYDAY), name="unusual_entries"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["kind", "reference"], condition=SINGLE_USE_REFERENCE, name="reference_used_once"
            ),
            models.UniqueConstraint(
                fields=["reference", "posted_on", "amount_cents", "account", "repeat"],
                condition=PAYMENT_WITH_REFERENCE,
                name="payment_recorded_once",
            ),
            models.CheckConstraint(condition=kinds.sign_fits_kind(), name="sign_fits_kind"),
            models.UniqueConstraint(
                fields=["reverses"], condition=Q(reverses__isnull=False), name="entry_reversed_once"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.amount} on {self.posted_on}"

    @property
    def amount(self) -> Decimal:
        return dollars(self.amount_cents)

    @property
    def title(self) -> str:
        return title_of(self.kind, is_reversal=bool(self.reverses_id))

    @property
    def shown_reference(self) -> str:
        """A check's number, or what the bank calls the payment."""
        return "" if self.reference.startswith(FORM_KEY) else self.reference

    @property
    def is_waivable_fee(self) -> bool:
        """One for paying online is taken back with its payment, which would credit it twice."""
        return self.kind == self.Kind.FEE and (bool(self.fee_id) or self.memo != ONLINE_FEE)


class PaidUp(models.Model):
    """A point at which an account owed nothing. `verify_ledger` checks it, and losing it costs only time."""

    account = models.OneToOneField(Account, models.CASCADE, primary_key=True, related_name="+")
    next_entry_id = models.BigIntegerField(help_text="The account's entries before this one come to nothing.")
    day = models.DateField(help_text="None of those was posted or fell due later.")
    late_terms = models.CharField(
        max_length=32, help_text="A digest of the terms under which their late charges were found right."
    )

    def __str__(self) -> str:
        return f"Account {self.account_id}, paid up on {self.day}"
