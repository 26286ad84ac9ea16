"""A pump's bill of $1,425.15 is due on April 23, 2026, and draws 2% a month or $5.00."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models.outbox import Mail
from billing.models.plans import LateChargeSweep
from billing.services.books import reports
from billing.services.ledger.balances import debts, load_entries, past_due_cents
from billing.services.ledger.late_charges import post_late_charges, waive_late_charge
from billing.services.money.adjustments import adjust
from billing.services.money.payments import return_payment
from billing.services.money.reminders import due_for_discontinuance, send_reminders
from billing.services.records.moves import move_out
from tests.billing.scenario import late_cents, owed_by_due_date, pay, pump, rebill_stale
from tests.factories import add_reads, bill_through, day, live_bills

pytestmark = pytest.mark.django_db
WHY = {"reason": "A test", "actor": None}


@pytest.fixture
def well():
    return pump(100)


def bill_april(well):
    """The same amount again, due on May 23."""
    add_reads(well.meter, {"2026-05-01": 0}, demand=Decimal(100))
    bill_through("2026-05-01")


def test_nothing_is_past_due_on_the_due_date_itself(well):
    owed = debts(load_entries([well.account_id])[well.account_id])
    assert [past_due_cents(owed, date(2026, 4, on)) for on in (23, 24)] == [0, 142_515]


@pytest.mark.parametrize("rebilled", [False, True])
@pytest.mark.parametrize(
    ("days", "column"), [(0, 0), (1, 1), (30, 1), (31, 2), (60, 2), (61, 3), (90, 3), (91, 4)]
)
def test_a_debt_moves_through_the_ages(well, days, column, rebilled):
    if rebilled:
        add_reads(well.meter, {"2026-04-01": 0}, demand=Decimal(90), correct=True)
        rebill_stale("2026-04-10")
    pay(well, 1000, "2026-04-23")
    [[row]] = reports.receivables(date(2026, 4, 23) + timedelta(days))
    assert row.by_age == [(29_355 if rebilled else 42_515) * (at == column) for at in range(5)]


@pytest.mark.parametrize(
    ("paid", "cents", "memo"),
    [
        ("1175.15", 500, "2% of the $250.00"),
        ("1174.90", 501, "2% of the $250.25"),
        ("1425.14", 500, "The minimum, on the $0.01"),
    ],
)
def test_a_late_charge_is_on_what_is_unpaid_and_says_so(well, paid, cents, memo):
    pay(well, paid, "2026-04-23")
    assert post_late_charges(date(2026, 4, 24)) == 1
    charge = well.account.entries.get(kind="late_charge")
    assert (charge.amount_cents, charge.due_on) == (cents, date(2026, 4, 24))
    assert charge.memo == f"{memo} of bill {live_bills(well)[0].number} unpaid after 2026-04-23"
    assert (
        well.account.events.get(action="late_charge.posted").description
        == f"Posted a late charge of ${cents / 100:.2f}."
    )


def test_a_payment_one_day_late_is_late(well):
    pay(well, "1425.15", "2026-04-24")
    post_late_charges(date(2026, 7, 1))
    assert late_cents(well) == [2850]


def test_a_part_payment_entered_late_lowers_the_charge(well):
    post_late_charges(date(2026, 4, 25))
    pay(well, "425.15", "2026-04-23", today="2026-04-27")
    post_late_charges(date(2026, 4, 28))
    assert late_cents(well) == [2850, -2850, 2000]
    assert owed_by_due_date(well) == {"2026-04-23": 100_000, "2026-04-24": 2000}


def test_a_returned_payment_brings_back_the_charges_that_it_held_off(well):
    pay(well, "1425.15", "2026-04-20")
    assert post_late_charges(date(2026, 4, 25)) == post_late_charges(date(2026, 4, 26)) == 0
    return_payment(well.account.entries.get(kind="payment"), today=date(2026, 4, 28), **WHY)
    post_late_charges(date(2026, 4, 29))
    assert late_cents(well) == [2850]


def test_a_returned_payment_is_charged_for_even_if_it_was_made_good_since(well):
    pay(well, "1425.15", "2026-04-20")
    pay(well, "1425.15", "2026-04-25", "P2")
    post_late_charges(date(2026, 4, 26))
    return_payment(well.account.entries.get(reference="P1"), today=date(2026, 4, 28), **WHY)
    LateChargeSweep.objects.update(started_at=timezone.now() + timedelta(hours=5))
    post_late_charges(date(2026, 4, 29))
    assert late_cents(well) == [2850]


def test_a_payment_made_after_a_missed_night_does_not_hide_the_lateness(well):
    post_late_charges(date(2026, 4, 20))
    pay(well, "1425.15", "2026-04-25")
    post_late_charges(date(2026, 4, 26))
    assert late_cents(well) == [2850]


def test_an_unpaid_late_charge_draws_no_late_charge(well):
    pay(well, "1425.15", "2026-04-30")
    post_late_charges(date(2026, 5, 1))
    bill_april(well)
    pay(well, "1425.15", "2026-05-20", "P2")
    post_late_charges(date(2026, 8, 1))
    assert late_cents(well) == [2850]


def test_payments_go_to_an_older_late_charge_before_a_newer_bill(well):
    pay(well, "1425.15", "2026-04-30")
    post_late_charges(date(2026, 5, 1))
    bill_april(well)
    pay(well, "425.15", "2026-05-20", "P2")
    post_late_charges(date(2026, 5, 24))
    assert late_cents(well) == [2850, 2057]  # 2% of 1,028.50


def test_each_unpaid_bill_draws_its_own(well):
    bill_april(well)
    assert post_late_charges(date(2026, 5, 24)) == 3
    assert post_late_charges(date(2026, 4, 30)) == 0
    assert late_cents(well) == [2850] * 3


def test_only_a_standing_late_charge_is_waived(well):
    post_late_charges(today := date(2026, 4, 25))
    with pytest.raises(Refused, match="Only a late charge"):
        waive_late_charge(well.account.entries.get(kind="bill"), today=today, **WHY)
    charge = well.account.entries.get(kind="late_charge")
    assert [waive_late_charge(charge, today=today, **WHY) for _ in range(2)] == [True, False]
    post_late_charges(date(2026, 5, 24))
    assert late_cents(well) == [2850, -2850, 2850]


def test_a_reminder_goes_five_days_after_each_due_date_with_the_figures(well):
    bill_april(well)
    sent = []
    for on in ("2026-04-27", "2026-04-28", "2026-05-27", "2026-05-28"):
        send_reminders(day(on))
        sent.append(Mail.objects.filter(template="payment_reminder").count())
    assert sent == [0, 1, 1, 2]
    first = Mail.objects.filter(template="payment_reminder").earliest("pk").context
    assert (first["past_due"], first["balance"]) == ("$1,425.15", "$2,850.30")


def test_a_mere_adjustment_draws_no_reminder(well):
    pay(well, "1425.15", "2026-04-10")
    adjust(well.account, Decimal(10), today=date(2026, 4, 24), **WHY)
    send_reminders(date(2026, 5, 1))
    assert not Mail.objects.filter(template="payment_reminder").exists()


@pytest.mark.parametrize(
    ("paid", "on", "listed"),
    [("1375.15", "2026-06-22", True), ("1375.15", "2026-06-21", False), ("1375.16", "2026-06-22", False)],
)
def test_fifty_dollars_sixty_days_past_due_is_listed_for_discontinuance(well, paid, on, listed):
    bill_april(well)
    pay(well, paid, "2026-04-10")
    rows = [row[1:] for row in due_for_discontinuance(day(on))]
    assert rows == [(5000, 147_515, 147_515, date(2026, 4, 10))] * listed


def test_a_service_that_has_ended_is_not_listed(well):
    move_out(well, date(2026, 4, 1), {}, today=date(2026, 4, 5))
    assert list(due_for_discontinuance(date(2026, 9, 1))) == []
