"""Paying without a login. A guest learns the amount due and nothing else."""

from django.conf import settings
from django.urls import reverse
from django.utils.crypto import constant_time_compare, salted_hmac

from billing.models import Account, Utility
from billing.services.collecting.providers.choosing import takes_payments


def pay_code(account_id: int) -> str:
    signature = salted_hmac("pay code", str(account_id), algorithm="sha256").hexdigest()
    return f"{account_id}-{signature[:20]}"


def pay_path(account_id: int, utility: Utility) -> str:
    """Our own page if we take payments; else the utility's link, which may be empty."""
    return (
        reverse("pay:code", args=[pay_code(account_id)]) if takes_payments(utility) else utility.payment_url
    )


def pay_link(account_id: int, utility: Utility) -> str:
    return (settings.SITE_URL if takes_payments(utility) else "") + pay_path(account_id, utility)


def account_with_code(code: str) -> Account | None:
    digits = code.partition("-")[0]
    if not (digits.isdecimal() and len(digits) < 19 and constant_time_compare(code, pay_code(int(digits)))):
        return None
    return Account.objects.filter(pk=int(digits)).first()


def account_at(number: str, zip_code: str) -> Account | None:
    """The ZIP code may be that of the mailing address, or of a place that the account is served at."""
    account = Account.objects.filter(number=number).first()
    if not account:
        return None
    addresses = [account.address, *account.services.values_list("address", flat=True)[:100]]
    endings = (address.split()[-1] for address in addresses if address.split())
    return account if zip_code in {ending.partition("-")[0] for ending in endings} else None
