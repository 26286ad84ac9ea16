from typing import Any

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.models.bills import Bill
from billing.models.customers import Account, Service
from billing.models.fields import actor_field, quantity_field
from billing.models.metering import Meter
from billing.models.outbox import ContextDecoder, ContextEncoder

OPEN = ("received", "in_review")


class RequestQuerySet(models.QuerySet["CustomerRequest"]):
    def open(self) -> "RequestQuerySet":
        return self.filter(closed_at=None)

    def readable(self, *, with_hardship: bool) -> "RequestQuerySet":
        return self if with_hardship else self.exclude(kind="assistance")


class CustomerRequest(models.Model):
    """What a customer asked, and the answer. Each kind fills only the details that it needs."""

    class Kind(models.TextChoices):
        READ = "read", _("Meter read")
        QUESTION = "question", _("Question about a bill")
        LEAK = "leak", _("Leak adjustment")
        MONTHLY = "monthly", _("Monthly billing")
        FIRE = "fire", _("Fire report")
        EMERGENCY = "emergency", _("Emergency")
        APPEAL = "appeal", _("Appeal")
        ASSISTANCE = "assistance", _("Application for assistance")
        STOP = "stop", _("Stop service")

    class Status(models.TextChoices):
        RECEIVED = "received", _("Received")
        IN_REVIEW = "in_review", _("In review")
        DONE = "done", _("Done")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    account = models.ForeignKey(Account, models.PROTECT, related_name="requests")
    service = models.ForeignKey(Service, models.PROTECT, related_name="requests")
    kind = models.CharField(max_length=12, choices=Kind)
    message = models.TextField(blank=True)
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    reading = quantity_field(null=True, blank=True)
    day = models.DateField(null=True, blank=True, help_text="Of the read, the repair or the fire.")
    gallons = quantity_field(null=True, blank=True)
    began_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    created_by = actor_field()
    created_at = models.DateTimeField(default=timezone.now)

    status = models.CharField(max_length=12, choices=Status, default=Status.RECEIVED)
    answer = models.TextField(blank=True)
    granted: "models.JSONField[Any, Any]" = models.JSONField(
        null=True,
        blank=True,
        encoder=ContextEncoder,
        decoder=ContextDecoder,
        help_text="The figures of a leak credit or a discount, as they were granted.",
    )
    answered_by = actor_field()
    closed_at = models.DateTimeField(null=True, blank=True)

    objects = RequestQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["id"], condition=Q(closed_at=None), name="open_requests")]
        constraints = [
            models.CheckConstraint(
                condition=Q(status__in=OPEN, closed_at=None)
                | (~Q(status__in=OPEN) & Q(closed_at__isnull=False)),
                name="request_closed_with_its_status",
            )
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def number(self) -> str:
        return f"R{self.pk:06d}"

    @property
    def is_open(self) -> bool:
        return self.closed_at is None

    @property
    def live_bill(self) -> Bill | None:
        """Its bill, or after a rebill or an undo, the one that now stands for those days."""
        if not self.bill and self.kind == self.Kind.LEAK and self.day:
            # It was asked for before the bill came.
            return self.service.bills.live().filter(end__gte=self.day).order_by("end").first()
        if not self.bill:
            return None
        same_days = self.service.bills.live().filter(start__lt=self.bill.end, end__gt=self.bill.start)
        return same_days.order_by("end").last() or self.bill


class StartRequest(models.Model):
    """Someone asks for service at an address. They may have no account or login yet."""

    name = models.CharField(max_length=200)
    email = models.EmailField()
    phone = models.CharField(max_length=40)
    language = models.CharField(max_length=5, default="en")
    address = models.CharField(max_length=300)
    start = models.DateField()
    message = models.TextField(blank=True)
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="start_requests")
    created_at = models.DateTimeField(default=timezone.now)
    closed_at = models.DateTimeField(null=True, db_index=True)
    outcome = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Start service at {self.address}"

    @property
    def number(self) -> str:
        return f"N{self.pk:06d}"
