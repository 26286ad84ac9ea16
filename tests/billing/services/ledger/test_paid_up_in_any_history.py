"""Whatever happens, every answer and every posting is the same with paid-up points as with whole ledgers."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest
from django.db import transaction

from billing.errors import Refused
from billing.metering.dates import add_months
from billing.models import Account, LedgerEntry, Utility
from billing.models.batches import PaymentBatch
from billing.models.books import BookAccount, Fund
from billing.models.ledger import PaidUp
from billing.models.requests import CustomerRequest
from billing.models.utility import PaymentOrder
from billing.services.books import chart
from billing.services.books.funds import owed_by_fund
from billing.services.books.month_journals import journal_rows
from billing.services.cashier.batches import Keyed, close_batch, key_payment, open_batch
from billing.services.customers.requests import submit_request, withdraw_request
from billing.services.ledger import noting_paid_up
from billing.services.ledger.agreements import agree_plan
from billing.services.ledger.balances import balance_cents, open_items
from billing.services.ledger.closing import close_month
from billing.services.ledger.exemptions import exempt
from billing.services.ledger.late_charges import charge_again, waive_late_charge
from billing.services.ledger.outcomes import outcomes_of
from billing.services.ledger.overdue import ageing
from billing.services.ledger.reckoning import Reckoning
from billing.services.ledger.standing import load_facts, standings_of
from billing.services.ledger.write_offs import write_off
from billing.services.money.adjustments import adjust
from billing.services.money.payments import return_payment
from billing.services.past_due import notices
from billing.services.past_due.rules import current_rules
from billing.services.past_due.situations import situations_of
from billing.services.programs.budgets import leave_budget
from billing.services.undoing.finding import all_actions
from billing.services.undoing.undoing import undo
from tariffs.models import Schedule
from tests.billing.by_hand import on
from tests.billing.owing.town import WATER
from tests.billing.scenario import pay, rebill_stale
from tests.factories import add_reads, bill_through
from tests.tariffs.publishing import publish_schedule

SEEDS = range(6)
MONTHS = 9


class History:
    """Three accounts that mostly pay up, and a clerk who does anything to any of their days."""

    def __init__(self, town, seed):
        self.town = town
        self.chance = Random(seed)
        self.shortened = 0
        town.adopt("wisconsin")
        Utility.objects.update(payment_order=PaymentOrder.values[seed % 3], hold_dollars_above_usual=10**6)
        publish_schedule("monthly", {**WATER, "payment": {"due_days": 15, "late_percent": "5"}})
        self.homes = [town.home("monthly"), town.on_autopay(), town.on_budget()]
        self.homes.append(town.other_place(self.homes[0].account, "01-01"))
        town.add_trash(self.homes[0])
        self.ids = sorted({home.account_id for home in self.homes})
        Fund.objects.create(number="1", name="Water")
        trash = chart.charge_source(Schedule.objects.get(code="trash").pk, "pickup")
        BookAccount.objects.create(source=trash, fund=Fund.objects.create(number="2", name="Trash"))

    def live(self, month):
        town = self.town
        town.on(month.replace(day=2))
        for home in self.homes:
            add_reads(home.meter, {month: 16 * (month.month - 1)})
        self.both_ways(lambda: bill_through(month))
        for day in (10, 26):
            if day == 26:
                self.both_ways(lambda: town.draft(month.replace(day=23)))
            self.both_ways(lambda day=day: town.night(month.replace(day=day)))
            for action in self.chance.sample(ACTIONS, 2):
                self.act(action)
            for home in self.homes[:3]:
                if self.chance.random() < 0.6 and (cents := balance_cents(home.account_id)) > 0:
                    self.both_ways(lambda home=home, cents=cents: town.pay(home, Decimal(cents) / 100))
            self.compare_answers()

    def act(self, action):
        seed = self.chance.random()
        home = self.chance.choice(self.homes)
        self.both_ways(lambda: action(self.town, home, Random(seed)))

    def both_ways(self, work):
        def posted():
            last_id = LedgerEntry.objects.order_by("pk").values_list("pk", flat=True).last() or 0
            with suppress(Refused), transaction.atomic():
                work()
            new = LedgerEntry.objects.filter(pk__gt=last_id).order_by("account", "pk")
            # New rows' ids differ between the two ways, on PostgreSQL.
            named = [[name for name in each.debts or () if name["entry"] <= last_id] for each in new]
            return list(new.values_list("account", "kind", "amount_cents", "posted_on", "due_on")), named

        assert with_whole_ledgers(posted) == posted()

    def compare_answers(self):
        today = self.town.today
        day = any_day(self.town, self.chance)
        month = day.replace(day=1)

        def answers():
            reckoning = Reckoning(self.ids, today)
            statements = [each for account in Account.objects.all() for each in account.statements.all()]
            return {
                "standings": standings_of(self.ids, today),
                "open items": [open_items(key) for key in self.ids],
                "late charges": [
                    [
                        (each.amount_cents, each.reference, each.reverses_id)
                        for each in reckoning.differences(key)
                    ]
                    for key in self.ids
                ],
                "positions": [
                    (each.position, each.facts.overdue, each.facts.broke_plan)
                    for each in situations_of(self.ids, current_rules(), today)
                ],
                "outcomes": outcomes_of(statements, today),
                "aged": [ageing(self.ids, as_of=each, cutoffs=[each]) for each in (day, today)],
                "funds": [owed_by_fund(each) for each in (day, today)],
                "journals": [
                    journal_rows(each, add_months(each, 1)) for each in (month, today.replace(day=1))
                ],
            }

        assert with_whole_ledgers(answers) == answers()
        recent = load_facts(self.ids, today, since=today)
        whole = load_facts(self.ids, today)
        self.shortened += sum(len(recent[key].entries) < len(whole[key].entries) for key in self.ids)


def with_whole_ledgers(work):
    with transaction.atomic(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(noting_paid_up, "note_paid_up", lambda *_: None)
        PaidUp.objects.all().delete()
        result = work()
        transaction.set_rollback(True)
    return result


def any_day(town, chance):
    return on("02-01") + timedelta(days=chance.randint(0, (town.today - on("02-01")).days))


def any_of(rows, chance):
    if not (listed := list(rows.order_by("pk"))):
        raise Refused("There is none.")
    return chance.choice(listed)


def pay_backdated(town, home, chance):
    pay(home, chance.choice([30, 100]), any_day(town, chance), "", today=town.today)


def return_a_payment(town, home, chance):
    return_payment(any_of(home.account.entries.filter(kind="payment"), chance), **town.why)


def rebill_a_month(town, home, chance):
    read = any_of(home.meter.reads.filter(superseded=False, date__gt=home.start), chance)
    add_reads(home.meter, {read.date: read.reading + chance.choice([-2, 2])}, correct=True)
    rebill_stale(town.today)


def undo_anything(town, home, chance):
    actions = all_actions().standing().filter(account=home.account_id)
    undo(any_of(actions, chance), reason="A mistake", today=town.today, actor=None, queue=False)


def waive_a_late_charge(town, home, chance):
    waive_late_charge(any_of(home.account.entries.filter(kind="late_charge"), chance), **town.why)


def exempt_a_month(town, home, chance):
    start = any_day(town, chance)
    exempt(home.account, start=start, end=start + timedelta(days=30), **town.why)


def drop_exemptions(town, home, chance):
    home.account.exemptions.all().delete()
    charge_again([home.account_id], today=town.today)


def ask_or_withdraw(town, home, chance):
    if waiting := home.account.requests.open().first():
        withdraw_request(waiting, actor=town.clerk)
    else:
        bill = any_of(home.bills.live(), chance)
        submit_request(home, CustomerRequest.Kind.QUESTION, bill=bill, message="Why?", **town.now)


def key_or_close_a_batch(town, home, chance):
    if batch := PaymentBatch.objects.filter(closed_at=None).first():
        close_batch(batch, **town.now)
    else:
        batch = open_batch(any_day(town, chance), Decimal(40), **town.now)
        key_payment(batch, Keyed(str(town.today), home.account, Decimal(40), confirmed=True))


def charge_or_credit(town, home, chance):
    adjust(home.account, Decimal(chance.choice([-15, 25])), **town.why)


def write_some_off(town, home, chance):
    write_off(home.account, Decimal(10), **town.why)


def agree_a_plan(town, home, chance):
    agree_plan(home.account, instalments=2, first_due_on=town.today + timedelta(days=5), **town.why)


def end_the_budget(town, home, chance):
    leave_budget(home.account_id, **town.now)


def close_last_month(town, home, chance):
    close_month(add_months(town.today, -1), **town.now)


def give_notices(town, home, chance):
    if batch := notices.make_batch("notice", **town.now):
        notices.confirm_batch(batch, town.today, **town.now)


def correct_a_supply(town, home, chance):
    Schedule.objects.filter(code="trash").update(supplies=chance.choice(["trash", "water"]))


ACTIONS = (
    *(pay_backdated, return_a_payment, rebill_a_month, undo_anything, waive_a_late_charge, exempt_a_month),
    *(drop_exemptions, ask_or_withdraw, key_or_close_a_batch, charge_or_credit, write_some_off, agree_a_plan),
    *(end_the_budget, close_last_month, give_notices, correct_a_supply),
)


@pytest.mark.parametrize("seed", SEEDS)
def test_points_change_no_answer_and_no_posting(town, monkeypatch, seed):
    # Points then follow close behind, so that much of what happens reaches behind one.
    monkeypatch.setattr(noting_paid_up, "LAG", timedelta(0))
    monkeypatch.setattr(noting_paid_up, "NIGHTS", 1)
    history = History(town, seed)
    for month in range(MONTHS):
        history.live(add_months(on("02-01"), month))
    assert history.shortened
