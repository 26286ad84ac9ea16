from decimal import Decimal
from typing import Any

from rest_framework import serializers
from rest_framework.request import Request

from billing.api.listing import LARGEST_ID
from billing.money import dollars
from tariffs.date_limits import DATE_LIMITS

MOST_ROWS = 10_000


class Money(serializers.DecimalField):
    """Shows stored cents as dollars."""

    def __init__(self, source: str | None = None, *, allow_null: bool = False) -> None:
        super().__init__(
            max_digits=20, decimal_places=2, source=source, read_only=True, allow_null=allow_null
        )

    def to_representation(self, value: Any) -> str:
        return str(dollars(int(value)))


class Strict(serializers.Serializer):
    """Refuses a field that it does not know, which is most likely a misspelt one."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({name[:60]: ["Not a field."] for name in sorted(unknown)[:20]})
        return super().to_internal_value(data)


def valid(shape: type[serializers.Serializer], request: Request, **options: Any) -> dict[str, Any]:
    given = shape(data=request.data, **options)
    given.is_valid(raise_exception=True)
    return dict(given.validated_data)


def day(**options: Any) -> serializers.DateField:
    return serializers.DateField(validators=list(DATE_LIMITS), **options)


def figure(places: int = 4, **options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(15, places, min_value=Decimal(0), **options)


def identifier(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=LARGEST_ID, **options)


def text(longest: int, **options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=longest, **options)
