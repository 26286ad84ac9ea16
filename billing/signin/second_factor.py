"""Staff go nowhere until their session has shown a second factor, however it was opened."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_added, authenticator_used
from django.conf import settings
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from billing.logins.models import User
from billing.models import Utility

# Holds the id of the authenticator app, so that replacing the app voids what other sessions showed.
SESSION_KEY = "second_factor"
ALWAYS_OPEN = {"account_logout", "portal:logo", "portal:theme", "portal:favicon", "portal:language"}


def is_required_of(user: User) -> bool:
    privileged = user.is_staff or user.is_superuser
    return privileged and settings.STAFF_NEED_SECOND_FACTOR and not Utility.current().is_demo


class SecondFactorMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_: Any) -> HttpResponse | None:
        page = request.resolver_match.view_name if request.resolver_match else ""
        if page in ALWAYS_OPEN or not request.user.is_authenticated or not is_required_of(request.user):
            return None
        app = _authenticator_app(request.user)
        if app is None:
            steps = ["mfa_activate_totp", "account_reauthenticate"]
        elif request.session.get(SESSION_KEY) != app:
            steps = ["mfa_reauthenticate"]
        else:
            return None
        if page in steps:
            return None
        return redirect(f"{reverse(steps[0])}?{urlencode({'next': request.get_full_path()})}")


@receiver([authenticator_used, authenticator_added])
def _note_in_session(request: HttpRequest, user: User, authenticator: Authenticator, **_: Any) -> None:
    request.session[SESSION_KEY] = _authenticator_app(user)


def _authenticator_app(user: User) -> int | None:
    apps = Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP)
    return apps.values_list("pk", flat=True).first()
