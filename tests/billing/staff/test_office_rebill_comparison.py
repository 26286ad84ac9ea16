"""A rebill's preview sets each bill's old and new lines side by side."""

from tests.billing.owing.town import WATER
from tests.billing.staff.front_desk import billed_monthly
from tests.factories import add_reads
from tests.tariffs.publishing import publish_schedule

BASE, USE = WATER["charges"]


def fee(label, price):
    return {"code": label.lower(), "kind": "fixed", "label": label, "price": price}


def publish(since, *charges):
    publish_schedule("water", {**WATER, "charges": list(charges)}, since=since)


def lines(part):
    """Each line's name, its old and new amounts, and the difference."""
    return [(label, old.split()[0], new.split()[0], difference) for label, old, new, difference in part.table]


def test_each_line_shows_its_old_and_new_figures_and_the_difference(desk):
    add_reads(billed_monthly(0, 10).meter, {"2026-02-01": 8}, correct=True)
    page = desk.open("/staff/rebills/all/")
    assert lines(page) == [("Base", "$20.00", "$20.00", "—"), ("Use", "$50.00", "$40.00", "−$10.00")]


def test_a_line_that_goes_away_keeps_its_place_among_the_new_ones(desk):
    publish("2025-01-01", fee("Permit", "1"), BASE, fee("Hydrants", "2"), fee("Lights", "3"), USE)
    billed_monthly(0, 10)
    publish("2026-01-01", BASE, fee("Drought", "4"), USE)
    assert lines(desk.open("/staff/rebills/all/")) == [
        ("Permit", "$1.00", "—", "−$1.00"),
        ("Base", "$20.00", "$20.00", "—"),
        ("Hydrants", "$2.00", "—", "−$2.00"),
        ("Lights", "$3.00", "—", "−$3.00"),
        ("Drought", "—", "$4.00", "+$4.00"),
        ("Use", "$50.00", "$50.00", "—"),
    ]


def test_a_charge_at_two_rates_within_the_period_has_a_line_for_each(desk):
    publish("2025-01-01", USE)
    billed_monthly(0, 31)
    publish("2026-01-21", {**USE, "price": "6"})
    amounts = [line[1:] for line in lines(desk.open("/staff/rebills/all/"))]
    assert amounts == [("$155.00", "$100.00", "−$55.00"), ("—", "$66.00", "+$66.00")]


def test_the_second_half_of_a_split_period_has_only_new_lines(desk):
    publish("2025-01-01", USE)
    add_reads(billed_monthly(0, 10).meter, {"2026-01-17": 4}, closes_period=True)
    page = desk.open("/staff/rebills/all/")
    assert lines(page.card("Jan 1 – Jan 17, 2026")) == [("Use", "$50.00", "$20.00", "−$30.00")]
    assert lines(page.card("Jan 17 – Feb 1, 2026 New period")) == [("Use", "—", "$30.00", "+$30.00")]


def test_a_bill_that_is_canceled_has_only_old_lines(desk):
    service = billed_monthly(0, 10, 14)
    page = desk.send(f"/staff/services/{service.pk}/move-out/", on="2026-02-01")
    assert lines(page.card("Feb 1 – Mar 1, 2026 Canceled")) == [
        ("Base", "$20.00", "—", "−$20.00"),
        ("Use", "$20.00", "—", "−$20.00"),
    ]
