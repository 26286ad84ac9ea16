"""The page that works out a leak adjustment and grants it."""

import pytest

from tests.billing.staff.office_pages import visit


@pytest.fixture
def home(town):
    home = town.home()
    town.last_year(home)
    return home


def leak_page(town, home):
    return visit(town.clerk, f"money/bills/{home.bills.get().pk}/leak/")


def test_half_of_what_the_extra_water_cost_is_offered_and_credited(town, home):
    town.bill(2, home, ccf=56)
    page = leak_page(town, home)
    assert "What the extra water cost $200.00" in page.text
    assert page.buttons[0] == "Credit $100.00"
    assert page.send(reason="A burst pipe").messages == ["The leak adjustment of $100.00 is credited."]
    assert town.balance(home) == 200


def test_a_granted_adjustment_shows_its_working_and_no_warning_or_form(town, home):
    town.bill(2, home, ccf=56)
    leak_page(town, home).send(reason="A burst pipe")
    page = leak_page(town, home)
    assert "Granted on Feb 2, 2026." in page.text
    assert page.text.endswith("Credit $100.00 Back to the balance")
    assert page.texts("//main//p[contains(@class, 'alert-warning')]") == []


def test_use_that_is_not_high_enough_gets_no_credit(town, home):
    town.bill(2, home, ccf=20)
    page = leak_page(town, home)
    assert "Use was less than 2 times the usual." in page.text
    assert page.text.endswith("Credit None Back to the balance")


def test_a_first_bill_has_no_usual_use_to_go_by(town):
    home = town.home()
    town.bill(2, home, ccf=56)
    assert leak_page(town, home).text.endswith(
        "The service has no earlier bill from an actual read to show its usual use. Back to the balance"
    )
