"""What needs attention today, as far as the viewer's role can act on it."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.metering.dates import add_months, on_day
from billing.models import BillingCycle, Run, Utility
from billing.models.bank_files import BankFile
from billing.models.batches import PaymentBatch
from billing.models.collecting import OWN_BANK, PaymentAttempt
from billing.models.orders import ServiceOrder
from billing.models.outbox import Mail
from billing.models.past_due import NoticeBatch
from billing.models.requests import CustomerRequest, StartRequest
from billing.models.reviews import CurtailmentFlag, DemandProposal, FrequencyCandidate
from billing.nacha.days import banking_days_after
from billing.services.books.cash import by_method, cash_taken
from billing.services.collecting import bank_drafts
from billing.services.collecting.card_debits import accounts_to_charge
from billing.services.collecting.debits import plans_due, statements_due
from billing.services.collecting.faults import Occasion, open_faults
from billing.services.collecting.mistaken_drafts import accounts_awaiting_staff, awaiting_staff
from billing.services.common.channels.letter import letters_to_print
from billing.services.contracts.fire import unclassified
from billing.services.health.checks import find_problems, last_backup
from billing.services.health.problem import Problem
from billing.services.issuing.printing import undelivered_statements
from billing.services.issuing.unbilled import unbilled_counts
from billing.services.ledger.arrears import arrears
from billing.services.past_due.notices import ON_PAPER, cases_ready_for
from billing.services.past_due.supplies import unconfirmed_schedules
from billing.services.records.readiness import Step, setup_steps
from billing.services.recovery.found_payments import still_to_do
from billing.staff.access import staff_can
from billing.staff.past_due.lists import awaiting_approval
from billing.staff.views.exceptions import open_counts
from billing.staff.views.rebills import waiting_corrections
from billing.staff.views.runs import latest_runs, with_figures
from billing.web.permissions import can

# Counting stops here, so that the page stays quick in a large city.
MOST = 1000
CYCLES_SHOWN = 5
STEP_PAGES = {
    "utility": ("admin:billing_utility_changelist", "billing.change_utility"),
    "rates": ("admin:tariffs_tariffversion_changelist", "tariffs.change_tariffversion"),
    "accounts": ("uploads:index", "billing.import_files"),
    "reads": ("routes:index", "billing.work_in_field"),
    "cycles": ("admin:billing_billingcycle_changelist", "billing.add_billingcycle"),
    "run": ("staff:new_run", "billing.run_billing"),
    "books": ("books:accounts", "billing.adjust_balances"),
}
PROBLEM_PAGES = {
    "recovery:index": "billing.adjust_balances",
    "printing:mail": "billing.run_billing",
    "collecting:connection": "billing.take_payments",
}


class Task(NamedTuple):
    label: str
    url: str
    waiting: int


class NextDates(NamedTuple):
    cycle: BillingCycle
    read_on: date
    bill_on: date


@staff_can("billing.use_office")
def home(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    context: dict[str, Any] = {
        "title": "Today",
        "tasks": [task for task in _tasks(request) if task.waiting],
        "problems": _problems(request),
        "last_backup": last_backup(),
        "most": MOST,
        "runs": with_figures(list(latest_runs()[:5])) if can(request, "billing.run_billing") else [],
        "steps": _steps(request),
        "cycles": _next_dates(today),
    }
    if can(request, "billing.take_payments") or can(request, "billing.view_reports"):
        taken = by_method(cash_taken(today, today + timedelta(days=1)))
        context.update(cash_cents=taken.total(), cash=sorted(taken.items()), arrears=arrears(today))
    return render(request, "staff/home.html", context)


def _problems(request: HttpRequest) -> list[tuple[Problem, str]]:
    """List each with its page, if the viewer may open that. Only an administrator sees mere risks."""
    return [
        (each, reverse(each.page) if each.page and can(request, PROBLEM_PAGES[each.page]) else "")
        for each in find_problems()
        if each.is_urgent or actor(request).is_superuser
    ]


def _steps(request: HttpRequest) -> list[tuple[Step, str]]:
    """Each with its page, if the viewer may do it. Once bills go out, only a missing address still nags."""
    steps = setup_steps(Utility.current())
    if all(step.is_done for step in steps if step.name in ("utility", "run")):
        return []
    return [
        (step, reverse(page) if request.user.has_perm(permission) else "")
        for step in steps
        for page, permission in [STEP_PAGES[step.name]]
    ]


def _next_dates(today: date) -> list[NextDates]:
    found = []
    for cycle in BillingCycle.objects.all():
        wait = timedelta(days=cycle.bill_after_days)
        read_on = cycle.last_read_by(today - wait - timedelta(days=1))
        read_on = on_day(add_months(read_on, cycle.months), cycle.read_day)
        found.append(NextDates(cycle, read_on, read_on + wait))
    return sorted(found, key=lambda dates: dates.read_on)[:CYCLES_SHOWN]


def _tasks(request: HttpRequest) -> Iterator[Task]:
    if can(request, "billing.run_billing"):
        for kind, label, count in open_counts():
            yield Task(label, reverse("staff:exceptions", query={"kind": kind}), count)
        unbilled = unbilled_counts(timezone.localdate())
        yield Task("Services overdue for a bill", reverse("staff:unbilled"), unbilled.overdue)
        yield Task("Water running at vacant places", reverse("staff:vacant_use"), unbilled.vacant)
    yield from _payment_tasks(request)
    today = timezone.localdate()
    to_print = reduce(or_, (cases_ready_for(step, today) for step in ON_PAPER))
    queues: list[tuple[str, str, str, QuerySet[Any]]] = [
        ("run_billing", "Runs not finished", "staff:runs", Run.objects.filter(finished_at=None)),
        ("take_payments", "Batches not closed", "money:index", PaymentBatch.objects.filter(closed_at=None)),
        ("adjust_balances", "Payments to look into after a restore", "recovery:index", still_to_do()),
        ("rebill", "Corrections to rebill", "staff:rebills", waiting_corrections()),
        (
            "serve_customers",
            "Customers' requests",
            "requests:index",
            CustomerRequest.objects.open().readable(with_hardship=can(request, "billing.see_hardship")),
        ),
        (
            "serve_customers",
            "Requests to start service",
            "requests:index",
            StartRequest.objects.filter(closed_at=None),
        ),
        ("take_payments", "Notices to print", "past_due:index", to_print),
        (
            "take_payments",
            "Notices printed but not sent",
            "past_due:index",
            NoticeBatch.objects.filter(given_on=None),
        ),
        (
            "approve_shut_offs",
            "Schedules to confirm before a shut-off",
            "past_due:supplies",
            unconfirmed_schedules(),
        ),
        ("approve_shut_offs", "Shut-offs to review", "past_due:approvals", awaiting_approval(today)),
        (
            "use_office",
            "Service orders due",
            "orders:index",
            ServiceOrder.objects.filter(status="open", due_on__lte=today),
        ),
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
        ("run_billing", "Letters to print", "printing:letters", letters_to_print()),
        (
            "run_billing",
            "Mail that could not be sent",
            "printing:mail",
            Mail.objects.filter(status=Mail.Status.FAILED),
        ),
        (
            "run_billing",
            "Statements to print, because their email failed",
            "printing:index",
            undelivered_statements(today),
        ),
    ]
    for permission, label, page, rows in queues:
        if can(request, f"billing.{permission}"):
            yield Task(label, reverse(page), rows[:MOST].count())


def _payment_tasks(request: HttpRequest) -> Iterator[Task]:
    today = timezone.localdate()
    if can(request, "billing.take_payments"):
        faults = open_faults()
        page = reverse("collecting:connection")
        if stopped := faults.filter(occasion=Occasion.AUTOPAY).first():
            yield Task(
                "Autopay by card has stopped",
                page,
                min(len(accounts_to_charge(stopped.provider, today)), MOST),
            )
        yield Task("Faults in paying online", page, faults.exclude(occasion=Occasion.AUTOPAY)[:MOST].count())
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
        due = (
            statements_due(OWN_BANK, day),
            plans_due(OWN_BANK, day),
            bank_drafts.retries_due(day),
            bank_drafts.prenotes_due(),
        )
        page = reverse("collecting:drafts")
        held = accounts_awaiting_staff()
        ready = sum(rows.exclude(account__among=held)[:MOST].count() for rows in due)
        yield Task("Bank drafts to send", page, min(ready, MOST))
        yield Task("Drafts that came back by mistake", page, awaiting_staff()[:MOST].count())
        yield Task("Bank files not downloaded", page, BankFile.objects.filter(downloaded_at=None).count())
