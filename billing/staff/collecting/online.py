"""Online and automatic payments, their refunds, and the payouts that they end in."""

from django import forms
from django.contrib import messages
from django.db.models import Count, Q, Sum
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models.collecting import PaymentAttempt
from billing.models.payouts import Payout, PayoutLine
from billing.money import dollars, format_money
from billing.services.collecting.confirming import refund_attempt
from billing.services.collecting.providers.base import ProviderError
from billing.services.money.payments import obstacle_to_refund
from billing.staff.access import staff_can
from billing.staff.fields import reason_field
from billing.staff.money.forms import PostOnceForm
from billing.staff.pages import posted
from billing.staff.reports.tables import Column, Link, Row, Table, download
from billing.web.money_fields import DollarsField
from billing.web.paging import paginate

State = PaymentAttempt.State
SEE_PAYOUTS = "billing.adjust_balances"


class RefundForm(PostOnceForm):
    amount = DollarsField("Amount")
    reason = reason_field()
    anyway = forms.BooleanField(label="Refund it all the same", required=False)


@staff_can("billing.take_payments")
def attempts(request: HttpRequest) -> HttpResponse:
    rows = PaymentAttempt.objects.select_related("account").exclude(state=State.CANCELED).order_by("-pk")
    if only_failed := "failed" in request.GET:
        rows = rows.filter(state__in=(State.FAILED, State.RETURNED)).order_by("-failed_on", "-pk")
    context = {"title": "Online and autopay", "page": paginate(request, rows), "only_failed": only_failed}
    return render(request, "staff/collecting/attempts.html", context)


@staff_can("billing.adjust_balances")
def refund(request: HttpRequest, pk: int) -> HttpResponse:
    """Not a `form_page`, whose transaction would stay open while the provider is asked."""
    attempt = get_object_or_404(PaymentAttempt, pk=pk)
    form = RefundForm(
        **posted(request), initial={"amount": dollars(attempt.total_cents - attempt.refunded_cents)}
    )
    form.fields["anyway"].help_text = obstacle_to_refund(attempt.account_id)
    if not form.fields["anyway"].help_text:
        del form.fields["anyway"]
    back = reverse("money:account", args=[attempt.account_id])
    if form.is_valid():
        try:
            refund_attempt(attempt, **form.cleaned_data, today=timezone.localdate(), actor=actor(request))
            messages.success(request, f"The refund of ${form.cleaned_data['amount']:,.2f} is on its way.")
            return redirect(back)
        except ProviderError as error:
            # The form keeps its key, so that sending it again cannot refund twice.
            messages.error(request, f"{error} Sending this form again refunds only once.")
        except Refused as refusal:
            form.add_error(None, str(refusal))
    context = {
        "title": "Refund an online payment",
        "intro": f"{attempt.number} was for {format_money(attempt.total_cents)}. "
        "The money goes back the way it came, and is added to the balance.",
        "form": form,
        "submit": "Send refund",
        "back": back,
        "account": attempt.account,
    }
    return render(request, "staff/form.html", context)


@staff_can(SEE_PAYOUTS)
def payouts(request: HttpRequest) -> HttpResponse:
    summed = Payout.objects.annotate(
        gross=Sum("lines__cents", default=0),
        fees=Sum("lines__fee_cents", default=0),
        unmatched=Count("lines", filter=Q(lines__attempt__entry=None)),
    )
    page = paginate(request, summed.order_by("-arrives_on", "-pk"))
    columns = [
        Column("Payout"),
        Column("Arrives", "date"),
        Column("Status"),
        Column("Payments less refunds", "money"),
        Column("Provider's fees", "money"),
        Column("Paid out", "money"),
        Column("Not explained", "money"),
        Column("Lines with no payment here", "number"),
    ]
    rows = [
        [
            Link(each.ref, "collecting:payout", each.pk),
            each.arrives_on,
            each.status.replace("_", " ").capitalize(),
            each.gross,
            each.fees,
            each.cents,
            each.cents - each.gross + each.fees,
            each.unmatched,
        ]
        for each in page.rows
    ]
    context = {"title": "Payouts", "page": page, "table": Table(columns, rows)}
    return render(request, "staff/collecting/payouts.html", context)


@staff_can(SEE_PAYOUTS)
def payout(request: HttpRequest, pk: int) -> HttpResponseBase:
    shown = get_object_or_404(Payout, pk=pk)
    lines = shown.lines.select_related("attempt__account", "attempt__entry").order_by("pk")
    columns = [
        Column("Account"),
        Column("Payment"),
        Column("Posted", "date"),
        Column("Kind"),
        Column("Amount", "money"),
        Column("Provider's fee", "money"),
        Column("Net", "money"),
    ]
    if "csv" in request.GET:
        return download(f"payout-{shown.arrives_on}", Table(columns, list(map(_line, lines))))
    page = paginate(request, lines)
    context = {
        "title": f"Payout of {format_money(shown.cents)}",
        "payout": shown,
        "page": page,
        "table": Table(columns, list(map(_line, page.rows))),
    }
    return render(request, "staff/collecting/payouts.html", context)


def _line(line: PayoutLine) -> Row:
    attempt = line.attempt
    return [
        attempt and Link(attempt.account.number, "money:account", attempt.account_id),
        attempt.number if attempt else line.ref,
        attempt and attempt.entry and attempt.entry.posted_on,
        line.kind.replace("_", " ").capitalize(),
        line.cents,
        line.fee_cents,
        line.cents - line.fee_cents,
    ]
