from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.metering import leaks
from billing.models.changes import Noted
from billing.models.customers import Service
from billing.models.fields import quantity_field
from billing.money import format_money


class LeakAlert(models.Model):
    """One episode of a likely leak, from when it was noticed until it stopped."""

    class Kind(models.TextChoices):
        CONTINUOUS = leaks.CONTINUOUS, "Continuous flow"
        NIGHT = leaks.NIGHT, "Raised night-time flow"
        HIGH_BILL = leaks.HIGH_BILL, "Unusual bill"

    service = models.ForeignKey(Service, models.PROTECT, related_name="leak_alerts")
    kind = models.CharField(max_length=15, choices=Kind)
    since = models.DateField(help_text="When the water began to run.")
    first_flow = quantity_field(help_text="Gallons an hour above the usual, when it was noticed.")
    flow = quantity_field(help_text="Gallons an hour above the usual, when it was last checked.")
    usual = quantity_field(help_text="Gallons an hour before it began.")
    monthly_cents = models.BigIntegerField(null=True, help_text="Empty if the tariff could not price it.")
    raised_on = models.DateField()
    ended_on = models.DateField(null=True, blank=True)
    stopped_on = models.DateField(null=True, blank=True, help_text="Set if it ended because the flow did.")
    dismissed_at = models.DateTimeField(null=True, blank=True, help_text="When the customer put it aside.")
    steady_before = quantity_field(
        null=True, blank=True, help_text="If it ended by being called normal, the steady flow until then."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["service"], condition=Q(ended_on=None), name="one_open_leak_alert"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} since {self.since}"

    @property
    def ran_until(self) -> date:
        """A flow that was called normal runs on."""
        return (self.stopped_on or self.ended_on or date.max) if self.steady_before is None else date.max

    @property
    def gallons_a_day(self) -> int:
        return round(self.flow * 24)

    @property
    def headline(self) -> str:
        if self.stopped_on:
            is_bill = self.kind == leaks.HIGH_BILL
            return _("Your use is back to normal") if is_bill else _("The water has stopped running")
        return {
            leaks.CONTINUOUS: _("Water is running day and night"),
            leaks.NIGHT: _("More water than usual is running at night"),
            leaks.HIGH_BILL: _("You used much more water than usual"),
        }[self.kind]

    @property
    def description(self) -> str:
        sentence = {
            leaks.CONTINUOUS: _(
                "Your meter has not stopped since %(since)s. "
                "At least %(hourly)s gallons an hour run through it, or %(daily)s gallons a day."
            ),
            leaks.NIGHT: _(
                "Since %(since)s, your quietest hours have used %(hourly)s gallons an hour more than before. "
                "Around the clock, that is %(daily)s gallons a day."
            ),
            leaks.HIGH_BILL: _(
                "Since %(since)s, you have used about %(daily)s gallons a day more than usual."
            ),
        }[self.kind]
        if self.stopped_on:
            sentence = _("From %(since)s to %(stopped)s, about %(daily)s gallons a day more than usual ran.")
        return sentence % {
            "stopped": date_format(self.stopped_on, _("F j, Y")) if self.stopped_on else "",
            "since": date_format(self.since, _("F j, Y")),
            "hourly": f"{self.flow.quantize(Decimal('0.1')):,}",
            "daily": f"{self.gallons_a_day:,}",
        }

    @property
    def cost_sentence(self) -> str:
        if not self.monthly_cents:
            return ""
        return _("At your rates, that costs about %(amount)s a month.") % {
            "amount": format_money(self.monthly_cents)
        }

    @property
    def advice(self) -> str:
        return _(
            "Turn off every tap and watch your meter: if it still moves, water is escaping. "
            "Check toilets first, then sprinklers, outdoor taps and the water heater."
        )


class AlertLimits(Noted):
    """What a customer wants to be told about one meter, and what is normal there."""

    service = models.OneToOneField(Service, models.CASCADE, related_name="alert_limits")
    bill_cents = models.BigIntegerField(null=True, help_text="For the bills of its place together.")
    day_gallons = models.PositiveIntegerField(null=True)
    steady_flow = quantity_field(default=Decimal(0), help_text="Gallons an hour that are no leak.")
    set_on = models.DateField()

    class Meta:
        verbose_name_plural = "alert limits"

    def __str__(self) -> str:
        return f"Alerts of service {self.service_id}"
