"""Asking for service at an address, with or without a login."""

from allauth.core import ratelimit
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from billing.errors import Refused
from billing.models import Account, AccountAccess
from billing.models.requests import StartRequest
from billing.portal.lookup import accesses
from billing.services.orders.starting import ask_to_start
from billing.web.contact_forms import PhoneField
from tariffs.date_limits import date_picker


class StartForm(forms.Form):
    address = forms.CharField(label=_("Address that you are moving to"), max_length=300)
    start = date_picker(_("Your first day"))
    name = forms.CharField(
        label=_("Your name"), max_length=200, widget=forms.TextInput({"autocomplete": "name"})
    )
    phone = PhoneField(_("Phone"))
    email = forms.EmailField(
        label=_("Email"), max_length=254, widget=forms.EmailInput({"autocomplete": "email"})
    )
    message = forms.CharField(
        label=_("Note"), max_length=2000, required=False, widget=forms.Textarea({"rows": 2})
    )


@never_cache
def start(request: HttpRequest) -> HttpResponse:
    account = _own_account(request)
    initial = {name: getattr(account, name) for name in ("name", "phone", "email")} if account else {}
    form = StartForm(request.POST or None, initial=initial)
    if form.is_valid():
        try:
            if not ratelimit.consume(request, action="start_service"):
                raise Refused(str(_("Too many tries. Please wait an hour, or contact us.")))
            asked = StartRequest(**form.cleaned_data, account=account, language=get_language() or "en")
            asked = ask_to_start(asked, today=timezone.localdate())
        except Refused as refusal:
            form.add_error(None, str(refusal))
        else:
            thanks = _(
                "We have your request, and will be in touch before that day. "
                "Your reference number is %(number)s."
            )
            messages.success(request, thanks % {"number": asked.number})
            return redirect("portal:home")
    return render(request, "portal/start.html", {"form": form})


def _own_account(request: HttpRequest) -> Account | None:
    asked = request.GET.get("account", "")
    if not request.user.is_authenticated or not asked.isdecimal() or len(asked) > 18:
        return None
    access = accesses(request).filter(account=int(asked), role=AccountAccess.Role.OWNER).first()
    return access.account if access else None
