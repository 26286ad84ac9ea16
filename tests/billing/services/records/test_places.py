"""Moves of a whole place, its owner, and who has lived there."""

from datetime import date
from decimal import Decimal

import pytest
from django.core import mail

from billing.addresses import PostalAddress
from billing.errors import Refused
from billing.models import Meter, Premises, Service, Statement
from billing.services.common.mail import announce_statements
from billing.services.common.mail_delivery import deliver_mail
from billing.services.customers.terms import set_terms, terms_on
from billing.services.money.reminders import send_reminders
from billing.services.records.moves import move_in, move_out
from billing.services.records.places import change_premises, occupancy_warning
from tests.billing.scenario import assert_settled, periods_of
from tests.billing.whole_town import (
    START,
    add,
    add_garden,
    make_home,
    monthly,
    publish_town,
    row,
    winter_sewer,
)
from tests.factories import add_reads, bill_through, make_account, totals

pytestmark = pytest.mark.django_db
LEFT, CAME = date(2026, 2, 16), date(2026, 2, 26)


@pytest.fixture
def home():
    home = make_home()
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-01")
    return home


@pytest.fixture
def owner(home):
    owner = make_account(name="Landlord", email="landlord@example.org")
    Premises.objects.update(owner=owner, reverts_to_owner=True)
    return owner


def leave(home, on=LEFT, **options):
    return move_out(home.water, on, {home.meter.pk: Decimal(7000)}, today=CAME, **options)


def arrive(home, on, reading=7000):
    return move_in(
        home.water, make_account(), on, {home.meter.pk: Decimal(reading)}, number="NEW", today=CAME
    )


def billed_to(account):
    return [totals(service) for service in account.services.order_by("pk")]


def test_one_move_out_ends_and_prorates_them_all_on_one_final_statement(home):
    moved = leave(home)
    assert [each[-1] for each in billed_to(home.account)] == ["18.00", "6.00", "9.00"]
    assert (len(moved.statement_ids), Service.objects.filter(end=None).count()) == (1, 0)
    tenant = arrive(home, CAME).account
    add_reads(home.meter, {"2026-03-16": 8000})
    bill_through("2026-03-16")
    assert billed_to(tenant) == [["14.00"], ["3.00"], ["10.80"]]
    assert Premises.objects.get().services.count() == 6
    assert_settled("2026-03-16")


def test_a_garden_meter_is_read_at_the_move_and_passes_on_as_a_deduct_meter():
    home = make_home()
    garden = add_garden(home)
    add_reads(home.meter, monthly(0))
    add_reads(garden, monthly(0))
    with pytest.raises(Refused, match="reading of meter G1"):
        leave(home)
    move_out(home.water, LEFT, {home.meter.pk: Decimal(7000), garden.pk: Decimal(1000)}, today=CAME)
    assert totals(home.sewer) == ["18.00"]
    arrive(home, LEFT)
    assert garden.installations.get(end=None).role == "deduct"


def test_canceling_the_trash_ends_nothing_else_and_hands_nothing_over(home, owner):
    moved = move_out(home.trash, LEFT, {}, today=CAME)
    assert (moved.ended, moved.handed_over, totals(home.trash)) == ([home.trash], [], ["18.00", "9.00"])


def test_the_water_cannot_end_without_the_sewer_on_its_meter(home):
    with pytest.raises(Refused, match="1-sewer is billed on meter W1"):
        leave(home, services=[home.water])
    with pytest.raises(Refused, match="Choose from"):
        leave(home, services=[home.water, home.sewer, make_home("2").trash])


def test_another_meter_at_the_place_ends_only_if_it_was_read(home):
    add(row("1", "water", meter="W2", unit="gal")._replace(service="second"))
    second = Meter.objects.get(number="W2")
    add_reads(second, monthly(0, 0))
    assert len(leave(home, preview=True).ended) == 3
    readings = {home.meter.pk: Decimal(7000), second.pk: Decimal(0)}
    assert len(move_out(home.water, LEFT, readings, today=CAME).ended) == 4


def test_a_backdated_move_out_takes_back_every_services_later_days(home):
    move_out(home.water, date(2026, 1, 16), {home.meter.pk: Decimal(2000)}, today=CAME)
    assert billed_to(home.account) == [["18.00"], ["6.00"], ["9.00"]]
    assert_settled("2026-02-01")


def test_the_owner_pays_between_tenants(home, owner):
    leave(home)
    tenant = arrive(home, CAME, 7500)
    assert billed_to(owner) == [["12.00"], ["1.50"], ["6.00"]]
    assert [periods_of(each) for each in owner.services.all()] == [["02-16 02-26"]] * 3
    assert (tenant.account.services.count(), occupancy_warning(tenant)) == (3, "")
    assert_settled("2026-02-26")


def test_the_owner_pays_nothing_when_the_next_tenant_comes_the_same_day(home, owner):
    leave(home)
    assert owner.services.count() == 3
    assert arrive(home, LEFT).account.services.count() == 3
    assert not owner.services.exists()


def test_a_hand_over_can_be_declined_and_needs_an_owner(home):
    with pytest.raises(Refused, match="no other owner"):
        leave(home, to_owner=True)
    Premises.objects.update(owner=make_account(), reverts_to_owner=True)
    assert leave(home, to_owner=False).handed_over == []


def test_the_next_household_gets_neither_the_last_ones_average_nor_its_override():
    publish_town(winter=winter_sewer())
    home = make_home(sewer="winter")
    set_terms(home.sewer, {"newcomer": 2000}, effective_from=START, reason="Lives alone")
    add_reads(home.meter, monthly(0, 5000))
    leave(home)
    sewer = arrive(home, LEFT).account.services.get(schedule__code="winter")
    add_reads(home.meter, {"2026-04-01": 9000, "2026-05-01": 9500})
    bill_through("2026-05-01")
    assert (terms_on(sewer, CAME), totals(sewer)) == ({}, ["16.00", "4.00"])


def test_a_second_customer_draws_a_warning(home):
    assert occupancy_warning(home.trash) == ""
    second = add(row("2", "trash", address="1 ELM ST"))
    assert "already has a customer: Customer 1, account 1" in occupancy_warning(second)


def test_a_corrected_address_reaches_the_services_but_not_their_bills(home):
    settings = {"owner": None, "owner_gets_copies": False, "reverts_to_owner": False, "actor": None}
    premises = Premises.objects.get()
    change_premises(
        premises, address=PostalAddress("1 Elm Street", "Apt 2", "Salem", "OR", "97301"), **settings
    )
    assert {service.address for service in Service.objects.all()} == {"1 Elm Street Apt 2, Salem, OR 97301"}
    assert home.water.bills.get().address == "1 Elm Street"
    make_home("2")
    with pytest.raises(Refused, match="Another place"):
        change_premises(premises, address=PostalAddress("2 Elm St"), **settings)
    with pytest.raises(Refused, match="owner's account"):
        change_premises(premises, address=premises.postal_address, **settings | {"reverts_to_owner": True})


@pytest.mark.parametrize("copies", [True, False])
def test_the_owner_is_told_only_of_that_place_and_only_once(owner, copies):
    Premises.objects.update(owner_gets_copies=copies)
    add(row("1", "trash", address="9 Private Lane")._replace(service="elsewhere"))
    bill_through("2026-02-01")
    assert Statement.objects.count() == 2
    for _ in range(2):
        announce_statements()
        send_reminders(date(2026, 4, 1))
        deliver_mail()
    bodies = [message.body for message in mail.outbox if message.to == [owner.email]]
    assert len(bodies) == 2 * copies
    assert all("$63.00" in body and "Private" not in body and "$81" not in body for body in bodies)
