"""The exact limits at which a bill is held, and what a first bill is measured against."""

from datetime import date
from fractions import Fraction

import pytest

from billing.models import ImportedBill, Meter, Service, Utility
from billing.services.pipeline.drafting import draft_bills
from billing.services.pipeline.loading import NO_TOTAL, load_history, load_services
from billing.services.pipeline.reading import find_periods
from billing.services.pipeline.screening import screen, screen_rebill, usual_cents
from billing.services.pipeline.yardsticks import first_bill_yardsticks, meter_inches
from tests.billing.services.pipeline.unsaved import past
from tests.billing.whole_town import GALLONS, add, make_home, monthly, per_thousand, publish_town, row
from tests.factories import add_reads, bill_through

pytestmark = pytest.mark.django_db
JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def water(account, *readings, first=JAN, price="10", **fields):
    """A cent a gallon, unless told."""
    publish_town(water={"inputs": [GALLONS], "charges": [per_thousand(price)]})
    service = add(row(account, "water", meter=f"W{account}", unit="gal", dials=9, start=first, **fields))
    add_reads(Meter.objects.get(number=f"W{account}"), monthly(*readings, first=first))
    return service


def drafted(*services):
    loaded = load_services(Service.objects.filter(pk__in=[each.pk for each in services]))
    work = [find_periods(each, date(2029, 1, 1), Utility.current(), grace_days=None) for each in loaded]
    draft_bills(work, bill_date=date(2029, 1, 1))
    return work


def yardstick(*services):
    """For the first of them, with the others drafted alongside."""
    work = drafted(*services)
    [item] = (each for each in work if each.service.id == services[0].pk)
    load_history([item.service])
    found = first_bill_yardsticks(item.drafts[:1], work, Utility.current()).get(item.service.id)
    return found and found.cents


def import_days_of_use(service, *gallons):
    for at, usage in enumerate(gallons, 1):
        start, end = date(2025, 12, at), date(2025, 12, at + 1)
        ImportedBill.objects.create(service=service, start=start, end=end, usage=usage)


@pytest.mark.parametrize(
    ("totals", "usual"),
    [
        ([], None),
        ([NO_TOTAL], None),
        ([10, NO_TOTAL, NO_TOTAL], 10),
        ([10, 20], 20),
        ([1, 60, 50, 40, 30, 20, 10], 40),
    ],
)
def test_the_usual_bill_is_the_upper_middle_of_the_last_six_with_a_total(totals, usual):
    assert usual_cents([past(JAN, FEB, cents=cents) for cents in totals]) == usual


@pytest.mark.parametrize(
    ("usual", "cents", "held"),
    [(1000, 50999, False), (1000, 51000, True), (10000, 99999, False), (10000, 100000, True)],
)
def test_a_bill_is_held_from_the_very_cent_that_meets_both_limits_and_later_ones_wait(usual, cents, held):
    [item] = drafted(water("1", 0, usual, usual + cents, usual + cents + 1))
    screen([item], Utility.current())
    assert len(item.drafts) == (1 if held else 3)
    assert (item.hold and item.hold.detail) == (
        {"total_cents": cents, "usual_cents": usual} if held else None
    )


@pytest.mark.parametrize(
    ("gallons", "later_size", "held"), [(892800, "5/8", False), (892801, "5/8", True), (892801, "1", False)]
)
def test_a_cheap_bill_is_held_one_gallon_past_what_the_larger_meter_can_pass(gallons, later_size, held):
    # 20 gallons a minute for 31 days.
    [item] = drafted(water("1", 0, gallons, price="0.01"))
    item.service.terms = [(JAN, {"meter_size": "5/8"}), (FEB, {"meter_size": later_size})]
    screen([item], Utility.current())
    assert (bool(item.hold), len(item.drafts)) == (held, 0 if held else 1)


@pytest.mark.parametrize(
    ("readings", "stuck_on"),
    [
        ((0, 5, 9, 9, 9), [date(2026, 5, 1)]),
        ((0, 5, 9, 9, 9, 9), [date(2026, 5, 1)]),
        ((0, 5, 9, 9), []),
        ((0, 5, 5, 5), []),
        ((0, 0, 5, 9, 9, 9), []),
        ((0, 0, 2, 5, 9, 9, 9), [date(2026, 7, 1)]),
        ((0, 2, 5, 9, 12, 12), []),
    ],
)
def test_a_meter_is_stuck_only_after_use_in_each_of_the_two_or_three_periods_before(readings, stuck_on):
    stuck = screen(drafted(water("1", *readings)), Utility(stuck_periods=2))
    assert [notice.day for _, notice in stuck] == stuck_on


@pytest.mark.parametrize(("cents", "held"), [(199999, False), (200000, True)])
def test_a_rebill_that_joins_two_bills_is_measured_against_their_sum(cents, held):
    [item] = drafted(water("1", 0, cents))
    halves = [past(JAN, "2026-01-16", cents=10000), past("2026-01-16", FEB, cents=10000)]
    screen_rebill([item], {item.service.id: [*halves, past(FEB, MAR, cents=900000)]}, Utility.current())
    assert bool(item.hold) == held


@pytest.mark.parametrize(("billed_gallons", "held"), [(900000, False), (899999, True)])
def test_a_rebill_is_held_for_its_flow_only_if_it_adds_water(billed_gallons, held):
    [item] = drafted(water("1", 0, 900000, price="0.01"))
    item.service.terms = [(JAN, {"meter_size": "5/8"})]
    screen_rebill([item], {item.service.id: [past(JAN, FEB, billed_gallons, cents=900)]}, Utility.current())
    assert bool(item.hold) == held


@pytest.mark.parametrize(
    ("size", "inches"), [("5/8 X 3/4", Fraction(5, 8)), ("1-1/2", Fraction(3, 2)), (2, 2), ("", None)]
)
def test_a_meters_size_is_its_first_figure(size, inches):
    assert meter_inches({"meter_size": size}) == inches


def test_earlier_use_is_the_upper_middle_of_the_last_six_periods_with_any():
    home = water("1", 0, 99999)
    import_days_of_use(home, 1, 60, 50, 40, 0, 30, 20, 10, 0)
    assert yardstick(home) == 40 * 31


@pytest.mark.parametrize(
    ("others", "cents"),
    [((310, 620), None), ((310, 620, 0), None), ((310, 930, 620), 620), ((310, 930, 620, 1240), 930)],
)
def test_three_other_services_with_use_are_enough_to_measure_a_first_bill(others, cents):
    services = [water(str(number), 0, gallons) for number, gallons in enumerate((99999, *others), 1)]
    assert yardstick(*services) == cents


def test_services_like_it_count_by_their_latest_bill_with_any_use():
    for account in "123":
        water(account, 0, 3100, 3100 + 560, 3100 + 560)
    bill_through(APR)
    assert yardstick(water("4", 0, 99999)) == 20 * 31


def test_the_places_earlier_use_outranks_services_like_it_and_leaves_out_empty_months():
    place = {"address": "9 Pine Road"}
    water("1", 0, 1550, 1550, 1550, end=APR, **place)
    others = [water(account, 0, 310) for account in "234"]
    assert yardstick(water("5", 0, 99999, first=APR, **place), *others) == 50 * 30


@pytest.mark.parametrize(("moved_in", "cents"), [(date(2028, 2, 1), 50 * 29), (date(2028, 3, 1), None)])
def test_a_places_use_counts_for_25_months(moved_in, cents):
    place = {"address": "9 Pine Road"}
    water("1", 0, 1550, end=FEB, **place)
    assert yardstick(water("2", 0, 99999, first=moved_in, **place)) == cents


def test_a_bill_of_exactly_500_dollars_is_held_where_the_usual_is_nothing():
    [item] = drafted(water("1", 0, 0, 500, price="1000"))
    screen([item], Utility.current())
    assert item.hold.detail == {"total_cents": 50000, "usual_cents": 0}


def test_a_stuck_meter_is_reported_for_the_water_and_not_for_the_sewer_on_it():
    home = make_home()
    add_reads(home.meter, monthly(0, 5, 9, 9))
    stuck = screen(drafted(home.water, home.sewer), Utility(stuck_periods=1))
    assert [service.id for service, _ in stuck] == [home.water.pk]


@pytest.mark.parametrize(("cents", "held"), [(199999, False), (200000, True)])
def test_a_rebill_of_a_low_bill_is_measured_against_the_usual_one_before_it(cents, held):
    [item] = drafted(water("1", 0, cents))
    item.service.history = [past("2025-12-01", JAN, cents=20000)]
    screen_rebill([item], {item.service.id: [past(JAN, FEB, cents=100)]}, Utility.current())
    assert bool(item.hold) == held


def test_the_water_of_the_bill_before_excuses_no_flow_in_a_rebill():
    [item] = drafted(water("1", 0, 900000, price="0.01"))
    item.service.terms = [(JAN, {"meter_size": "5/8"})]
    issued = [past("2025-12-01", JAN, 500000), past(JAN, FEB, 500000)]
    screen_rebill([item], {item.service.id: issued}, Utility.current())
    assert item.hold.kind == "implausible"
