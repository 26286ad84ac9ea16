from datetime import date
from decimal import Decimal

import pytest

from billing.models import Bill, StaleMark, Statement, Utility
from billing.services.issuing import fixes
from billing.services.issuing.rebilling import account_scope, rebill
from billing.services.ledger.balances import balance_cents
from billing.services.records.moves import move_out
from tests.billing.scenario import (
    assert_settled,
    bill_monthly,
    open_exceptions,
    open_kinds,
    periods_of,
    rebill_stale,
    shop_in_2026,
    total_from,
)
from tests.factories import add_reads, bill_through, live_bills, totals

pytestmark = pytest.mark.django_db


def home_estimated_four_times():
    home = shop_in_2026(0, 2, customer_class="single_family")
    bill_monthly(2, 3, 4, 5, 6, estimate=True)
    return home


def test_low_estimates_do_not_push_the_water_into_higher_tiers():
    home = home_estimated_four_times()
    add_reads(home.meter, {"2026-07-01": 34})
    bill_monthly(7)
    assert total_from(home, "2026-02-01") == "323.18"  # 5 x 32.70 + 32 x 4.99
    assert not StaleMark.objects.exists()
    assert_settled("2026-07-01")
    assert rebill(account_scope(home.account_id), today=date(2026, 7, 9), reason="Again").changes == []


def test_whole_units_give_way_to_fractions_where_they_would_cost_more():
    home = shop_in_2026(0, 2, customer_class="single_family")
    bill_monthly(2, 3, 4, estimate=True)
    add_reads(home.meter, {"2026-05-01": 22})
    bill_monthly(5)
    # 20 CCF in 89 days is within tier 1, but no whole units keep all three months there.
    assert total_from(home, "2026-02-01") == "197.90"  # 3 x 32.70 + 31.40 + 34.76 + 33.64


def test_a_high_estimate_that_the_meter_has_since_passed_is_settled_too():
    home = shop_in_2026(0, 31, customer_class="single_family")
    bill_monthly(2, 3, estimate=True)
    add_reads(home.meter, {"2026-04-01": 60})
    bill_monthly(4)
    assert [round(bill.usage / 748) for bill in live_bills(home)] == [31, 14, 15]


def test_an_actual_read_for_the_estimated_day_is_rebilled_by_the_next_run():
    shop = shop_in_2026(0, 31)
    bill_monthly(2, 3, estimate=True)
    add_reads(shop.meter, {"2026-03-01": 36, "2026-04-01": 41})
    bill_monthly(4)
    assert total_from(shop, "2026-02-01") == "135.60"  # 2 x 32.70 + 10 x 7.02
    assert "actual read" in Statement.objects.exclude(reason="").get().reason
    assert not StaleMark.objects.exists()
    assert_settled("2026-04-01")


def test_a_read_taken_just_before_the_estimated_day_replaces_the_estimate():
    shop = shop_in_2026(0, 31)
    bill_monthly(2, 3, estimate=True)
    add_reads(shop.meter, {"2026-02-27": 36, "2026-04-01": 41})
    bill_monthly(4)
    assert periods_of(shop)[1:] == ["02-01 02-27", "02-27 04-01"]
    assert total_from(shop, "2026-02-01") == "135.60"


def test_later_estimates_do_not_stay_below_a_late_actual_read():
    shop = shop_in_2026(0, 10)
    bill_monthly(2, 3, 4, estimate=True)
    add_reads(shop.meter, {"2026-03-01": 40})
    bill_monthly(4)
    assert (totals(shop), open_kinds()) == (["102.90", "243.30", "32.70"], [])


def test_a_move_out_settles_the_estimates_before_it():
    shop = shop_in_2026(0, 31)
    bill_monthly(2, 3, estimate=True)
    move_out(shop, date(2026, 3, 1), {shop.meter.pk: Decimal(36)}, today=date(2026, 3, 5))
    assert [(str(bill.total), bill.final) for bill in live_bills(shop)[1:]] == [("67.80", True)]


def test_a_mistyped_actual_read_rebills_no_estimate_until_it_is_corrected():
    home = home_estimated_four_times()
    before = totals(home)
    add_reads(home.meter, {"2026-07-01": 3400})
    bill_monthly(7)
    [exception] = open_exceptions()
    assert (totals(home), exception.kind, exception.date) == (before, "implausible", date(2026, 7, 1))
    fixes.supply_read(exception, Decimal(34), today=date(2026, 7, 3), actor=None)
    assert (total_from(home, "2026-02-01"), open_kinds()) == ("323.18", [])
    assert_settled("2026-07-01")


def test_a_huge_actual_read_that_staff_accept_is_spread_and_billed():
    home = home_estimated_four_times()
    add_reads(home.meter, {"2026-07-01": 1502})
    bill_monthly(7)
    fixes.accept(open_exceptions()[0], today=date(2026, 7, 3), actor=None, reason="A burst main")
    assert [round(bill.usage / 748) for bill in live_bills(home)] == [2, 280, 310, 300, 310, 300]
    assert open_kinds() == []


def test_correcting_the_actual_read_spreads_the_water_again():
    home = home_estimated_four_times()
    add_reads(home.meter, {"2026-07-01": 60})
    bill_monthly(7)
    add_reads(home.meter, {"2026-07-01": 34}, correct=True)
    rebill_stale("2026-07-09")
    assert total_from(home, "2026-02-01") == "323.18"


def test_a_preview_shows_the_settling_and_keeps_none_of_it():
    home = home_estimated_four_times()
    add_reads(home.meter, {"2026-07-01": 34})
    assert len(bill_through("2026-07-01", preview=True).settled) == 4
    assert (Bill.objects.count(), home.meter.reads.count()) == (5, 7)


def test_low_estimates_beyond_the_limit_on_back_billing_are_not_caught_up():
    Utility.objects.create(pk=1, back_billing_months=3)
    shop = shop_in_2026(0, 0)
    bill_monthly(2, 3, 4, 5, 6, estimate=True)
    add_reads(shop.meter, {"2026-07-01": 30})
    bill_through("2026-07-01", today="2026-07-01")
    # 30 CCF in 150 days; the 91 days from April 1 have 18.2 of them.
    assert balance_cents(shop.account_id) == 6 * 3270 + 12_776
    assert_settled("2026-07-01")
