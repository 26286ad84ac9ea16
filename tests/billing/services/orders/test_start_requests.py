"""A newcomer's request to start service, and the places that staff can match it with."""

from datetime import date

import pytest

from billing.errors import Refused
from billing.models import Account, Premises, Service
from billing.models.requests import StartRequest
from billing.services.orders.starting import accept_start, ask_to_start, close_start, services_near
from tests.billing.by_hand import bare_service, on
from tests.factories import make_account, make_staff

pytestmark = pytest.mark.django_db
TODAY = date(2026, 3, 1)
ANN = {"name": "Ann Lee", "email": "ann@example.org", "phone": "555-0101", "address": "4 Elm Street"}


def ask(start="03-05", **details):
    return ask_to_start(StartRequest(start=on(start), **ANN, **details), today=TODAY)


@pytest.mark.parametrize("start", ["03-01", "05-30"])
def test_service_can_be_asked_for_from_today_to_90_days_ahead(start):
    ask(start)
    assert StartRequest.objects.get().start == on(start)


@pytest.mark.parametrize("start", ["02-28", "05-31"])
def test_a_day_outside_those_is_refused(start):
    with pytest.raises(Refused, match="Choose a day in the next 90 days"):
        ask(start)


def test_a_request_is_answered_only_once():
    asked = ask()
    clerk = make_staff()
    close_start(asked, reason="No such place", actor=clerk)
    with pytest.raises(Refused, match="already dealt with"):
        close_start(asked, reason="Outside the district", actor=clerk)
    assert StartRequest.objects.get().outcome == "No such place"


def test_a_customer_who_asks_moves_in_on_the_account_that_they_have():
    previous = bare_service(address="4 Elm Street")
    account = make_account()
    order = accept_start(ask(account=account), previous, due_on=on("03-05"), actor=make_staff())
    assert (order.kind, order.arriving, Account.objects.count()) == ("move_in", account, 2)


def test_each_place_is_offered_once_by_its_latest_service():
    bare_service(address="4 Elm Street", end=on("02-01"))
    latest = bare_service(address="4 Elm Street", start=on("02-01"))
    bare_service(address="9 Oak Road")
    assert services_near("4 Elm Street") == [latest]


def test_services_that_belong_to_no_place_are_each_offered():
    services = [bare_service(address="4 Elm Street") for _ in range(2)]
    Service.objects.update(premises=None)
    assert services_near("4 Elm Street") == services


def test_ten_places_are_offered_at_most():
    account = make_account()
    for number in range(1, 12):
        bare_service(account, address=f"{number} Elm Street")
    assert (Premises.objects.count(), len(services_near("Elm Street"))) == (11, 10)
