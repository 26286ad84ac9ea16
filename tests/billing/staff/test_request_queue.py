"""The queue of customers' requests, and answering one."""

import pytest
from django.utils import timezone

from billing.models.requests import CustomerRequest, StartRequest
from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE
from tests.billing.by_hand import on
from tests.billing.staff.office_pages import visit
from tests.factories import make_account, make_staff

WAIT_OR_DECLINE = ["We are looking into it", "Decline"]


@pytest.fixture
def home(town):
    home = town.home(account=make_account(name="Ann"))
    town.on("02-02")
    return home


def ask(home, kind, **details):
    return CustomerRequest.objects.create(account=home.account, service=home, kind=kind, **details)


def send_read(home):
    return ask(home, "read", meter=home.meter, reading=16, day=on("02-01"))


def ask_to_start(name, start):
    return StartRequest.objects.create(name=name, address="4 Elm St", start=on(start))


def test_emergencies_come_before_older_requests_and_closed_ones_have_their_own_list(town, home):
    ask(home, "question")
    ask(home, "leak")
    ask(home, "emergency")
    ask(home, "appeal", status="done", closed_at=timezone.now())
    ask_to_start("Bo", "02-10")
    assert visit(town.clerk, "requests/").titles() == [
        "Start service · Bo",
        "Emergency · Ann",
        "Question about a bill · Ann",
        "Leak adjustment · Ann",
    ]
    assert visit(town.clerk, "requests/", closed="").titles() == ["Appeal · Ann"]


def test_the_100_soonest_requests_to_start_are_listed(town):
    ask_to_start("Latest", "02-11")
    for _ in range(100):
        ask_to_start("Bo", "02-10")
    assert visit(town.clerk, "requests/").titles() == ["Start service · Bo"] * 100


@pytest.mark.parametrize(
    ("role", "first"),
    [(BILLING_CLERK, ["Record the read", "Record the read, and end a bill at it"]), (CUSTOMER_SERVICE, [])],
)
def test_only_someone_who_may_correct_data_can_record_a_customers_read(home, role, first):
    form = visit(make_staff(role), f"requests/{send_read(home).pk}/")
    assert form.choices("outcome") == first + WAIT_OR_DECLINE


@pytest.mark.parametrize(("outcome", "ends_a_bill"), [("read", False), ("closing_read", True)])
def test_a_customers_read_ends_a_bill_only_if_staff_say_so(town, home, outcome, ends_a_bill):
    asked = send_read(home)
    done = visit(town.clerk, f"requests/{asked.pk}/").send(outcome=outcome)
    assert done.messages == [f"Request {asked.number} was answered."]
    assert home.meter.reads.values_list("reading", "closes_period").get(date=on("02-01")) == (16, ends_a_bill)


def test_a_question_is_closed_with_an_answer_of_up_to_5000_characters(town, home):
    form = visit(town.clerk, f"requests/{ask(home, 'question').pk}/")
    assert form.choices("outcome") == ["Done", *WAIT_OR_DECLINE]
    refused = form.send(outcome="done", answer="a" * 5001)
    assert refused.errors.keys() == {"answer"}
    refused.send(answer="a" * 5000)
    assert home.requests.values_list("status", "answer").get() == ("done", "a" * 5000)
