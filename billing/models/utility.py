from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils import timezone

from billing.models.fields import optional_text_field
from billing.nacha.records import is_routing_number
from tariffs.prepared import prepared

_kept: ContextVar["Utility | None"] = ContextVar("utility", default=None)


class PaymentOrder(models.TextChoices):
    OLDEST = "oldest", "Oldest charges first"
    CURRENT = "current", "Current bill first"
    PRO_RATA = "pro_rata", "Pro rata, across all unpaid bills"


def check_routing(text: str) -> None:
    if not is_routing_number(text):
        raise ValidationError("That is not a bank's routing number.")


def _fee_field(label: str, help_text: str) -> "models.DecimalField[Any, Any]":
    return models.DecimalField(
        label,
        max_digits=5,
        decimal_places=2,
        default=Decimal(0),
        db_default=Decimal(0),
        validators=[MinValueValidator(Decimal(0))],
        help_text=help_text,
    )


class Utility(models.Model):
    """The utility's identity and policies: one row."""

    name = models.CharField(max_length=200, default="Water Utility")
    address = models.TextField("remittance address", blank=True)
    phone = models.CharField(max_length=40, blank=True)
    email = models.EmailField("email", blank=True)
    office_address = optional_text_field("office address", 200, "If it is not the remittance address.")
    office_hours = optional_text_field("office hours", 100, "Such as: Monday to Friday, 8 a.m. to 5 p.m.")
    office_hours_es = optional_text_field(
        "office hours in Spanish", 100, "Left empty, notices give the English."
    )
    colour = models.CharField(
        "color",
        max_length=7,
        default="#0b5c8a",
        validators=[RegexValidator(r"\A#[0-9a-fA-F]{6}\Z", "Give a color such as #0b5c8a.")],
    )
    # In the database, so that every web and worker machine has it.
    logo = models.BinaryField(blank=True, default=b"", help_text="A PNG image.")
    payment_instructions = models.TextField(blank=True)
    payment_instructions_es = models.TextField("payment instructions in Spanish", blank=True)
    payment_url = models.URLField("payment link", blank=True)
    days_to_mail = models.PositiveSmallIntegerField(
        "working days from a bill's date to its mailing",
        default=0,
        db_default=0,
        blank=True,
        validators=[MaxValueValidator(10)],
        help_text="The days to pay run from the last of these. Texas counts them from the postmark.",
    )
    is_demo = models.BooleanField(default=False, editable=False)

    card_fee = _fee_field(
        "fee for paying by card", "In dollars, for a payment made online. Autopay has no fee."
    )
    card_fee_percent = models.DecimalField(
        "and percentage of the payment",
        max_digits=4,
        decimal_places=2,
        default=Decimal(0),
        db_default=Decimal(0),
        validators=[MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(10))],
    )
    bank_fee = _fee_field("fee for paying by bank", "In dollars, for a payment made online.")
    returned_payment_fee = _fee_field(
        "fee for a returned payment", "In dollars. It applies only while your list of fees has none for this."
    )
    bank_name = models.CharField("your bank's name", max_length=23, blank=True, default="", db_default="")
    bank_routing = models.CharField(
        "your bank's routing number",
        max_length=9,
        blank=True,
        default="",
        db_default="",
        validators=[check_routing],
    )
    company_id = models.CharField(
        "company ID",
        max_length=10,
        blank=True,
        default="",
        db_default="",
        validators=[
            RegexValidator(r"\A[0-9A-Z]{9,10}\Z", "Give the 9 or 10 characters that your bank gave you.")
        ],
        help_text="From your bank; usually 1 and your EIN. This and the routing number switch drafts on.",
    )
    draft_retries = models.PositiveSmallIntegerField(
        "times to try a draft again",
        default=1,
        db_default=1,
        validators=[MaxValueValidator(2)],
        help_text="After a return for lack of funds. Banks allow two.",
    )
    bank_holds_files = models.BooleanField(
        "our bank holds a file that comes early",
        default=False,
        db_default=False,
        help_text="Ask your bank. Otherwise drafts settle on the banking day after their file is made.",
    )
    sealed_bank = models.TextField(
        "account for balanced files", blank=True, default="", db_default="", editable=False
    )

    hold_times_usual = models.DecimalField(
        max_digits=6,
        decimal_places=2,
        default=Decimal(10),
        validators=[MinValueValidator(Decimal(1))],
        help_text="A bill is held when it is this many times the service's usual bill…",
    )
    hold_dollars_above_usual = models.PositiveIntegerField(
        default=500, help_text="…and also this many dollars above it."
    )
    rollover_percent = models.PositiveSmallIntegerField(
        default=25,
        validators=[MaxValueValidator(100)],
        help_text="A lower read is a rollover if the use it implies is within this share of the register.",
    )
    missing_read_days = models.PositiveSmallIntegerField(
        default=3, help_text="A read is missing this many days after it was expected."
    )
    stuck_periods = models.PositiveSmallIntegerField(
        default=3,
        validators=[MinValueValidator(1), MaxValueValidator(6)],
        help_text="A meter that was in use is stuck after this many periods without any.",
    )

    back_billing_months = models.PositiveSmallIntegerField(
        "limit on back-billing, in months",
        null=True,
        blank=True,
        validators=[MaxValueValidator(1200)],
        help_text="A rebill does not raise a bill whose period began longer ago. Empty for no limit.",
    )
    refund_months = models.PositiveSmallIntegerField(
        "limit on refunds, in months",
        null=True,
        blank=True,
        validators=[MaxValueValidator(1200)],
        help_text="A rebill does not lower a bill whose period ended longer ago. Empty for no limit.",
    )

    leak_credit_percent = models.PositiveSmallIntegerField(
        default=50,
        validators=[MaxValueValidator(100)],
        help_text="A leak adjustment forgives this share of what the extra water cost.",
    )
    leak_times_usual = models.DecimalField(
        max_digits=5, decimal_places=2, default=Decimal(2), help_text="Use must be this many times the usual."
    )
    leak_limit_dollars = models.PositiveIntegerField(default=1000, help_text="The largest leak adjustment.")
    leak_months_between = models.PositiveSmallIntegerField(
        default=24, help_text="Months that must pass between an account's leak adjustments."
    )
    payment_order = models.CharField(
        "part payments go to",
        max_length=10,
        choices=PaymentOrder,
        default=PaymentOrder.OLDEST,
        db_default=PaymentOrder.OLDEST,
        blank=True,
        help_text="A change applies to payments dated from today on.",
    )
    # By the day on which each stopped applying.
    earlier_payment_orders = models.JSONField(default=dict, editable=False)
    reminder_days = models.PositiveSmallIntegerField(default=5, help_text="Days past due before a reminder.")
    discontinue_days = models.PositiveSmallIntegerField(
        default=60, help_text="Days past due before an account is listed for discontinuance."
    )
    discontinue_dollars = models.PositiveIntegerField(
        default=50, help_text="The least past-due amount for which an account is listed."
    )
    online_plan_installments = models.PositiveSmallIntegerField(
        "most installments in a plan that a customer sets up",
        default=0,
        db_default=0,
        validators=[MaxValueValidator(60)],
        help_text="With 0, only staff set up plans. A customer can set up one in 12 months.",
    )
    online_plan_dollars = models.PositiveIntegerField(
        "largest balance for such a plan", default=1000, db_default=1000
    )
    offers_budget_billing = models.BooleanField(default=False, db_default=False)
    budget_margin_percent = models.PositiveSmallIntegerField(
        "margin on last year's bills, %", default=5, db_default=5, validators=[MaxValueValidator(50)]
    )

    offers_turn_off = models.BooleanField(
        "customers who go away can have the water turned off",
        default=False,
        db_default=False,
        help_text="It makes two service orders. Fixed charges go on. List any fee under Fees.",
    )
    offers_trash_pause = models.BooleanField(
        "customers who go away can pause trash",
        default=False,
        db_default=False,
        help_text="It makes two service orders, and the days between them are not charged.",
    )
    least_days_away = models.PositiveSmallIntegerField(
        "fewest days away for either", default=30, db_default=30, validators=[MaxValueValidator(366)]
    )

    class Meta:
        verbose_name = verbose_name_plural = "utility settings"
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_utility")]

    def __str__(self) -> str:
        return self.name

    def save(self, **options: Any) -> None:
        """Payments already made stay where they went."""
        stored = Utility.current()
        self.payment_order = self.payment_order or PaymentOrder.OLDEST
        self.days_to_mail = self.days_to_mail or 0
        if self.payment_order != stored.payment_order:
            today = timezone.localdate().isoformat()
            self.earlier_payment_orders = {today: stored.payment_order, **stored.earlier_payment_orders}
            if options.get("update_fields"):
                options["update_fields"] = [*options["update_fields"], "earlier_payment_orders"]
        super().save(**options)

    def payment_order_on(self, day: date) -> str:
        ended = [until for until in self.earlier_payment_orders if until > day.isoformat()]
        return str(self.earlier_payment_orders[min(ended)]) if ended else self.payment_order

    @property
    def drafts_from_banks(self) -> bool:
        return bool(self.bank_routing and self.company_id)

    @property
    def always_oldest_first(self) -> bool:
        return {self.payment_order, *self.earlier_payment_orders.values()} == {PaymentOrder.OLDEST}

    @classmethod
    def current(cls) -> "Utility":
        if kept := _kept.get():
            return kept
        return _stored_utility.first() or cls(pk=1)

    @classmethod
    @contextmanager
    def read_once(cls) -> Iterator[None]:
        """For a page that changes nothing, and asks for the settings in several places."""
        token = _kept.set(cls.current())
        try:
            yield
        finally:
            _kept.reset(token)


@prepared
def _stored_utility() -> models.QuerySet[Utility]:
    return Utility.objects.filter(pk=1)


class Holiday(models.Model):
    """A day on which the office is closed. A tariff can move due dates past it."""

    date = models.DateField(unique=True)
    name = models.CharField(max_length=100)
    every_year = models.BooleanField("on this date every year", default=False)

    class Meta:
        ordering = ["date"]

    def __str__(self) -> str:
        return self.name
