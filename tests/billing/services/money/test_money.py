from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models.outbox import Mail
from billing.services.books import journal, reports
from billing.services.books.verifying import verify_ledger
from billing.services.issuing import rebilling
from billing.services.ledger.balances import balance_cents, debts, load_entries
from billing.services.ledger.late_charges import post_late_charges, waive_late_charge
from billing.services.ledger.plans import agree_plan
from billing.services.ledger.write_offs import write_off
from billing.services.money.adjustments import adjust
from billing.services.money.leak_adjustments import grant_leak_adjustment
from billing.services.money.payments import refund, return_payment
from billing.services.money.reminders import due_for_discontinuance, send_reminders
from tests.billing.scenario import late_cents, pay, pump, shop
from tests.factories import add_reads, bill_through, day, live_bills, make_service

pytestmark = pytest.mark.django_db
WHY = {"reason": "A test", "actor": None}


@pytest.fixture(autouse=True)
def _the_books_reconcile(db):
    yield
    assert verify_ledger().faults == []


def test_payments_apply_oldest_first_and_each_once():
    service = shop(0, 10, 20)
    bill_through("2024-02-01"), bill_through("2024-03-01")
    assert [pay(service, "110", "2024-03-05") for _ in range(2)] == [True, False]
    owed = debts(load_entries([service.account_id])[service.account_id])
    assert [debt.unpaid_cents for debt in owed if debt.unpaid_cents] == [9580]
    with pytest.raises(Refused, match="P1"):
        pay(service, "111", "2024-03-05")


def test_a_returned_payment_is_owed_again_once_with_its_fee():
    service = shop(0, 10)
    bill_through("2024-02-01")
    pay(service, "102.90", "2024-02-05")
    for _ in range(2):
        return_payment(
            service.account.entries.get(kind="payment"), fee=Decimal(25), today=date(2024, 2, 9), **WHY
        )
    assert balance_cents(service.account_id) == 12_790


def test_only_credit_is_refunded_and_only_debt_written_off():
    service, today = shop(0, 10), date(2024, 2, 9)
    bill_through("2024-02-01")
    for act, amount in ((refund, "1"), (write_off, "102.91")):
        with pytest.raises(Refused):
            act(service.account, Decimal(amount), today=today, **WHY)
    pay(service, "150", today)
    refund(service.account, Decimal("47.10"), today=today, **WHY)
    assert balance_cents(service.account_id) == 0


@pytest.mark.parametrize(("demand", "each"), [(100, 2850), (10, 500)])
def test_pumping_is_charged_two_percent_or_five_dollars_once_a_month(demand, each):
    well = pump(demand)
    assert post_late_charges(date(2026, 4, 23)) == 0
    for on in ("2026-04-24", "2026-04-24", "2026-06-30"):
        post_late_charges(day(on))
    assert late_cents(well) == [each] * 3


def test_retail_has_no_late_charge():
    shop(0, 10)
    bill_through("2024-02-01")
    assert post_late_charges(date(2025, 1, 1)) == 0


def test_a_payment_that_was_on_time_takes_the_late_charge_back():
    well = pump(100)
    post_late_charges(date(2026, 4, 25))
    pay(well, "1425.15", "2026-04-23", today="2026-04-27")
    assert (late_cents(well), balance_cents(well.account_id)) == ([2850, -2850], 0)


def test_a_rebill_reverses_a_late_charge_that_no_longer_holds():
    well = pump(100)
    pay(well, "240.75", "2026-04-10")
    post_late_charges(date(2026, 4, 25))
    add_reads(well.meter, {"2026-04-01": 0}, demand=Decimal(10), correct=True)
    rebilling.rebill(rebilling.stale_scope(), today=date(2026, 4, 28), **WHY)
    assert (late_cents(well), balance_cents(well.account_id)) == ([2369, -2369], 0)


def test_a_waived_late_charge_stays_waived():
    well = pump(100)
    post_late_charges(today := date(2026, 4, 25))
    waive_late_charge(well.account.entries.get(kind="late_charge"), today=today, **WHY)
    post_late_charges(date(2026, 4, 26))
    assert late_cents(well) == [2850, -2850]


def test_a_plan_holds_off_late_charges_while_it_is_kept():
    well = pump(100)
    agree_plan(well.account, instalments=3, first_due_on=date(2026, 4, 20), today=date(2026, 4, 10), **WHY)
    pay(well, "475.05", "2026-04-20")
    post_late_charges(date(2026, 5, 1))
    assert late_cents(well) == []
    post_late_charges(date(2026, 6, 25))
    assert set(late_cents(well)) == {1900}  # 2% of the 950.10 still unpaid


def test_reminders_go_once_and_old_debts_are_listed_for_discontinuance():
    service = shop(0, 10)
    bill_through("2024-02-01")
    for on in ("2024-02-24", "2024-03-01", "2024-03-02"):
        send_reminders(day(on))
    assert Mail.objects.filter(account=service.account, template="payment_reminder").count() == 1
    assert [len(list(due_for_discontinuance(day(on)))) for on in ("2024-04-01", "2024-05-01")] == [0, 1]


def test_a_leak_adjustment_forgives_half_of_the_extra_water_once():
    service = make_service(customer_class="other")
    add_reads(service.meter, {"2024-01-01": 0, "2024-01-31": 10, "2024-03-01": 20, "2024-03-31": 70})
    bill_through("2024-03-31")
    before, today = balance_cents(service.account_id), date(2024, 4, 5)
    grant_leak_adjustment(live_bills(service)[-1], today=today, **WHY)
    grant_leak_adjustment(live_bills(service)[-1], today=today, **WHY)
    assert before - balance_cents(service.account_id) == 14_040  # 40 x 7.02 / 2


def test_the_reports_agree_to_the_cent():
    first, second, today = shop(0, 10, 25, elevation=3), shop(0, 7), date(2024, 3, 10)
    bill_through("2024-03-01")
    pay(first, "400", today)
    adjust(second.account, Decimal("-5.55"), today=today, **WHY)
    write_off(second.account, Decimal(10), today=today, **WHY)
    add_reads(first.meter, {"2024-03-01": 20}, correct=True)
    rebilling.rebill(rebilling.stale_scope(), today=today, **WHY)
    year = date(2024, 1, 1), date(2025, 1, 1)
    billed = 2 * 11_300 + 8184
    assert reports.billed_cents(*year) == billed
    assert sum(row.cents for row in reports.revenue(*year)) == billed
    assert sum(row.cents for row in reports.use_by_zone(*year)) == billed
    assert sum(posting.cents for posting in journal.journal(*year)) == 0
    owed = sum(row.balance_cents for block in reports.receivables(year[1]) for row in block)
    assert owed == journal.roll_forward(*year).closing_cents == billed - 40_000 - 555 - 1000
