"""An owner schedules a payment for a later day, or pays several accounts at once."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from allauth.core import ratelimit
from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import Account, Utility
from billing.models.collecting import Autopay, Method
from billing.portal.form_pages import press_button
from billing.portal.lookup import customer_page, owned_ids, visit_account
from billing.portal.paying.forms import AgreeForm, BankPaymentForm, SharesForm
from billing.portal.paying.pay_now import apology_for, leading_to, required_provider
from billing.services.collecting import enrolling, scheduling
from billing.services.collecting.checkout import fee_for
from billing.services.collecting.providers.base import ProviderError
from billing.services.collecting.providers.choosing import current_provider
from billing.services.collecting.scheduling import Payer, Share
from billing.services.ledger.on_the_way import scheduled_of
from billing.services.ledger.standing import standings_of

MOST_ACCOUNTS = 200


class Line(NamedTuple):
    share: Share
    fee_cents: int
    words: str
    is_late: bool


@sensitive_post_parameters()
@customer_page
def schedule(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    context = {
        "title": _("Schedule a payment"),
        "visit": visit,
        "account": visit.account,
        "section": "home",
        "scheduled": scheduled_of(account),
    }
    return _page(request, [visit.account], context)


@sensitive_post_parameters()
@customer_page
def pay_several(request: HttpRequest) -> HttpResponse:
    accounts = list(Account.objects.filter(pk__in=owned_ids(request)).order_by("number"))
    return _page(request, accounts, {"title": _("Pay several at once")})


@customer_page
def payments(request: HttpRequest, key: str) -> HttpResponse:
    """Show how the payments that were set up together stand."""
    group = Autopay.objects.filter(group_key=key, once_cents__isnull=False, account__in=owned_ids(request))
    if not (found := list(group.select_related("account").prefetch_related("attempts").order_by("pk"))):
        raise Http404
    if request.method == "POST":
        with suppress(ProviderError):
            enrolling.confirm_card(found[0], today=timezone.localdate())
        return redirect(f"{request.path}?checked")
    rows = [(each, max(each.attempts.all(), key=lambda attempt: attempt.pk, default=None)) for each in found]
    context = {"rows": rows, "first": found[0], "check_now": "checked" not in request.GET}
    return render(request, "portal/payments.html", {**context, "today": timezone.localdate()})


@customer_page
@require_POST
def cancel(request: HttpRequest, account: int, payment: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    found = get_object_or_404(visit.account.autopays, pk=payment, once_cents__isnull=False)
    today = timezone.localdate()
    done = _("That payment is canceled.")
    press_button(request, lambda: scheduling.cancel_payment(found, today=today, actor=visit.user), done)
    return redirect("portal:account", account)


def _page(request: HttpRequest, accounts: Sequence[Account], context: dict[str, object]) -> HttpResponse:
    """The amounts and the day are chosen by a link's query, and the next page agrees to them."""
    utility = Utility.current()
    today = timezone.localdate()
    methods = [*[Method.CARD] * bool(current_provider()), *[Method.BANK] * utility.drafts_from_banks]
    if not methods:
        raise Http404
    standings = standings_of([each.pk for each in accounts], today)
    left = scheduling.left_to_schedule(standings)
    owing = [each for each in accounts if left[each.pk]][:MOST_ACCOUNTS]
    shares = SharesForm(
        owing, standings, left, methods, today, request.GET if "method" in request.GET else None
    )
    if not shares.is_valid():
        return render(request, "portal/schedule.html", {**context, "form": shares})
    method = shares.cleaned_data["method"]
    day = shares.cleaned_data["day"]
    lines = [
        Line(
            share,
            fee_for(share.cents, method, utility),
            scheduling.words_for(share, method, day, utility),
            day > today and any(due.day < day for due in standings[share.account.pk].dues),
        )
        for share in shares.shares()
    ]
    total = sum(line.share.cents + line.fee_cents for line in lines)
    kind = AgreeForm if method == Method.CARD else BankPaymentForm
    form = kind(request.POST or None, initial={"expect_cents": total, "holder": owing[0].name})
    if form.is_valid():
        try:
            if form.cleaned_data["expect_cents"] != total:
                raise Refused(_("The fee has changed. Please check the new total."))
            return _set_up(request, form, shares.shares(), day, today)
        except ProviderError as error:
            form.add_error(None, apology_for(error))
        except Refused as refusal:
            form.add_error(None, str(refusal))
    context = {**context, "form": form, "lines": lines, "total_cents": total, "day": day, "method": method}
    response = render(request, "portal/schedule_agree.html", context)
    return leading_to(required_provider(), response) if method == Method.CARD else response


def _set_up(
    request: HttpRequest, form: forms.Form, shares: Sequence[Share], day: date, today: date
) -> HttpResponse:
    if not ratelimit.consume(request, action="start_autopay"):
        raise Refused(_("Too many tries. Please wait an hour, or contact us."))
    user = actor(request)
    if not isinstance(form, BankPaymentForm):
        return redirect(scheduling.schedule_by_card(required_provider(), shares, day, today=today, user=user))
    payer = Payer(form.bank(), form.cleaned_data["holder"], form.cleaned_data["is_business"])
    return redirect(
        "portal:payments", scheduling.schedule_by_bank(shares, day, payer, today=today, user=user)
    )
