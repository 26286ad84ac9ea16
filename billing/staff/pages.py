"""What the office's pages share: a form that calls a service."""

from collections.abc import Callable
from contextlib import nullcontext
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from billing.errors import Doubtful, Refused
from billing.services.common.actions import actions_done
from billing.staff.asking import is_confirmed, offer_confirmation
from billing.staff.fields import date_field
from billing.staff.terms import PREFIX
from billing.web.older_pages import CHECK_AGAIN, guard_older_pages
from tariffs.error_words import with_labels


def posted(request: HttpRequest) -> dict[str, Any]:
    """Binds a form on POST only: `MyForm(**posted(request))`."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}


def date_asked(request: HttpRequest, name: str) -> date | None:
    """A date in the query string, if it is one."""
    try:
        return date_field(name, required=False).clean(request.GET.get(name))
    except forms.ValidationError:
        return None


def attempt(
    request: HttpRequest,
    form: forms.BaseForm,
    act: Callable[[dict[str, Any]], str | None],
    *,
    is_atomic: bool = True,
) -> bool:
    """Calls `act` with a valid form's data, all or nothing, and flashes the message that it returns.

    A refusal becomes an error of the form, and a doubt also gets a box to confirm it. Work that commits
    in parts, or asks another server, is not `is_atomic`.
    """
    outdated = guard_older_pages(form)
    if not form.is_bound:
        return False
    if outdated:
        form.add_error(None, " ".join([*outdated, CHECK_AGAIN]))
    if not form.is_valid():
        _keep_confirmation(form)
        return False
    try:
        with transaction.atomic() if is_atomic else nullcontext(), actions_done() as done:
            message = act(form.cleaned_data)
    except Refused as refusal:
        form.add_error(None, _in_forms_words(form, str(refusal)))
        (offer_confirmation if isinstance(refusal, Doubtful) else _keep_confirmation)(form)
        return False
    if message:
        messages.success(request, message, extra_tags=f"{done[-1].pk}" if done else "")
    return True


def _in_forms_words(form: forms.BaseForm, refusal: str) -> str:
    """A service begins a cause with the name that a file's column has, and a page has a label for that."""
    name, colon, cause = refusal.partition(": ")
    field = next((each for each in (name, PREFIX + name) if colon and each in form.fields), None)
    return f"{form[field].label}: {cause}" if field else with_labels(refusal)


def _keep_confirmation(form: forms.BaseForm) -> None:
    if is_confirmed(form):
        offer_confirmation(form)


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    act: Callable[[dict[str, Any]], str | None],
    *,
    title: str,
    submit: str,
    back: str,
    then: Callable[[], str] | None = None,
    template: str = "staff/form.html",
    is_atomic: bool = True,
    **context: Any,
) -> HttpResponse:
    """Shows the form until `act` succeeds, then goes to `then()`, or else `back`, where Cancel leads.

    The plain template also shows an `intro` sentence and the `account` in hand.
    """
    if attempt(request, form, act, is_atomic=is_atomic):
        return redirect(then() if then else back)
    return render(
        request, template, {"form": form, "title": title, "submit": submit, "back": back, **context}
    )
