"""What closing an order records, and what it refuses."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import AuditEvent, Meter, Premises, Service
from billing.models.fees import Fee
from billing.models.past_due import CollectionPolicy, CollectionStep
from billing.services.orders.closing import meters_of
from billing.services.orders.ordering import make_order, withdraw_order
from billing.services.records.moves import move_out
from tests.billing.by_hand import amounts, on
from tests.billing.past_due.wisconsin import noticed_home, shut_off_home
from tests.factories import add_meter, add_reads, make_account


@pytest.fixture
def home(town):
    home = town.home()
    town.on("02-01")
    return home


def order_for(service, kind, **details):
    return make_order(service, kind, due_on=on("02-01"), actor=None, **details)


def read(service, value=16):
    return {service.meter.pk: Decimal(value)}


def last_read(meter):
    found = meter.reads.filter(superseded=False).latest("date")
    return (found.date, found.reading, found.closes_period)


def test_a_reread_needs_a_reading_and_its_outcome_gives_it(town, home):
    order = order_for(home, "reread")
    with pytest.raises(Refused, match="Give the reading"):
        town.close(order)
    assert town.close(order, readings=read(home), note="Lid was buried.")
    assert order.outcome == f"Meter {home.meter.number} read 16. Lid was buried."
    assert last_read(home.meter) == (on("02-01"), 16, True)


def test_a_reread_replaces_the_read_of_its_day(town, home):
    add_reads(home.meter, {on("02-01"): 61})
    town.close(order_for(home, "reread"), readings=read(home))
    assert last_read(home.meter) == (on("02-01"), 16, True)


def test_a_shut_off_leaves_a_read_of_its_day_as_it_was(town):
    home = noticed_home(town)
    add_reads(home.meter, {on("03-09"): 30})
    town.close(town.approve(home), readings=read(home, 31))
    assert last_read(home.meter) == (on("03-09"), 30, True)


def test_water_is_not_turned_on_before_it_was_off_and_that_is_in_office_hours_unless_said(town):
    home = shut_off_home(town)
    CollectionStep.objects.filter(kind="reconnect").update(fee=Fee.objects.create(name="Day", amount=20))
    CollectionPolicy.objects.update(after_hours_fee=Fee.objects.create(name="Night", amount=90))
    town.pay(home, 100)
    order = home.orders.get(kind="reconnect")
    with pytest.raises(Refused, match="cannot have been done before Mar 9, 2026"):
        town.close(order, on=on("03-08"))
    town.close(order)
    assert amounts(home.account, "fee") == [2000]


def test_a_new_meter_starts_from_zero_unless_its_reading_is_given(town, home):
    town.close(order_for(home, "exchange"), readings=read(home), new_meter=Meter(number="NEW", unit="ccf"))
    assert Meter.objects.get(number="NEW").reads.get().reading == 0


@pytest.mark.parametrize("missing", ["readings", "new_meter"])
def test_an_exchange_needs_the_old_meters_reading_and_the_new_meter(town, home, missing):
    found = {"readings": read(home), "new_meter": Meter(number="NEW", unit="ccf")}
    del found[missing]
    with pytest.raises(Refused, match="Give the last reading of the one meter that came out"):
        town.close(order_for(home, "exchange"), **found)


def test_a_move_reads_the_meters_of_every_service_there_and_other_work_only_its_own(town, home):
    garden_meter = add_meter(town.add_trash(home), unit="ccf")
    assert meters_of(order_for(home, "move_out")) == [home.meter, garden_meter]
    assert meters_of(order_for(home, "reread")) == [home.meter]


def test_a_move_out_ends_the_service_and_keeps_the_forwarding_address(town, home):
    town.close(order_for(home, "move_out", forwarding_address="PO Box 9"), readings=read(home))
    ended = Service.objects.get()
    assert (ended.end, ended.account.address) == (on("02-01"), "PO Box 9")


def test_a_customer_cannot_move_in_where_they_have_the_service(town, home):
    with pytest.raises(Refused, match="already has the service here"):
        town.close(order_for(home, "move_in", arriving=home.account), readings=read(home))


def test_a_customer_who_left_can_move_back_in(town, home):
    move_out(home, on("02-01"), read(home), **town.now)
    town.close(order_for(home, "move_in", arriving=home.account), readings=read(home))
    assert Service.objects.get(end=None).account == home.account


def test_one_visit_moves_a_tenant_out_and_the_next_in_and_leaves_the_owner_out(town, home):
    owner = make_account()
    Premises.objects.update(owner=owner, reverts_to_owner=True)
    arriving = make_account()
    town.close(order_for(home, "move_in", arriving=arriving), readings=read(home))
    assert Service.objects.get(end=None).account == arriving
    assert not AuditEvent.objects.filter(account=owner).exists()


def test_a_move_in_takes_over_from_an_owner_who_came_in_after_it_was_ordered(town, home):
    owner = make_account()
    Premises.objects.update(owner=owner, reverts_to_owner=True)
    order = order_for(home, "move_in", arriving=make_account())
    move_out(home, on("02-01"), read(home), **town.now)
    new_meter = Meter(number="NEW", unit="ccf")
    town.on("02-10")
    town.close(order_for(owner.services.get(), "exchange"), readings=read(home), new_meter=new_meter)
    assert meters_of(order) == [new_meter]
    town.on("02-20")
    town.close(order, readings={new_meter.pk: Decimal(1)})
    assert (owner.services.get().end, order.arriving.services.get().start) == (on("02-20"), on("02-20"))


def test_a_shut_off_that_was_done_after_its_withdrawal_is_recorded_and_undone_for_free(town):
    home = noticed_home(town)
    order = town.approve(home)
    withdraw_order(order, **town.why)
    assert town.close(order)
    assert home.orders.get(kind="reconnect").is_free
