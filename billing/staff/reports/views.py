"""The reports on bills and on what is owed."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import partial

from django.http import HttpRequest

from billing.models import Bill, LedgerEntry
from billing.models.bills import bill_number
from billing.models.kinds import Book, kinds_in
from billing.services.books import journal as books
from billing.services.books import reports
from billing.services.books.chart import all_funds
from billing.services.books.funds import owed_by_fund
from billing.services.common.bulk import streamed
from billing.staff.access import staff_can
from billing.staff.reports.frame import DAY, Context, DayForm, report
from billing.staff.reports.tables import Column, Link, Row, Table
from billing.web.paging import paginate
from tariffs.catalog import class_names

Kind = LedgerEntry.Kind
LARGEST = 100


@staff_can("billing.view_reports")
@report("index", "How the amount that customers owe moved, and whether the reports agree.")
def summary(request: HttpRequest, start: date, end: date) -> Context:
    moved, postings = books.roll_forward(start, end), books.journal(start, end)
    billed = sum(cents for kind, cents in moved.by_kind if kind in kinds_in(Book.BILLED))
    debits = sum(posting.cents for posting in postings if posting.cents > 0)
    return {
        "template": "staff/reports/summary.html",
        "moved": moved,
        "movements": [(Kind(kind).label, cents) for kind, cents in moved.by_kind],
        "billed": billed,
        "collected": -sum(cents for kind, cents in moved.by_kind if kind in LedgerEntry.PAYMENT_KINDS),
        "checks": [
            ("register", "Billing register", "the ledger's bills", reports.billed_cents(start, end), billed),
            (
                "revenue",
                "Revenue",
                "the ledger's bills",
                sum(r.cents for r in reports.revenue(start, end)),
                billed,
            ),
            ("journal", "Journal credits", "its debits", debits - sum(p.cents for p in postings), debits),
        ],
    }


@staff_can("billing.view_reports")
@report("register", "Every bill issued in the period. A rebill shows as a reversal and a new bill.")
def register(request: HttpRequest, start: date, end: date) -> Context:
    columns = [
        Column("Bill"),
        Column("Issued", "date"),
        Column("Account"),
        Column("Name"),
        Column("Service", csv_only=True),
        Column("Schedule", csv_only=True),
        Column("Class", csv_only=True),
        Column("Start", "date"),
        Column("End", "date"),
        Column("Note"),
        Column("Use", "number"),
        Column("Unit"),
        Column("Amount", "money"),
    ]
    bills = reports.register(start, end)
    row_of = partial(_register_row, renamed=class_names())
    if "csv" in request.GET:
        return {"table": Table(columns, map(row_of, streamed(bills, 2000)))}
    page = paginate(request, bills)
    totals = [reports.billed_cents(start, end)]
    return {"table": Table(columns, map(row_of, page.rows), totals), "page": page}


@staff_can("billing.view_reports")
@report(
    "revenue", "What the period's bills charged, less reversals. Late charges and fees are in the journal."
)
def revenue(request: HttpRequest, start: date, end: date) -> Context:
    columns = [
        Column("Schedule"),
        Column("Class"),
        Column("Code", csv_only=True),
        Column("Block", csv_only=True),
        Column("Charge"),
        Column("Amount", "money"),
    ]
    found = reports.revenue(start, end)
    rows = [[r.schedule, _words(r.customer_class), r.code, r.block or None, r.label, r.cents] for r in found]
    by_class: dict[tuple[str, str], int] = {}
    for row in found:
        key = row.schedule, _words(row.customer_class)
        by_class[key] = by_class.get(key, 0) + row.cents
    totals = [sum(by_class.values())]
    overview = Table([*columns[:2], columns[-1]], [[*key, cents] for key, cents in by_class.items()], totals)
    return {"table": Table(columns, rows, totals), "overview": overview, "heading": "By charge"}


@staff_can("billing.view_reports")
@report("zones", "The use and charges on the period's bills, less reversals.")
def zones(request: HttpRequest, start: date, end: date) -> Context:
    columns = [
        Column("Pressure zone"),
        Column("Bills", "number"),
        Column("Use", "number"),
        Column("Unit"),
        Column("Amount", "money"),
    ]
    found = reports.use_by_zone(start, end)
    rows = [
        [row.zone or "No zone", Decimal(row.bills), row.usage, row.unit or "No meter", row.cents]
        for row in found
    ]
    return {"table": Table(columns, rows, [sum(row.cents for row in found)])}


@staff_can("billing.view_reports")
@report("journal", "A balanced entry for each day and kind of transaction, for the general ledger.")
def journal(request: HttpRequest, start: date, end: date) -> Context:
    columns = [
        Column("Date", "date"),
        Column("Entry", csv_only=True),
        Column("Transaction"),
        Column("Ledger account"),
        Column("Debit", "money"),
        Column("Credit", "money"),
    ]
    rows: list[Row] = [
        [
            day,
            f"{day:%Y%m%d}-{kind}",
            Kind(kind).label,
            account,
            max(cents, 0) or None,
            max(-cents, 0) or None,
        ]
        for day, kind, account, cents in books.journal(start, end)
    ]
    if "csv" in request.GET:
        return {"table": Table(columns, rows)}
    page = paginate(request, rows, size=200)
    totals = [sum(row[side] or 0 for row in rows) for side in (-2, -1)]
    return {"table": Table(columns, page.rows, totals), "page": page}


@staff_can("billing.view_reports")
@report("receivables", "What each account owed, by days past due, as the books stood on that day.", DayForm)
def receivables(request: HttpRequest, start: date, end: date) -> Context:
    amounts = [Column(title, "money") for title in (*reports.AGES, "Credit", "Balance")]
    columns = [Column("Account"), Column("Name"), *amounts]
    blocks = reports.receivables(end - DAY)
    if "csv" in request.GET:
        return {"table": Table(columns, _receivable_rows(blocks))}
    totals, count = [0] * len(amounts), 0
    largest: list[reports.Receivable] = []
    for block in blocks:
        totals = [sum(column) for column in zip(totals, *map(_amounts, block), strict=True)]
        largest = heapq.nlargest(LARGEST, [*largest, *block], key=lambda row: abs(row.balance_cents))
        count += len(block)
    note = f"The {LARGEST} largest of {count:,} balances. The totals and the download have them all."
    rows = [[*row[:2], *(cents or None for cents in row[2:])] for row in _receivable_rows([largest])]
    return {
        "table": Table(columns, rows, totals),
        "figures": list(zip(reports.AGES, totals, strict=False)),
        "note": note if count > LARGEST else "",
    }


@staff_can("billing.view_reports")
@report("funds", "What customers owed each fund. A payment is shared as its account then owed them.", DayForm)
def funds(request: HttpRequest, start: date, end: date) -> Context:
    owed = owed_by_fund(end - DAY)
    rows = [[fund.number, fund.name, owed.get(fund.pk, 0)] for fund in all_funds()]
    columns = [Column("Fund"), Column("Name"), Column("Owed", "money")]
    return {"table": Table(columns, rows, [sum(owed.values())])}


def _amounts(row: reports.Receivable) -> list[int]:
    return [*row.by_age, row.credit_cents, row.balance_cents]


def _receivable_rows(blocks: Iterable[list[reports.Receivable]]) -> Iterator[Row]:
    for block in blocks:
        names = reports.account_names(block)
        for row in block:
            number, name = names[row.account_id]
            yield [Link(number, "money:account", row.account_id), name, *_amounts(row)]


def _register_row(bill: Row, renamed: Mapping[tuple[str, str], str]) -> Row:
    pk, issued_on, account_id, number, name, service, schedule, group, start, end, *rest = bill
    status, replaces, reverses, *amounts = rest
    notes = [
        f"Reverses {bill_number(reverses)}" if reverses else "",
        f"Replaces {bill_number(replaces)}" if replaces else "",
        "Since reversed" if status == Bill.Status.REVERSED else "",
    ]
    return [
        *(
            Link(bill_number(pk), "staff:bill", pk),
            issued_on,
            Link(number, "staff:account", account_id),
            name,
        ),
        *(
            service,
            schedule,
            _words(renamed.get((schedule, group), group)),
            start,
            end,
            ". ".join(filter(None, notes)),
            *amounts,
        ),
    ]


def _words(code: str) -> str:
    return code.replace("_", " ").capitalize()
