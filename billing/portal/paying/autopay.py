"""A customer starts, changes and stops autopay."""

from contextlib import suppress

from allauth.core import ratelimit
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_post_parameters

from billing.errors import Refused
from billing.models import Utility
from billing.models.collecting import Autopay
from billing.money import dollars, to_cents
from billing.portal.lookup import Visit, customer_page, visit_account
from billing.portal.paying.forms import BankAutopayForm, CardAutopayForm
from billing.portal.paying.pay_now import apology_for, leading_to, required_provider
from billing.services.collecting import enrolling
from billing.services.collecting.providers.base import ProviderError
from billing.services.collecting.providers.choosing import takes_payments
from billing.services.ledger.standing import standing_of
from billing.services.money.fees import usual_return_fee
from billing.web.money_fields import CapForm


@customer_page
def overview(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    today = timezone.localdate()
    waiting = (
        visit.account.autopays.filter(status=Autopay.Status.WAITING, once_cents=None).order_by("pk").last()
    )
    if "check" in request.POST:
        visit.require_owner()
        if waiting:
            with suppress(ProviderError):
                enrolling.confirm_card(waiting, today=today)
        return redirect(f"{request.path}?checked")
    form = CapForm(visit.posted(), initial=_current_cap(visit))
    if "stop" in request.POST:
        enrolling.stop_autopay(visit.account, today=today, actor=visit.user)
        messages.success(request, _("Autopay is off. Please pay your bills yourself from now on."))
        return redirect("portal:autopay", account)
    if form.is_valid():
        try:
            enrolling.change_cap(visit.account, form.cleaned_data["cap"], actor=visit.user)
            messages.success(request, _("Your limit is saved."))
            return redirect("portal:autopay", account)
        except Refused as refusal:
            form.add_error(None, str(refusal))
    autopay = enrolling.autopay_of(visit.account)
    return visit.render(
        "autopay",
        "preferences",
        form=form,
        autopay=autopay,
        standing=standing_of(account, today),
        waiting=waiting,
        already_sent=enrolling.debits_already_sent(account, today),
        check_now="checked" not in request.GET,
        takes_cards=takes_payments(Utility.current()),
    )


@sensitive_post_parameters()
@customer_page
def by_bank(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    utility = Utility.current()
    if not utility.drafts_from_banks:
        raise Http404
    today = timezone.localdate()
    fee_cents = to_cents(usual_return_fee())
    words = enrolling.authorization_words(utility, fee_cents)
    form = BankAutopayForm(visit.posted(), initial={"holder": visit.account.name, **_current_cap(visit)})
    if form.is_valid():
        given = form.cleaned_data
        sec_code = enrolling.BUSINESS if given["is_business"] else enrolling.ONLINE
        draft = enrolling.Draft(
            form.bank(),
            given["holder"],
            sec_code,
            words,
            today,
            given["cap"],
            is_online=True,
            return_fee_cents=fee_cents,
        )
        try:
            _count_try(visit)
            enrolling.enroll_bank(visit.account, draft, today=today, actor=visit.user)
            return redirect("portal:autopay", account)
        except Refused as refusal:
            form.add_error(None, str(refusal))
    return visit.render("autopay_form", "preferences", form=form, words=words)


@customer_page
def by_card(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    provider = required_provider()
    form = CardAutopayForm(visit.posted(), initial=_current_cap(visit))
    if form.is_valid():
        cap = form.cleaned_data["cap"]
        try:
            _count_try(visit)
            return redirect(
                enrolling.start_card(
                    provider, visit.account, cap_cents=cap, today=timezone.localdate(), user=visit.user
                )
            )
        except ProviderError as error:
            form.add_error(None, apology_for(error))
        except Refused as refusal:
            form.add_error(None, str(refusal))
    words = enrolling.authorization_words(Utility.current())
    return leading_to(
        provider, visit.render("autopay_form", "preferences", form=form, words=words, by_card=True)
    )


def _current_cap(visit: Visit) -> dict[str, object]:
    autopay = enrolling.autopay_of(visit.account)
    return {"cap": dollars(autopay.cap_cents)} if autopay and autopay.cap_cents else {}


def _count_try(visit: Visit) -> None:
    if not ratelimit.consume(visit.request, action="start_autopay"):
        raise Refused(_("Too many tries. Please wait an hour, or contact us."))
