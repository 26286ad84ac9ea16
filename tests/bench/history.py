"""Invented towns with a past, written month by month through the real pipeline on a moving clock.

What an account does in a month depends only on the two, so towns of any age live the same last year.
"""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from random import Random

import time_machine
import yaml
from django.db import transaction

from billing import models
from billing.demo import names
from billing.demo.building import RATES
from billing.demo.scenes.with_autopay import ROUTING
from billing.metering.dates import add_months
from billing.models.books import Fund
from billing.money import dollars
from billing.nacha.records import BankAccount
from billing.services.books import chart
from billing.services.collecting.bank_drafts import make_bank_file
from billing.services.collecting.enrolling import ON_PAPER, Draft, enroll_bank
from billing.services.common.mail import announce_statements
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.issuing.runs import start_run, wait_for
from billing.services.ledger.agreements import agree_plan
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.closing import close_month
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.noting_paid_up import NIGHTS, note_paid_up_in_block
from billing.services.ledger.overdue import account_blocks
from billing.services.meters.reads import NewRead, record_reads
from billing.services.money.payments import NewPayment, record_payments
from billing.services.past_due.presets import adopt
from billing.services.past_due.sweeping import sweep
from billing.services.undoing.undoing import forget_old_actions
from tariffs.models import Schedule
from tariffs.services import load_file
from tests.bench.city import add_sewer_and_trash, sql
from tests.factories import make_account, make_service
from tests.servers import ROOT

# The month that is measured. A town's past ends as it begins.
NOW = date(2026, 10, 1)
PAYMENT_TERMS = {"due_days": 21, "late_percent": "1.5", "late_minimum": "2.00"}
RATE_FILES = (ROOT / "tariffs/schedules/retail.yaml", *sorted(RATES.glob("*.yaml")))


def on(day):
    return time_machine.travel(datetime.combine(day, time(20), UTC))


def build_town(accounts, years):
    """Homes with water, sewer and trash in two funds. Three in ten are on autopay."""
    start = add_months(NOW, -12 * years - 1)
    chance = Random(748)
    with on(start), transaction.atomic():
        set_up()
        for _ in range(accounts):
            account = make_account(name=names.person(chance), address=names.address(chance))
            make_service(account=account, start=start, dials=9)
        add_sewer_and_trash()
        for account in models.Account.objects.all():
            if is_on_autopay(account.pk):
                bank = BankAccount(ROUTING, f"{account.pk:09}", is_savings=False)
                draft = Draft(bank, account.name, ON_PAPER, "Invented.", start)
                enroll_bank(account, draft, today=start, actor=None, is_carried_over=True)
        read_meters(start)
    for ago in range(12 * years, 0, -1):
        live_month(add_months(NOW, -ago))


def build_landlord(services, months=6):
    """One account with a metered service at each of many places. It pays a third, and breaks a plan."""
    start = add_months(NOW, -months)
    with on(start), transaction.atomic():
        set_up()
        account = make_account(name="Invented Homes, Inc.")
        for number in range(services):
            account.address = f"{number + 1} Invented Lane"
            make_service(account=account, start=start, dials=9)
        read_meters(start)
    for ago in range(months - 1, -1, -1):
        month = add_months(NOW, -ago)
        read_meters(month)
        run_bills(month)
        today = month.replace(day=15)
        with on(today):
            third = dollars(account.statements.latest("pk").charges_cents // 3)
            record_payments([NewPayment(account.pk, third, today, "")], today=today).raise_if_refused()
            if ago == months - 2:
                first_due_on = add_months(today, 1)
                agree_plan(
                    account, instalments=2, first_due_on=first_due_on, reason="Asked", today=today, actor=None
                )
        if ago:
            work_a_night(month.replace(day=25))


def set_up():
    models.Utility.objects.create(
        pk=1,
        is_demo=True,
        hold_dollars_above_usual=10**6,
        bank_routing=ROUTING,
        company_id="1234567890",
        phone="555-0100",
    )
    for path in RATE_FILES:
        rates = yaml.safe_load(path.read_text())
        version = {**rates["versions"][-1], "effective_from": date(2000, 1, 1), "payment": PAYMENT_TERMS}
        load_file(yaml.safe_dump({**rates, "versions": [version]}).encode())
    Fund.objects.create(number="601", name="Water")
    sewer = Fund.objects.create(number="602", name="Sewer and trash")
    others = set(Schedule.objects.exclude(code="retail").values_list("name", flat=True))
    placed = {each.key: chart.Placement("", sewer.pk) for each in chart.all_sources() if each.group in others}
    chart.place_sources(placed, actor=None)
    adopt("california", actor=None, queue=False)


def live_month(month):
    read_meters(month)
    run_bills(month)
    correct_a_read(month)
    pay_in_time(month)
    draft(month)
    work_a_night(month.replace(day=25))
    pay_late(month)
    next_month = add_months(month, 1)
    with on(next_month):
        work_a_night(next_month)
        close_month(month, today=next_month, actor=None)
        forget_old_actions(next_month)
        sql("ANALYZE")


def read_meters(month):
    meter_ids = models.Meter.objects.values_list("pk", flat=True)
    with on(month):
        record_reads([NewRead(key, month, _reading(key, month)) for key in meter_ids]).raise_if_refused()


def run_bills(month):
    today = month + timedelta(days=1)
    with on(today):
        done = wait_for(start_run(through=month, today=today, queue=False))
        assert done.bills
        assert not done.held
        announce_statements()


def correct_a_read(month):
    """One home's read of last month was a unit too high, so two bills of its water and sewer change."""
    earlier = add_months(month, -1)
    today = month.replace(day=5)
    meter_id = _chance(0, month).choice(models.Meter.objects.order_by("pk").values_list("pk", flat=True))
    with on(today):
        read = NewRead(meter_id, earlier, _reading(meter_id, earlier) - 1)
        record_reads([read], correct=True).raise_if_refused()
        rebill(stale_scope(), today=today, reason="A misread meter")


def pay_in_time(month):
    _pay_statements(month.replace(day=15), lambda key: not is_late(key, month))


def draft(month):
    today = month.replace(day=21)
    with on(today):
        make_bank_file(settles_on=month.replace(day=23), today=today, actor=None)


def work_a_night(today):
    with on(today):
        post_late_charges(today)
        sweep(today)


def work_the_quiet_nights():
    """A month here has only two nights, so give each account the turn that it would have had in the last."""
    for ago in range(NIGHTS, 0, -1):
        for first in account_blocks():
            note_paid_up_in_block(first, NOW - timedelta(days=ago))


def pay_late(month):
    """Half of the late pay their statement now, which leaves the late charge. The rest wait for the next."""
    _pay_statements(month.replace(day=27), lambda key: is_late(key, month) and (key + month.month) % 2)


def is_on_autopay(account_id):
    return account_id % 10 in (1, 2, 3)


def is_late(account_id, month):
    """One in ten is late every other month or so, and the rest once in four years."""
    return _chance(account_id, month).random() < (0.5 if account_id % 10 == 0 else 0.02)


def _pay_statements(today, is_paying):
    statements = models.Statement.objects.filter(issued_on__gte=today.replace(day=1)).order_by("pk")
    asked = dict(statements.values_list("account", "due_cents"))
    rows = [
        NewPayment(key, dollars(cents), today, f"P{key}-{today}")
        for key, cents in asked.items()
        if cents > 0 and not is_on_autopay(key) and is_paying(key) and balance_cents(key) > 0
    ]
    with on(today):
        record_payments(rows, today=today).raise_if_refused()


def _reading(meter_id, month):
    months = 12 * (month.year - 2000) + month.month
    return Decimal((8 + meter_id % 9) * months + _chance(meter_id, month).randrange(4))


def _chance(key, month):
    return Random(f"{key} {month}")
