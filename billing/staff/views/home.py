"""What needs attention today, as far as the viewer's role can act on it."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from billing.models import Account, Run, Utility
from billing.models.bank_files import BankFile
from billing.models.collecting import OWN_BANK, PaymentAttempt
from billing.models.outbox import Mail
from billing.models.requests import CustomerRequest
from billing.models.reviews import CurtailmentFlag, DemandProposal, FrequencyCandidate
from billing.nacha.days import banking_days_after
from billing.services.collecting import bank_drafts
from billing.services.collecting.debits import statements_due
from billing.services.contracts.fire import unclassified
from billing.staff.access import staff_can
from billing.staff.views.exceptions import open_counts
from billing.staff.views.rebills import waiting_corrections
from billing.staff.views.runs import latest_runs, with_figures
from billing.web.permissions import can
from tariffs.catalog import published_versions

# Counting stops here, so that the page stays quick in a large city.
MOST = 1000


class Task(NamedTuple):
    label: str
    url: str
    waiting: int


@staff_can("billing.use_office")
def home(request: HttpRequest) -> HttpResponse:
    context = {
        "title": "Today",
        "tasks": [task for task in _tasks(request) if task.waiting],
        "most": MOST,
        "runs": with_figures(list(latest_runs()[:5])) if can(request, "billing.run_billing") else [],
        "has_tariffs": bool(published_versions()),
        "has_accounts": Account.objects.exists(),
    }
    return render(request, "staff/home.html", context)


def _tasks(request: HttpRequest) -> Iterator[Task]:
    if can(request, "billing.run_billing"):
        for kind, label, count in open_counts():
            yield Task(label, reverse("staff:exceptions", query={"kind": kind}), count)
    yield from _payment_tasks(request)
    queues: list[tuple[str, str, str, QuerySet[Any]]] = [
        ("run_billing", "Runs not finished", "staff:runs", Run.objects.filter(finished_at=None)),
        ("rebill", "Corrections to rebill", "staff:rebills", waiting_corrections()),
        ("serve_customers", "Customers' requests", "requests:index", CustomerRequest.objects.open()),
        ("correct_data", "Fire-service water to classify", "contracts:index", unclassified()),
        (
            "correct_data",
            "Proposals to raise contract demand",
            "contracts:index",
            DemandProposal.objects.filter(status="open"),
        ),
        (
            "correct_data",
            "Use beyond a contract",
            "contracts:index",
            CurtailmentFlag.objects.filter(status="open"),
        ),
        (
            "correct_data",
            "Accounts that must be billed monthly",
            "contracts:frequency",
            FrequencyCandidate.objects.filter(required=True),
        ),
        (
            "run_billing",
            "Mail that could not be sent",
            "printing:mail",
            Mail.objects.filter(status=Mail.Status.FAILED),
        ),
    ]
    for permission, label, page, rows in queues:
        if can(request, f"billing.{permission}"):
            yield Task(label, reverse(page), rows[:MOST].count())


def _payment_tasks(request: HttpRequest) -> Iterator[Task]:
    today = timezone.localdate()
    if can(request, "billing.take_payments"):
        failed = PaymentAttempt.objects.filter(
            state__in=("failed", "returned"), failed_on__gt=today - timedelta(days=7)
        )
        yield Task(
            "Payments that failed this week",
            reverse("collecting:attempts") + "?failed",
            failed[:MOST].count(),
        )
    if can(request, "billing.adjust_balances") and Utility.current().drafts_from_banks:
        day = banking_days_after(today, 1)
        due = (statements_due(OWN_BANK, day), bank_drafts.retries_due(day), bank_drafts.prenotes_due())
        page = reverse("collecting:drafts")
        yield Task("Bank drafts to send", page, min(sum(rows[:MOST].count() for rows in due), MOST))
        yield Task("Bank files not downloaded", page, BankFile.objects.filter(downloaded_at=None).count())
