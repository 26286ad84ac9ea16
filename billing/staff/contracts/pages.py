from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from billing.models import Correction, Service
from billing.models.requests import CustomerRequest
from billing.staff.corrections import correction_page


def service_form_page(
    request: HttpRequest,
    service: Service,
    form: forms.BaseForm,
    change: Callable[[dict[str, Any]], Correction | None],
    **page: Any,
) -> HttpResponse:
    back = reverse("contracts:service", args=[service.pk])
    return correction_page(request, form, change, back=back, account=service.account, **page)


def request_behind(request: HttpRequest, service: Service) -> CustomerRequest | None:
    """The customer's report that a form starts from, if the link named one."""
    number = request.GET.get("request", "")
    return service.requests.filter(pk=number).first() if number.isdecimal() and len(number) < 19 else None
