"""Who gets a copy of a notice, and what it says."""

import pytest

from billing.models import Account, Premises
from billing.models.fees import Fee
from billing.models.outbox import Mail
from billing.models.past_due import CollectionPolicy, CollectionStep
from tests.billing.past_due.wisconsin import billed_home
from tests.factories import make_account


def addressees(notice):
    return [(letter["name"], letter["address"]) for letter in notice.letters]


def ann(**fields):
    return make_account(name="Ann Lee", address="4 Elm Street", **fields)


@pytest.mark.parametrize(("cap", "fees"), [(None, "$50.00"), (25, "$25.00")])
def test_a_notice_gives_the_fees_to_shut_off_and_reconnect_within_their_cap(town, cap, fees):
    billed_home(town)
    CollectionPolicy.objects.update(fee_cap=cap)
    for kind, amount in (("shut_off", 20), ("reconnect", 30)):
        CollectionStep.objects.filter(kind=kind).update(fee=Fee.objects.create(name=kind, amount=amount))
    [section] = town.give("notice", "02-25").letters[0]["sections"]
    assert f"fees of up to {fees} in office hours" in section["text"]


@pytest.mark.parametrize(
    ("mailing_address", "copies"),
    [
        ("4 Elm St", [("Ann Lee", "4 Elm St")]),
        ("", [("Ann Lee", "4 Elm Street")]),
        ("PO Box 9", [("Ann Lee", "PO Box 9"), ("Occupant", "4 Elm Street")]),
    ],
)
def test_the_occupant_gets_a_copy_only_when_the_bill_goes_elsewhere(town, mailing_address, copies):
    billed_home(town, account=ann())
    Account.objects.update(address=mailing_address)
    assert addressees(town.give("notice", "02-25")) == copies


def test_the_occupants_of_a_building_with_several_homes_get_a_copy(town):
    billed_home(town, account=ann(), customer_class="multi_family")
    assert addressees(town.give("notice", "02-25"))[1:] == [("Occupant", "4 Elm Street")]


@pytest.mark.parametrize(
    ("gets_copies", "address", "copies"),
    [(True, "8 Pier Road", [("Heron Rentals", "8 Pier Road")]), (True, "", []), (False, "8 Pier Road", [])],
)
def test_an_owner_who_asked_for_copies_and_has_an_address_gets_one(town, gets_copies, address, copies):
    billed_home(town, "texas")
    owner = make_account(name="Heron Rentals", address=address)
    Premises.objects.update(owner=owner, owner_gets_copies=gets_copies)
    assert addressees(town.give("notice", "02-25"))[1:] == copies


def test_an_owner_is_emailed_about_the_notice_but_not_the_door_hanger(town):
    billed_home(town)
    CollectionStep.objects.filter(kind="hanger").update(in_use=True)
    owner = make_account()
    Premises.objects.update(owner=owner, owner_gets_copies=True)
    town.give("notice", "02-25")
    assert [mail.context["past_due"] for mail in owner.mails.all()] == ["$100.00"]
    town.give("hanger", "02-26")
    assert owner.mails.count() == 1


@pytest.mark.parametrize(
    ("language", "title"), [("es", "Su factura de agua está vencida"), ("zh", "Your water bill is past due")]
)
def test_a_reminder_is_in_the_customers_language_or_else_in_english(town, language, title):
    billed_home(town, "california")
    Account.objects.update(language=language)
    town.go_to("03-01")
    assert Mail.objects.get(template="past_due").context["title"] == title
