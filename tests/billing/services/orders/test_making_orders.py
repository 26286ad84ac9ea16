"""Making, assigning and withdrawing service orders."""

import pytest

from billing.errors import Refused
from billing.models.orders import ServiceOrder
from billing.roles import FIELD_STAFF
from billing.services.orders.ordering import assign, field_staff, make_order, withdraw_order
from tests.billing.by_hand import WHY, bare_service, on, recorded
from tests.factories import make_account, make_staff

pytestmark = pytest.mark.django_db


def order_for(service, kind, **details):
    return make_order(service, kind, due_on=on("03-05"), actor=None, **details)


def test_orders_can_go_to_active_staff_who_may_work_in_the_field():
    reader = make_staff(FIELD_STAFF)
    manager = make_staff(is_superuser=True)
    make_staff()
    make_staff(FIELD_STAFF, is_active=False)
    assert set(field_staff()) == {reader, manager}


def test_only_a_move_in_can_be_ordered_on_a_service_that_has_ended():
    ended = bare_service(end=on("02-01"))
    with pytest.raises(Refused, match="This service ended on 2026-02-01"):
        order_for(ended, "move_out")
    assert order_for(ended, "move_in", arriving=make_account()).is_open


@pytest.mark.parametrize(("kind", "names_someone"), [("move_in", False), ("move_out", True)])
def test_a_move_in_and_no_other_order_names_who_is_arriving(kind, names_someone):
    with pytest.raises(Refused, match="needs the account of whoever is moving in"):
        order_for(bare_service(), kind, arriving=make_account() if names_someone else None)


@pytest.mark.parametrize("kind", ["reread", "exchange"])
def test_work_on_a_meter_needs_a_meter(kind):
    with pytest.raises(Refused, match="This service has no meter"):
        order_for(bare_service(), kind)


def test_assigning_an_order_moves_its_day_only_if_one_is_given():
    order = order_for(bare_service(), "move_out")
    reader = make_staff(FIELD_STAFF)
    assign(order, reader, actor=None)
    assign(order, None, due_on=on("03-09"), actor=None)
    assert recorded("order.assigned") == [
        f"Order {order.pk} is for {reader}, due on 2026-03-05.",
        f"Order {order.pk} is for anyone, due on 2026-03-09.",
    ]


def test_a_shut_off_keeps_the_day_for_which_it_was_approved():
    order = bare_service().orders.create(kind="shut_off", due_on=on("03-05"))
    assign(order, None, due_on=on("03-09"), actor=None)
    assert ServiceOrder.objects.get().due_on == on("03-05")


def test_a_withdrawn_order_cannot_be_assigned():
    order = order_for(bare_service(), "move_out")
    withdraw_order(order, today=on("03-04"), **WHY)
    with pytest.raises(Refused, match="is no longer open"):
        assign(order, None, actor=None)
