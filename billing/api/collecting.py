"""Attempts to pay, and autopay. Neither shows a bank's numbers or a provider's references."""

import django_filters
from rest_framework import serializers

from billing.api.fields import Money
from billing.api.listing import IdFilter
from billing.api.views import OwnRows
from billing.models.collecting import Autopay, PaymentAttempt


class AttemptSerializer(serializers.ModelSerializer):
    number = serializers.CharField()
    amount = Money("amount_cents")
    fee = Money("fee_cents")
    refunded = Money("refunded_cents")

    class Meta:
        model = PaymentAttempt
        fields = [
            *("id", "number", "account", "state", "method", "provider", "amount", "fee", "refunded"),
            *("created_at", "failure", "entry", "autopay", "statement"),
        ]


class AttemptFilter(django_filters.FilterSet):
    account = IdFilter("account")
    state = django_filters.ChoiceFilter(choices=PaymentAttempt.State.choices)


class Attempts(OwnRows):
    """A payment reaches the ledger, as `entry`, once it is confirmed."""

    queryset = PaymentAttempt.objects.all()
    serializer_class = AttemptSerializer
    filterset_class = AttemptFilter


class AutopaySerializer(serializers.ModelSerializer):
    cap = Money("cap_cents", allow_null=True)

    class Meta:
        model = Autopay
        fields = [
            "id",
            "account",
            "status",
            "method",
            "last_digits",
            "cap",
            "authorized_on",
            "first_due_on",
            "ended_on",
        ]


class AutopayFilter(django_filters.FilterSet):
    account = IdFilter("account")
    status = django_filters.ChoiceFilter(choices=Autopay.Status.choices)


class Autopays(OwnRows):
    queryset = Autopay.objects.filter(once_cents=None)
    serializer_class = AutopaySerializer
    filterset_class = AutopayFilter
