"""A statement as a page and as a PDF, for whoever may see it."""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from itertools import groupby
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.http import content_disposition_header

from billing.documents import statement_pdf
from billing.documents.charges import bill_section, cancelled_section, title_of
from billing.documents.content import due_on_record, notices_of, summary_of
from billing.documents.loading import Record, load_records
from billing.documents.news import news_of
from billing.models import Bill, BillLine, Statement
from billing.services.pipeline.explaining import lines_in
from billing.templatetags.standing import said_on
from billing.web.charts import percent_of
from tariffs.prepared import prepared

SHADES = 4


@prepared
def last_statement(account_id: int) -> QuerySet[Statement]:
    return Statement.objects.in_force().filter(account=account_id).order_by("-pk")[:1]


def pdf_response(statement: Statement, language: str, *, for_reader: bool = False) -> HttpResponse:
    """A reader's copy is addressed to the service, and not to where the owner's mail goes."""
    if for_reader:
        statement = copy(statement)
        statement.address = ""
    disposition = content_disposition_header(False, f"{statement.number}.pdf") or ""
    return HttpResponse(
        statement_pdf(statement, language), "application/pdf", headers={"Content-Disposition": disposition}
    )


def statement_context(statement: Statement, language: str) -> dict[str, Any]:
    """The same words and figures as the PDF."""
    [record] = load_records([statement])
    replaced = {bill.replaces_id for bill in record.bills}
    reversed_here = [bill.pk for bill in record.bills if bill.status == Bill.Status.REVERSED]
    news = news_of(record)
    said = said_on(statement)
    return {
        "statement": statement,
        "due": due_on_record(record),
        "when_to_pay": [line._replace(is_urgent=False) for line in said] if news else said,
        "news": news,
        "is_cleared": bool(record.outcome and record.outcome.is_cleared),
        "notices": notices_of(record),
        "summary": summary_of(record),
        "sections": [_section(bill, record, language) for bill in record.bills],
        "cancelled": [
            {**cancelled_section(bill), "title": title_of(bill)}
            for bill in record.reversed.values()
            if bill.pk not in replaced
        ],
        "corrections": Statement.objects.in_force()
        .filter(bills__reverses__in=reversed_here)
        .distinct()
        .order_by("pk"),
    }


def _section(bill: Bill, record: Record, language: str) -> dict[str, Any]:
    lines = lines_in(bill, language)
    return {
        **bill_section(bill, record, language, lines),
        "bill": bill,
        "title": title_of(bill),
        "tiers": _tiers(lines),
    }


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
