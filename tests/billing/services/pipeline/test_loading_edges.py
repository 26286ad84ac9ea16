"""What is loaded for a service, and which of its dated facts hold on a day."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Contract, ImportedBill, Service
from billing.services.pipeline.loading import NO_TOTAL, load_history, load_services
from tests.billing.services.pipeline.unsaved import in_2026, register, service
from tests.billing.whole_town import add, add_garden, make_home, monthly, publish_town, row
from tests.factories import add_reads, bill_through

JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def loaded(stored, **options):
    [found] = load_services(Service.objects.filter(pk=stored.pk), **options)
    load_history([found])
    return found


@pytest.mark.django_db
def test_history_has_the_imported_bills_that_ended_within_25_months_oldest_first():
    water = make_home().water
    for end, cents in [(JAN, 0), (date(2023, 12, 1), 100), (date(2023, 12, 2), None)]:
        ImportedBill.objects.create(service=water, start="2023-11-01", end=end, usage=1, total_cents=cents)
    found = [(bill.end, bill.total_cents) for bill in loaded(water).history]
    assert found == [(date(2023, 12, 2), NO_TOTAL), (JAN, 0)]


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("since", "ends"), [(FEB, [FEB]), (date(2028, 2, 29), [FEB, MAR]), (date(2028, 3, 1), [MAR])]
)
def test_history_has_the_issued_bills_of_the_25_months_up_to_where_drafting_starts(since, ends):
    publish_town()
    trash = add(row("1", "trash"))
    bill_through(MAR)
    assert [bill.end for bill in loaded(trash, since={trash.pk: since}).history] == ends


@pytest.mark.django_db
def test_reads_are_loaded_from_the_last_bill_on_and_a_deduct_meters_from_five_days_before():
    home = make_home()
    add_reads(home.meter, monthly(0, 10, 20))
    add_reads(add_garden(home), {"2026-01-26": 1, "2026-01-27": 2})
    sewer = loaded(home.sewer, since={home.sewer.pk: FEB})
    assert sorted(sewer.registers[0].readings) == [FEB, MAR]
    assert list(sewer.deducts[0].readings) == [date(2026, 1, 27)]


@pytest.mark.django_db
def test_a_register_has_only_the_days_and_reads_of_its_service():
    home = make_home()
    add_reads(home.meter, monthly(0, 10, 20, 30))
    Service.objects.filter(pk=home.sewer.pk).update(start=FEB, end=MAR)
    _, sewer, _ = load_services(Service.objects.all())
    [shared] = sewer.registers
    assert (shared.start, shared.end, sorted(shared.readings), shared.shared) == (FEB, MAR, [FEB, MAR], True)


@pytest.mark.parametrize(
    ("read_on", "opens"), [("01-24", "02-01"), ("01-25", "01-25"), ("02-08", "02-08"), ("02-09", "02-01")]
)
def test_billing_takes_over_on_a_read_within_seven_days_of_the_earlier_systems_last_bill(read_on, opens):
    water = service(register({JAN: 0, in_2026(read_on): 5}), billed_elsewhere_through=FEB)
    assert water.opening_day == in_2026(opens)


def test_a_schedule_applies_from_the_day_on_which_the_one_before_stopped():
    changed = service(schedule_id=3, earlier_schedules=[(FEB, 1), (MAR, 2)])
    days = map(in_2026, ["01-31", "02-01", "02-28", "03-01"])
    assert [changed.schedule_on(each) for each in days] == [1, 2, 2, 3]


def test_a_follower_has_its_leaders_cycle_from_before_it_starts_until_it_ends():
    water = service(start=FEB, end=APR, terms=[(FEB, {"cycle_months": 2})])
    trash = service(leader=water, terms=[(JAN, {"cycle_months": 3})])
    assert [trash.terms_on(each)["cycle_months"] for each in (JAN, date(2026, 3, 31), APR)] == [2, 2, 3]


@pytest.mark.parametrize(
    ("months", "read_monthly", "halves"), [(1, True, 1), (2, True, 3), (3, True, 5), (3, False, 3)]
)
def test_a_meter_read_every_month_closes_a_longer_bill_only_in_its_last_month(months, read_monthly, halves):
    assert service(cycle_months=months, read_monthly=read_monthly).half_months_to_close(JAN) == halves


@pytest.mark.parametrize(
    ("own", "expected"), [({}, MAR), ({"cycle_months": 1}, FEB), ({"cycle_months": 4}, date(2026, 5, 1))]
)
def test_only_a_service_with_its_cycles_months_is_read_in_its_cycles_months(own, expected):
    water = service(cycle_months=3, first_month=3, read_day=1, terms=[(JAN, own)])
    assert water.next_read_after(JAN) == expected


def test_a_tax_rate_applies_from_its_day_and_the_places_elevation_outranks_the_terms():
    rates = [(FEB, Decimal(2)), (MAR, Decimal(3))]
    water = service(tax_rates=rates, elevation_designator=0, terms=[(JAN, {"elevation_designator": 6})])
    assert [water.terms_on(each).get("tax_percent") for each in (JAN, FEB, MAR)] == [None, "2", "3"]
    assert water.terms_on(JAN)["elevation_designator"] == 0


def test_a_contract_holds_from_its_start_up_to_its_end_and_the_later_of_two_wins():
    lasting, brief = Contract(start=FEB), Contract(start=MAR, end=APR)
    water = service(contracts=[lasting, brief])
    assert [water.contract_on(each) for each in (JAN, FEB, MAR, APR)] == [None, lasting, brief, lasting]


def test_a_contract_with_no_end_or_approvals_gives_no_years_and_no_approvals():
    assert service(contracts=[Contract(start=JAN)]).terms_on(JAN) == {
        "cycle_months": 1,
        "has_contract": True,
        "board_approved": False,
        "contract_years": 0,
        "single_phase_motor_hp": "0",
        "motor_approved": False,
    }
