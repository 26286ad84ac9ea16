"""Bills, statements and the ledger."""

from typing import Any

import django_filters
from django.db.models import Prefetch
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import negotiation, serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from billing.api.access import ANY_LOGIN, only_read
from billing.api.fields import Money
from billing.api.listing import IdFilter
from billing.api.standing import StandingSerializer
from billing.api.views import OwnRows
from billing.models import Bill, BillLine, LedgerEntry, Statement
from billing.services.ledger.kept import standing_on
from billing.web.statements import pdf_response


class LineSerializer(serializers.ModelSerializer):
    amount = Money("amount_cents")

    class Meta:
        model = BillLine
        fields = ["code", "label", "quantity", "unit", "price", "amount", "explanation"]


class BillSerializer(serializers.ModelSerializer):
    account = serializers.IntegerField(source="service.account_id")
    total = Money("total_cents")
    lines = LineSerializer(many=True)

    class Meta:
        model = Bill
        fields = [
            *("id", "number", "account", "service", "statement", "start", "end", "status", "total"),
            *("usage", "usage_unit", "estimated", "final", "replaces", "reverses", "lines"),
        ]


class BillFilter(django_filters.FilterSet):
    account = IdFilter("statement__account")
    service = IdFilter("service")
    status = django_filters.ChoiceFilter(choices=Bill.Status.choices)
    ends_from = django_filters.DateFilter("end", "gte")
    ends_before = django_filters.DateFilter("end", "lt")


class Bills(OwnRows):
    queryset = Bill.objects.select_related("service").prefetch_related("lines").defer("snapshot")
    serializer_class = BillSerializer
    filterset_class = BillFilter
    account_field = "statement__account"


class StatementSerializer(serializers.ModelSerializer):
    previous_balance = Money("previous_cents")
    payments = Money("payments_cents")
    adjustments = Money("adjustments_cents")
    charges = Money("charges_cents")
    amount_due = Money("due_cents")
    standing = serializers.SerializerMethodField(help_text="Each amount and date that it gave.")

    class Meta:
        model = Statement
        fields = [
            *("id", "number", "account", "run", "issued_on", "due_on", "previous_balance", "payments"),
            *("adjustments", "charges", "amount_due", "reason", "bills", "standing"),
        ]

    @extend_schema_field(StandingSerializer)
    def get_standing(self, statement: Statement) -> Any:
        return StandingSerializer(standing_on(statement)).data


class StatementFilter(django_filters.FilterSet):
    account = IdFilter("account")
    run = IdFilter("run")
    issued_from = django_filters.DateFilter("issued_on", "gte")
    issued_before = django_filters.DateFilter("issued_on", "lt")


class AnyAccept(negotiation.DefaultContentNegotiation):
    """A caller who asks for a PDF still gets errors as JSON."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class Statements(OwnRows):
    queryset = Statement.objects.in_force().prefetch_related(
        Prefetch("bills", Bill.objects.only("statement"))
    )
    serializer_class = StatementSerializer
    filterset_class = StatementFilter
    needs = {**OwnRows.needs, "pdf": ANY_LOGIN}

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True, content_negotiation_class=AnyAccept)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        """In the account's language."""
        statement = self.get_object()
        return pdf_response(
            statement, statement.account.language, for_reader=statement.account_id in only_read(request)
        )


class EntrySerializer(serializers.ModelSerializer):
    amount = Money("amount_cents")

    class Meta:
        model = LedgerEntry
        fields = ["id", "account", "kind", "amount", "posted_on", "due_on", "bill", "reverses", "method"]


class EntryFilter(django_filters.FilterSet):
    account = IdFilter("account")
    kind = django_filters.ChoiceFilter(choices=LedgerEntry.Kind.choices)
    posted_from = django_filters.DateFilter("posted_on", "gte")
    posted_before = django_filters.DateFilter("posted_on", "lt")


class Ledger(OwnRows):
    """A positive amount is owed by the customer."""

    queryset = LedgerEntry.objects.all()
    serializer_class = EntrySerializer
    filterset_class = EntryFilter
