"""What a member of staff may do, on any page or route."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest

USE_OFFICE = "billing.use_office"


def can(request: HttpRequest, permission: str) -> bool:
    user = request.user
    return user.is_staff and user.has_perms([USE_OFFICE, permission])


def require(request: HttpRequest, permission: str) -> None:
    if not can(request, permission):
        raise PermissionDenied("Your role does not allow this.")
