"""An account's people and phones, and turning their texts on and off."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Utility
from billing.portal.form_pages import press_button, save_form
from billing.portal.lookup import customer_page, visit_account
from billing.services.common.channels.senders import current_sender
from billing.services.customers import contacts
from billing.web.contact_forms import ContactForm

CODE = forms.TextInput({"inputmode": "numeric", "autocomplete": "one-time-code"})


class CodeForm(forms.Form):
    code = forms.CharField(label=gettext_lazy("The code from our text"), max_length=20, widget=CODE)


@customer_page
def people(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    form = ContactForm(visit.posted())
    added = []

    def act(data: dict[str, Any]) -> str:
        added.append(contacts.add_contact(visit.account, data["name"], data["phone"], actor=visit.user))
        return _("%(name)s is listed.") % {"name": added[0].name}

    if not save_form(request, form, act):
        return visit.render(
            "people", "preferences", form=form, contacts=visit.account.contacts.order_by("pk")
        )
    if not form.cleaned_data.get("wants_texts"):
        return redirect("portal:people", account)
    press_button(request, lambda: contacts.send_code(added[0], actor=visit.user), _("We have texted a code."))
    return redirect("portal:person", account, added[0].pk)


@customer_page
def person(request: HttpRequest, account: int, contact: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    found = get_object_or_404(visit.account.contacts, pk=contact)
    who = {"actor": visit.user}
    if "remove" in request.POST:
        press_button(request, lambda: contacts.remove_contact(found, **who), _("That person is removed."))
        return redirect("portal:people", account)
    if "stop" in request.POST:
        press_button(request, lambda: contacts.stop_texts(found, **who), _("Texts to that phone are off."))
        return redirect("portal:people", account)
    if "send" in request.POST:
        press_button(request, lambda: contacts.send_code(found, **who), _("We have texted a code."))
        return redirect("portal:person", account, contact)
    form = CodeForm(visit.posted())

    def act(data: dict[str, Any]) -> str:
        contacts.confirm_code(found, data["code"], **who)
        return _("Texts to that phone are on.")

    if save_form(request, form, act):
        return redirect("portal:people", account)
    utility = Utility.current()
    words = contacts.consent_words(utility) if current_sender(utility) else ""
    return visit.render("person", "preferences", form=form, contact=found, consent=words)
