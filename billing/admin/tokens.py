from typing import Any

from django.contrib import admin
from django.db.models import QuerySet

from billing.admin.base import ReadOnlyAdmin
from billing.models.tokens import ApiToken
from billing.services.customers.tokens import revoke_token


@admin.register(ApiToken)
class TokenAdmin(ReadOnlyAdmin):
    list_display = ["name", "user", "created_at", "used_on", "expires_on", "revoked_at"]
    list_select_related = ["user"]
    list_filter = ["user__is_staff"]
    search_fields = ["name", "user__email"]
    actions = ["revoke"]

    @admin.action(description="Revoke", permissions=["revoke"])
    def revoke(self, request: Any, tokens: QuerySet[ApiToken]) -> None:
        for token in tokens:
            revoke_token(token, actor=request.user)

    def has_revoke_permission(self, request: Any) -> bool:
        return request.user.has_perm("billing.change_apitoken")
