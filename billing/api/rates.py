"""Tariffs and quotes, open to anyone."""

from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils.translation import get_language
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.access import ANYONE
from billing.api.fields import Strict, day, text, valid
from billing.api.views import Rows
from billing.web.permissions import USE_OFFICE, can
from tariffs.catalog import published_versions
from tariffs.engine import price
from tariffs.models import Schedule, TariffVersion
from tariffs.quoting import quote_as_json


class VersionSerializer(serializers.ModelSerializer):
    definition = serializers.DictField(help_text="Inputs, tables, formulas and charges, as in a tariff file.")

    class Meta:
        model = TariffVersion
        fields = ["effective_from", "source", "definition"]


class TariffSerializer(serializers.ModelSerializer):
    versions = VersionSerializer(many=True)

    class Meta:
        model = Schedule
        fields = ["code", "name", "description", "versions"]


def schedules_for(request: Request) -> QuerySet[Schedule]:
    published = TariffVersion.objects.filter(status=TariffVersion.Status.PUBLISHED)
    schedules = Schedule.objects.filter(pk__in=published.values("schedule")).prefetch_related(
        Prefetch("versions", published)
    )
    return schedules if can(request, USE_OFFICE) else schedules.filter(public=True)


class Tariffs(Rows):
    queryset = Schedule.objects.none()
    serializer_class = TariffSerializer
    lookup_field = "code"
    lookup_value_regex = "[-A-Za-z0-9_]{1,100}"
    needs = {"list": ANYONE, "retrieve": ANYONE}

    def get_queryset(self) -> QuerySet[Any]:
        return schedules_for(self.request)


class QuoteAsked(Strict):
    schedule = text(100)
    start = day()
    end = day()
    inputs = serializers.DictField()


class QuotedLine(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        names = ("label", "quantity", "unit", "price", "amount", "explanation")
        return {name: serializers.CharField() for name in names}


class Quote(serializers.Serializer):
    total = serializers.CharField()
    lines = QuotedLine(many=True)


class Quotes(viewsets.ViewSet):
    needs = {"create": ANYONE}

    @extend_schema(request=QuoteAsked, responses={200: Quote})
    def create(self, request: Request) -> Response:
        """Prices a bill exactly as a run would, and stores nothing."""
        asked = valid(QuoteAsked, request)
        key = schedules_for(request).filter(code=asked.pop("schedule")).values_list("pk", flat=True).first()
        if not key:
            raise exceptions.ValidationError({"schedule": "No published tariff has this code."})
        return Response(
            quote_as_json(price(published_versions()[key], **asked, language=get_language() or "en"))
        )
