"""Water billed against water produced, and entering the latter."""

import pytest

from billing.models.books import WaterProduced
from tests.billing.by_hand import on, recorded
from tests.billing.scenario import bill_monthly, shop_in_2026
from tests.billing.staff.office_pages import open_office
from tests.pages import errors_of, options_of, send, table_of, text_of, value_of

WATER = "/staff/reports/water/"
PRODUCED = "/staff/reports/water/produced/"
NOTE = "The total is of the months whose production is given."


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "04-01")


def stored():
    return list(WaterProduced.objects.values_list("month", "gallons", "unbilled_gallons"))


def test_losses_are_worked_out_and_totaled_for_the_months_whose_production_is_given(client):
    shop_in_2026(0, 10, 30, 35)
    bill_monthly(2, 3, 4)
    WaterProduced.objects.create(month=on("01-01"), gallons=10_000, unbilled_gallons=520)
    WaterProduced.objects.create(month=on("02-01"), gallons=16_000)
    page = client.get(f"{WATER}?start=2026-01-01&through=2026-03-31")
    assert table_of(page) == [
        "Month|Produced|Billed|Used without a bill|Lost|Lost, %",
        "January 2026|10,000|7,480|520|2,000|20",
        "February 2026|16,000|14,960||1,040|6.5",
        "March 2026||3,740|||",
        "Total|26,000|22,440|520|3,040|11.7",
    ]
    assert NOTE in text_of(page)


def test_with_no_production_given_there_is_no_total(client):
    page = client.get(f"{WATER}?start=2026-04-01")
    assert table_of(page)[1:] == ["April 2026||0|||"]
    assert NOTE not in text_of(page)


def test_a_month_that_produced_nothing_has_no_share_lost(client):
    send(client, PRODUCED, month="2026-04-01", gallons="0")
    assert table_of(client.get(f"{WATER}?start=2026-04-01"))[1:] == ["April 2026|0|0||0|", "Total|0|0||0|"]


def test_production_is_entered_for_last_month_or_another_of_the_last_three_years(client):
    page = client.get(PRODUCED)
    months = options_of(page, "month")
    assert (months[0], months[-1], len(months)) == ("April 2026", "May 2023", 36)
    assert value_of(page, "month") == "2026-03-01"


def test_gallons_may_be_typed_with_commas(client):
    response = send(client, PRODUCED, gallons="1,250,000", unbilled="4,000")
    assert response.url == WATER
    assert stored() == [(on("03-01"), 1_250_000, 4000)]
    assert "The water of March 2026 is recorded." in text_of(client.get(WATER))
    assert recorded("water.produced") == [
        "March 2026: 1,250,000 gallons produced, 4,000 used without a bill."
    ]


def test_a_month_given_again_is_replaced(client):
    send(client, PRODUCED, gallons="900", unbilled="900")
    assert stored() == [(on("03-01"), 900, 900)]
    send(client, PRODUCED, gallons="1000000000000000")
    assert stored() == [(on("03-01"), 10**15, 0)]


@pytest.mark.parametrize("gallons", ["", "-1", "1000000000000001", "plenty"])
def test_gallons_that_cannot_be_right_are_refused(client, gallons):
    assert list(errors_of(send(client, PRODUCED, gallons=gallons))) == ["gallons"]


def test_more_cannot_be_used_without_a_bill_than_was_produced(client):
    page = send(client, PRODUCED, gallons="900", unbilled="901")
    assert "cannot be more than was produced" in text_of(page)
    assert stored() == []
