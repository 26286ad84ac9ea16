"""A small town with every kind of debt, and its figures. It uses only names that release 1.2 has.

Each function is run in a site's shell, so that an earlier checkout can run it too.
"""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import time_machine
from django.utils import timezone

from billing.documents.content import due_on_record
from billing.documents.loading import load_records
from billing.metering.dates import add_months
from billing.models import Account, ImportedBill, LedgerEntry, Service, Statement, Utility
from billing.models.books import Fund
from billing.models.deposits import Deposit, DepositRule
from billing.models.fees import Fee
from billing.models.outbox import Mail
from billing.models.past_due import Case
from billing.models.plans import LateChargeSweep
from billing.services.books import chart, reports
from billing.services.books.month_journals import journal_rows
from billing.services.collecting.bank_drafts import make_bank_file
from billing.services.ledger import plans
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.closing import close_month
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.write_offs import write_off
from billing.services.money.fees import charge_fee
from billing.services.money.payments import return_payment
from billing.services.past_due import presets
from billing.services.past_due.sweeping import sweep
from billing.services.programs import budgets, deposits
from billing.services.records.moves import move_out
from tests.billing.collecting.paying import enroll, set_policy
from tests.billing.scenario import pay
from tests.factories import add_reads, bill_through, make_account, make_service
from tests.tariffs.publishing import publish_schedule

LAST_DAY = date(2026, 4, 10)
HOMES = ("fee", "limit", "returned", "plan", "budget", "deposit", "written off", "trash")
PICKUP = {"code": "pickup", "kind": "fixed", "label": "Garbage pickup", "price": "18"}
WATER = {
    "inputs": [{"name": "ccf", "measure": "use", "params": {"unit": "ccf"}}],
    "charges": [{"code": "use", "kind": "per_unit", "label": "Use", "quantity": "ccf", "price": "5"}, PICKUP],
    "payment": {"due_days": 21, "late_flat": "10", "late_percent": "1.5"},
}


def build():
    with _on(date(2026, 1, 1)) as clock:
        homes = _set_up()
        for day in (
            date(2026, 1, 1) + timedelta(days=n) for n in range((LAST_DAY - date(2025, 12, 31)).days)
        ):
            clock.move_to(datetime(day.year, day.month, day.day, 20, tzinfo=UTC))
            if day.day == 2 and day.month > 1:
                bill_through(day - timedelta(days=1))
            _events(homes, f"{day:%m-%d}", {"today": day, "actor": None})
            post_late_charges(day)
            sweep(day)


def figures():
    """Prints them, after a night's work that looks at every account again."""
    with _on(LAST_DAY):
        LateChargeSweep.objects.all().delete()
        post_late_charges(LAST_DAY)
        sweep(LAST_DAY)
        records = load_records(list(Statement.objects.order_by("pk")))
        found = {
            "balances": {each.name: balance_cents(each.pk) for each in Account.objects.all()},
            "entries": LedgerEntry.objects.count(),
            "mails": Mail.objects.count(),
            "aged": [
                [row.by_age for block in reports.receivables(day) for row in block] for day in _month_ends()
            ],
            "journal": journal_rows(date(2026, 1, 1), date(2026, 5, 1)),
            "cases": list(
                Case.objects.filter(closed_on=None).order_by("pk").values_list("account", "next_on")
            ),
            "deposits": [each[1:] for each in deposits.holdings(list(Deposit.objects.all()), LAST_DAY)],
            "statements": [
                [due_on_record(each)["amount"], each.cents_to_pay, each.autopay] for each in records
            ],
        }
    print(json.dumps(found, default=str))


def _on(day):
    return time_machine.travel(datetime(day.year, day.month, day.day, 20, tzinfo=UTC))


def _month_ends():
    return [date(2026, month, 1) - timedelta(days=1) for month in (3, 4)]


def _set_up():
    Utility(pk=1, phone="555-0100", offers_budget_billing=True).save()
    set_policy()
    DepositRule(pk=1, interest_percent=4).save()
    presets.adopt("texas", actor=None, queue=False)
    publish_schedule("water", WATER)
    publish_schedule("t1", {"charges": [PICKUP], "payment": {"due_days": 10, "late_flat": "2"}})
    homes = {}
    for name in HOMES:
        account = make_account(name=name)
        homes[name] = make_service(
            "water", account=account, start="2026-01-01", customer_class="non_residential"
        )
        add_reads(homes[name].meter, {date(2026, month, 1): 20 * month for month in (1, 2, 3, 4)})
    there = {"account": homes["trash"].account, "address": homes["trash"].address, "start": date(2026, 1, 1)}
    Service.objects.create(number="T", schedule=publish_schedule("t1", None), **there)
    for ago in range(12):
        end = add_months(date(2026, 1, 1), -ago)
        dates = {"start": add_months(end, -1), "end": end}
        ImportedBill.objects.create(service=homes["budget"], usage=0, total_cents=5000, **dates)
    funds = [Fund.objects.create(number=str(number), name=f"Fund {number}") for number in (1, 2)]
    placed = {
        source.key: chart.Placement(str(at), funds[at % 2].pk if source.takes_fund and at % 3 else None)
        for at, source in enumerate(chart.all_sources())
    }
    chart.place_sources(placed, actor=None)
    return homes


def _events(homes, day, now):
    why = {"reason": "Asked", **now}
    today = timezone.localdate()
    if day == "01-05":
        enroll(homes["limit"], on=today, cap_cents=6000)
        budgets.join_budget(homes["budget"].account, **now)
        deposits.require_deposit(homes["deposit"].account, Decimal(150), parts=2, **now)
    if day == "02-05":
        for name in ("fee", "returned", "deposit", "trash"):
            pay(homes[name], 118, today, "")
        pay(homes["budget"], 53, today, "")
    if day == "02-10":
        charge_fee(homes["fee"].account, Fee.objects.create(name="Trip", amount=25, days_to_pay=0), **now)
    if day in ("02-22", "03-22"):
        make_bank_file(settles_on=today + timedelta(days=1), **now)
    if day == "03-03":
        return_payment(homes["returned"].account.entries.get(kind="payment"), fee=Decimal(25), **why)
        plans.agree_plan(homes["plan"].account, instalments=4, first_due_on=date(2026, 3, 20), **why)
        write_off(homes["written off"].account, Decimal(100), **why)
        move_out(homes["budget"], date(2026, 3, 1), {homes["budget"].meter.pk: Decimal(60)}, **now)
    if day == "03-20":
        for name in ("plan", "returned", "written off", "trash"):
            pay(homes[name], 70, today, "")
    if day == "04-05":
        close_month(date(2026, 3, 1), **now)
