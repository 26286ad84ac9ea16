"""The clerks' routine: the drop box, held bills, rebills, the bank file and the month's end."""

from datetime import timedelta
from decimal import Decimal
from itertools import groupby

from billing.models import BillingException
from billing.models.batches import PaymentBatch
from billing.services.cashier import batches
from billing.services.collecting.bank_drafts import hand_out, make_bank_file
from billing.services.issuing import fixes
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.issuing.runs import start_rebill_run
from billing.services.ledger.closing import close_month
from tests.simulation import paying, reading
from tests.simulation.people import CHECK
from tests.simulation.promises import autopay, books, require
from tests.simulation.words import dollars, money, spoken

DAY = timedelta(days=1)
Kind = BillingException.Kind
HAS_HELD_BILL = "SELECT id FROM billing_billingexception WHERE status = 'open' ORDER BY id"
# Each day, the chance that a clerk gets to a held bill, or to an account's stale bills.
DILIGENCE = 0.4
REBILL_DILIGENCE = 0.12
CLOSES_FROM_DAY = 6


def key_drop_box(town):
    """Key each day's checks as a batch with their true date."""
    checks = town.drop_box
    town.drop_box = []
    for day, found in groupby(checks, key=lambda check: check.day):
        own = list(found)
        batch = batches.open_batch(day, dollars(sum(check.cents for check in own)), **town.now)
        lines = []
        for check in own:
            town.note(check.customer, f"Their check for {money(check.cents)} is keyed, dated {spoken(day)}.")
            account = paying.account_of(check.customer)
            keyed = batches.Keyed(f"{town.moment}", account, dollars(check.cents), confirmed=True)
            lines.append(batches.key_payment(batch, keyed))
        batches.close_batch(batch, **town.now)
        for check, line in zip(own, lines, strict=True):
            line.refresh_from_db()
            paying.bank_it(town, check.customer, day, check.cents, CHECK, line.entry_id)


def work_the_lists(town):
    for held in town.window.rows(HAS_HELD_BILL):
        if town.chance.random() < DILIGENCE or not town.is_lively:
            town.do(_fix, town, held.id)
    _rebill(town)
    last = town.today.replace(day=1) - DAY
    if town.today.day >= CLOSES_FROM_DAY and (last.replace(day=1), last) not in town.closed_months:
        town.do(_close_month, town, last.replace(day=1), last)


def close_drawer(town):
    """Count the day's drawer, on most days."""
    cents = sum(each.cents for each in town.in_the_drawer)
    town.in_the_drawer = []
    if cents and town.chance.random() < 0.9:
        drawer = PaymentBatch.objects.get(at_counter=True, received_on=town.today)
        batches.set_controls(drawer, town.today, dollars(cents), count=None, today=town.today)
        batches.close_batch(drawer, **town.now)


def send_bank_file(town):
    is_forgotten = town.is_lively and town.today.weekday() == 2 and town.chance.random() < 0.3
    if not is_forgotten and (file := make_bank_file(**town.now)):
        town.bank.receive(hand_out(file, actor=town.clerk))


def rebill_account(town, customer):
    if scope := stale_scope([customer.id]):
        town.note(customer, "Their stale bills are rebilled.")
        rebill(scope, reason="Corrected", **town.now)
    autopay.note_rebilled(customer)


def _rebill(town):
    stale = {town.by_service[service_id].customer for service_id in stale_scope()}
    for customer in town.customers:
        if customer.stale_since and customer not in stale:
            town.note(customer, "None of their bills is stale any longer.")
            autopay.note_rebilled(customer)
        customer.stale_since = (customer.stale_since or town.today) if customer in stale else None
    if len(stale) > len(town.customers) / 3 and town.chance.random() < DILIGENCE:
        town.do(_rebill_all, town, stale)
        return
    for customer in sorted(stale, key=lambda each: each.id):
        if customer.chance.random() < REBILL_DILIGENCE or not town.is_lively:
            town.do(rebill_account, town, customer)


def _rebill_all(town, stale):
    for customer in sorted(stale, key=lambda each: each.id):
        town.note(customer, "Everyone's stale bills are rebilled.")
        autopay.note_rebilled(customer)
    start_rebill_run(reason="Corrected", **town.now)


def _fix(town, exception_id):
    held = BillingException.objects.filter(pk=exception_id, status="open").first()
    if not held:
        return
    stay = town.by_service[held.service_id]
    customer = stay.customer
    place = stay.place
    town.note(customer, f"A clerk takes up a held bill: {held.message}")
    town.counts["held bills"] += 1
    if held.kind in BillingException.NOTICES or (held.kind == Kind.IMPLAUSIBLE and not place.typos):
        fixes.accept(held, reason="Checked", **town.now)
    elif place.typos:
        reading.correct_typos(town, place)
        rebill_account(town, customer)
        fixes.retry(held, through=town.today, **town.now)
    elif held.kind == Kind.MISSING_READ:
        _supply_read(town, held, stay)
    elif stale_scope([customer.id]):
        rebill_account(town, customer)
        fixes.retry(held, through=town.today, **town.now)
    else:
        fixes.retry(held, through=town.today, **town.now)
        words = f"A bill is held, and nothing that a clerk can do frees it: {held.message}"
        require(held.status != "open", customer, words)


def _supply_read(town, held, stay):
    customer = stay.customer
    is_estimating = stay.place.is_home and customer.chance.random() < 0.7
    if is_estimating and town.attempt(customer, fixes.estimate_read, held, **town.now):
        town.note(customer, "The read is estimated.")
    elif held.date in stay.place.read_days and held.meter_id == stay.place.meter_id:
        fixes.supply_read(held, Decimal(stay.place.reading_on(held.date)), **town.now)


def _close_month(town, first, last):
    close_month(first, **town.now)
    books.check_cash(town, first, last)
    if town.closed_months:
        books.check_closed_month(town, *town.chance.choice(list(town.closed_months)[-3:]))
    town.closed_months[first, last] = books.reports_of(town, first, last)
