"""Services with no meter, a shared meter or a deduct meter."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Bill, BillingCycle, Meter, Read, Service, Statement
from billing.services.books.reports import use_by_zone
from billing.services.common.staleness import marked_bills
from billing.services.customers.terms import set_terms
from billing.services.issuing import fixes
from billing.services.issuing.rebilling import bill_scope, rebill
from billing.services.meters.reads import withdraw_read
from billing.services.records.moves import exchange_meter
from tests.billing.scenario import assert_settled, open_exceptions, open_kinds, periods_of, rebill_stale
from tests.billing.whole_town import (
    GALLONS,
    add,
    add_garden,
    fixed,
    make_home,
    monthly,
    per_thousand,
    publish_town,
    row,
    winter_sewer,
)
from tests.factories import add_reads, bill_through, live_bills, totals

pytestmark = pytest.mark.django_db
TODAY = date(2026, 6, 1)


def all_totals(home):
    return [totals(service) for service in home[:3]]


def test_they_follow_the_water_meters_reads_and_share_its_statement():
    home = make_home()
    add_reads(home.meter, {"2026-01-01": 0, "2026-02-03": 5000, "2026-03-02": 12000})
    bill_through("2026-03-02")
    assert all_totals(home) == [["30.00", "38.00"], ["15.00", "21.00"], ["18.00", "18.00"]]
    assert periods_of(home.trash) == ["01-01 02-03", "02-03 03-02"]
    assert [statement.charges_cents for statement in Statement.objects.order_by("pk")] == [6300, 7700]
    assert_settled("2026-03-02")


def test_they_wait_with_a_held_water_bill_and_raise_no_exception_of_their_own():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000, 10000, 900000))
    bill_through("2026-04-01")
    [held] = open_exceptions()
    assert (held.service, [len(each) for each in all_totals(home)]) == (home.water, [2, 2, 2])
    fixes.accept(held, today=TODAY, actor=None, reason="A burst pipe")
    assert [each[-1] for each in all_totals(home)] == ["3570.00", "2670.00", "18.00"]
    assert (open_kinds(), Statement.objects.count()) == ([], 3)


def test_a_skipped_read_charges_trash_for_both_months():
    home = make_home()
    add_reads(home.meter, {"2026-01-01": 0, "2026-03-02": 5000})
    bill_through("2026-03-02")
    assert totals(home.trash) == ["36.00"]
    assert "60 days, so this is 60/30" in live_bills(home.trash)[0].lines.get().explanation


def test_an_estimate_and_its_settlement_reach_the_sewer():
    home = make_home()
    add_reads(home.meter, monthly(0, 3100))
    bill_through("2026-03-01", estimate=True)
    assert [(bill.usage, bill.estimated) for bill in live_bills(home.sewer)] == [(3100, False), (2800, True)]
    assert Read.objects.filter(kind="estimated").count() == 1
    add_reads(home.meter, {"2026-04-01": 3690})
    bill_through("2026-04-01")
    assert [bill.usage for bill in live_bills(home.sewer)] == [bill.usage for bill in live_bills(home.water)]
    assert sum(bill.usage for bill in live_bills(home.sewer)) == 3690
    assert not home.trash.bills.filter(status="reversed").exists()
    assert_settled("2026-04-01")


def test_a_corrected_read_makes_every_service_on_the_meter_stale():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-01")
    add_reads(home.meter, {"2026-02-01": 4000}, correct=True)
    assert {bill.service for bill in marked_bills()} == {home.water, home.sewer}
    assert len(rebill_stale(TODAY).statement_ids) == 1
    assert all_totals(home) == [["26.00"], ["12.00"], ["18.00"]]


def test_a_late_read_splits_every_services_period_even_if_only_the_water_is_rebilled():
    home = make_home()
    add_reads(home.meter, {"2026-01-01": 0, "2026-03-01": 8000})
    bill_through("2026-03-01")
    assert totals(home.trash) == ["35.40"]
    add_reads(home.meter, {"2026-02-01": 3000})
    rebill(bill_scope(live_bills(home.water)[0]), today=TODAY, reason="Late read")
    assert all_totals(home) == [["22.00", "30.00"], ["9.00", "15.00"], ["18.00", "18.00"]]
    assert_settled("2026-03-01")


def test_rebilling_the_water_leaves_a_trash_bill_that_is_stale_for_its_own_reason():
    publish_town(trash={"inputs": [{"name": "carts", "default": "1"}], "charges": [fixed("18 * carts")]})
    home = make_home()
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-01")
    set_terms(home.trash, {"carts": 2}, effective_from=date(2026, 1, 1), reason="Second cart")
    add_reads(home.meter, {"2026-02-01": 4000}, correct=True)
    rebill(bill_scope(live_bills(home.water)[0]), today=TODAY, reason="Misread")
    assert all_totals(home) == [["26.00"], ["12.00"], ["18.00"]]
    assert home.trash in {bill.service for bill in marked_bills()}


def test_a_held_rebill_of_the_water_keeps_the_sewer_as_it_is_and_stale():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000, 10000))
    bill_through("2026-03-01")
    add_reads(home.meter, {"2026-03-01": 200000}, correct=True)
    assert [service.id for service, _ in rebill_stale(TODAY).holds] == [home.water.pk]
    assert totals(home.sewer) == ["15.00", "15.00"]
    assert home.sewer in {bill.service for bill in marked_bills()}


def test_a_withdrawn_last_read_takes_back_every_services_last_bill():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000, 9000))
    bill_through("2026-03-01")
    withdraw_read(home.meter.reads.get(date="2026-03-01"), reason="Wrong house", actor=None)
    rebill_stale(TODAY)
    assert [len(each) for each in all_totals(home)] == [1, 1, 1]


@pytest.mark.parametrize(
    ("place", "periods", "amounts"),
    [
        ({"start": date(2026, 1, 31)}, ["01-31 02-28", "02-28 03-31", "03-31 04-30"], ["18.00"] * 3),
        (
            {"cycle": "A", "read_day": 16},
            ["01-01 01-16", "01-16 02-16", "02-16 03-16", "03-16 04-16"],
            ["9.00", *["18.00"] * 3],
        ),
        ({"terms": {"cycle_months": 3}}, ["01-01 04-01"], ["18.00"]),
        ({"end": date(2026, 2, 11)}, ["01-01 02-01", "02-01 02-11"], ["18.00", "6.00"]),
        ({"start": date(2015, 1, 1), "billed_through": date(2026, 3, 20)}, ["03-20 04-20"], ["18.00"]),
    ],
)
def test_with_no_meter_at_the_place_it_follows_its_cycle_or_its_start(place, periods, amounts):
    publish_town()
    trash = add(row("1", "trash", **place))
    bill_through("2026-04-30")
    assert (periods_of(trash), totals(trash)) == (periods, amounts)
    assert rebill(bill_scope(live_bills(trash)[0]), today=TODAY, reason="Check").changes == []
    assert_settled("2026-04-30")


def test_a_quarterly_cycle_bills_three_months_of_a_monthly_charge_on_the_months_last_day():
    publish_town(trash={"charges": [fixed("18", per_month=True)]})
    BillingCycle.objects.create(name="Q", read_day=31, months=3, first_month=2)
    trash = add(row("1", "trash", cycle="Q"))
    bill_through("2026-08-31")
    assert periods_of(trash) == ["01-01 02-28", "02-28 05-31", "05-31 08-31"]
    assert totals(trash) == ["34.80", "54.00", "54.00"]


def test_a_mistyped_year_bills_no_future_and_an_old_start_no_backlog():
    publish_town()
    trash, old = add(row("1", "trash")), add(row("2", "trash", start=date(2015, 1, 1)))
    bill_through("2062-03-01", today="2026-03-02")
    assert (len(totals(trash)), totals(old)) == (2, [])
    assert "the earlier system" in open_exceptions()[0].message


def test_services_older_than_the_first_read_begin_there_together():
    home = make_home(start=date(2015, 3, 1))
    add_reads(home.meter, monthly(700, 5700))
    bill_through("2026-02-01")
    assert all_totals(home) == [["30.00"], ["15.00"], ["18.00"]]


def test_trash_that_starts_or_stops_alone_is_prorated():
    home = make_home()
    Service.objects.filter(pk=home.trash.pk).update(start="2026-01-22", end="2026-02-16")
    add_reads(home.meter, monthly(0, 1000))
    bill_through("2026-02-20")
    assert totals(home.trash) == ["6.00", "9.00"]


def test_trash_goes_on_by_itself_once_the_water_is_off():
    home = make_home()
    for service in (home.water, home.sewer):
        add(row("1", service.schedule.code, end=date(2026, 2, 1)))
    add_reads(home.meter, monthly(0, 1000))
    bill_through("2026-04-01")
    assert periods_of(home.trash) == ["01-01 02-01", "02-01 03-01", "03-01 04-01"]


def test_each_of_a_landlords_places_follows_its_own_meter():
    home = make_home()
    other = {"address": "9 Pine Road"}
    add(row("1", "water", meter="W2", unit="gal", **other)._replace(service="W2"))
    trash = add(row("1", "trash", address="9 PINE RD.")._replace(service="T2"))
    add_reads(home.meter, monthly(0, 1000))
    add_reads(Meter.objects.get(number="W2"), {"2026-01-01": 0, "2026-02-04": 1000})
    bill_through("2026-02-04")
    assert (periods_of(home.trash), periods_of(trash)) == (["01-01 02-01"], ["01-01 02-04"])


def test_sewer_on_another_accounts_meter_is_billed_by_its_reads_and_never_estimates_them():
    publish_town()
    add(row("1", "water", meter="W1", unit="gal"))
    sewer = add(row("2", "sewer", meter="W1", meter_role="shared"))
    add_reads(Meter.objects.get(), monthly(0, 3100))
    for _ in range(2):
        bill_through("2026-03-01", estimate=True)
    assert (totals(sewer), Read.objects.filter(kind="estimated").count()) == (["9.30", "8.40"], 1)


def test_an_exchange_takes_the_sewer_to_the_new_meter_too():
    home = make_home()
    add_reads(home.meter, monthly(1000))
    new = Meter(number="NEW", unit="gal")
    readings = {"last_reading": Decimal(3000), "first_reading": Decimal(0)}
    exchange_meter(home.water.installations.get(), new, date(2026, 1, 10), **readings, today=TODAY)
    add_reads(new, {"2026-02-01": 4000})
    bill_through("2026-02-01")
    assert all_totals(home) == [["34.00"], ["18.00"], ["18.00"]]
    assert_settled("2026-02-01")


def test_reports_count_the_water_once():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-01")
    found = {each.unit: (each.usage, each.cents) for each in use_by_zone(date(2026, 1, 1), TODAY)}
    assert found == {"gal": (5000, 4500), "": (0, 1800)}
    assert [bill.service for bill in Bill.objects.on_own_meter()] == [home.water]


def test_a_deduction_above_the_main_meter_is_held_until_corrected_or_accepted():
    home = make_home()
    garden = add_garden(home)
    add_reads(home.meter, monthly(0, 5000, 9000))
    add_reads(garden, monthly(0, 6000, 10500))
    bill_through("2026-03-01")
    [held] = open_exceptions()
    assert (held.kind, held.meter, totals(home.sewer)) == ("deduction", garden, [])
    assert "1000 gallons more" in held.message
    fixes.supply_read(held, Decimal(600), today=TODAY, actor=None, reason="Misread")
    bill_through("2026-03-01")
    fixes.accept(open_exceptions()[0], today=TODAY, actor=None, reason="Both meters were checked")
    assert totals(home.sewer) == ["13.20", "0.00"]
    assert_settled("2026-03-01")


def test_a_garden_meter_read_a_few_days_apart_is_deducted_once():
    home = make_home()
    garden = add_garden(home)
    add_reads(home.meter, monthly(0, 5000, 9000))
    add_reads(garden, {"2026-01-01": 0, "2026-02-05": 1000, "2026-02-27": 2500})
    bill_through("2026-02-01")
    add_reads(garden, {"2026-02-02": 900})
    bill_through("2026-03-01")
    assert [bill.usage for bill in live_bills(home.sewer)] == [4000, 2500]
    assert_settled("2026-03-01")
    rebill_stale(TODAY)
    assert [bill.usage for bill in live_bills(home.sewer)] == [4100, 2400]


def test_an_unread_garden_meter_holds_only_the_sewer():
    home = make_home()
    add_reads(add_garden(home), {"2026-01-01": 0, "2026-02-07": 100})
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-10", estimate=True)
    assert (all_totals(home), open_kinds()) == ([["30.00"], [], ["18.00"]], ["missing_read"])


def test_the_remainder_of_a_cut_reading_carries_over_even_past_a_rollover():
    stepped = {**GALLONS, "params": {"unit": "gal", "read_step": "1000"}}
    publish_town(sewer={"inputs": [stepped], "charges": [per_thousand("1")]})
    home = make_home()
    add_reads(home.meter, monthly(995800, 996700, 996999, 1400))
    bill_through("2026-04-01")
    assert totals(home.sewer) == ["1.00", "0.00", "5.00"]
    assert "whole steps of 1,000 gallons" in live_bills(home.sewer)[0].lines.get().explanation


def test_a_winter_mean_is_renewed_in_its_month_and_follows_a_corrected_winter_read():
    publish_town(winter=winter_sewer(renewed_month="5"))
    home = make_home()
    sewer = add(row("1", "winter"))
    set_terms(sewer, {"newcomer": 6000}, effective_from=date(2026, 3, 1), reason="Lives alone")
    add_reads(home.meter, monthly(0, 3000, 7000, 15000, 30000, 50000))
    bill_through("2026-06-01")
    assert totals(sewer) == ["16.00", "16.00", "12.00", "12.00", "10.00"]
    assert "(3,000; 4,000; 8,000) average 5,000 gallons" in live_bills(sewer)[-1].lines.get().explanation
    add_reads(home.meter, {"2026-04-01": 12000}, correct=True)
    rebill_stale(TODAY)
    assert totals(sewer)[-1] == "8.00"
