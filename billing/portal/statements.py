from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef, QuerySet, Sum, Window
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import get_language

from billing.models import Bill
from billing.models.bills import since_corrected
from billing.portal.lookup import customer_page, visit_account, visit_statement
from billing.services.collecting.checkout import left_to_pay
from billing.services.ledger.outcomes import outcomes_of
from billing.templatetags.ratesite import service_name
from billing.web.statements import pdf_response, statement_context
from tariffs.models import Schedule
from tariffs.prepared import prepared


@customer_page
def statement_list(request: HttpRequest, account: int) -> HttpResponse:
    visit, bills = visit_account(request, account), Bill.objects.filter(statement=OuterRef("pk"))
    statements = (
        visit.account.statements.in_force()
        .order_by("-pk")
        .annotate(
            has_estimate=Exists(bills.filter(estimated=True, reverses=None)),
            since_corrected=since_corrected(),
        )
    )
    page = Paginator(statements, 24).get_page(request.GET.get("page"))
    outcomes = outcomes_of(list(page), timezone.localdate())
    paid = {key for key, outcome in outcomes.items() if outcome.is_paid}
    return visit.render("statements", "statements", page=page, paid=paid)


@customer_page
def activity(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    entries = visit.account.entries.select_related("bill", "fee").defer("bill__snapshot").order_by("-pk")
    rows = entries.annotate(
        balance_cents=Window(Sum("amount_cents"), order_by="pk"),
        schedule_id=Coalesce("bill__schedule", "service__schedule"),
    )
    # The entries are counted without their running balance, which only the page's rows need.
    page = Paginator(entries, 40).get_page(request.GET.get("page"))
    page.object_list = rows[max(page.start_index() - 1, 0) : page.end_index()]
    names = {each.pk: service_name(each) for each in _schedules()}
    named = [(entry, names.get(vars(entry)["schedule_id"])) for entry in page]
    return visit.render("activity", "statements", page=page, named=named)


@prepared
def _schedules() -> QuerySet[Schedule]:
    return Schedule.objects.all()


@customer_page
def statement_page(request: HttpRequest, statement: int) -> HttpResponse:
    visit, found = visit_statement(request, statement)
    context = statement_context(found, get_language() or "en")
    return visit.render("statement", "statements", left_to_pay=left_to_pay(found.account_id), **context)


@customer_page
def pdf(request: HttpRequest, statement: int) -> HttpResponse:
    visit, found = visit_statement(request, statement)
    return pdf_response(found, get_language() or "en", for_reader=visit.is_reader)
