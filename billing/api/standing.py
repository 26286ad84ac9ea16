"""An account's standing, today or as a statement gave it."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from billing.api.fields import Money
from billing.services.ledger import dues
from tariffs.engine.supplies import SUPPLIES


class DueSerializer(serializers.Serializer):
    amount = Money("cents")
    due_on = serializers.DateField(source="day", help_text="For what is past due, the oldest part's.")
    purpose = serializers.ChoiceField([dues.PAST_DUE, dues.CHARGES, dues.INSTALLMENT, dues.DEPOSIT])


class DebitSerializer(serializers.Serializer):
    amount = Money("in_time_cents")
    on = serializers.DateField(source="day", help_text="If it has passed, the debit goes with the next ones.")
    at_most = Money("cents")
    is_waiting = serializers.BooleanField(help_text="For a bill that is stale or questioned.")


class WarningSerializer(serializers.Serializer):
    amount = Money("cents")
    pay_by = serializers.DateField()
    address = serializers.CharField()
    is_off = serializers.BooleanField(help_text="The water is off already, and the amount turns it back on.")


class StandingSerializer(serializers.Serializer):
    as_of = serializers.DateField(source="day")
    balance = Money("balance_cents")
    amount_due = Money("due_cents")
    past_due = Money("past_due_cents")
    to_pay = DueSerializer(source="dues", many=True, help_text="What the customer is to pay themselves.")
    autopay = DebitSerializer(
        source="debits", many=True, help_text="`at_most` adds what is in `to_pay`, should it stay unpaid."
    )
    later_installments = DueSerializer(source="later", many=True)
    not_yet_asked = Money("unasked_cents")
    on_its_way = Money("pending_cents")
    shut_off_notices = WarningSerializer(source="warnings", many=True)


class OpenItemSerializer(serializers.Serializer):
    entry = serializers.IntegerField(source="debt.entry.id")
    kind = serializers.CharField(source="debt.entry.kind")
    service = serializers.IntegerField(source="debt.service_id", allow_null=True)
    address = serializers.CharField()
    supply = serializers.ChoiceField(SUPPLIES, source="debt.supply")
    statement = serializers.IntegerField(
        source="debt.statement_id", allow_null=True, help_text="The one that first asked for it."
    )
    due_on = serializers.DateField(allow_null=True, help_text="Null until a statement has asked for it.")
    unpaid = Money("debt.unpaid_cents")


class AccountStandingSerializer(StandingSerializer):
    open_items = serializers.SerializerMethodField()

    @extend_schema_field(OpenItemSerializer(many=True))
    def get_open_items(self, _: dues.Standing) -> Any:
        return OpenItemSerializer(self.context["open_items"], many=True).data
