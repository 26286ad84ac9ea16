"""Which debts count against a place, and which payments count toward its notice."""

from decimal import Decimal

import pytest

from billing.models.past_due import CollectionPolicy, CollectionStep
from billing.services.money.adjustments import adjust
from billing.services.money.payments import NewPayment, record_payment, return_payment
from billing.services.past_due.situations import situations_today
from billing.services.programs.deposits import require_deposit
from tests.billing.by_hand import bare_service, on, post
from tests.billing.past_due.wisconsin import billed_home, give_notice_at, two_places


def owed_on_february_25(service):
    return {each.service: each.position.cents for each in situations_today(service.account_id, on("02-25"))}


@pytest.fixture
def place(office):
    office.adopt("wisconsin")
    return bare_service(address="4 Elm Street")


@pytest.fixture
def noticed(town):
    """The second of two places, so that an unmarked payment goes to the other's bill."""
    _, second = two_places(town)
    give_notice_at(town, second)
    return second


@pytest.mark.parametrize(("today", "cents"), [("03-23", 10000), ("03-24", 20000)])
def test_a_bill_is_asked_for_from_the_day_after_it_is_due(town, today, cents):
    home = billed_home(town)
    town.bill(3, home)
    town.on(today)
    assert town.position(home).cents == cents


@pytest.mark.parametrize(("posted_on", "counts"), [("01-01", True), ("2025-12-31", False)])
def test_a_debt_of_no_service_counts_at_the_only_place_if_it_is_no_older_than_it(place, posted_on, counts):
    post(place.account, "opening_balance", 10000, posted_on, "01-22")
    assert owed_on_february_25(place) == ({place: 10000} if counts else {})


def test_a_debt_of_no_service_counts_at_neither_of_two_places(place):
    bare_service(place.account, address="9 Oak Road")
    post(place.account, "opening_balance", 10000, "01-01", "01-22")
    assert owed_on_february_25(place) == {}


@pytest.mark.parametrize(("has_another_place", "cents"), [(False, 14000), (True, 10000)])
def test_an_earlier_releases_settlement_counts_only_at_an_only_place(place, has_another_place, cents):
    if has_another_place:
        bare_service(place.account, address="9 Oak Road")
    post(place.account, "budget_settlement", 4000, "01-01", "01-15", service=place)
    post(place.account, "opening_balance", 10000, "01-02", "01-22", service=place)
    assert owed_on_february_25(place) == {place: cents}


@pytest.mark.parametrize(
    ("days", "counts"), [({"start": "02-25"}, True), ({"end": "02-26"}, True), ({"end": "02-25"}, False)]
)
def test_a_place_is_in_the_process_from_its_first_day_of_service_to_its_last(office, days, counts):
    office.adopt("wisconsin")
    service = bare_service(**{name: on(day) for name, day in days.items()})
    post(service.account, "opening_balance", 10000, "01-01", "01-22", service=service)
    assert bool(owed_on_february_25(service)) == counts


@pytest.mark.parametrize("had_another_place", [False, True])
def test_a_payment_may_go_to_other_debts_first_only_if_there_was_another_place(place, had_another_place):
    if had_another_place:
        bare_service(place.account, address="9 Oak Road", end=on("02-01"))
    post(place.account, "opening_balance", 10000, "01-01", "01-22", service=place)
    [situation] = situations_today(place.account_id, on("02-25"))
    assert situation.pays_others_first == had_another_place


def test_a_customer_who_lives_there_gets_none_of_a_tenants_days(town):
    home = billed_home(town, "texas")
    CollectionPolicy.objects.update(tenant_days=10)
    CollectionStep.objects.filter(kind="notice").update(warning_days=0)
    town.on("02-24")
    assert town.position(home).shut_off_on == on("02-25")


@pytest.mark.parametrize(("paid", "left"), [("30", 7000), ("0.01", 9999)])
def test_a_payment_counts_toward_a_notice_though_it_went_to_another_places_bill(town, noticed, paid, left):
    town.pay(noticed, paid)
    assert town.position(noticed).cents == left


def test_it_still_counts_when_that_other_place_is_given_notice_afterward(town):
    first, second = two_places(town)
    give_notice_at(town, second)
    town.pay(second, 30)
    give_notice_at(town, first)
    assert town.position(second).cents == 7000


def test_paying_one_places_notice_takes_nothing_off_the_others(town):
    first, second = two_places(town, second_ccf=8)
    town.give("notice", "02-25")
    town.pay(second, 60)
    assert (town.position(first).cents, town.position(second)) == (10000, None)


def test_neither_a_returned_payment_nor_a_credit_on_another_places_bill_counts(town, noticed):
    town.pay(noticed, 30)
    return_payment(noticed.account.entries.get(kind="payment"), **town.why)
    adjust(noticed.account, Decimal(-20), **town.why)
    assert town.position(noticed).cents == 10000


def test_only_what_is_left_over_of_a_payment_for_the_deposit_counts(town, noticed):
    require_deposit(noticed.account, Decimal(50), **town.now)
    record_payment(NewPayment(noticed.account_id, Decimal(80), town.today, "", for_deposit=True), **town.now)
    assert town.position(noticed).cents == 7000


def test_what_a_payment_paid_of_its_own_fee_does_not_count(town, noticed):
    fee = post(noticed.account, "fee", 200, "02-25", reference="card-1")
    debts = [{"entry": fee.pk, "cents": 200}]
    post(noticed.account, "payment", -3200, "02-25", reference="card-1", debts=debts)
    assert town.position(noticed).cents == 7000
