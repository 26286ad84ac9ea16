"""Pages that show where accounts stand."""

from datetime import date
from itertools import islice

from django.db.models import Count, F, OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.metering.units import WATER
from billing.models import Account, Bill, LedgerEntry, Utility
from billing.models.batches import BatchPayment, PaymentBatch
from billing.models.kinds import Book, kinds_in
from billing.services.cashier.batches import open_batch
from billing.services.collecting.enrolling import autopay_of
from billing.services.ledger.balances import open_items
from billing.services.ledger.exemptions import exemption_of
from billing.services.ledger.plans import running_plans, standings
from billing.services.ledger.standing import standing_of, standings_of
from billing.services.money.leak_adjustments import has_leak_adjustment
from billing.services.money.reminders import due_for_discontinuance
from billing.staff.access import staff_can
from billing.staff.money.forms import AccountNumberForm, BatchForm
from billing.staff.pages import attempt, posted
from billing.staff.programs.views import programs_of
from billing.staff.reports.tables import Column, Link, Row, Table, download
from billing.web.open_items import describe_items
from billing.web.paging import paginate

BATCHES_SHOWN = 15
RECENT_BILLS = 6


@staff_can("billing.take_payments")
def index(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    form = AccountNumberForm(request.GET if "account" in request.GET else None)
    if form.is_valid():
        return redirect(reverse("money:payment", args=[form.cleaned_data["account"].pk]))
    batch_form = BatchForm(**posted(request), initial={"received_on": today})
    batch_form.fields["total"].widget.attrs["autofocus"] = not form.is_bound
    opened: list[PaymentBatch] = []
    if attempt(
        request, batch_form, lambda data: opened.append(open_batch(**data, today=today, actor=actor(request)))
    ):
        return redirect("cashier:batch", opened[0].pk)
    keyed = BatchPayment.objects.filter(batch=OuterRef("pk")).order_by().values("batch")
    batches = PaymentBatch.objects.select_related("opened_by").annotate(
        count=Coalesce(Subquery(keyed.annotate(count=Count("pk")).values("count")), 0),
        cents=Subquery(keyed.annotate(cents=Sum("amount_cents")).values("cents")),
    )
    page = paginate(
        request, batches.order_by(F("closed_at").desc(nulls_first=True), "-pk"), size=BATCHES_SHOWN
    )
    context = {"title": "Take payments", "form": form, "batch_form": batch_form, "page": page}
    return render(request, "staff/money/index.html", context)


@staff_can("billing.take_payments")
def plans(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    page = paginate(request, running_plans(today).select_related("account").order_by("-pk"))
    accounts = standings_of({plan.account_id for plan in page.rows}, today)
    rows = [
        each._replace(paid_cents=accounts[each.plan.account_id].installments_paid_cents)
        if each.in_force
        else each
        for each in standings(page.rows, today)
    ]
    context = {"title": "Installment plans", "page": page, "standings": rows}
    return render(request, "staff/money/plans.html", context)


@staff_can("billing.take_payments")
def discontinuance(request: HttpRequest) -> HttpResponseBase:
    today, days = timezone.localdate(), Utility.current().discontinue_days
    columns = [
        Column("Account"),
        Column("Name"),
        Column("Mailing address"),
        Column("Phone"),
        Column("Last paid", "date"),
        Column(f"{days} days or more past due", "money"),
        Column("All past due", "money"),
        Column("Balance", "money"),
    ]
    rows = _Delinquents(today)
    if "csv" in request.GET:
        return download(f"discontinuance-{today}", Table(columns, rows[:]))
    page = paginate(request, rows)
    context = {"title": "Due for discontinuance", "page": page, "table": Table(columns, page.rows)}
    return render(request, "staff/money/discontinuance.html", context)


@staff_can("billing.use_office")
def account(request: HttpRequest, pk: int) -> HttpResponse:
    shown, today = get_object_or_404(Account, pk=pk), timezone.localdate()
    reversed_by = dict(shown.entries.exclude(reverses=None).values_list("reverses", "kind"))
    others = shown.entries.exclude(kind__in=(*kinds_in(Book.BILLED), LedgerEntry.Kind.BUDGET))
    page = paginate(request, others.order_by("-pk"), size=15)
    water_bills = (
        Bill.objects.live().filter(service__account=shown, usage_unit=WATER).select_related("schedule")
    )
    agreed = standings(list(shown.plans.order_by("-pk")), today)
    unpaid = paginate(request, open_items(pk), name="unpaid")
    context = {
        "title": "Payments and balance",
        **programs_of(request, shown, today),
        "autopay": autopay_of(shown),
        "attempts": shown.attempts.exclude(state="canceled").order_by("-pk")[:RECENT_BILLS],
        "account": shown,
        "today": today,
        "standing": standing_of(pk, today),
        "unpaid": describe_items(unpaid.rows),
        "unpaid_page": unpaid,
        "page": page,
        "reversed_ids": set(reversed_by),
        "returned_ids": {pk for pk, kind in reversed_by.items() if kind == LedgerEntry.Kind.RETURNED_PAYMENT},
        "plans": agreed,
        "exemption": exemption_of(shown, today),
        "water_bills": water_bills.annotate(adjusted=has_leak_adjustment()).order_by("-end")[:RECENT_BILLS],
    }
    return render(request, "staff/money/account.html", context)


class _Delinquents:
    """Reads only as far through the accounts as the page asked for."""

    def __init__(self, today: date) -> None:
        self.today = today

    def __getitem__(self, span: slice) -> "islice[Row]":
        rows = (
            [Link(who.number, "money:account", who.pk), who.name, who.address, who.phone, last_paid, *cents]
            for who, *cents, last_paid in due_for_discontinuance(self.today)
        )
        return islice(rows, span.start, span.stop)
