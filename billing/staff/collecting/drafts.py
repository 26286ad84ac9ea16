"""The files that go to the utility's bank, and those that come back."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from billing.errors import Refused
from billing.logins.actors import actor
from billing.metering.dates import spoken
from billing.models import Account, Utility
from billing.models.bank_files import BankFile
from billing.models.collecting import OWN_BANK
from billing.money import format_money
from billing.nacha import codes
from billing.nacha.days import banking_days_after
from billing.services.collecting import bank_drafts, bank_returns, mistaken_drafts
from billing.services.collecting.bank_numbers import accounts_unreadable
from billing.services.collecting.debits import accounts_held_back, accounts_not_told
from billing.services.recovery.restores import warning_of_missing_file
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm, date_field
from billing.staff.pages import attempt, form_page, posted
from billing.web.paging import paginate

DRAFT = "billing.adjust_balances"
UNMATCHED_SHOWN = 10
HELD_SHOWN = 20
# Those that cannot be read go on waiting after the rest have gone, and are then among these.
MOST_TRIED = 2000


class SettleForm(OfficeForm):
    settles_on = date_field("Settle on")


class ReturnsForm(OfficeForm):
    file = forms.FileField(label="The bank's NACHA file", error_messages={"empty": "The file is empty."})


@staff_can(DRAFT)
def index(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    next_day = banking_days_after(today, 1)
    form = SettleForm(**posted(request), initial={"settles_on": next_day})
    if not Utility.current().bank_holds_files:
        del form.fields["settles_on"]

    def act(data: dict[str, Any]) -> str:
        file = bank_drafts.make_bank_file(
            settles_on=data.get("settles_on"), today=today, actor=actor(request)
        )
        if not file:
            return "No drafts are due, so there is no file."
        if not file.debits:
            return "The file only tests new bank accounts, and takes no money. Send it to your bank."
        return f"Drafts of {format_money(file.total_cents)} are posted. Send the file to your bank."

    if attempt(request, form, act, is_atomic=False):
        return redirect("collecting:drafts")
    waiting = bank_drafts.accounts_waiting(next_day)
    page = paginate(request, BankFile.objects.defer("sealed_content").order_by("-pk"), size=20)
    context = {
        "title": "Bank drafts",
        "form": form,
        "next_day": next_day,
        "missing_file": warning_of_missing_file(),
        "waiting": len(waiting),
        "held_back": accounts_held_back(waiting, next_day)[:HELD_SHOWN],
        "unreadable": Account.objects.filter(pk__among=accounts_unreadable(waiting[:MOST_TRIED]))[
            :HELD_SHOWN
        ],
        "not_told": accounts_not_told(OWN_BANK, next_day)[:HELD_SHOWN],
        "mistaken": BankFile.objects.filter(pk__in=mistaken_drafts.awaiting_staff().values("file"))
        .defer("sealed_content")
        .order_by("pk"),
        "page": page,
        "files": [(file, bank_drafts.warning_about(file, today)) for file in page.rows],
    }
    return render(request, "staff/collecting/drafts.html", context)


@staff_can(DRAFT)
def mistakes(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(BankFile.objects.defer("sealed_content"), pk=pk)
    entries = mistaken_drafts.awaiting_staff().filter(file=file)
    unpaid = entries.filter(return_code__in=codes.MISTAKES)
    counts = unpaid.values_list("return_code").annotate(Count("pk")).order_by("return_code")

    def act(data: dict[str, Any]) -> str:
        has_unpaid = unpaid.exists()
        mistaken_drafts.release(file, actor=actor(request))
        return "What is still owed goes into the next file." if has_unpaid else "It is noted."

    return form_page(
        request,
        OfficeForm(**posted(request)),
        act,
        title="Drafts that came back by mistake",
        intro=f"From the file of {format_money(file.total_cents)} for {spoken(file.settles_on)}.",
        submit="It is fixed: send them again" if counts else "I have dealt with this",
        back=reverse("collecting:drafts"),
        template="staff/collecting/mistakes.html",
        causes=[(codes.cause_of(code), count) for code, count in counts],
        duplicates=entries.filter(was_sent_twice=True).count(),
        not_returned=file.entries.filter(was_sent_twice=False, attempt__isnull=False).count(),
        page=paginate(request, entries.select_related("autopay__account", "attempt").order_by("pk")),
    )


@staff_can(DRAFT)
@require_POST
def download(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(BankFile, pk=pk)
    try:
        content = bank_drafts.hand_out(file, actor=actor(request))
    except Refused as refusal:
        messages.error(request, str(refusal))
        return redirect("collecting:drafts")
    return HttpResponse(
        content, "text/plain", headers={"Content-Disposition": f'attachment; filename="{file}"'}
    )


@staff_can(DRAFT)
def returns(request: HttpRequest) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        content = data["file"].read(bank_returns.MOST_BYTES + 1)
        outcome = bank_returns.import_returns(content, today=timezone.localdate(), actor=actor(request))
        if outcome.unmatched:
            listed = " ".join(outcome.unmatched[:UNMATCHED_SHOWN])
            messages.warning(request, f"{len(outcome.unmatched):,} not recorded: {listed}")
        return str(outcome)

    return form_page(
        request,
        ReturnsForm(**posted(request)),
        act,
        title="Import returns",
        submit="Import",
        intro="Returned drafts are undone and their customers told. The file itself is not kept.",
        back=reverse("collecting:drafts"),
    )
