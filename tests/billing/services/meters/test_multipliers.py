"""Use is the register's advance times the meter's multiplier, wherever it is taken in, billed or shown."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import IntervalDay, Meter
from billing.services.records.moves import exchange_meter, move_in, move_out
from billing.staff.summaries import with_use
from tests.billing.imports.importing import Importing
from tests.billing.scenario import open_exceptions, open_kinds, shop
from tests.factories import (
    add_reads,
    bill_through,
    live_bills,
    make_account,
    make_customer,
    make_service,
    totals,
)
from tests.forms import text_of

pytestmark = pytest.mark.django_db
FEBRUARY, MOVED_IN, TODAY = date(2024, 2, 1), date(2024, 2, 5), date(2024, 3, 10)
BEACON = "Account_ID,Meter_ID,Flow_Time,Flow,Flow_Unit,Read_Time,Read,Read_Unit\n"


@pytest.fixture
def load(tmp_path):
    return Importing(tmp_path)


def test_the_bill_charges_and_shows_the_multiplied_use(client):
    service = shop(100, 103, multiplier=10)
    bill_through(FEBRUARY)
    assert totals(service) == ["243.30"]  # 32.70 + 30 x 7.02
    client.force_login(make_customer(service.account))
    page = text_of(client.get(f"/statements/{live_bills(service)[0].statement_id}/"))
    assert "(× 10)" in page and "30 CCF" in page


def test_staff_see_the_multiplied_use_beside_each_read():
    service = shop(100, 103, multiplier=10)
    assert [row.use for row in with_use(list(service.meter.reads.order_by("-date")))] == [30, None]


def test_a_demand_register_is_multiplied_too():
    well = make_service("pumping", start="2026-03-01", unit="kWh", multiplier=10, transformer_kva=1)
    add_reads(well.meter, {"2026-03-01": 0, "2026-04-01": 0}, demand=Decimal(4))
    bill_through("2026-04-01")
    assert totals(well) == ["635.55"]  # 109.15 + 40 x 13.16


def test_imported_reads_are_kept_as_the_dials_show_them(load):
    service = shop(multiplier=10)
    number = service.meter.number
    load("reads", f"meter,date,reading\n{number},2024-01-01,100\n{number},2024-02-01,103\n")
    assert [read.reading for read in service.meter.reads.order_by("date")] == [100, 103]


def test_imported_stamped_registers_are_multiplied_into_use(load):
    number = shop(multiplier=10, unit="gal").meter.number
    load("intervals", f"meter,time,reading\n{number},2024-01-01 00:00,100\n{number},2024-01-01 01:00,103\n")
    assert IntervalDay.objects.get().total == 30


def test_a_vendors_register_in_real_gallons_is_divided_back_to_the_dials(load):
    meter = shop(multiplier=10, unit="gal").meter
    row = f"1,{meter.number},2024-01-31 23:59,5,Gallons,2024-01-31 23:59,1030,Gallons\n"
    load("reads", BEACON + row, "--on", "2024-02-01")
    assert meter.reads.get().reading == 103


def test_an_estimate_on_a_new_meter_is_the_old_use_in_its_own_steps():
    service = shop(0, 31)  # One CCF a day
    bill_through(FEBRUARY)
    new = Meter(number="NEW", unit="cf", dials=6, multiplier=Decimal(10))
    readings = {"last_reading": Decimal(31), "first_reading": Decimal(0)}
    exchange_meter(service.installations.get(), new, FEBRUARY, today=TODAY, **readings)
    bill_through(TODAY, estimate=True)
    assert new.reads.get(kind="estimated").reading == 290  # 29 days are 2,900 cubic feet


def tenant_after(leaving, first, last):
    move_out(leaving, FEBRUARY, {}, today=TODAY)
    readings = {leaving.meter.pk: Decimal(first)}
    tenant = move_in(leaving, make_account(), MOVED_IN, readings, number="NEXT", today=TODAY)
    add_reads(leaving.meter, {"2024-03-05": last})
    bill_through("2024-03-05")
    return tenant


def test_use_between_customers_is_multiplied():
    tenant_after(shop(100, 103, multiplier=10), 105, 108)
    assert "Nobody pays for the 20 CCF between" in open_exceptions()[0].message


def test_a_first_bill_is_held_against_the_multiplied_use_before_it():
    tenant = tenant_after(shop(100, 110, multiplier=10), 110, 120)
    assert (totals(tenant), open_kinds()) == (["734.70"], [])  # 32.70 + 100 x 7.02
