"""A place's page in the office, and the form for its address and owner."""

import pytest

from billing.models import Premises
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.front_desk import REQUIRED, too_long
from tests.factories import make_account, make_customer

SAVED = "The place was saved."


@pytest.fixture
def place(town):
    return Premises.objects.at("5 Elm St")


def page_of(place):
    return f"/staff/places/{place.pk}/"


def form_of(place):
    return f"/staff/places/{place.pk}/edit/"


def tenant(name, start, end=None):
    account = make_account(name=name, number=name[0])
    return bare_service(account, address="5 Elm St", start=on(start), end=on(end))


def test_customers_are_listed_from_the_present_one_back(desk, place):
    tenant("Ann", "01-01", "02-01")
    tenant("Cy", "03-01")
    bea = tenant("Bea", "02-10", "03-01")
    bare_service(bea.account, address="5 Elm St", start=on("02-01"), end=on("03-01"))
    page = desk.open(page_of(place))
    assert page.card("Customers here").rows() == [
        "Cy · C Since Mar 1, 2026 · Unpriced",
        "Bea · B Feb 1, 2026 to Mar 1, 2026 · Unpriced · Unpriced",
        "Ann · A Jan 1, 2026 to Feb 1, 2026 · Unpriced",
    ]
    assert "customers at once" not in page.text


def test_two_customers_at_once_are_pointed_out(desk, place):
    tenant("Ann", "01-01")
    tenant("Bea", "02-01")
    assert "This place has 2 customers at once." in desk.open(page_of(place)).text


@pytest.mark.parametrize(("is_home", "answer"), [(None, "yes"), (True, "yes"), (False, "no")])
def test_a_place_is_taken_for_a_home_unless_it_is_known_not_to_be(desk, place, is_home, answer):
    Premises.objects.update(is_home=is_home)
    assert desk.open(form_of(place)).values["is_home"] == answer


@pytest.mark.parametrize(
    ("before", "answer", "shown"),
    [(False, "yes", "It is a home."), (True, "no", "It is not a home."), (False, "", "It is not a home.")],
)
def test_a_clerk_says_whether_it_is_a_home_or_leaves_that_as_it_is(desk, place, before, answer, shown):
    Premises.objects.update(is_home=before)
    page = desk.send(form_of(place), is_home=answer)
    assert page.said == [SAVED]
    assert shown in page.card("Owner").text


def test_the_address_is_needed_and_holds_300_characters(desk, place):
    page = desk.open(form_of(place))
    assert desk.send(page, address="").errors == {"address": REQUIRED}
    assert desk.send(page, address="x" * 301).errors == {"address": too_long(300)}
    assert desk.send(page, address="x" * 300).heading == "x" * 300


def test_the_owner_is_given_by_account_number_and_shown_so_the_next_time(desk, place):
    owner = make_account(name="Olive", number="A-9")
    assert desk.send(form_of(place), owner="A-8").errors == {"owner": ["No account has that number."]}
    assert desk.send(form_of(place), owner="A-9").link("Olive") == f"/staff/accounts/{owner.pk}/"
    assert desk.open(form_of(place)).values["owner"] == "A-9"


def test_a_new_owner_gets_an_account(desk, place):
    desk.send(form_of(place), owner_name="Olive", owner_email="olive@example.org")
    place.refresh_from_db()
    assert (place.owner.name, place.owner.email) == ("Olive", "olive@example.org")


def test_an_owner_is_known_or_new_but_not_both(desk, place):
    refused = desk.send(form_of(place), owner=make_account().number, owner_name="Olive")
    assert refused.errors == {"__all__": ["Give either the owner's account number or a new owner's name."]}


def test_copies_for_an_owner_who_cannot_be_reached_draw_a_warning(desk, place):
    page = desk.send(form_of(place), owner_name="Olive", owner_gets_copies="on")
    assert page.said == ["Olive has no email address, so no copies can be sent yet.", SAVED]


@pytest.mark.parametrize(
    ("email", "signs_in", "copies"), [("olive@example.org", False, "on"), ("", True, "on"), ("", False, "")]
)
def test_no_warning_is_given_if_the_owner_can_be_reached_or_gets_no_copies(
    desk, place, email, signs_in, copies
):
    owner = make_account(email=email)
    if signs_in:
        make_customer(owner)
    assert desk.send(form_of(place), owner=owner.number, owner_gets_copies=copies).said == [SAVED]
