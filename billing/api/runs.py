"""Runs and rebills."""

from typing import Any

import django_filters
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import exceptions, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.fields import Money, Strict, day, identifier, text, valid
from billing.api.idempotency import write
from billing.api.views import Rows
from billing.logins.actors import actor
from billing.models import Account, BillingCycle, Correction, Run
from billing.services.issuing import declining, rebilling, runs


class ProgressSerializer(serializers.Serializer):
    status = serializers.ChoiceField(["running", "finished", "failed"])
    accounts = serializers.IntegerField()
    accounts_done = serializers.IntegerField()
    bills = serializers.IntegerField()
    total = Money("total_cents")
    held = serializers.IntegerField()


class RunSerializer(serializers.ModelSerializer):
    cycle = serializers.CharField(source="cycle.name", allow_null=True)
    progress = serializers.SerializerMethodField()

    class Meta:
        model = Run
        fields = [
            "id",
            "mode",
            "through",
            "cycle",
            "estimate",
            "reason",
            "started_at",
            "finished_at",
            "progress",
        ]

    @extend_schema_field(ProgressSerializer)
    def get_progress(self, run: Run) -> Any:
        return ProgressSerializer(runs.progress_of(run)).data


class NewRun(Strict):
    through = day(help_text="Every unbilled period that ends by this date.")
    cycle = text(60, required=False, help_text="A billing cycle's name; all accounts unless given.")
    preview = serializers.BooleanField(default=False)
    estimate = serializers.BooleanField(default=False)


class RunFilter(django_filters.FilterSet):
    mode = django_filters.ChoiceFilter(choices=Run.Mode.choices)


class Runs(Rows):
    queryset = Run.objects.select_related("cycle")
    serializer_class = RunSerializer
    filterset_class = RunFilter
    needs = dict.fromkeys(("list", "retrieve", "create", "resume"), "run_billing")

    @extend_schema(request=NewRun, responses={202: RunSerializer})
    @write
    def create(self, request: Request) -> Response:
        data, today = valid(NewRun, request), timezone.localdate()
        if data["through"] > today:
            raise exceptions.ValidationError({"through": "Give today or an earlier date."})
        if "cycle" in data:
            data["cycle"] = BillingCycle.objects.filter(name=data["cycle"]).first()
            if not data["cycle"]:
                raise exceptions.ValidationError({"cycle": "No cycle has this name."})
        return self.show(runs.start_run(**data, today=today, actor=actor(request)).pk, 202)

    @extend_schema(request=None, responses={202: RunSerializer})
    @action(["post"], detail=True)
    @write
    def resume(self, request: Request, pk: str) -> Response:
        run = self.get_object()
        if not run.finished_at:
            runs.resume_run(run, actor=actor(request))
        return self.show(run.pk, 202)


class AccountRebill(Strict):
    account = identifier()
    since = day(help_text="Bills that cover this day or a later one.")
    reason = text(500, help_text="The customer reads it.")
    preview = serializers.BooleanField(default=False)
    expect = text(64, required=False, help_text="A preview's fingerprint, to confirm exactly that.")
    decline = serializers.BooleanField(default=False, help_text="Leave the bills as they are, for good.")


class StaleRebill(Strict):
    reason = text(500)
    correction = identifier(required=False, help_text="Only what this correction touched.")


class ChangeSerializer(serializers.Serializer):
    service = serializers.IntegerField(source="service_id")
    start = serializers.DateField()
    end = serializers.DateField()
    old_total = Money("old_cents")
    new_total = Money("new_cents")


class OtherEntrySerializer(serializers.Serializer):
    kind = serializers.CharField()
    amount = Money("amount_cents")
    memo = serializers.CharField()


class KeptSerializer(serializers.Serializer):
    bill = serializers.IntegerField(source="bill.pk")
    cause = serializers.CharField()


class RebillSerializer(serializers.Serializer):
    changes = ChangeSerializer(many=True)
    difference = Money("difference_cents")
    entries = OtherEntrySerializer(
        many=True, help_text="Leak credits, late charges and write-offs that follow."
    )
    balance_change = Money("balance_change_cents")
    kept = KeptSerializer(many=True, help_text="Bills that are declined, or beyond a limit.")
    fingerprint = serializers.CharField()
    held = serializers.SerializerMethodField(help_text="Why some services could not be rebilled.")

    def get_held(self, done: rebilling.Rebill) -> list[str]:
        return [hold.message for _, hold in done.holds]


class Rebills(viewsets.ViewSet):
    needs = {"create": "rebill", "stale": "rebill"}

    @extend_schema(request=AccountRebill, responses={200: RebillSerializer})
    @write
    def create(self, request: Request) -> Response:
        """Rebills one account at once. Only bills that come out different are reissued."""
        data = valid(AccountRebill, request)
        account = get_object_or_404(Account, pk=data.pop("account"))
        scope = rebilling.account_scope(account.pk, data.pop("since"))
        if data.pop("decline") and not data["preview"]:
            details = {"reason": data["reason"], "expect": data.pop("expect", None)}
            declining.decline_rebill(scope, **details, today=timezone.localdate(), actor=actor(request))
            data["preview"] = True
        return Response(
            RebillSerializer(
                rebilling.rebill(scope, **data, today=timezone.localdate(), actor=actor(request))
            ).data
        )

    @extend_schema(request=StaleRebill, responses={202: RunSerializer})
    @action(["post"], detail=False)
    @write
    def stale(self, request: Request) -> Response:
        """Rebills stale bills in a run, to be followed at /runs/."""
        data = valid(StaleRebill, request)
        if "correction" in data:
            data["correction"] = get_object_or_404(Correction, pk=data["correction"])
        return Response(
            RunSerializer(
                runs.start_rebill_run(**data, today=timezone.localdate(), actor=actor(request))
            ).data,
            202,
        )
