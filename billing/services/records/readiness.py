"""What a new utility has still to set up, and what would spoil its paper."""

from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from django.conf import settings

from billing.models import Account, BillingCycle, Read, Statement, Utility
from billing.models.books import BookAccount
from tariffs.adopted import own_schedules


class Step(NamedTuple):
    name: str
    label: str
    is_done: bool


def setup_steps(utility: Utility) -> list[Step]:
    return [
        Step("utility", "Give the utility's name and remittance address", bool(utility.address.strip())),
        Step("rates", "Publish your rates", own_schedules().exists()),
        Step("accounts", "Import or open your accounts", Account.objects.exists()),
        Step("reads", "Enter or import meter reads", Read.objects.exists() or Statement.objects.exists()),
        Step("cycles", "Set up a billing cycle", BillingCycle.objects.exists()),
        Step("run", "Issue the first bills", Statement.objects.exists()),
        Step("books", "Give your ledger's account numbers", BookAccount.objects.exists()),
    ]


def printing_warnings(utility: Utility) -> list[str]:
    warnings = []
    if not utility.address.strip():
        warnings.append(
            "There is no remittance address, so the stub will not say where to send a check. "
            "An administrator gives it under Setup, in Utility settings."
        )
    if not _is_public(urlsplit(settings.SITE_URL).hostname or ""):
        warnings.append(
            f"What you print will send customers to {settings.SITE_URL}, which they cannot open from home. "
            "Ask whoever installed Ratesite to set SITE_URL to the site's public address."
        )
    return warnings


def _is_public(host: str) -> bool:
    try:
        return ip_address(host).is_global
    except ValueError:
        return "." in host and not host.endswith((".localhost", ".local"))
