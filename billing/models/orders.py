"""Work to be done at a meter."""

from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.metering.dates import spoken
from billing.models.changes import Noted
from billing.models.customers import Account, Service
from billing.models.fields import actor_field
from billing.models.past_due import Case


class ServiceOrder(Noted):
    """Change one only while holding its service's account's lock."""

    class Kind(models.TextChoices):
        SHUT_OFF = "shut_off", "Shut off"
        RECONNECT = "reconnect", "Reconnect"
        REREAD = "reread", "Read again"
        MOVE_OUT = "move_out", "Move out"
        MOVE_IN = "move_in", "Move in"
        EXCHANGE = "exchange", "Exchange the meter"
        TURN_OFF = "turn_off", "Turn off for the season"
        TURN_ON = "turn_on", "Turn on after the season"
        PAUSE = "pause", "Pause pickup"
        RESUME = "resume", "Resume pickup"

    class Status(models.TextChoices):
        OPEN = "open"
        DONE = "done"
        WITHDRAWN = "withdrawn"
        LAPSED = "lapsed", "Not done on its day"

    SEASONAL = (Kind.TURN_OFF, Kind.TURN_ON, Kind.PAUSE, Kind.RESUME)

    kind = models.CharField(max_length=10, choices=Kind)
    service = models.ForeignKey(Service, models.PROTECT, related_name="orders")
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="orders")
    arriving = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+", db_index=False)
    forwarding_address = models.CharField(max_length=300, blank=True)
    due_on = models.DateField(help_text="A shut-off is approved for this day alone.")
    instructions = models.TextField(blank=True)
    assigned_to = actor_field()
    created_by = actor_field()
    created_at = models.DateTimeField(default=timezone.now)
    is_free = models.BooleanField(default=False)
    # Of a shut-off, for the yearly count.
    is_home = models.BooleanField(default=False)
    is_low_income = models.BooleanField(default=False)

    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    closed_on = models.DateField(null=True)
    closed_by = actor_field()
    outcome = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["due_on"], condition=Q(status="open"), name="open_orders")]
        constraints = [
            models.UniqueConstraint(
                fields=["service", "kind"], condition=Q(status="open"), name="ordered_once"
            )
        ]

    def __str__(self) -> str:
        return f"Order {self.pk}"

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN

    @property
    def caution(self) -> str:
        """Say so if the water is off for another reason too, so that this order must not turn it on."""
        if not self.is_open or self.kind not in (self.Kind.TURN_ON, self.Kind.RECONNECT):
            return ""
        here = Q(service=self.service_id) | Q(service__premises=self.service.premises_id or 0)
        here &= Q(service__account=self.service.account_id)
        if self.kind == self.Kind.TURN_ON:
            is_shut_off = Case.objects.filter(here, closed_on=None, shut_off_on__isnull=False).exists()
            return "Leave it off: it has since been shut off for nonpayment." if is_shut_off else ""
        waiting = ServiceOrder.objects.filter(here, status=self.Status.OPEN)
        turn_on = waiting.filter(kind=self.Kind.TURN_ON, due_on__gt=timezone.localdate()).first()
        if turn_on and not waiting.filter(kind=self.Kind.TURN_OFF).exists():
            return (
                f"Take off any lock, but leave the water off: nobody is home until {spoken(turn_on.due_on)}."
            )
        return ""
