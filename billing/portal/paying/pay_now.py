"""Paying, with or without a login. These pages show an amount, and never a name or an address."""

from contextlib import suppress
from typing import NamedTuple

from allauth.core import ratelimit
from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import Account, Utility
from billing.models.collecting import Method, PaymentAttempt
from billing.money import to_cents
from billing.portal.lookup import accesses
from billing.portal.paying.forms import AmountForm, FindForm
from billing.services.collecting import checkout, guests
from billing.services.collecting.confirming import confirm
from billing.services.collecting.providers.base import Provider, ProviderError, ProviderRefusal
from billing.services.collecting.providers.choosing import current_provider
from billing.services.ledger.dues import Standing
from billing.services.ledger.on_the_way import scheduled_of
from billing.services.ledger.standing import standing_of


class Way(NamedTuple):
    method: str
    fee_cents: int
    total_cents: int


def required_provider() -> Provider:
    if not (provider := current_provider()):
        raise Http404
    return provider


def leading_to(provider: Provider, response: HttpResponse) -> HttpResponse:
    """Browsers hold a form's redirect to the policy too."""
    allowed = f"form-action 'self' {provider.origin}".strip()
    response["Content-Security-Policy"] = settings.CONTENT_SECURITY_POLICY.replace(
        "form-action 'self'", allowed
    )
    return response


def apology_for(error: ProviderError) -> str:
    """The provider's own words are for staff."""
    if isinstance(error, ProviderRefusal):
        return _(
            "A fault on our side stopped this, and nothing was charged. Our office has been told. "
            "Please try another way, or contact us."
        )
    return _("We could not reach our payment service, and nothing was charged. Please try again.")


@never_cache
def find(request: HttpRequest) -> HttpResponse:
    required_provider()
    form = FindForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        number = form.cleaned_data["number"]
        if not ratelimit.consume(request, action="find_account", key=number):
            form.add_error(None, _("Too many tries. Please wait an hour, or contact us."))
        elif account := guests.account_at(number, form.cleaned_data["zip_code"][:5]):
            return redirect("pay:code", guests.pay_code(account.pk))
        else:
            form.add_error(None, _("No account has that number and ZIP code. Please check your bill."))
    return render(request, "pay/find.html", {"form": form})


@never_cache
def pay(request: HttpRequest, code: str) -> HttpResponse:
    provider = required_provider()
    if not (account := guests.account_with_code(code)):
        return redirect("pay:find")
    is_own = request.user.is_authenticated and accesses(request).filter(account=account).exists()
    given = request.POST if request.method == "POST" else request.GET
    form = AmountForm(given if "amount" in given else None)
    error = ""
    if request.method == "POST" and form.is_valid():
        try:
            return redirect(_start(request, provider, account, to_cents(form.cleaned_data["amount"]), is_own))
        except ProviderError as fault:
            error = apology_for(fault)
        except Refused as refusal:
            error = str(refusal)
    utility = Utility.current()
    standing = standing_of(account.pk, timezone.localdate())
    # With nothing of their own to pay, a customer can still pay ahead of autopay or of a statement.
    offered = standing.to_pay_cents or standing.due_cents or standing.left_cents
    offered = max(offered, standing.to_reconnect_cents)
    cents = to_cents(form.cleaned_data["amount"]) if form.is_valid() else 0 if form.errors else offered
    fees = {method: checkout.fee_for(cents, method, utility) for method in Method.values}
    context = {
        "form": form,
        "error": error,
        "ending": account.number[-4:],
        "own_account": account if is_own else None,
        "standing": standing,
        "scheduled": scheduled_of(account.pk),
        "less_cents": _smaller_amount(standing, is_own=is_own),
        "cents": cents,
        "ways": [Way(method, fee, cents + fee) for method, fee in fees.items()],
    }
    return leading_to(provider, render(request, "pay/pay.html", context))


@never_cache
def receipt(request: HttpRequest, key: str) -> HttpResponse:
    attempt = get_object_or_404(PaymentAttempt, key=key, autopay=None)
    if request.method == "POST":
        if attempt.state in attempt.OPEN:
            with suppress(ProviderError):
                confirm(attempt, today=timezone.localdate())
        return redirect(f"{request.path}?checked")
    is_own = request.user.is_authenticated and accesses(request).filter(account=attempt.account_id).exists()
    context = {
        "attempt": attempt,
        "ending": attempt.account.number[-4:],
        "code": guests.pay_code(attempt.account_id),
        "is_own": is_own,
        "is_needless": attempt.state == attempt.State.VERIFYING
        and not checkout.left_to_pay(attempt.account_id),
        "check_now": "checked" not in request.GET,
    }
    return render(request, "pay/receipt.html", context)


def _smaller_amount(standing: Standing, *, is_own: bool) -> int:
    """Return what a notice asks for or what is due first, if that is not all."""
    amounts = [each.cents for each in standing.warnings if is_own or each.is_off]
    amounts += [due.cents for due in standing.dues]
    return amounts[0] if amounts and amounts[0] < standing.to_pay_cents else 0


def _start(request: HttpRequest, provider: Provider, account: Account, cents: int, is_own: bool) -> str:
    method = request.POST.get("method", "")
    fee = request.POST.get(f"fee_{method}", "")
    if method not in Method.values or not (fee.isdecimal() and len(fee) < 25):
        raise Refused(_("Choose how to pay."))
    # Thieves try stolen cards on pages that need no login.
    if not ratelimit.consume(request, action="start_payment", key=f"{account.pk}:{is_own}"):
        raise Refused(_("Too many tries. Please wait an hour, or contact us."))
    return checkout.start_payment(
        provider,
        account,
        cents=cents,
        method=method,
        fee_shown=int(fee),
        payer=actor(request) if is_own else None,
        today=timezone.localdate(),
        means_more="means_more" in request.POST,
    )
