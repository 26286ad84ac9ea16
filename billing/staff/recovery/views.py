"""Leads staff through what happened between a backup and its restore."""

from typing import Any

from django.contrib import messages
from django.db.models import Count, Q, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from billing.errors import Refused
from billing.logins.actors import actor
from billing.metering.dates import spoken
from billing.models import Account, LedgerEntry
from billing.models.bank_files import BankFile
from billing.models.collecting import OWN_BANK
from billing.models.recovery import FoundPayment, Recovery, latest_recovery
from billing.money import format_money
from billing.services.cashier.payers import find_payer
from billing.services.collecting.faults import Occasion, open_faults
from billing.services.collecting.providers.choosing import current_provider
from billing.services.common.naming import spoken_moment
from billing.services.recovery import found_drafts, found_payments, provider_payments, restores, sent_files
from billing.staff.access import staff_can
from billing.staff.asking import ask_first
from billing.staff.fields import ReasonForm
from billing.staff.pages import form_page, posted
from billing.staff.recovery.forms import AccountForm, FinishForm, SentFileForm
from billing.web.paging import paginate

RECOVER = "billing.adjust_balances"
TO_DO_SHOWN = 50


@staff_can(RECOVER)
def index(request: HttpRequest) -> HttpResponse:
    context: dict[str, Any] = {"title": "After a restore"}
    if latest := latest_recovery():
        credited = latest.found.exclude(attempt=None)
        is_lately = Q(made_at__gte=latest.backup_made_at.replace(second=0, microsecond=0))
        files = BankFile.objects.filter(is_lately | Q(downloaded_at=None), made_at__lt=latest.restored_at)
        context.update(
            latest=latest,
            backup_made=spoken_moment(latest.backup_made_at),
            provider=current_provider(),
            is_provider_unasked=restores.is_provider_unasked(latest),
            online=credited.exclude(provider=OWN_BANK).aggregate(
                count=Count("pk"), cents=Sum("cents", default=0)
            ),
            files=files.defer("sealed_content").order_by("made_at"),
            missing_file=restores.warning_of_missing_file(),
            to_do=found_payments.still_to_do().select_related("account").order_by("pk")[:TO_DO_SHOWN],
            page=paginate(request, credited.select_related("account", "attempt").order_by("made_on", "pk")),
        )
    return render(request, "staff/recovery/index.html", context)


@staff_can(RECOVER)
@require_POST
def ask(request: HttpRequest) -> HttpResponse:
    try:
        _ask_provider(_latest())
    except Refused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, "Stripe has answered.")
    return redirect("recovery:index")


@staff_can(RECOVER)
def bank_file(request: HttpRequest) -> HttpResponse:
    recovery = _latest()

    def act(data: dict[str, Any]) -> str:
        sent = sent_files.read_sent_file(data["file"].read(sent_files.MOST_BYTES + 1))
        is_known = sent_files.is_recorded(sent)
        before = found_payments.still_to_do().count()
        sent_files.record_sent_file(sent, recovery, today=timezone.localdate(), actor=actor(request))
        if (new := found_payments.still_to_do().count() - before) > 0:
            messages.warning(request, f"New under “To look into”: {new:,}.")
        return f"This file was recorded already: {sent}." if is_known else f"Recorded {sent}."

    return form_page(
        request,
        SentFileForm(**posted(request)),
        act,
        title="Upload a file of drafts",
        intro="Its drafts are posted as of their own day, so that none is repeated. Take the oldest first.",
        submit="Upload",
        back=reverse("recovery:index"),
    )


@staff_can(RECOVER)
def credit(request: HttpRequest, pk: int) -> HttpResponse:
    found = _to_credit(pk)
    form = AccountForm(**posted(request), initial={"account": found.account and found.account.number})

    def act(data: dict[str, Any]) -> str:
        account = find_payer(data["account"]).account
        if account.pk > found.recovery.last_account_id:
            ask_first(form, [f"{account.name} got this number after the restore. Is that who paid?"])
        _post(found, account)
        return f"Credited {format_money(found.cents)} to {account.name}."

    return form_page(
        request,
        form,
        act,
        is_atomic=False,
        title="Credit this payment",
        intro=f"{_about(found)} If its account was opened after the backup, open that again first.",
        submit="Credit it",
        back=reverse("recovery:index"),
    )


@staff_can(RECOVER)
@require_POST
def match(request: HttpRequest, pk: int) -> HttpResponse:
    """Take a payment that was entered by hand for this one."""
    found = _to_credit(pk)
    try:
        if not found.account or not (keyed := found_payments.keyed_by_hand(found, found.account)):
            raise Refused("The payment that was entered by hand no longer stands.")
        _post(found, found.account, keyed)
    except Refused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, "They count as one payment.")
    return redirect("recovery:index")


@staff_can(RECOVER)
def dismiss(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(found_payments.still_to_do(), pk=pk)
    return form_page(
        request,
        ReasonForm(**posted(request)),
        lambda data: found_payments.dismiss(found, reason=data["reason"], actor=actor(request)),
        title="Take it off the list",
        intro=f"{_about(found)} This changes no balance.",
        submit="I have dealt with it",
        back=reverse("recovery:index"),
    )


@staff_can(RECOVER)
def finish(request: HttpRequest) -> HttpResponse:
    recovery = _latest()
    if recovery.finished_at:
        return redirect("recovery:index")
    is_unasked = restores.is_provider_unasked(recovery)
    if is_unasked and current_provider() and not open_faults().filter(occasion=Occasion.ASKING).exists():
        messages.error(request, "Press “Ask Stripe” first.")
        return redirect("recovery:index")

    def act(data: dict[str, Any]) -> str:
        without_provider = data.get("without_provider", False)
        restores.finish_recovery(recovery, without_provider=without_provider, actor=actor(request))
        return "Collecting goes on."

    left = found_payments.still_to_do().count()
    return form_page(
        request,
        FinishForm(is_provider_unasked=is_unasked, **posted(request)),
        act,
        title="Go on collecting",
        intro="Autopay, late charges, notices and automatic runs start again, and catch up."
        + (f" Still to look into: {left:,}. Those stay on Today." if left else ""),
        submit="Go on collecting",
        back=reverse("recovery:index"),
        then=lambda: reverse("staff:home"),
        template="staff/recovery/finish.html",
        missing_file=restores.warning_of_missing_file(),
    )


def _to_credit(pk: int) -> FoundPayment:
    found = get_object_or_404(found_payments.still_to_do(), pk=pk)
    if not found.can_be_credited:
        raise Http404
    return found


def _post(found: FoundPayment, account: Account, keyed: LedgerEntry | None = None) -> None:
    post = found_drafts.credit_draft if found.provider == OWN_BANK else provider_payments.credit_payment
    post(found, account, today=timezone.localdate(), keyed=keyed)


def _latest() -> Recovery:
    if recovery := latest_recovery():
        return recovery
    raise Http404


def _ask_provider(recovery: Recovery) -> None:
    if not (provider := current_provider()):
        raise Refused("Stripe is not set up here.")
    provider_payments.ask_provider(provider, recovery, today=timezone.localdate())


def _about(found: FoundPayment) -> str:
    return f"{format_money(found.cents)} on {spoken(found.made_on)}: {found.payer or found.ref}."
