"""An owner says that they will be away, or are back."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from billing.models.absences import Absence
from billing.portal.form_pages import press_button, save_form
from billing.portal.lookup import customer_page, visit_account
from billing.services.orders.absences import absences_of, come_back, go_away, turn_off_fee
from billing.web.contact_forms import AwayForm


@customer_page
def away(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    today = timezone.localdate()
    form = AwayForm(visit.account, today, visit.posted())

    def act(data: dict[str, Any]) -> str:
        go_away(form.absence(), today=today, actor=visit.user)
        return _("Your time away is saved.")

    if save_form(request, form, act):
        return redirect("portal:away", account)
    absences = absences_of(account, today)
    return visit.render("away", "preferences", form=form, absences=absences, fee=turn_off_fee(), today=today)


@customer_page
@require_POST
def back(request: HttpRequest, account: int, absence: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    found = get_object_or_404(Absence, pk=absence, service__account=account)
    today = timezone.localdate()
    press_button(
        request, lambda: come_back(found, today=today, actor=visit.user), _("Your time away is ended.")
    )
    return redirect("portal:away", account)
