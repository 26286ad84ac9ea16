import pytest

from billing.models.books import WaterProduced
from billing.services.books.water import water_by_month
from tests.billing.by_hand import on
from tests.billing.scenario import bill_monthly, shop_in_2026
from tests.factories import add_reads

pytestmark = pytest.mark.django_db


def test_a_bill_that_ends_on_the_second_has_one_day_in_that_month():
    add_reads(shop_in_2026(0).meter, {"2026-02-02": 32})
    bill_monthly(3)
    assert water_by_month(on("02-01"), on("03-01")) == [(on("02-01"), 748, None, 0)]


def test_a_months_gallons_are_rounded_to_the_nearest():
    """Of 3 CCF in 32 days, January has 2,173.875 gallons and February 70.125."""
    add_reads(shop_in_2026(0).meter, {"2026-02-02": 3})
    bill_monthly(3)
    assert [month.billed for month in water_by_month(on("01-01"), on("03-01"))] == [2174, 70]


def test_a_month_whose_water_is_all_accounted_for_lost_none():
    WaterProduced.objects.create(month=on("02-01"), gallons=500, unbilled_gallons=500)
    [february] = water_by_month(on("02-01"), on("03-01"))
    assert (february.lost, february.lost_percent) == (0, 0)
