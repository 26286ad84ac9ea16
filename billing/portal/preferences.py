"""The settings page, and the account's own phone and mailing address."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.portal.form_pages import save_form
from billing.portal.lookup import customer_page, visit_account
from billing.services.customers.preferences import set_details, set_preferences
from billing.web.contact_forms import AddressField, PhoneField


class PreferencesForm(forms.Form):
    delivery = forms.ChoiceField(
        label=_("How you get statements"),
        help_text=_("Either way, we tell you when a statement is ready."),
        choices=[("paperless", _("Online only (paperless)")), ("paper", _("Online and on paper"))],
        widget=forms.RadioSelect,
    )
    language = forms.ChoiceField(
        label=_("Language of statements and emails"), choices=settings.LANGUAGES, widget=forms.RadioSelect
    )


class DetailsForm(forms.Form):
    phone = PhoneField(_("Phone"), required=False)
    address = AddressField(_("Mailing address"), help_text=_("Statements and notices go here from now on."))

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        # What an earlier system left may not pass the checks, and need not hold up a change of the other.
        for name, field in self.fields.items():
            if self.is_bound and self.data.get(name, "").split() == self.initial[name].split():
                self.fields[name] = forms.CharField(label=field.label, required=False, widget=field.widget)


@customer_page
def preferences(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    chosen = {
        "delivery": "paperless" if visit.account.paperless else "paper",
        "language": visit.account.language,
    }
    form = PreferencesForm(visit.posted(), initial=chosen)

    def act(data: dict[str, Any]) -> str:
        paperless = data["delivery"] == "paperless"
        set_preferences(visit.account, paperless=paperless, language=data["language"], actor=visit.user)
        return gettext("Your preferences are saved.")

    if save_form(request, form, act):
        return redirect("portal:preferences", account)
    return visit.render("preferences", "preferences", form=form)


@customer_page
def details(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    stored = {"phone": visit.account.phone, "address": visit.account.address}
    form = DetailsForm(visit.posted(), initial=stored)

    def act(data: dict[str, Any]) -> str:
        given = {
            name: old if data[name].split() == old.split() else data[name] for name, old in stored.items()
        }
        set_details(visit.account, **given, actor=visit.user)
        return gettext("Your details are saved.")

    if save_form(request, form, act):
        return redirect("portal:preferences", account)
    return visit.render("details", "preferences", form=form)
