"""Compact dates, and dates that cannot be."""

from datetime import date

import pytest

from billing.models import LedgerEntry, Read
from tests.factories import make_service


@pytest.fixture
def service(db):
    return make_service(start="2024-01-01")


def read_on(service, cell):
    return f"meter,date,reading\n{service.meter.number},{cell},5\n"


@pytest.mark.parametrize("cell", ["41725", "041725", "4172025", "04172025", "20250417", "45764", "2025107"])
def test_a_handhelds_date_is_the_one_that_the_meter_can_have(load, service, cell):
    load("reads", read_on(service, cell))
    assert Read.objects.get().date == date(2025, 4, 17)


@pytest.mark.parametrize(
    ("order", "expected"), [("month-first", date(2025, 3, 4)), ("day-first", date(2025, 4, 3))]
)
def test_digits_that_can_be_two_days_are_asked_about(load, service, order, expected):
    assert "--date-order" in load.refusal("reads", read_on(service, "030425"))
    load("reads", read_on(service, "030425"), "--date-order", order)
    assert Read.objects.get().date == expected


def test_a_read_long_before_its_meter_needs_confirming(load, service):
    assert "before the meter was installed" in load.refusal("reads", read_on(service, "2023-11-30"))
    load("reads", read_on(service, "2023-12-01"))
    load("reads", read_on(service, "2023-11-30"), "--confirm-unusual")
    assert Read.objects.count() == 2


def test_a_payment_years_before_its_account_needs_confirming(load, service):
    content = f"account,date,amount\n{service.account.number},2016-03-15,20.00\n"
    assert "long before the account began" in load.refusal("payments", content)
    load("payments", content, "--confirm-unusual")
    assert LedgerEntry.objects.get().amount_cents == -2000
