"""Making, listing, assigning and withdrawing service orders, and answering a request to start service."""

import pytest

from billing.models.orders import ServiceOrder
from billing.models.requests import CustomerRequest, StartRequest
from billing.roles import CUSTOMER_SERVICE, FIELD_STAFF, TARIFF_ADMIN
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.office_pages import visit
from tests.factories import make_account, make_staff


@pytest.fixture
def home(town):
    return town.home(account=make_account(name="Ann Reed", address="4 Elm St"))


@pytest.fixture
def stopping(home):
    return CustomerRequest.objects.create(
        account=home.account, service=home, kind="stop", day=on("01-20"), message="PO Box 9"
    )


@pytest.fixture
def starting(town):
    return StartRequest.objects.create(
        name="Bo Lind", email="bo@example.org", phone="555-0101", address="4 Elm St", start=on("01-20")
    )


def new_order(town, service):
    return visit(town.clerk, f"orders/services/{service.pk}/new/")


def order_at(address, due_on="01-01", **fields):
    return bare_service(address=address).orders.create(kind="reread", due_on=on(due_on), **fields)


def test_the_kind_of_work_alone_makes_an_order_for_anyone_today(town, home):
    form = new_order(town, home)
    assert form.texts("//h1") == ["New order at 4 Elm St"]
    done = form.send(kind="reread")
    order = home.orders.get()
    assert (done.path, done.messages) == (
        f"/staff/accounts/{home.account_id}/",
        [f"Order {order.pk} is made."],
    )
    assert (order.due_on, order.assigned_to, order.arriving) == (on("01-01"), None, None)


@pytest.mark.parametrize(("name", "longest"), [("instructions", 2000), ("forwarding_address", 300)])
def test_an_orders_text_has_a_limit(town, home, name, longest):
    refused = new_order(town, home).send({name: "x" * (longest + 1)}, kind="move_out")
    assert refused.errors.keys() == {name}
    refused.send({name: "x" * longest})
    assert getattr(home.orders.get(), name) == "x" * longest


def test_a_move_in_names_the_arriving_account_by_its_number(town, home):
    arriving = make_account(number="B-9")
    refused = new_order(town, home).send(kind="move_in", arriving="X" * 40)
    assert refused.errors == {"arriving": [f"No account has the number {'X' * 40}."]}
    assert "at most 40 characters" in refused.send(arriving="X" * 41).text
    refused.send(arriving="B-9")
    assert home.orders.get().arriving == arriving


def test_a_request_to_stop_fills_in_the_move_out_and_is_answered_by_it(town, home, stopping):
    new_order(town, home).send()
    assert home.orders.values_list("kind", "due_on", "forwarding_address").get() == (
        "move_out",
        on("01-20"),
        "PO Box 9",
    )
    assert home.requests.values_list("status", "answer").get() == (
        "done",
        "We will read the meter on Jan 20, 2026, and then send your final bill.",
    )


def test_other_work_leaves_a_request_to_stop_waiting(town, home, stopping):
    new_order(town, home).send(kind="reread")
    assert (home.orders.get().kind, home.requests.get().status) == ("reread", "received")


@pytest.mark.parametrize(
    ("show", "addresses"),
    [("", ["2 Oak St", "1 Oak St"]), ("mine", ["1 Oak St"]), ("closed", ["3 Oak St"])],
)
def test_the_lists_hold_what_is_to_do_ones_own_and_the_closed(town, show, addresses):
    order_at("1 Oak St", "01-09", assigned_to=town.clerk)
    order_at("2 Oak St", "01-05")
    order_at("3 Oak St", status="done", closed_on=town.today)
    assert visit(town.clerk, "orders/", show=show).titles() == [f"Read again: {each}" for each in addresses]


def test_only_the_orders_that_are_due_are_printed(town):
    order_at("1 Oak St", "01-01")
    order_at("2 Oak St", "01-02")
    assert visit(town.clerk, "orders/print/").texts("//main//h2") == ["Read again: 1 Oak St"]


def test_at_most_100_orders_are_printed_at_once(town):
    account = make_account()
    ServiceOrder.objects.bulk_create(
        ServiceOrder(service=bare_service(account), kind="reread", due_on=town.today) for _ in range(101)
    )
    assert len(visit(town.clerk, "orders/print/").texts("//main//h2")) == 100


def test_an_order_is_given_to_someone_for_another_day(town):
    order = order_at("1 Oak St")
    worker = make_staff(FIELD_STAFF)
    done = visit(town.clerk, f"orders/{order.pk}/assign/").send(assigned_to=worker.pk, due_on="2026-01-07")
    assert f"Order {order.pk}, due Jan 7, 2026 · {worker}" in done.text


@pytest.mark.parametrize("role", [CUSTOMER_SERVICE, FIELD_STAFF])
def test_those_who_order_or_do_the_work_can_withdraw_it(town, role):
    order = order_at("1 Oak St")
    done = visit(make_staff(role), f"orders/{order.pk}/withdraw/").send(reason="A locked gate")
    assert done.messages == [f"Order {order.pk} is withdrawn."]
    assert "Withdrawn on Jan 1, 2026. A locked gate" in done.text


def test_other_staff_can_call_off_a_shut_off_and_nothing_else(town):
    service, shut_off = town.ordered()
    reread = service.orders.create(kind="reread", due_on=town.today)
    outsider = make_staff(TARIFF_ADMIN)
    refused = visit(outsider, f"orders/{reread.pk}/withdraw/").send(reason="No need")
    assert refused.refusal == "Your role does not allow this."
    assert "Do not shut off" in visit(outsider, f"orders/{shut_off.pk}/withdraw/").send(reason="Ill").text


def test_a_request_to_start_offers_the_place_asked_for_and_orders_the_move_in(town, home, starting):
    form = visit(town.clerk, f"orders/start/{starting.pk}/")
    assert form.choices("place") == ["4 Elm St (now Ann Reed, who would move out)", "None: close the request"]
    done = form.send(place=home.pk)
    order = home.orders.get()
    assert done.messages == [f"Order {order.pk} will move Bo Lind in."]
    assert (order.kind, order.due_on, order.arriving.name) == ("move_in", on("01-20"), "Bo Lind")


def test_the_place_can_be_looked_for_under_another_address(town, home, starting):
    bare_service(address="9 Oak St", start=on("2025-01-01"), end=on("2025-12-05"))
    form = visit(town.clerk, f"orders/start/{starting.pk}/", address="9 Oak St")
    assert form.choices("place") == ["9 Oak St (empty since Dec 5, 2025)", "None: close the request"]


def test_a_request_to_start_is_closed_with_no_order(town, starting):
    done = visit(town.clerk, f"orders/start/{starting.pk}/").send(place="none", reason="Outside the district")
    assert done.messages == ["The request is closed."]
    assert StartRequest.objects.get().outcome == "Outside the district"
