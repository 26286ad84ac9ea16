"""A shop pays $32.70 a month, or $1.09 a day in a period of odd length, and $7.02 a CCF."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import BillingCycle, Meter
from billing.services.pipeline.periods import check_reads
from billing.services.records.moves import exchange_meter, move_out
from tests.billing.scenario import (
    assert_settled,
    open_exceptions,
    open_kinds,
    periods_of,
    rebill_stale,
    shop_in_2026,
    total_from,
    wholesale_town,
)
from tests.factories import add_reads, bill_through, live_bills, make_service, totals

pytestmark = pytest.mark.django_db


def test_a_read_four_days_after_an_estimate_makes_no_bill_of_its_own():
    town = wholesale_town()
    add_reads(town.meter, {"2026-01-01": 0, "2026-02-01": 3100})
    bill_through("2026-03-01", estimate=True)
    add_reads(town.meter, {"2026-03-05": 6300, "2026-04-01": 9000})
    bill_through("2026-04-01")
    assert periods_of(town) == ["01-01 02-01", "02-01 03-01", "03-01 04-01"]
    assert total_from(town, "2026-02-01") == "14344.89"  # 2 x 5,633.43 + 5,900 x 0.5217
    assert_settled("2026-04-01")


@pytest.mark.parametrize(
    ("months", "read_on", "closes"),
    [(1, "2026-01-15", False), (1, "2026-01-16", True), (2, "2026-01-30", False), (2, "2026-01-31", True)],
)
def test_a_read_closes_a_period_from_half_a_cycle_on(months, read_on, closes):
    service = shop_in_2026(0, cycle_months=months)
    add_reads(service.meter, {read_on: 3})
    assert bill_through(read_on).bills == closes
    assert check_reads([service.pk]) == (
        set() if closes else {(service.meter.pk, date.fromisoformat(read_on))}
    )


def test_half_a_cycle_is_counted_from_the_periods_start_not_from_the_check_read():
    service = shop_in_2026(0)
    add_reads(service.meter, {"2026-01-10": 3, "2026-01-20": 6, "2026-01-30": 9})
    bill_through("2026-01-30")
    assert periods_of(service) == ["01-01 01-20"]


def test_the_clerk_can_say_outright_that_a_read_ends_a_bill():
    service = shop_in_2026(0)
    add_reads(service.meter, {"2026-01-05": 1})
    assert add_reads(service.meter, {"2026-01-05": 1}, closes_period=True).corrected == 1
    assert add_reads(service.meter, {"2026-01-05": 1}).unchanged == 1
    bill_through("2026-01-05")
    assert totals(service) == ["11.38"]


def test_a_move_out_ends_a_bill_however_soon():
    service = shop_in_2026(0, 10)
    move_out(service, date(2026, 2, 3), {service.meter.pk: Decimal(11)}, today=date(2026, 2, 3))
    assert totals(service) == ["102.90", "9.20"]


def test_an_exchange_on_the_day_of_a_check_read_ends_no_bill():
    service = shop_in_2026(0)
    add_reads(service.meter, {"2026-01-05": 2})
    new = Meter(number="NEW")
    readings = {"last_reading": Decimal(2), "first_reading": Decimal(0)}
    exchange_meter(service.installations.get(), new, date(2026, 1, 5), today=date(2026, 2, 1), **readings)
    add_reads(new, {"2026-02-01": 8})
    bill_through("2026-02-01")
    assert totals(service) == ["102.90"]


def test_a_check_read_does_not_stand_in_for_the_missing_one():
    service = shop_in_2026(0, 31)
    add_reads(service.meter, {"2026-02-06": 36})
    bill_through("2026-03-10")
    assert [(each.kind, each.date) for each in open_exceptions()] == [("missing_read", date(2026, 3, 1))]
    bill_through("2026-03-10", estimate=True)
    assert live_bills(service)[-1].usage == 28 * 748  # 5 by the check read, then 23 days at 1 a day


def test_the_cycles_read_day_is_not_expected_within_half_a_cycle():
    cycle = BillingCycle.objects.create(name="North", read_day=1)
    service = make_service(start="2026-02-16", place={"cycle": cycle})
    add_reads(service.meter, {"2026-02-16": 0, "2026-03-01": 3})
    bill_through("2026-03-10")
    assert (totals(service), open_kinds()) == ([], [])


def test_a_check_reads_demand_counts():
    well = make_service("pumping", start="2026-03-01", unit="kWh", transformer_kva=1)
    for read_on, demand in (("2026-03-01", 500), ("2026-03-06", 100), ("2026-04-01", 40)):
        add_reads(well.meter, {read_on: 0}, demand=Decimal(demand))
    bill_through("2026-04-01")
    assert totals(well) == ["1425.15"]  # 109.15 + 100 x 13.16


def test_a_late_read_just_before_a_billed_one_makes_that_the_check_read():
    service = shop_in_2026(0, 10, 20, 30)
    bill_through("2026-04-01")
    add_reads(service.meter, {"2026-02-27": 19})
    assert rebill_stale("2026-04-10").difference_cents == 0
    assert periods_of(service) == ["01-01 02-01", "02-01 02-27", "02-27 04-01"]


def test_a_late_read_just_before_the_last_billed_one_changes_nothing():
    service = shop_in_2026(0, 10)
    bill_through("2026-02-01")
    add_reads(service.meter, {"2026-01-28": 9})
    assert rebill_stale("2026-02-10").changes == []
    assert_settled("2026-02-01")
