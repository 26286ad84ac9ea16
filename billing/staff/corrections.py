"""A form page for changing data behind bills, which leads on to the rebill that the change calls for."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from billing.models import Correction
from billing.staff.pages import form_page
from billing.web.permissions import can


def correction_page(
    request: HttpRequest,
    form: forms.BaseForm,
    change: Callable[[dict[str, Any]], Correction | None],
    *,
    done: str,
    back: str,
    **page: Any,
) -> HttpResponse:
    destination = back

    def act(data: dict[str, Any]) -> str:
        nonlocal destination
        if not (correction := change(data)):
            return done
        if not can(request, "billing.rebill"):
            return f"{done} The issued bills that it touches are listed for a billing clerk to rebill."
        destination = reverse("staff:correction", args=[correction.pk])
        return f"{done} It touches issued bills; they stay as they are until you confirm below."

    return form_page(request, form, act, back=back, then=lambda: destination, **page)
