from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from billing.errors import Refused
from billing.models import Closing
from billing.services.books import journal, reports
from billing.services.books.verifying import verify_ledger
from billing.services.ledger.closing import close_month
from billing.services.ledger.late_charges import post_late_charges
from tests.billing.scenario import bill_monthly, late_cents, pay, pump, rebill_stale, shop_in_2026
from tests.factories import add_reads, bill_through

pytestmark = pytest.mark.django_db
FEB, MAR, APR, MAY = (date(2026, month, 1) for month in (2, 3, 4, 5))


def books(start, end):
    as_of = date.fromordinal(end.toordinal() - 1)
    return (
        journal.journal(start, end),
        journal.roll_forward(start, end),
        list(reports.register(start, end)),
        reports.revenue(start, end),
        reports.use_by_zone(start, end),
        list(reports.receivables(as_of)),
    )


def cash(start, end):
    return [(str(row.day), row.cents) for row in journal.journal(start, end) if row.account == "Cash"]


def test_a_february_payment_imported_in_april_is_booked_on_the_first_open_day():
    shop = shop_in_2026(0, 10)
    bill_monthly(2)
    pay(shop, 20, "2026-02-10", "A")
    close_month(FEB, today=MAR, actor=None)
    february = books(FEB, MAR)
    pay(shop, 50, "2026-02-15", "B", today="2026-04-10")
    assert books(FEB, MAR) == february
    assert cash(FEB, MAY) == [("2026-02-10", 2000), ("2026-03-01", 5000)]
    assert journal.roll_forward(MAR, APR) == (8290, [("payment", -5000)], 3290)

    close_month(MAR, today=APR, actor=None)
    march = books(MAR, APR)
    pay(shop, 7, "2026-02-20", "C", today="2026-04-11")
    assert (books(FEB, MAR), books(MAR, APR)) == (february, march)
    assert cash(APR, MAY) == [("2026-04-01", 700)]
    assert cash(date(2026, 3, 2), APR) == []
    assert [row.balance_cents for block in reports.receivables(APR) for row in block] == [2590]


def test_a_closing_keeps_what_was_owed_and_verifying_checks_it():
    shop = shop_in_2026(0, 10)
    bill_monthly(2)
    pay(shop, 20, "2026-03-01", "A")
    assert close_month(FEB, today=MAR, actor=None).owed_cents == 10290
    pay(shop, 50, "2026-02-15", "B", today="2026-03-10")
    assert close_month(MAR, today=APR, actor=None).owed_cents == 3290
    assert journal.roll_forward(date(2026, 3, 2), MAY) == (3290, [], 3290) and verify_ledger().faults == []
    Closing.objects.create(first_open_day=MAY, last_entry_id=2**40, last_statement_id=0, owed_cents=3291)
    assert ["April 2026" in fault for fault in verify_ledger().faults] == [True]


def test_a_run_that_began_in_a_month_since_closed_is_booked_after_it():
    shop_in_2026(0, 10)
    close_month(FEB, today=MAR, actor=None)
    february = books(FEB, MAR)
    bill_through(FEB, today="2026-02-28")
    assert books(FEB, MAR) == february
    assert reports.billed_cents(MAR, APR) == 10_290
    assert {row.day for row in journal.journal(MAR, APR)} == {MAR}
    assert sum(row.cents for row in journal.journal(MAR, APR)) == 0


def test_the_payment_keeps_its_date_for_late_charges():
    well = pump(100)
    post_late_charges(date(2026, 4, 25))
    close_month(APR, today=MAY, actor=None)
    april = books(APR, MAY)
    pay(well, "1425.15", "2026-04-23", today="2026-05-04")
    assert (late_cents(well), books(APR, MAY)) == ([2850, -2850], april)


def test_only_a_month_that_has_ended_closes_and_it_stays_closed():
    with pytest.raises(Refused, match="February 2026 has not ended"):
        close_month(FEB, today=date(2026, 2, 28), actor=None)
    with pytest.raises(CommandError, match="YYYY-MM"):
        call_command("close_month", "February")
    for month in ("2026-02", "2026-02", "2026-01"):
        call_command("close_month", month, stdout=(said := StringIO()))
        assert said.getvalue() == "The books are closed through 2026-02-28.\n"
    with pytest.raises(IntegrityError, match="frozen"), transaction.atomic():
        Closing.objects.all().delete()


def test_a_bill_that_is_reversed_later_stays_as_it_was_in_a_closed_months_register():
    shop = shop_in_2026(0, 10)
    bill_monthly(2)
    close_month(FEB, today=MAR, actor=None)
    february = books(FEB, MAR)
    add_reads(shop.meter, {FEB: 8}, correct=True)
    rebill_stale("2026-03-10")
    assert books(FEB, MAR) == february
    status = reports.REGISTER_FIELDS.index("status")
    assert [bill[status] for bill in reports.register(FEB, APR)] == ["reversed", "reversal", "issued"]
