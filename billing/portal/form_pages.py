"""What the portal's forms share."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest

from billing.errors import Refused
from billing.web.older_pages import guard_older_pages


def save_form(request: HttpRequest, form: forms.Form, act: Callable[[dict[str, Any]], str]) -> bool:
    """Call `act` with a valid form's data, and flash what it returns. A refusal becomes the form's error."""
    for sentence in guard_older_pages(form):
        form.add_error(None, sentence)
    if not form.is_valid():
        return False
    try:
        messages.success(request, act(form.cleaned_data))
    except Refused as refusal:
        form.add_error(None, str(refusal))
        return False
    return True


def press_button(request: HttpRequest, act: Callable[[], object], done: str) -> None:
    """Do what a lone button asks, and flash how it went."""
    try:
        act()
    except Refused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, done)
