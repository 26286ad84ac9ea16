from functools import cached_property
from typing import Any

import django_filters
from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.access import ANY_LOGIN, only_read
from billing.api.fields import Money, Strict, text, valid
from billing.api.idempotency import write
from billing.api.standing import AccountStandingSerializer
from billing.api.views import OwnRows
from billing.logins.actors import actor
from billing.models import Account, LedgerEntry
from billing.services.ledger.balances import open_items
from billing.services.ledger.standing import standing_of
from billing.services.records.accounts import CONTACT_FIELDS, change_contact, open_account
from billing.web.open_items import describe_items


class AccountSerializer(serializers.ModelSerializer):
    email = serializers.CharField(help_text="Empty if there is none.")
    city = serializers.CharField(
        source="postal_address.city", help_text="Of the mailing address; may be empty."
    )
    state = serializers.CharField(source="postal_address.state")
    zip_code = serializers.CharField(source="postal_address.zip_code")
    balance = Money("balance_cents")

    class Meta:
        model = Account
        fields = ["id", "number", *CONTACT_FIELDS, "city", "state", "zip_code", "balance"]
        read_only_fields = fields

    def to_representation(self, account: Account) -> dict[str, Any]:
        shown = super().to_representation(account)
        if account.pk in self._only_read:
            shown.update(dict.fromkeys(("address", "city", "state", "zip_code", "phone"), ""))
        return shown

    @cached_property
    def _only_read(self) -> set[int]:
        return only_read(self.context["request"]) if "request" in self.context else set()


class Contact(Strict, serializers.ModelSerializer):
    class Meta:
        model = Account
        fields = list(CONTACT_FIELDS)


class NewAccount(Contact):
    number = text(40, required=False, help_text="The next free number, unless given.")

    class Meta(Contact.Meta):
        fields = ["number", *CONTACT_FIELDS]


class AccountFilter(django_filters.FilterSet):
    number = django_filters.CharFilter()


class Accounts(OwnRows):
    queryset = Account.objects.all()
    serializer_class = AccountSerializer
    filterset_class = AccountFilter
    account_field = "pk"
    needs = {
        "list": ANY_LOGIN,
        "retrieve": ANY_LOGIN,
        "standing": ANY_LOGIN,
        "create": "correct_data",
        "partial_update": "serve_customers",
    }

    def get_queryset(self) -> QuerySet[Any]:
        sums = (
            LedgerEntry.objects.filter(account=OuterRef("pk"))
            .values("account")
            .annotate(cents=Sum("amount_cents"))
        )
        return super().get_queryset().annotate(balance_cents=Coalesce(Subquery(sums.values("cents")), 0))

    @extend_schema(responses=AccountStandingSerializer)
    @action(detail=True)
    def standing(self, request: Request, pk: str) -> Response:
        """What is owed and when, and whether the customer or autopay pays it."""
        account_id = self.get_object().pk
        context = {"open_items": describe_items(open_items(account_id))}
        return Response(
            AccountStandingSerializer(standing_of(account_id, timezone.localdate()), context=context).data
        )

    @extend_schema(request=NewAccount, responses={201: AccountSerializer})
    @write
    def create(self, request: Request) -> Response:
        return self.show(open_account(valid(NewAccount, request), actor=actor(request)).pk, 201)

    @extend_schema(request=Contact)
    @write
    def partial_update(self, request: Request, pk: str) -> Response:
        change_contact(self.get_object(), valid(Contact, request, partial=True), actor=actor(request))
        return self.show(int(pk))
