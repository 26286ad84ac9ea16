"""What every operation adds to the OpenAPI schema: the token, the error shape and the idempotency key."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from billing.api.access import ANY_LOGIN, ANYONE
from billing.api.idempotency import HEADER


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = "billing.api.access.TokenAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "Made at /access/tokens/."}


class Cause(serializers.Serializer):
    code = serializers.CharField()
    message = serializers.CharField()

    def get_fields(self) -> dict[str, Any]:
        by_field = serializers.DictField(child=serializers.ListField(child=serializers.CharField()))
        return {**super().get_fields(), "fields": by_field}


class Error(serializers.Serializer):
    error = Cause()


class Schema(AutoSchema):
    view: Any

    def get_override_parameters(self) -> list[Any]:
        if not getattr(getattr(self.view, self.view.action), "takes_key", False):
            return []
        meaning = "Sent again within 7 days, the same request gets its first answer and does nothing."
        return [OpenApiParameter(HEADER, str, OpenApiParameter.HEADER, description=meaning)]

    def get_auth(self) -> list[Any]:
        return [{}] if self._needs() == ANYONE else super().get_auth()

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if not operation:
            return None
        content = {"application/json": {"schema": self.resolve_serializer(Error(), "response").ref}}
        operation["responses"]["4XX"] = {"description": "Refused; nothing was changed.", "content": content}
        if self._needs() not in (ANYONE, ANY_LOGIN):
            operation["description"] = f"{operation.get('description', '')} Needs `{self._needs()}`.".strip()
        return operation

    def _needs(self) -> str:
        return self.view.needs[self.view.action]
