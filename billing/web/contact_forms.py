"""Forms for phones, addresses and times away, which customers and staff share."""

from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.models import Account, Service, Utility
from billing.models.absences import Absence
from billing.money import format_money, to_cents
from billing.phones import read_phone, shown_phone
from billing.services.common.channels.senders import current_sender
from billing.services.customers.contacts import consent_words
from billing.services.meters import usage
from billing.services.orders import absences
from tariffs.date_limits import date_picker


class PhoneField(forms.CharField):
    """Gives the number as people write it."""

    def __init__(self, label: Any, **options: Any) -> None:
        widget = forms.TextInput({"type": "tel", "autocomplete": "tel"})
        super().__init__(label=label, max_length=40, widget=widget, **options)

    def clean(self, value: Any) -> str:
        typed = super().clean(value)
        if typed and not read_phone(typed):
            raise forms.ValidationError(_("Give a phone number with its area code."))
        return shown_phone(typed)


class AddressField(forms.CharField):
    def __init__(self, label: Any, **options: Any) -> None:
        widget = forms.Textarea({"rows": 3, "autocomplete": "street-address"})
        super().__init__(label=label, max_length=300, widget=widget, **options)

    def to_python(self, value: Any) -> str:
        lines = (" ".join(line.split()) for line in (super().to_python(value) or "").splitlines())
        return "\n".join(filter(None, lines))

    def validate(self, value: str) -> None:
        super().validate(value)
        if value and not any(mark in value for mark in ",\n") and not value[-5:].isdecimal():
            raise forms.ValidationError(_("Give the whole address: street, city, state and ZIP code."))


class ContactForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100)
    phone = PhoneField(_("Phone"))
    wants_texts = forms.BooleanField(label=_("Send texts to this phone"), required=False)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        utility = Utility.current()
        self.fields["wants_texts"].help_text = consent_words(utility)
        if not current_sender(utility):
            del self.fields["wants_texts"]


class AwayForm(forms.Form):
    service = forms.ChoiceField(label=_("Address"))
    start = date_picker(_("The day that you leave"))
    end = date_picker(_("The day that you are back"))
    tells_of_flow = forms.BooleanField(label=_("Tell me if any water runs while I am away"), required=False)
    address = AddressField(_("Where to mail statements meanwhile"), required=False)
    every_year = forms.BooleanField(label=_("I am away on these dates every year"), required=False)
    turns_off = forms.BooleanField(label=_("Turn the water off, and back on"), required=False)
    pauses_trash = forms.BooleanField(label=_("Pause trash pickup and its charges"), required=False)

    def __init__(self, account: Account, today: date, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._today = today
        self.places = _places_of(account)
        choices = [(key, each.address or each.number) for key, each in self.places.items()]
        self.fields["service"] = forms.ChoiceField(label=_("Address"), choices=choices)
        if len(choices) == 1:
            self.fields["service"].widget = forms.HiddenInput()
            self.fields["service"].initial = choices[0][0]
        self._offer(Utility.current(), today)

    def absence(self) -> Absence:
        given = dict(self.cleaned_data)
        service = self.places[given.pop("service")]
        return Absence(service=service, **given)

    def _offer(self, utility: Utility, today: date) -> None:
        """Keep what some place can have. With many places, a refusal says which cannot."""
        places = list(self.places.values())[:5]
        offered = {
            "tells_of_flow": any(usage.has_recent_days(place, today) for place in places),
            "turns_off": utility.offers_turn_off and any(absences.water_at(each).exists() for each in places),
            "pauses_trash": utility.offers_trash_pause
            and any(absences.trash_at(each).exists() for each in places),
        }
        least = _("This time only, for %(days)s days or more.") % {"days": utility.least_days_away}
        off = [least, _("Fixed charges go on.")]
        if offered["turns_off"] and (fee := absences.turn_off_fee()):
            off.append(_("There is a fee of %(amount)s.") % {"amount": format_money(to_cents(fee.amount))})
        self.fields["turns_off"].help_text = " ".join(map(str, off))
        self.fields["pauses_trash"].help_text = least
        for name in (name for name, is_offered in offered.items() if not is_offered):
            del self.fields[name]

    def clean(self) -> None:
        given = self.cleaned_data
        place = self.places.get(given.get("service", ""))
        if place and given.get("tells_of_flow") and not usage.has_recent_days(place, self._today):
            self.add_error("tells_of_flow", _("The meter at this address does not report each day."))


def _places_of(account: Account) -> dict[str, Service]:
    """Return one service for each place, the first with a meter if there is one, by its id."""
    running = account.services.filter(end=None).order_by("pk")
    first: dict[int, Service] = {}
    for service in [*running.with_own_meter(), *running]:
        first.setdefault(service.premises_id or -service.pk, service)
    return {str(service.pk): service for service in first.values()}
