"""Reads and payments in bulk. One bad row refuses the batch, and each is named by its place."""

from typing import Any

from django.db.models import Model
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.fields import MOST_ROWS, Strict, day, figure, text, valid
from billing.api.idempotency import write
from billing.logins.actors import actor
from billing.models import Account, Meter
from billing.services.common import audit
from billing.services.common.outcomes import Recorded
from billing.services.meters.reads import NewRead, record_reads
from billing.services.money.payments import NewPayment, record_payments


class ReadRow(Strict):
    meter = text(60, help_text="The meter's number.")
    date = day()
    reading = figure()
    demand = figure(required=False)
    closes_period = serializers.BooleanField(
        required=False, help_text="Unless given, a read ends a bill if it is not a check read."
    )


class ReadBatch(Strict):
    reads = serializers.ListField(child=ReadRow(), min_length=1, max_length=MOST_ROWS)
    correct = serializers.BooleanField(default=False, help_text="Replace stored reads that differ.")


class PaymentRow(Strict):
    account = text(40, help_text="The account's number.")
    amount = figure(2)
    paid_on = day()
    reference = text(100, help_text="The same account, reference, amount and date is recorded once.")
    confirmed = serializers.BooleanField(
        required=False, help_text="Record it though it looks like a duplicate."
    )
    method = text(30, required=False)
    for_deposit = serializers.BooleanField(required=False, help_text="It pays the unpaid deposit first.")


class PaymentBatch(Strict):
    payments = serializers.ListField(child=PaymentRow(), min_length=1, max_length=MOST_ROWS)


class Outcome(serializers.Serializer):
    added = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    corrected = serializers.IntegerField()
    correction = serializers.IntegerField(
        source="correction.pk", allow_null=True, help_text="Set if issued bills are now stale."
    )


class Reads(viewsets.ViewSet):
    needs = {"create": "correct_data"}

    @extend_schema(request=ReadBatch, responses={200: Outcome})
    @write
    def create(self, request: Request) -> Response:
        batch, today = valid(ReadBatch, request), timezone.localdate()
        rows = batch["reads"]
        _refuse(
            "reads",
            [(at, "The date is in the future.") for at, row in enumerate(rows) if row["date"] > today],
        )
        reads = [NewRead(pk, **row) for pk, row in _found(Meter, "reads", "meter", rows)]
        return _answer(request, "reads", record_reads(reads, correct=batch["correct"], actor=actor(request)))


class Payments(viewsets.ViewSet):
    needs = {"create": "take_payments"}

    @extend_schema(request=PaymentBatch, responses={200: Outcome})
    @write
    def create(self, request: Request) -> Response:
        rows = valid(PaymentBatch, request)["payments"]
        payments = [NewPayment(pk, **row) for pk, row in _found(Account, "payments", "account", rows)]
        return _answer(
            request, "payments", record_payments(payments, today=timezone.localdate(), actor=actor(request))
        )


def _found(
    model: type[Model], batch: str, field: str, rows: list[dict[str, Any]]
) -> list[tuple[int, dict[str, Any]]]:
    numbers = [row.pop(field) for row in rows]
    ids = dict(model._default_manager.filter(number__in=set(numbers)).values_list("number", "pk"))
    _refuse(batch, [(at, f"No {field} has the number {n}.") for at, n in enumerate(numbers) if n not in ids])
    return [(ids[number], row) for number, row in zip(numbers, rows, strict=True)]


def _refuse(batch: str, causes: list[tuple[int, str]]) -> None:
    if causes:
        raise exceptions.ValidationError({f"{batch}.{at}": cause for at, cause in causes})


def _answer(request: Request, batch: str, outcome: Recorded) -> Response:
    _refuse(batch, outcome.refused)
    if outcome.added or outcome.corrected:
        description = f"Sent {batch} by the API: {outcome.added:,} added, {outcome.corrected:,} corrected."
        audit.record(f"{batch}.sent", description, actor=actor(request))
    return Response(Outcome(outcome).data)
