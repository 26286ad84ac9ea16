"""What we have written to an account, and the channels that its owner chooses."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from billing.models import Utility
from billing.models.contacts import Contact
from billing.portal.form_pages import save_form
from billing.portal.lookup import customer_page, visit_account
from billing.services.common.channels.portal import messages_of
from billing.services.common.channels.senders import current_sender
from billing.services.common.channels.topics import EMAIL, LETTER, STATEMENTS, TEXT, TOPICS, Topic
from billing.services.customers.preferences import choices_of, set_choices


class ChannelsForm(forms.Form):
    def __init__(self, *args: Any, has_texts: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        self._has_texts = has_texts
        for topic in TOPICS:
            offered = [(EMAIL, _("Email")), *[(TEXT, _("Text"))] * has_texts]
            offered += [(LETTER, _("Letter"))] * topic.offers_letter
            self.fields[topic.key] = forms.MultipleChoiceField(
                label=str(topic.label),
                choices=offered,
                widget=forms.CheckboxSelectMultiple,
                help_text=_advice(topic),
                error_messages={"required": _("Choose at least one way.")},
            )
            kept = [name for name in self.initial[topic.key] if name in dict(offered)]
            self.initial[topic.key] = kept or [EMAIL]

    def channels(self) -> dict[str, list[str]]:
        """A choice that was not offered is not a choice against texts."""
        chosen = {
            topic.key: {*self.cleaned_data[topic.key], *[EMAIL] * topic.needs_email} for topic in TOPICS
        }
        return {key: sorted(names if self._has_texts else {*names, TEXT}) for key, names in chosen.items()}


def _advice(topic: Topic) -> str:
    if topic.needs_email:
        return _("These always come by email too.")
    return _("With autopay, these always come by email too.") if topic is STATEMENTS else ""


@customer_page
def channels(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    choices = choices_of(visit.account)
    has_texts = current_sender(Utility.current()) is not None
    initial = {topic.key: topic.chosen(choices.channels) for topic in TOPICS}
    form = ChannelsForm(visit.posted(), has_texts=has_texts, initial=initial)

    def act(data: dict[str, Any]) -> str:
        set_choices(
            visit.account, channels=form.channels(), reminder_days=choices.reminder_days, actor=visit.user
        )
        return _("Your preferences are saved.")

    if save_form(request, form, act):
        return redirect("portal:channels", account)
    phones = visit.account.contacts.filter(texts=Contact.Texts.ON).order_by("pk")
    return visit.render("channels", "preferences", form=form, has_texts=has_texts, phones=phones)


@customer_page
def message_list(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    page = Paginator(messages_of(account), 20).get_page(request.GET.get("page"))
    return visit.render("messages", "preferences", page=page)
