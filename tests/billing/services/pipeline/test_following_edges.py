"""Which service is followed, and the exact days on which following begins and ends."""

from datetime import date
from decimal import Decimal

import pytest

from billing.metering.periods import Reading
from billing.models import Service, Utility
from billing.services.pipeline.following import Lead, find_leaders, follow
from billing.services.pipeline.loading import load_services
from tests.billing.services.pipeline.unsaved import bills_between, in_2026, past, register, service
from tests.billing.whole_town import add, fixed, make_home, monthly, publish_town, row, winter_sewer
from tests.factories import add_reads, bill_through, day, totals

JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def lead(*days, unit="gal", usage=0, held_on=None, **fields):
    bills = bills_between(*map(in_2026, days), usage=usage)
    return Lead(service(register(unit=unit), **{"id": 9, **fields}), bills, in_2026(held_on))


def run(follower, *leads, through="2026-04-01", today=None):
    return follow(follower, leads, day(through), day(today or through), Utility())


def periods(follower, *leads, **options):
    return [f"{each.start:%m-%d} {each.end:%m-%d}" for each in run(follower, *leads, **options).periods]


def leader_ids(*services):
    return {key: [each.id for each in leaders] for key, leaders in find_leaders(services).items()}


@pytest.mark.django_db
class TestWhichServiceIsFollowed:
    def test_water_comes_before_its_fire_line_then_power_and_of_equals_the_older(self):
        power = service(register(meter=1, unit="kWh"), id=1)
        fire = service(register(meter=2), id=2, terms=[(JAN, {}), (FEB, {"service_type": "fire"})])
        older, newer = service(register(meter=3, unit="ccf"), id=3), service(register(meter=4), id=4)
        assert leader_ids(newer, power, fire, older, service(id=5)) == {5: [3, 4, 2, 1]}

    @pytest.mark.parametrize(("premises", "leaders"), [(7, [1]), (8, [2]), (9, []), (None, [1, 2])])
    def test_only_the_accounts_meters_at_the_same_place_count(self, premises, leaders):
        here, there = (service(register(meter=n), id=n, premises_id=6 + n) for n in (1, 2))
        neighbor = service(register(meter=3), id=3, premises_id=7, account_id=2)
        assert leader_ids(here, there, neighbor, service(id=4, premises_id=premises)) == {4: leaders}

    def test_a_sewer_follows_its_meters_own_service_and_leads_nothing(self):
        other, water = service(register(meter=1), id=1), service(register(meter=2), id=2)
        sewer = service(register(meter=2, shared=True), id=3)
        assert leader_ids(other, water, sewer, service(id=4), service(id=5)) == {3: [2], 4: [1, 2], 5: [1, 2]}

    def test_a_service_with_one_meter_of_its_own_follows_nothing(self):
        both = service(register(meter=1, shared=True), register(meter=2), id=2)
        assert leader_ids(service(register(meter=1)), both) == {}

    @pytest.mark.parametrize(
        ("start", "end", "follows"),
        [("01-01", "02-01", False), ("01-01", "02-02", True), ("02-28", None, True), ("03-01", None, False)],
    )
    def test_a_sewer_follows_only_water_with_which_it_has_a_day_in_common(self, start, end, follows):
        water = service(register(), start=in_2026(start), end=in_2026(end))
        sewer = service(register(shared=True), id=2, start=FEB, end=MAR)
        assert leader_ids(water, sewer) == ({2: [1]} if follows else {})

    def test_a_service_whose_rates_need_a_meter_is_not_taken_for_unmetered(self):
        home = make_home()
        home.sewer.installations.all().delete()
        assert leader_ids(*load_services(Service.objects.all())) == {home.trash.pk: [home.water.pk]}


@pytest.mark.parametrize(
    ("handed_over", "first"),
    [
        ("01-02", "01-02 02-10"),
        ("01-03", "01-10 02-10"),
        ("01-17", "01-10 02-10"),
        ("01-18", "01-18 02-10"),
        ("02-03", "02-10 03-10"),
    ],
)
def test_the_earlier_systems_last_day_moves_to_a_water_read_within_seven_days(handed_over, first):
    trash = service(billed_elsewhere_through=in_2026(handed_over))
    assert periods(trash, lead("01-10", "02-10", "03-10"))[0] == first


@pytest.mark.parametrize(("first_read", "first"), [("01-10", "01-01 02-10"), ("01-11", "01-11 02-10")])
def test_days_before_the_water_began_are_billed_unless_the_water_is_older_than_its_reads(first_read, first):
    assert periods(service(), lead(first_read, "02-10", start="2026-01-10"))[0] == first


def test_nothing_is_billed_until_the_water_has_a_read():
    assert periods(service(end=FEB), lead()) == []


def test_a_sewer_begins_on_its_own_first_read_and_waits_for_one():
    water = lead("01-01", "02-01", "03-01")
    assert periods(service(register({FEB: 5, MAR: 9}, shared=True)), water) == ["02-01 03-01"]
    unread = run(service(register(shared=True)), water)
    assert (unread.periods, unread.hold) == ([], None)


def test_a_sewers_missing_read_holds_it_after_the_periods_before():
    work = run(service(register({JAN: 0, FEB: 5}, shared=True)), lead("01-01", "02-01", "03-01"))
    assert [period.end for period in work.periods] == [FEB]
    assert (work.hold.kind, work.hold.day, work.hold.detail) == ("missing_read", MAR, {"borrowed": True})


@pytest.mark.parametrize(
    ("start", "through", "count"),
    [("2024-04-01", "2026-04-01", 24), ("2024-03-01", "2026-04-01", 0)],
)
def test_a_first_bill_may_reach_back_24_months_and_no_more(start, through, count):
    work = run(service(start=start), through=through)
    assert len(work.periods) == count
    assert (work.hold and (work.hold.kind, work.hold.day)) == (
        None if count else ("pricing", date(2024, 4, 1))
    )


@pytest.mark.parametrize("known", ["billed_through", "billed_elsewhere_through", "rebilled_to"])
def test_a_service_that_was_billed_before_may_catch_up_on_any_number_of_months(known):
    assert len(periods(service(start="2023-04-01", **{known: date(2023, 4, 1)}))) == 36


@pytest.mark.parametrize(("water_from", "held"), [("2026-01-01", False), ("2026-01-02", True)])
def test_only_the_months_before_the_water_began_count_as_a_backlog(water_from, held):
    water = lead(water_from[5:], "02-01", "03-01", start=water_from)
    assert bool(run(service(start="2024-01-01"), water).hold) == held


@pytest.mark.parametrize(
    ("through", "today", "count"), [("02-01", "02-01", 1), ("01-31", "02-01", 0), ("02-01", "01-31", 0)]
)
def test_alone_it_is_billed_on_the_day_its_period_ends_and_no_sooner(through, today, count):
    assert len(periods(service(), through=in_2026(through), today=in_2026(today))) == count


@pytest.mark.parametrize(
    ("today", "held_on", "water_ends", "billed"),
    [
        ("02-10", None, None, True),
        ("02-09", None, None, False),
        ("03-01", "02-11", None, True),
        ("03-01", "02-10", None, False),
        ("03-01", None, "02-11", True),
        ("03-01", None, "02-10", False),
    ],
)
def test_its_final_bill_waits_only_for_water_that_is_held_or_ends_by_then(today, held_on, water_ends, billed):
    water = lead("01-01", "02-01", held_on=held_on, end=in_2026(water_ends))
    found = periods(service(end="2026-02-10", billed_through=FEB), water, today=in_2026(today))
    assert found == (["02-01 02-10"] if billed else [])


def test_its_last_period_stops_on_its_own_end_within_a_water_bill():
    water = lead("01-01", "02-01", "03-01", "04-01")
    assert periods(service(end="2026-02-10"), water) == ["01-01 02-01", "02-01 02-10"]


@pytest.mark.parametrize(
    ("water_from", "expected"), [("01-31", ["01-01 03-05"]), ("02-01", ["01-01 02-01", "02-01 03-05"])]
)
def test_it_waits_for_water_that_begins_before_its_own_period_would_end(water_from, expected):
    assert periods(service(), lead(water_from, "03-05", start=in_2026(water_from))) == expected


def test_it_goes_over_to_the_next_metered_service_on_the_day_the_first_ends():
    water, power = lead("01-01", "02-01", end=FEB), lead("01-01", "01-20", "02-20", "03-20", unit="kWh")
    assert periods(service(), water, power) == ["01-01 02-01", "02-01 02-20", "02-20 03-20"]


@pytest.mark.parametrize(
    ("kept", "expected"),
    [
        (("01-01", "02-01"), ["02-01 03-01", "03-01 04-01"]),
        (("01-20", "02-20"), ["01-01 01-20", "02-20 03-01", "03-01 04-01"]),
        (("03-10", "04-01"), ["01-01 02-01", "02-01 03-01", "03-01 03-10"]),
    ],
)
def test_periods_go_around_a_bill_that_stays_as_it_is(kept, expected):
    assert periods(service(kept=[past(*map(in_2026, kept))])) == expected


def test_days_before_a_kept_bill_are_billed_even_with_no_water_bill_to_follow():
    trash = service(billed_through=FEB, kept=[past(MAR, APR)])
    assert periods(trash, lead("01-01", "02-01")) == ["02-01 03-01"]


@pytest.mark.parametrize(
    ("fields", "ends"),
    [
        ({"cycle_months": 3, "read_day": 15}, ["04-15", "07-15", "10-15"]),
        ({"cycle_months": 3, "read_day": 15, "first_month": 3}, ["03-15", "06-15", "09-15", "12-15"]),
        ({"cycle_months": 3}, ["05-10", "08-10", "11-10"]),
        ({"cycle_months": 5}, ["07-10", "12-10"]),
        ({"cycle_months": 12, "read_day": 5, "first_month": 11}, ["11-05"]),
        # Months of its own take it out of step with its cycle.
        (
            {"cycle_months": 2, "read_day": 15, "first_month": 1, "terms": [(JAN, {"cycle_months": 4})]},
            ["02-15", "06-15", "10-15"],
        ),
        ({"cycle_months": 3, "billed_elsewhere_through": date(2026, 3, 20)}, ["06-20", "09-20", "12-20"]),
    ],
)
def test_longer_periods_keep_in_step_with_the_cycle_or_else_with_the_start(fields, ends):
    found = periods(service(start="2026-02-10", **fields), through="2026-12-31")
    assert [each[6:] for each in found] == ends


def test_an_unmetered_service_averages_water_and_never_power():
    trash, water = service(), lead("01-01", "02-01", usage=4000)
    run(trash, lead("01-01", "02-01", "03-01", unit="kWh", usage=900), water)
    assert trash.followed == [past(JAN, FEB, 4000)]


def test_a_service_on_a_shared_power_meter_averages_that_meter():
    sharing = service(register({JAN: 0, FEB: 900}, unit="kWh", shared=True))
    run(sharing, lead("01-01", "02-01", unit="kWh", usage=900))
    assert sharing.followed == [past(JAN, FEB, 900)]


def test_other_water_fills_in_only_before_and_after_the_best_leaders_bills():
    trash, best = service(), lead("02-01", "03-01", usage=1)
    best.imported = [past(JAN, FEB, 2)]
    other = lead("01-01", "02-01", "03-01", "04-01", usage=3, id=8)
    other.imported = [past("2025-12-01", JAN, 4)]
    run(trash, lead(id=7), best, other)
    assert [bill.usage for bill in trash.followed] == [4, 2, 1, 3]
    assert trash.leader.id == 7


@pytest.mark.parametrize(
    ("waters", "sewers", "billed"),
    [
        ({"kind": "estimated"}, {"kind": "estimated"}, 700),
        ({"kind": "estimated"}, None, 700),
        ({"kind": "estimated"}, {}, 500),
        ({}, {"kind": "estimated"}, 500),
        ({"kind": "estimated", "as_billed": True}, {"kind": "estimated"}, 500),
        ({"kind": "estimated"}, {"kind": "estimated", "as_billed": True}, 500),
    ],
)
def test_the_waters_new_estimate_replaces_only_an_estimate_that_no_bill_fixes(waters, sewers, billed):
    water, shared = lead("01-01", "02-01"), register({JAN: 0}, shared=True)
    water.service.registers[0].readings[FEB] = Reading(FEB, Decimal(700), **waters)
    if sewers is not None:
        shared.readings[FEB] = Reading(FEB, Decimal(500), **sewers)
    assert [period.use("gal") for period in run(service(shared), water).periods] == [billed]


@pytest.mark.django_db
def test_a_winter_mean_reaches_water_bills_that_earlier_runs_issued():
    publish_town(winter=winter_sewer())
    home = make_home()
    sewer = add(row("1", "winter"))
    add_reads(home.meter, monthly(0, 3000, 7000, 15000, 30000, 50000))
    bill_through("2026-05-01")
    bill_through("2026-06-01")
    assert totals(sewer)[-2:] == ["10.00", "10.00"]


@pytest.mark.django_db
def test_a_service_added_late_catches_up_on_the_water_bills_already_issued():
    publish_town(storm={"charges": [fixed("6")]})
    home = make_home()
    add_reads(home.meter, {"2026-01-01": 0, "2026-02-03": 1000, "2026-03-04": 2000})
    bill_through("2026-03-04")
    storm = add(row("1", "storm"))
    bill_through("2026-02-03")
    bill_through("2026-03-04")
    assert sorted(storm.bills.values_list("end", flat=True)) == [date(2026, 2, 3), date(2026, 3, 4)]


def test_months_that_do_not_divide_a_year_run_on_across_new_year():
    assert periods(service(start="2025-10-10", cycle_months=5)) == ["10-10 03-10"]
