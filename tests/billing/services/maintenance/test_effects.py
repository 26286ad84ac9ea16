"""What an edit to standing data must respect, and the bills that it makes stale."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import (
    Contract,
    DemandHistory,
    Meter,
    MeterInstallation,
    PressureZone,
    Service,
    TaxJurisdiction,
    TaxRate,
)
from billing.services.customers.terms import terms_on
from billing.services.maintenance import delete_record, save_record
from tests.billing.scenario import rebill_stale, shop
from tests.factories import add_intervals, add_meter, bill_through, make_service, totals

pytestmark = pytest.mark.django_db
DECEMBER = date(2023, 12, 1)
JANUARY, FEBRUARY, MARCH, APRIL = (date(2024, month, 1) for month in (1, 2, 3, 4))


def edit(record, **fields):
    record = type(record).objects.get(pk=record.pk)
    for name, value in fields.items():
        setattr(record, name, value)
    return save_record(record, list(fields), actor=None, reason="Checked on site")


def billed(**options):
    """January and February, at 10 CCF each."""
    service = shop(0, 10, 20, **options)
    bill_through(MARCH)
    return service


def marks(correction):
    return dict(correction.marks.values_list("service", "since")) if correction else {}


def test_a_meter_with_interval_data_cannot_measure_something_else():
    service = shop()
    add_intervals(service.meter, "2024-01-01", "2024-01-02")
    with pytest.raises(Refused, match="interval data in ccf, so it cannot measure kWh"):
        edit(service.meter, unit="kWh")
    assert Meter.objects.get().unit == "ccf"


def test_a_meters_dials_must_hold_its_reads():
    service = shop(999, 1000)
    with pytest.raises(Refused, match="read of 2024-02-01 does not fit 3 dials"):
        edit(service.meter, dials=3)


def test_a_services_meters_all_measure_the_same_thing():
    service = shop()
    with pytest.raises(Refused, match=f"meter {service.meter} measures CCF"):
        edit(add_meter(service, unit="gal"), unit="kWh")


def test_a_meters_new_number_touches_no_bill_but_its_unit_does():
    service = billed()
    assert edit(service.meter, number="NEW") is None
    edit(service.meter, unit="cf")
    rebill_stale(APRIL)
    assert totals(service) == ["33.40"] * 2  # 32.70 + 0.1 x 7.02


def test_a_meters_dates_lie_within_its_services():
    service = shop()
    placed = service.installations.get()
    with pytest.raises(Refused, match=r"within the service's, from 2024-01-01\.$"):
        edit(placed, start=DECEMBER)
    edit(service, end=MARCH)
    with pytest.raises(Refused, match="from 2024-01-01 to 2024-03-01"):
        edit(placed, end=None)


def test_a_meter_goes_to_another_service_only_once_it_has_left():
    first, second = shop(), shop()
    moved = {"service": second, "meter": first.meter, "start": MARCH}
    edit(first.installations.get(), end=APRIL)
    with pytest.raises(Refused, match=f"is on service {first.number} from 2024-01-01"):
        save_record(MeterInstallation(**moved), actor=None)
    edit(first.installations.get(), end=MARCH)
    save_record(MeterInstallation(**moved), actor=None)
    assert second.installations.count() == 2


def test_a_meters_removal_marks_the_bills_after_it_and_its_deletion_marks_all():
    service = billed()
    placed = service.installations.get()
    assert edit(placed, end=MARCH) is None
    assert marks(edit(placed, end=FEBRUARY)) == {service.pk: date(2024, 2, 2)}
    assert marks(delete_record(placed, actor=None)) == {service.pk: date(2024, 1, 2)}


def test_a_services_new_dates_take_its_meter_and_first_terms_along():
    service = shop()
    edit(service, start=DECEMBER, end=APRIL)
    assert list(service.installations.values_list("start", "end")) == [(DECEMBER, APRIL)]
    assert terms_on(service, DECEMBER)["customer_class"] == "other"


def test_a_services_dates_must_hold_every_meters():
    service = shop()
    edit(service.installations.get(), start=FEBRUARY, end=APRIL)
    with pytest.raises(Refused, match="installed or removed outside the new dates"):
        edit(service, end=MARCH)
    assert Service.objects.get().end is None


def test_an_earlier_end_takes_back_the_later_bills_and_a_new_address_none():
    service = billed()
    assert edit(service, address="9 Other Street") is None
    assert marks(edit(service, end=FEBRUARY)) == {service.pk: date(2024, 2, 2)}
    rebill_stale(APRIL)
    assert totals(service) == ["102.90"]


def test_a_new_service_touches_no_bill():
    old = billed()
    added = Service(number="S-2", account=old.account, address="x", schedule=old.schedule, start=JANUARY)
    assert save_record(added, actor=None) is None
    assert old.account.services.count() == 2


def test_a_service_moved_to_a_zone_pays_its_surcharge_on_every_bill():
    service = billed()
    edit(service, pressure_zone=PressureZone.objects.create(name="Hill", elevation_designator=2))
    rebill_stale(APRIL)
    assert totals(service) == ["113.00"] * 2  # 102.90 + 10 x 1.01


def test_a_zones_elevation_reprices_its_own_services_and_its_name_none():
    shop(0, 10, 20)
    high = billed(elevation=2)
    assert edit(high.pressure_zone, name="Ridge") is None
    assert list(marks(edit(high.pressure_zone, elevation_designator=6))) == [high.pk]
    rebill_stale(APRIL)
    assert totals(high) == ["123.80"] * 2  # 102.90 + 10 x 2.09


def test_a_tax_rate_marks_its_jurisdictions_bills_from_the_earlier_of_its_dates():
    city = TaxJurisdiction.objects.create(name="City")
    shop(0, 10, 20)
    taxed = billed(place={"tax_jurisdiction": city})
    rate = TaxRate(jurisdiction=city, effective_from=MARCH, percent=5)
    assert save_record(rate, actor=None) is None
    assert marks(edit(rate, effective_from=FEBRUARY)) == {taxed.pk: date(2024, 2, 2)}
    assert marks(edit(rate, effective_from=APRIL)) == {taxed.pk: date(2024, 2, 2)}


def test_contracts_may_meet_but_not_overlap():
    service = make_service(contract={"end": MARCH})
    with pytest.raises(Refused, match="another contract in that time, from 2024-01-01"):
        save_record(Contract(service=service, start=FEBRUARY), actor=None)
    save_record(Contract(service=service, start=MARCH), actor=None)
    assert service.contracts.count() == 2


def test_a_contracts_approval_marks_its_bills_and_its_reference_none():
    service = billed(contract={})
    contract = service.contracts.get()
    assert edit(contract, reference="C-7") is None
    assert marks(edit(contract, board_approved_on=DECEMBER)) == {service.pk: date(2024, 1, 2)}


def test_past_demand_marks_the_bills_after_its_period():
    service = billed()
    past = DemandHistory(service=service, period_end=FEBRUARY, demand=Decimal(9))
    assert marks(save_record(past, actor=None)) == {service.pk: date(2024, 2, 2)}
