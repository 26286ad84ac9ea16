"""The town's account numbers, and each closed month's journal."""

from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from django import forms
from django.db.models import Min
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from billing.logins.actors import actor
from billing.metering.dates import add_months
from billing.models import Closing, LedgerEntry
from billing.models.books import Fund, MonthJournal
from billing.services.books import chart, month_journals
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm, date_field
from billing.staff.keying import fingerprint_of
from billing.staff.pages import attempt, form_page, posted
from billing.staff.reports.tables import Column, Table, download
from billing.web.paging import paginate

MONTHS_LISTED = 36
JOURNAL = [
    Column("Date", "date"),
    Column("Transaction"),
    Column("Fund"),
    Column("Fund name", csv_only=True),
    Column("Account"),
    Column("Description"),
    Column("Debit", "money"),
    Column("Credit", "money"),
]


class MonthForm(OfficeForm):
    month = date_field("Month")


class SourceFields(NamedTuple):
    source: chart.Source
    number: forms.BoundField
    fund: forms.BoundField | None


class AccountsForm(OfficeForm):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.sources = {fingerprint_of(source.key): source for source in chart.all_sources()}
        funds = [(fund.pk, str(fund)) for fund in Fund.objects.all()]
        placed = chart.placements()
        for name, source in self.sources.items():
            now = placed.get(source.key, chart.Placement())
            self.fields[f"number_{name}"] = forms.CharField(max_length=60, required=False, initial=now.number)
            if source.takes_fund and len(funds) > 1:
                usual = "As the account owes" if source.key in chart.SHARED_OUT else "The main fund"
                self.fields[f"fund_{name}"] = forms.TypedChoiceField(
                    choices=[("", usual), *funds],
                    coerce=int,
                    empty_value=None,
                    required=False,
                    initial=now.fund_id,
                    widget=forms.Select({"aria-label": f"Fund of {source.label}"}),
                )

    def groups(self) -> list[tuple[str, list[SourceFields]]]:
        rows = [
            SourceFields(
                source,
                self[f"number_{name}"],
                self[f"fund_{name}"] if f"fund_{name}" in self.fields else None,
            )
            for name, source in self.sources.items()
        ]
        return [(group, list(own)) for group, own in groupby(rows, lambda row: row.source.group)]

    def given(self) -> dict[str, chart.Placement]:
        """What was added since the page was loaded stays as it is."""
        data = self.cleaned_data
        return {
            source.key: chart.Placement(data[f"number_{name}"], data.get(f"fund_{name}"))
            for name, source in self.sources.items()
            if f"number_{name}" in self.data
        }


@staff_can("billing.view_reports")
def index(request: HttpRequest) -> HttpResponse:
    form = MonthForm(**posted(request))
    made: list[MonthJournal] = []
    if attempt(
        request,
        form,
        lambda data: made.append(month_journals.ask_for_journal(data["month"], actor=actor(request))),
    ):
        return redirect("books:journal", made[0].pk)
    journals = dict(MonthJournal.objects.values_list("month", "pk"))
    placed = chart.placements()
    context = {
        "title": "The books",
        "form": form,
        "months": [(month, journals.get(month)) for month in _closed_months()],
        "funds": Fund.objects.all(),
        "unnumbered": sum(
            not placed.get(source.key, chart.Placement()).number for source in chart.all_sources()
        ),
    }
    return render(request, "staff/books/index.html", context)


@staff_can("billing.view_reports", to_post="billing.adjust_balances")
def accounts(request: HttpRequest) -> HttpResponse:
    form = AccountsForm(**posted(request))
    return form_page(
        request,
        form,
        lambda _: f"Lines changed: {chart.place_sources(form.given(), actor=actor(request))}.",
        title="Ledger accounts",
        intro="Your general ledger's number for each line. A journal that is already made stays as it is.",
        submit="Save",
        back=reverse("books:index"),
        template="staff/books/accounts.html",
    )


@staff_can("billing.view_reports", to_post="billing.adjust_balances")
def journal(request: HttpRequest, pk: int) -> HttpResponseBase:
    found = get_object_or_404(MonthJournal, pk=pk)
    if request.method == "POST":
        month_journals.ask_for_journal(found.month, again=True, actor=actor(request))
        return redirect("books:journal", pk)
    postings = month_journals.rows_of(found)
    rows = [
        [date.fromisoformat(day), *texts, max(cents, 0) or None, max(-cents, 0) or None]
        for day, *texts, cents in postings
    ]
    if "csv" in request.GET and found.rows is not None:
        return download(f"journal-{found.month:%Y-%m}", Table(JOURNAL, rows))
    page = paginate(request, rows, size=200)
    totals = [sum(max(sign * posting.cents, 0) for posting in postings) for sign in (1, -1)]
    context = {
        "title": str(found),
        "journal": found,
        "page": page,
        "table": Table(JOURNAL, page.rows, totals),
        "unnumbered": sorted({posting.description for posting in postings if not posting.account}),
    }
    return render(request, "staff/books/journal.html", context)


def _closed_months() -> list[date]:
    """Newest first."""
    closed = Closing.objects.last()
    first = LedgerEntry.objects.aggregate(day=Min("posted_on"))["day"]
    months = (
        [add_months(closed.first_open_day, -ago) for ago in range(1, MONTHS_LISTED + 1)] if closed else []
    )
    return [month for month in months if first and month >= first.replace(day=1)]
