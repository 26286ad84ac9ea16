"""What the payment provider has sent to the utility's bank, as it reports it."""

from django.db import models

from billing.models.collecting import PaymentAttempt


class Payout(models.Model):
    ref = models.CharField(max_length=255, unique=True)
    arrives_on = models.DateField()
    status = models.CharField(max_length=30)
    cents = models.BigIntegerField()

    def __str__(self) -> str:
        return self.ref


class PayoutLine(models.Model):
    payout = models.ForeignKey(Payout, models.CASCADE, related_name="lines")
    ref = models.CharField(max_length=255)
    kind = models.CharField(max_length=60)
    cents = models.BigIntegerField()
    fee_cents = models.BigIntegerField()
    attempt = models.ForeignKey(PaymentAttempt, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.ref
