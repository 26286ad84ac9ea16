"""What a statement and its bills say once they are written."""

from datetime import date

import pytest

from billing.models import Bill, Contract, Statement
from billing.services.meters.reads import withdraw_read
from tests.billing.scenario import pay, rebill_stale
from tests.billing.whole_town import make_home, monthly
from tests.factories import add_reads, bill_through, live_bills

pytestmark = pytest.mark.django_db
JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def test_a_statement_is_due_with_its_earliest_bill():
    home = make_home()
    Contract.objects.create(service=home.sewer, start=JAN, due_days=3)
    add_reads(home.meter, monthly(0, 5000))
    bill_through(FEB, today=FEB)
    assert Statement.objects.get().due_on == date(2026, 2, 4)


def test_statements_written_together_carry_the_balance_and_show_a_payment_once():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000, 10000, 15000))
    bill_through(FEB)
    pay(home.water, "20", "2026-02-10")
    bill_through(APR)
    figures = ("previous_cents", "payments_cents", "adjustments_cents", "due_cents")
    assert list(Statement.objects.order_by("pk").values_list(*figures)) == [
        (0, 0, 0, 6300),
        (6300, -2000, 0, 10600),
        (10600, 0, 0, 16900),
    ]


def test_a_statement_that_only_reverses_is_due_in_21_days_and_negates_each_bill():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000, 9000))
    bill_through(MAR)
    withdraw_read(home.meter.reads.get(date=MAR), reason="Wrong house", actor=None)
    rebill_stale(APR)
    statement = Statement.objects.latest("pk")
    assert (statement.period_end, statement.due_on, statement.charges_cents) == (
        MAR,
        date(2026, 4, 22),
        -5600,
    )
    reversal = Bill.objects.get(service=home.water, status="reversal")
    assert (reversal.usage, reversal.total_cents, reversal.reverses.status) == (-4000, -2600, "reversed")
    lines = reversal.lines.order_by("position").values_list("quantity", "amount_cents")
    assert list(lines) == [("-1", -1000), ("-4", -1600)]


def test_only_the_bill_that_ends_with_its_service_is_final():
    home = make_home(end=MAR)
    add_reads(home.meter, monthly(0, 5000, 9000))
    bill_through(MAR)
    assert [[bill.final for bill in live_bills(service)] for service in home[:3]] == [[False, True]] * 3
