"""What customers can set themselves, for those who phone or come in: people, texts and times away."""

from typing import Any

from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import Account, Utility
from billing.models.absences import Absence
from billing.models.contacts import TextConsent
from billing.models.outbox import Delivery
from billing.services.collecting.scheduling import cancel_payment
from billing.services.common.channels.senders import current_sender
from billing.services.customers import contacts
from billing.services.ledger.on_the_way import scheduled_of
from billing.services.orders import absences
from billing.staff.access import staff_can
from billing.staff.pages import form_page, posted
from billing.web.contact_forms import AwayForm, ContactForm

SHOWN = 30
CODE_SENT = "We texted the phone. Texts begin when they reply YES."


@staff_can("billing.serve_customers")
def overview(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    if request.method == "POST":
        try:
            messages.success(request, _press(request, account))
        except Refused as refusal:
            messages.error(request, str(refusal))
        return redirect("staff:reaching", pk)
    phones = account.text_consents.values("phone")
    steps = TextConsent.objects.filter(Q(account=account) | Q(account=None, phone__in=phones))
    sent = Delivery.objects.filter(mail__account=account).exclude(channel=Delivery.Channel.PORTAL)
    today = timezone.localdate()
    context = {
        "title": "People, texts and time away",
        "account": account,
        "today": today,
        "has_texts": current_sender(Utility.current()) is not None,
        "contacts": account.contacts.order_by("pk"),
        "absences": absences.absences_of(pk, today),
        "scheduled": scheduled_of(pk),
        "consents": steps.select_related("recorded_by").order_by("-pk")[:SHOWN],
        "deliveries": sent.select_related("mail").order_by("-pk")[:SHOWN],
    }
    return render(request, "staff/reaching.html", context)


@staff_can("billing.serve_customers")
def add_person(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: dict[str, Any]) -> str:
        contact = contacts.add_contact(account, data["name"], data["phone"], actor=actor(request))
        if not data.get("wants_texts"):
            return f"{contact.name} is listed."
        contacts.send_code(contact, actor=actor(request))
        return CODE_SENT

    back = reverse("staff:reaching", args=[pk])
    form = ContactForm(**posted(request))
    return form_page(
        request, form, act, title="Add a person", submit="Add", back=back, account=account, is_atomic=False
    )


@staff_can("billing.serve_customers")
def add_absence(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()
    form = AwayForm(account, today, **posted(request))

    def act(data: dict[str, Any]) -> str:
        absences.go_away(form.absence(), today=today, actor=actor(request))
        return "The time away is recorded."

    back = reverse("staff:reaching", args=[pk])
    intro = "Ask the customer these questions."
    return form_page(
        request, form, act, title="Time away", submit="Save", back=back, account=account, intro=intro
    )


def _press(request: HttpRequest, account: Account) -> str:
    """Do what the button asks. Its value has the action and the row's id."""
    action, _, key = request.POST.get("do", "").partition(":")
    if not key.isdecimal() or len(key) > 18:
        raise Refused("Nothing was chosen.")
    today = timezone.localdate()
    user = actor(request)
    if action == "back":
        absences.come_back(
            get_object_or_404(Absence, pk=key, service__account=account), today=today, actor=user
        )
        return "The time away is ended."
    if action == "cancel":
        cancel_payment(
            get_object_or_404(account.autopays, pk=key, once_cents__isnull=False), today=today, actor=user
        )
        return "The payment is canceled."
    contact = get_object_or_404(account.contacts, pk=key)
    if action == "text":
        contacts.send_code(contact, actor=user)
        return CODE_SENT
    if action == "remove":
        contacts.remove_contact(contact, actor=user)
        return f"{contact.name} is removed."
    contacts.stop_texts(contact, actor=user)
    return "Texts to that phone are off."
