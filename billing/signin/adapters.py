"""Fits django-allauth to a utility: its name on mail, and staff sent to the billing office."""

import logging
from smtplib import SMTPRecipientsRefused
from types import SimpleNamespace
from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.models import EmailAddress
from allauth.mfa.adapter import DefaultMFAAdapter
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from billing.logins.models import User
from billing.models import Utility
from billing.services.common.task_records import MAIL_SERVER, describe_error, note_failure, note_success
from billing.services.common.waiting import only_if_free
from billing.services.customers.logins import free_address

logger = logging.getLogger(__name__)
# The page that follows says as much.
UNSAID = {
    f"account/messages/{name}.txt" for name in ("logged_in", "email_confirmation_sent", "login_code_sent")
}


class AccountAdapter(DefaultAccountAdapter):
    def pre_login(self, request: HttpRequest, user: User, **options: Any) -> HttpResponse | None:
        # Signing up always records an address, so a login without one was made by an administrator.
        if not EmailAddress.objects.filter(user=user).exists():
            EmailAddress.objects.get_or_create(
                user=user, email=user.email, defaults={"verified": True, "primary": True}
            )
        return super().pre_login(request, user, **options)

    def confirm_email(self, request: HttpRequest, email_address: EmailAddress) -> bool:
        if not free_address(email_address.email, for_user=email_address.user):
            messages.error(request, _("Another login already has that email address."))
            return False
        return bool(super().confirm_email(request, email_address))

    def get_login_redirect_url(self, request: HttpRequest) -> str:
        if not request.user.is_staff:
            return super().get_login_redirect_url(request)
        return "/staff/" if request.user.has_perm("billing.use_office") else "/admin/"

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # The library counts for each Host header, which the caller chooses.
        return credentials.get("email", credentials.get("username", "")).lower()

    def add_message(self, request: HttpRequest, level: int, *args: Any, **options: Any) -> None:
        if not (args and args[0] in UNSAID):
            super().add_message(request, level, *args, **options)

    def format_email_subject(self, subject: str) -> str:
        return " ".join(f"{Utility.current().name}: {subject}".split())

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> bool:
        """Sends at once, since someone is waiting for the link. Returns whether the mail went."""
        links = {name: self.on_site(url) for name, url in context.items() if name.endswith("_url") and url}
        site = SimpleNamespace(name=Utility.current().name, domain=self.on_site("/"))
        try:
            super().send_mail(template_prefix, email, {**context, **links, "current_site": site})
        except OSError as error:  # SMTP's errors among them
            if not isinstance(error, SMTPRecipientsRefused):
                note_failure(MAIL_SERVER, describe_error(error))
            logger.exception("Could not send %s.", template_prefix)
            messages.error(self.request, _("We could not send the email. Please try again in a few minutes."))
            return False
        with only_if_free():
            note_success(MAIL_SERVER)
        return True

    def on_site(self, url: str) -> str:
        """A link for a mail. It leads to SITE_URL whatever host the request named."""
        path = urlsplit(url)._replace(scheme="", netloc="").geturl()
        return self.request.build_absolute_uri(path) if settings.SITE_IS_LOCAL else settings.SITE_URL + path


class SecondFactorAdapter(DefaultMFAAdapter):
    def get_totp_issuer(self) -> str:
        return Utility.current().name
