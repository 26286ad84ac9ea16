"""Who is calling, and what they may do: the same accounts and roles as on the pages."""

from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from rest_framework import authentication, exceptions, permissions
from rest_framework.request import Request

from billing.logins.actors import actor
from billing.logins.models import User
from billing.models import AccountAccess
from billing.services.customers.tokens import use_token
from billing.signin.second_factor import is_required_of
from billing.web.permissions import USE_OFFICE, can

ANYONE, ANY_LOGIN = "anyone", "any login"


class TokenAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Any] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if not scheme:
            return None
        token = use_token(secret.strip(), timezone.localdate()) if scheme.lower() == "bearer" else None
        if not token:
            raise exceptions.AuthenticationFailed(
                "The token is unknown, expired or revoked. Send “Bearer TOKEN”."
            )
        # As when a customer's login is later made staff.
        if not token.second_factor and is_required_of(token.user):
            raise exceptions.AuthenticationFailed(
                "This token was made without a second factor. Make a new one."
            )
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class HasRole(permissions.BasePermission):
    """Each view lists what each of its actions `needs`. An action that it does not list is refused."""

    message = "Your role does not allow this."

    def has_permission(self, request: Request, view: Any) -> bool:
        if view.action is None:
            return True  # No action has this method, so the answer is 405.
        needed = view.needs.get(view.action)
        if needed in (ANYONE, ANY_LOGIN):
            return needed == ANYONE or request.user.is_authenticated
        return needed is not None and can(request, f"billing.{needed}")


def visible(request: Request, rows: QuerySet[Any], account: str) -> QuerySet[Any]:
    """Staff see every row; a customer, those whose `account` is one of theirs."""
    if not request.user.is_authenticated:
        return rows.none()
    if can(request, USE_OFFICE):
        return rows
    return rows.filter(
        **{f"{account}__in": AccountAccess.objects.filter(user=actor(request)).values("account")}
    )


def only_read(request: Request) -> set[int]:
    """Return the accounts that were shared with this customer, whose owners' details are not for them."""
    if can(request, USE_OFFICE):
        return set()
    shared = AccountAccess.objects.filter(user=actor(request), role=AccountAccess.Role.VIEWER)
    return set(shared.values_list("account", flat=True))
