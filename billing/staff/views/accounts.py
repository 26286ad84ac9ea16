"""The account page, and the full lists behind its summaries."""

from itertools import groupby
from typing import Any

from django import forms
from django.db.models import F, Prefetch, QuerySet, Sum, Window
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.models import Account, Bill, LedgerEntry
from billing.services.common.mailing_addresses import seasonal_addresses
from billing.services.ledger.standing import standing_of
from billing.services.past_due.situations import situations_today
from billing.services.programs.budgets import budget_of
from billing.services.programs.deposits import deposit_of
from billing.services.records import accounts
from billing.staff import account_parts as parts
from billing.staff.access import staff_can
from billing.staff.addresses import add_town_fields, address_given
from billing.staff.fields import OfficeForm
from billing.staff.pages import attempt, form_page, posted
from billing.staff.summaries import summarise_services
from billing.web.paging import paginate
from billing.web.statements import last_statement

RECENT_ENTRIES = 10
SERVICES_A_PAGE = 6
ALERTS_A_PAGE = 5


class NoteForm(OfficeForm):
    text = forms.CharField(label="Add a note", max_length=5000, widget=forms.Textarea({"rows": 2}))


class ContactForm(forms.ModelForm):
    class Meta:
        model = Account
        fields = accounts.CONTACT_FIELDS
        labels = {"paperless": "Send statements by email only"}

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        add_town_fields(self, "address", self.instance.address)

    def clean(self) -> None:
        self.cleaned_data["address"] = address_given(self, "address")
        without_address = self.cleaned_data.get("email") == "" and not self.instance.accesses.exists()
        if self.cleaned_data.get("paperless") and without_address:
            self.add_error("email", "Statements by email need an address.")


@staff_can("billing.use_office", to_post="billing.serve_customers")
def account(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account.ever, pk=pk)
    if account.undone:
        return redirect("staff:account_history", pk)
    form, today = NoteForm(**posted(request)), timezone.localdate()

    def add_note(data: dict[str, Any]) -> str:
        accounts.add_note(account, data["text"], actor=actor(request))
        return "The note was added."

    if attempt(request, form, add_note):
        return redirect("staff:account", pk)
    services = account.services.select_related("schedule", "cycle", "pressure_zone", "tax_jurisdiction")
    page = paginate(
        request, services.order_by(F("end").desc(nulls_first=True), "premises", "pk"), size=SERVICES_A_PAGE
    )
    summaries = summarise_services(page.rows, today)
    context = {
        "title": account.name,
        "account": account,
        "form": form,
        "standing": standing_of(pk, today),
        "last_bill_id": parts.last_metered_bill.first(pk),
        "situations": paginate(request, situations_today(pk, today), size=ALERTS_A_PAGE, name="places"),
        "orders": paginate(request, parts.open_orders(pk), size=ALERTS_A_PAGE, name="orders"),
        "budget": budget_of(pk),
        "deposit": deposit_of(pk),
        "leaks": paginate(request, parts.running_leaks(pk), size=ALERTS_A_PAGE, name="leaks"),
        "last_statement": last_statement.first(pk),
        "page": page,
        "places": [list(group) for _, group in groupby(summaries, lambda each: each.service.premises_id)],
        "away_address": seasonal_addresses([pk], timezone.localdate()).get(pk),
        "mails_to_service": any(service.address == account.address for service in page.rows),
        "exceptions": parts.open_exceptions(pk),
        "stale_ids": parts.stale_bill_ids(pk),
        "entries": _entries(pk)[:RECENT_ENTRIES],
        "notes": parts.recent_notes(pk),
        "events": parts.recent_events(pk),
        "owned": parts.owned_places(pk),
        "logins": parts.logins(pk),
    }
    return render(request, "staff/account.html", context)


@staff_can("billing.use_office")
def listing(request: HttpRequest, pk: int, part: str) -> HttpResponse:
    account = get_object_or_404(Account.ever, pk=pk)
    rows = {"bills": _bills, "ledger": _entries, "notes": parts.notes, "history": parts.events}[part](pk)
    page = paginate(request, rows)
    context = {
        "title": part.capitalize(),
        "account": account,
        "part": part,
        "page": page,
        "stale_ids": parts.stale_bill_ids(pk) if part in ("bills", "ledger") else (),
    }
    return render(request, "staff/account_list.html", context)


@staff_can("billing.serve_customers")
def contact(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    form = ContactForm(**posted(request), instance=Account.objects.get(pk=pk))

    def save(data: dict[str, Any]) -> str:
        accounts.change_contact(account, data, actor=actor(request))
        return "The contact details were saved."

    return form_page(
        request,
        form,
        save,
        title="Contact details",
        intro="Statements already issued keep the name and address that they were sent to.",
        submit="Save",
        back=reverse("staff:account", args=[pk]),
        account=account,
    )


def _bills(account_id: int) -> QuerySet[Any]:
    bills = Bill.objects.filter(statement__account=account_id).exclude(status=Bill.Status.REVERSAL)
    return bills.select_related("statement", "service", "schedule").order_by("-end", "-pk")


def _entries(account_id: int) -> QuerySet[Any]:
    reversals = Prefetch("reversals", LedgerEntry.objects.only("reverses", "kind"))
    own = LedgerEntry.objects.filter(account=account_id)
    entries = own.annotate(balance_cents=Window(Sum("amount_cents"), order_by="pk"))
    bills = Prefetch("bill", Bill.objects.select_related("schedule").defer("snapshot"))
    return entries.prefetch_related(reversals, bills).order_by("-pk")
