from typing import Any

from django.db.models import QuerySet
from rest_framework import viewsets
from rest_framework.response import Response

from billing.api.access import ANY_LOGIN, visible


class Rows(viewsets.ReadOnlyModelViewSet):
    lookup_value_regex = "[0-9]{1,18}"
    needs: dict[str, str] = {}

    def show(self, pk: int, status: int = 200) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=pk)).data, status)


class OwnRows(Rows):
    # Another customer's row is "not found", exactly as if it did not exist.
    account_field = "account"
    needs = {"list": ANY_LOGIN, "retrieve": ANY_LOGIN}

    def get_queryset(self) -> QuerySet[Any]:
        return visible(self.request, super().get_queryset(), self.account_field)
