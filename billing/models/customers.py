import secrets

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from billing.models.fields import actor_field
from billing.models.places import BillingCycle, PressureZone, TaxJurisdiction

# No characters that are mistaken for each other in print.
CODE_ALPHABET = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"


def new_signup_code() -> str:
    return "".join(secrets.choice(CODE_ALPHABET) for _ in range(10))


class Account(models.Model):
    number = models.CharField(max_length=40, unique=True)
    name = models.CharField(max_length=200)
    email = models.EmailField("email", blank=True)
    phone = models.CharField(max_length=40, blank=True)
    address = models.CharField("mailing address", max_length=300, blank=True)
    language = models.CharField(max_length=5, choices=[("en", "English"), ("es", "Español")], default="en")
    paperless = models.BooleanField(default=False)
    signup_code = models.CharField(max_length=20, default=new_signup_code, editable=False)

    class Meta:
        permissions = [
            ("use_office", "Can open the billing office and see accounts"),
            ("serve_customers", "Can edit contact details, write notes, answer requests and record moves"),
            ("take_payments", "Can record payments and set up installment plans"),
            ("correct_data", "Can enter and correct meter data, terms, contracts and fire records"),
            ("import_files", "Can import files"),
            ("run_billing", "Can preview and issue bills, and settle exceptions"),
            ("rebill", "Can reverse and reissue bills"),
            ("adjust_balances", "Can return payments, refund, adjust and write off"),
            ("view_reports", "Can see reports and the record of actions"),
        ]

    def __str__(self) -> str:
        return f"{self.number} {self.name}"


class AccountAccess(models.Model):
    class Role(models.TextChoices):
        OWNER = "owner"
        VIEWER = "viewer"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="accesses")
    account = models.ForeignKey(Account, models.CASCADE, related_name="accesses")
    role = models.CharField(max_length=10, choices=Role, default=Role.OWNER)
    granted_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        verbose_name_plural = "account access"
        constraints = [models.UniqueConstraint(fields=["user", "account"], name="one_access_a_login")]

    def __str__(self) -> str:
        return f"{self.user} ({self.role})"


class Service(models.Model):
    """One customer's supply at one place. The next tenant gets a new service on the same meter."""

    number = models.CharField(max_length=40, unique=True)
    account = models.ForeignKey(Account, models.PROTECT, related_name="services")
    address = models.CharField(max_length=300, blank=True)
    schedule = models.ForeignKey("tariffs.Schedule", models.PROTECT, related_name="+")
    cycle = models.ForeignKey(BillingCycle, models.PROTECT, null=True, blank=True, related_name="services")
    pressure_zone = models.ForeignKey(
        PressureZone, models.PROTECT, null=True, blank=True, related_name="services"
    )
    tax_jurisdiction = models.ForeignKey(
        TaxJurisdiction, models.PROTECT, null=True, blank=True, related_name="services"
    )
    start = models.DateField()
    end = models.DateField(null=True, blank=True, help_text="The date of the final read.")

    class Meta:
        indexes = [models.Index(fields=["address"], condition=Q(end__isnull=False), name="ended_services")]
        constraints = [
            models.CheckConstraint(
                condition=Q(end=None) | Q(end__gt=F("start")),
                name="service_ends_after_start",
                violation_error_message="A service must end after it starts.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.number} {self.address}"


class ServiceTerms(models.Model):
    """All of a service's tariff inputs from a date on, a contract's figures among them.

    A period is billed on the terms in force on its first day.
    """

    service = models.ForeignKey(Service, models.CASCADE, related_name="terms")
    effective_from = models.DateField()
    values = models.JSONField(default=dict)
    superseded = models.BooleanField(default=False)
    recorded_by = actor_field()
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = verbose_name_plural = "service terms"
        constraints = [
            models.UniqueConstraint(
                fields=["service", "effective_from"], condition=Q(superseded=False), name="one_terms_a_date"
            )
        ]

    def __str__(self) -> str:
        return f"Terms from {self.effective_from}"
