from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef, Sum, Window
from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import get_language

from billing.documents import statement_pdf
from billing.documents.charges import bill_section, cancelled_section
from billing.documents.content import due_of, notices_of, summary_of
from billing.documents.loading import Record, load_records
from billing.models import Bill, BillLine, Statement
from billing.portal.charts import percent_of
from billing.portal.lookup import customer_page, visit_account, visit_statement
from billing.services.explaining import lines_in

SHADES = 4


@customer_page
def statement_list(request: HttpRequest, account: int) -> HttpResponse:
    visit, bills = visit_account(request, account), Bill.objects.filter(statement=OuterRef("pk"))
    statements = visit.account.statements.order_by("-pk").annotate(
        has_estimate=Exists(bills.filter(estimated=True, reverses=None)),
        since_corrected=Exists(bills.filter(status=Bill.Status.REVERSED)),
    )
    return visit.render(
        "statements", "statements", page=Paginator(statements, 24).get_page(request.GET.get("page"))
    )


@customer_page
def activity(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    entries = visit.account.entries.select_related("bill").defer("bill__snapshot").order_by("-pk")
    rows = entries.annotate(balance_cents=Window(Sum("amount_cents"), order_by="pk"))
    return visit.render("activity", "statements", page=Paginator(rows, 40).get_page(request.GET.get("page")))


@customer_page
def statement_page(request: HttpRequest, statement: int) -> HttpResponse:
    visit, found = visit_statement(request, statement)
    return visit.render("statement", "statements", **statement_context(found, get_language() or "en"))


@customer_page
def pdf(request: HttpRequest, statement: int) -> HttpResponse:
    return pdf_response(visit_statement(request, statement)[1], get_language() or "en")


def pdf_response(statement: Statement, language: str) -> HttpResponse:
    disposition = content_disposition_header(False, f"{statement.number}.pdf") or ""
    return HttpResponse(
        statement_pdf(statement, language), "application/pdf", headers={"Content-Disposition": disposition}
    )


def statement_context(statement: Statement, language: str) -> dict[str, Any]:
    """The same words and figures as the PDF."""
    [record] = load_records([statement])
    replaced = {bill.replaces_id for bill in record.bills}
    reversed_here = [bill.pk for bill in record.bills if bill.status == Bill.Status.REVERSED]
    return {
        "statement": statement,
        "due": due_of(statement),
        "notices": notices_of(record),
        "summary": summary_of(record),
        "sections": [_section(bill, record, language) for bill in record.bills],
        "cancelled": [
            cancelled_section(bill) for bill in record.reversed.values() if bill.pk not in replaced
        ],
        "corrections": Statement.objects.filter(bills__reverses__in=reversed_here).distinct().order_by("pk"),
    }


def _section(bill: Bill, record: Record, language: str) -> dict[str, Any]:
    lines = lines_in(bill, language)
    return {**bill_section(bill, record, language, lines), "bill": bill, "tiers": _tiers(lines)}


def _tiers(lines: Sequence[BillLine]) -> list[list[dict[str, Any]]]:
    """A bar for each tiered charge. Across a rate change, a tier's two lines are one piece."""
    pictures = []
    tiered = sorted((line for line in lines if line.block), key=lambda line: (line.code, line.block))
    for _, of_charge in groupby(tiered, lambda line: line.code):
        blocks = [list(group) for _, group in groupby(of_charge, lambda line: line.block)]
        sizes = [sum(Fraction(line.quantity) for line in block) for block in blocks]
        pictures.append(
            [
                {
                    "line": block[-1],
                    "prices": list(dict.fromkeys(line.price for line in block)),
                    "quantity": sizes[at],
                    "x": percent_of(sum(sizes[:at]), sum(sizes)),
                    "width": percent_of(sizes[at], sum(sizes)),
                    "shade": min(block[0].block, SHADES),
                }
                for at, block in enumerate(blocks)
            ]
        )
    return pictures
