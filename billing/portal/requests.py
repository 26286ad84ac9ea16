from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from billing.errors import Refused
from billing.models.alerts import LeakAlert
from billing.models.requests import CustomerRequest
from billing.portal.lookup import Visit, customer_page, visit_account
from billing.portal.request_forms import FORMS, LeakForm
from billing.services.customers.requests import submit_request, withdraw_request


@customer_page
def request_list(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    made = (
        CustomerRequest.objects.readable(with_hardship=visit.can_write)
        .filter(account=account)
        .select_related("bill", "meter")
        .order_by("-pk")
    )
    page = Paginator(made.none() if visit.is_reader else made, 20).get_page(request.GET.get("page"))
    kinds = [(kind, form.icon, form.title, form.intro) for kind, form in FORMS.items()]
    return visit.render("requests", "requests", page=page, kinds=kinds)


@customer_page
def new_request(request: HttpRequest, account: int, kind: str) -> HttpResponse:
    visit, today = visit_account(request, account), timezone.localdate()
    visit.require_owner()
    if kind not in FORMS:
        raise Http404
    posted = request.POST if request.method == "POST" else None
    form = FORMS[kind](visit.account, today, posted, initial=_filled_in(visit))
    if form.is_valid():
        service, details = form.request_details()
        try:
            made = submit_request(service, kind, actor=visit.user, today=today, **details)
        except Refused as refusal:
            form.add_error(None, str(refusal))
        else:
            thanks = _("We have your request %(number)s, and will email you our answer.")
            messages.success(request, thanks % {"number": made.number})
            return redirect("portal:requests", account)
    return visit.render("request_form", "requests", form=form, kind=kind)


@customer_page
@require_POST
def withdraw(request: HttpRequest, account: int, customer_request: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    try:
        withdraw_request(get_object_or_404(visit.account.requests, pk=customer_request), actor=visit.user)
    except Refused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, _("Your request is withdrawn."))
    return redirect("portal:requests", account)


def _filled_in(visit: Visit) -> dict[str, object]:
    """Start from the bill or the leak alert that the link names."""
    asked = visit.request.GET.get("alert", "")
    alerts = LeakAlert.objects.filter(service__account=visit.account)
    alert = alerts.filter(pk=asked).first() if asked.isdecimal() and len(asked) < 19 else None
    return LeakForm.filled_in_from(alert) if alert else {"subject": visit.request.GET.get("about")}
