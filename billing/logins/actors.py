from typing import cast

from django.http import HttpRequest

from billing.logins.models import User


def actor(request: HttpRequest) -> User:
    """The login behind a request that a guard has already admitted."""
    return cast(User, request.user)
