"""One account's protections, and staff's decisions to shut it off or reconnect it."""

import pytest

from billing.models.past_due import Case
from billing.roles import ASSISTANCE, BILLING_CLERK, CUSTOMER_SERVICE
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.office_pages import signed_in, visit
from tests.factories import make_account, make_staff


@pytest.fixture
def account(town):
    return make_account()


@pytest.fixture
def shut_off(town):
    service, order = town.ordered()
    town.close(order)
    return service


def protecting(town, account):
    return visit(town.clerk, f"past-due/accounts/{account.pk}/protect/")


@pytest.mark.parametrize(
    ("kind", "given", "through"),
    [("medical", "", "01-22"), ("medical", "2026-03-01", "03-01"), ("dispute", "", None)],
)
def test_with_no_last_day_a_certificate_lasts_21_days_and_a_dispute_has_no_end(
    town, account, kind, given, through
):
    assert protecting(town, account).send(kind=kind, through=given).messages == ["It is recorded."]
    assert account.protections.get().through == on(through)


def test_the_process_decides_how_long_a_certificate_lasts(town, account):
    town.adopt("texas")
    assert "Left empty, a certificate lasts 30 days" in protecting(town, account).text


def test_a_protections_note_holds_2000_characters(town, account):
    refused = protecting(town, account).send(kind="dispute", note="n" * 2001)
    assert refused.errors.keys() == {"note"}
    refused.send(note="n" * 2000)
    assert account.protections.get().note == "n" * 2000


@pytest.mark.parametrize(
    ("role", "seen"),
    [(CUSTOMER_SERVICE, ["Dispute or appeal"]), (ASSISTANCE, ["Dispute or appeal", "Medical certificate"])],
)
def test_the_protections_in_force_are_listed_as_far_as_the_role_may_see(town, account, role, seen):
    start = on("2025-12-01")
    account.protections.create(kind="dispute", start=start)
    account.protections.create(kind="medical", start=start, through=town.today)
    account.protections.create(kind="extension", start=start, through=on("2025-12-31"))
    account.protections.create(kind="extension", start=start, ended=True)
    assert visit(make_staff(role), f"past-due/accounts/{account.pk}/").titles("Protections") == seen


@pytest.mark.parametrize(("kind", "status", "ended"), [("dispute", 302, True), ("medical", 403, False)])
def test_a_clerk_can_end_a_protection_unless_it_is_private(town, account, kind, status, ended):
    protection = account.protections.create(kind=kind, start=town.today)
    answer = signed_in(town.clerk).post(f"/staff/past-due/protections/{protection.pk}/end/")
    assert (answer.status_code, account.protections.get().ended) == (status, ended)


def test_the_20_latest_orders_are_shown(town, account):
    service = bare_service(account)
    orders = [service.orders.create(kind="reread", due_on=town.today, status="done") for _ in range(21)]
    links = [link for link in visit(town.clerk, f"past-due/accounts/{account.pk}/").hrefs if "orders" in link]
    assert links == [f"/staff/orders/{order.pk}/" for order in reversed(orders[1:])]


def test_a_shut_off_is_approved_beside_its_amount_and_the_three_latest_notes(town):
    town.adopt("texas")
    service = town.billed("2026-10-02")
    town.give("notice", "2026-11-14")
    town.go_to("11-30")
    for text in ("First", "Second", "Third", "Fourth"):
        service.account.notes.create(text=text)
    form = visit(town.clerk, f"past-due/cases/{Case.objects.get().pk}/approve/")
    assert "Amount that stops it $102.90" in form.text
    assert [row.split()[0] for row in form.rows("Latest notes")] == ["Fourth", "Third", "Second"]
    refused = form.send()
    assert refused.errors.keys() == {"checked"}
    done = refused.send(checked="on")
    assert done.messages == [f"Order {service.orders.get().pk} is approved, for today only."]


@pytest.mark.parametrize(
    ("role", "ticked", "is_free"),
    [
        (BILLING_CLERK, {}, False),
        (BILLING_CLERK, {"is_free": "on"}, True),
        (CUSTOMER_SERVICE, {"is_free": "on"}, False),
    ],
)
def test_a_reconnection_is_free_only_if_someone_who_may_adjust_balances_says_so(
    shut_off, role, ticked, is_free
):
    form = visit(make_staff(role), f"past-due/cases/{shut_off.cases.get().pk}/reconnect/")
    done = form.send(ticked, reason="A newborn")
    order = shut_off.orders.get(kind="reconnect")
    assert done.messages == [f"Order {order.pk} will turn the water back on."]
    assert order.is_free == is_free
