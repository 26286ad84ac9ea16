"""Water is $20 and $5 a CCF, and trash $80."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import MeterInstallation, Service
from billing.models.alerts import LeakAlert
from billing.services.past_due.protections import protect
from billing.services.programs.deposits import require_deposit
from tests.billing.owing.town import WATER
from tests.billing.portal.past_use import add_old_bills
from tests.factories import add_intervals, make_customer
from tests.pages import look
from tests.tariffs.publishing import publish_schedule

OTHER_BILLS = ".//section[h2='Your last statement']/dl/div"


def home_page(town, service):
    return look(town.browser_of(service), "/")


def leak(service):
    day = date(2026, 1, 1)
    return LeakAlert.objects.create(
        service=service, kind="continuous", since=day, raised_on=day, first_flow=2, flow=2, usual=0
    )


def dismissal(account_id, alert):
    return f"/account/{account_id}/alerts/{alert.pk}/dismiss/"


def test_a_new_customer_has_nothing_to_pay_and_no_history(town):
    page = home_page(town, town.home())
    assert "There is nothing to pay." in page.text
    assert "Your history starts with your first bill." in page.text
    assert "Latest statement" not in page.links


def test_a_first_bill_is_charted_small_with_nothing_to_compare(town):
    home = town.home()
    town.bill(2, home)
    page = home_page(town, home)
    assert page.table == [["Jan 1 – Feb 1, 2026", "11,968", "$100.00"]]
    assert page.find(".//figure/svg/@height") == ["170"]
    assert "Your last bill" not in page.text


@pytest.mark.parametrize(
    ("uses", "news"),
    [
        ((31, 56), "went up by $125.00. Why? You used 1,496 gallons a day, against 748 before."),
        ((31, 28), "went down by $15.00. Why? This bill covers 28 days, against 31 before."),
        ((10, 56, 31), "went down by $125.00. Why? You used 748 gallons a day, against 1,496 before."),
        ((16, 16), "was the same as the one before."),
    ],
)
def test_the_last_bill_is_compared_with_the_one_before_by_its_largest_cause(town, uses, news):
    home = town.home()
    statements = [town.bill(month, home, ccf=ccf) for month, ccf in enumerate(uses, 2)]
    links = home_page(town, home).links
    assert links[f"Your last bill {news}"] == f"/bills/{statements[-1].bills.get().pk}/why/"
    assert links["Latest statement"] == f"/statements/{statements[-1].pk}/"


def test_the_chart_has_the_last_twelve_bills_with_an_earlier_systems_among_them(town):
    home = town.home()
    add_old_bills(home, 13)
    periods = [row[0] for row in home_page(town, home).table]
    assert (len(periods), periods[0], periods[-1]) == (12, "Jan 1 – Feb 1, 2025", "Dec 1, 2025 – Jan 1, 2026")


def test_interval_data_shows_how_far_the_period_has_come_and_where_it_is_heading(town):
    home = town.home()
    town.on("01-06")
    add_intervals(home.meter, "2026-01-01", "2026-01-05", value="74.8")
    page = home_page(town, home)
    assert page.figures == {"Used since Jan 1": "7,181 gallons", "Next bill, at this pace": "$392.00"}
    assert "Day 4 of 31. The next read is around Feb 1." in page.text


@pytest.mark.parametrize(("count", "has_more"), [(3, False), (4, True)])
def test_three_services_have_cards_and_more_have_a_link(town, count, has_more):
    home = town.home()
    for number in range(2, count + 1):
        town.other_place(home.account, "01-01", f"{number} Oak Road")
    page = home_page(town, home)
    assert page.texts(".//div[@class='card-header']/div") == [
        f"Water {place}" for place in (home.address, "2 Oak Road", "3 Oak Road")
    ]
    assert ("See all your services" in page.links) == has_more


def test_services_on_a_shared_meter_or_none_are_listed_without_a_chart(town):
    home = town.home()
    schedule = publish_schedule("sewer", WATER)
    sewer = Service.objects.create(
        number="W1", account=home.account, address=home.address, schedule=schedule, start=home.start
    )
    MeterInstallation.objects.create(service=sewer, meter=home.meter, start=home.start, role="shared")
    town.add_trash(home)
    town.bill(2, home)
    page = home_page(town, home)
    assert page.texts(OTHER_BILLS) == [
        "Water Jan 1 – Feb 1, 2026 $100.00",
        "Sewer $100.00",
        "Trash $80.00",
        "New charges $280.00",
    ]
    assert len(page.find(".//figure")) == 1


def test_at_most_eight_such_services_are_listed(town):
    home = town.home()
    trash = publish_schedule("trash", None)
    for number in range(9):
        Service.objects.create(
            number=f"T{number}", account=home.account, address=home.address, schedule=trash, start=home.start
        )
    town.bill(2, home)
    assert home_page(town, home).texts(OTHER_BILLS)[8:] == [
        "Other services (2) $160.00",
        "New charges $820.00",
    ]


def test_before_its_first_bill_a_service_is_charted_in_its_meters_unit(town):
    well = town.home(unit="kWh")
    add_old_bills(well, 1, usage=620, usage_unit="kWh")
    assert home_page(town, well).texts(".//figcaption/span") == ["Your use (kWh)"]


def test_a_deposit_is_shown_with_what_has_been_paid_of_it(town):
    home = town.home()
    require_deposit(home.account, Decimal(150), **town.now)
    town.pay(home, 40)
    assert "Your deposit is $150.00. It comes back to you as a credit. You have paid $40.00 of it." in (
        town.page(home)
    )


def test_a_budget_shows_its_level_amount(town):
    assert "Budget billing $105.00 a month" in town.page(town.on_budget())


def test_a_leak_alert_shows_until_the_owner_puts_it_aside(town):
    home = town.home()
    alert = leak(home)
    assert "Water is running day and night" in town.page(home)
    response = town.browser_of(home).post(dismissal(home.account_id, alert))
    assert (response.status_code, response.url) == (302, f"/account/{home.account_id}/")
    assert "Water is running" not in town.page(home)


def test_neither_a_reader_nor_a_neighbor_nor_a_link_puts_an_alert_aside(town, client):
    home = town.home()
    neighbor = town.home()
    alert = leak(home)
    client.force_login(make_customer(home.account, role="viewer"))
    assert client.post(dismissal(home.account_id, alert)).status_code == 403
    assert town.browser_of(neighbor).post(dismissal(neighbor.account_id, alert)).status_code == 404
    assert town.browser_of(home).get(dismissal(home.account_id, alert)).status_code == 405
    assert "Water is running day and night" in town.page(home)


def overdue(town):
    town.adopt("texas")
    home = town.home()
    town.bill(2, home)
    return home


def test_a_late_bill_is_announced_before_any_case_is_opened(town):
    home = overdue(town)
    town.on("02-23")
    assert "past due at" not in town.page(home)
    town.on("02-24")
    assert f"$100.00 is past due at {home.address}" in town.page(home)


@pytest.mark.parametrize("was_warned", [False, True])
def test_a_protected_household_hears_of_a_shut_off_only_if_it_was_warned(town, was_warned):
    home = overdue(town)
    town.go_to("03-20")
    if was_warned:
        town.give("notice", "03-20")
    protect(home.account, "medical", through=date(2026, 4, 30), **town.now)
    assert ("Your water will stay on for now" in town.page(home)) == was_warned
