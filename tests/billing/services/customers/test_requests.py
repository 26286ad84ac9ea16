from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models.outbox import Mail
from billing.services.customers.requests import accept_read, answer_request, submit_request, withdraw_request
from tests.billing.scenario import shop
from tests.factories import add_reads, make_customer, make_staff

pytestmark = pytest.mark.django_db
TODAY, NOON = date(2024, 2, 10), datetime(2024, 2, 1, 20, tzinfo=UTC)


@pytest.fixture
def service():
    return shop()


@pytest.fixture
def submit(service):
    customer = make_customer(service.account)
    return lambda kind, **details: submit_request(service, kind, actor=customer, today=TODAY, **details)


def test_the_same_request_twice_is_kept_once(submit):
    assert submit("question", message="Why?") == submit("question", message="Why?")


def test_twenty_waiting_requests_turn_away_all_but_an_emergency(submit):
    for number in range(20):
        submit("question", message=str(number))
    with pytest.raises(Refused, match="many requests waiting"):
        submit("monthly")
    assert submit("emergency", began_at=NOON).is_open


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({"day": date(2024, 2, 11)}, "in the future"),
        ({"day": date(2023, 12, 31)}, "outside the time"),
        ({"began_at": NOON, "ended_at": NOON}, "end must come after the start"),
    ],
)
def test_a_requests_dates_must_be_possible(submit, details, cause):
    with pytest.raises(Refused, match=cause):
        submit("emergency", **details)


@pytest.mark.parametrize(
    ("day", "reading", "cause"), [(date(2024, 1, 1), 5, "not serving you"), (TODAY, 10_000, "shows 4 digits")]
)
def test_a_read_must_fit_the_meter_and_its_time(service, submit, day, reading, cause):
    with pytest.raises(Refused, match=cause):
        submit("read", meter=service.meter, day=day, reading=Decimal(reading))


def test_a_read_overtaken_while_it_waited_is_not_accepted(service, submit):
    request = submit("read", meter=service.meter, day=TODAY, reading=Decimal(50))
    add_reads(service.meter, {"2024-02-01": 60})
    with pytest.raises(Refused, match="lower than the last read, which was 60"):
        accept_read(request, closes_period=True, actor=make_staff(), today=TODAY)
    assert service.requests.get().is_open and not Mail.objects.exists()


def test_a_question_is_no_read(submit):
    with pytest.raises(Refused, match="holds no read"):
        accept_read(submit("question"), closes_period=True, actor=make_staff(), today=TODAY)


@pytest.mark.parametrize(("kind", "status"), [("question", "done"), ("monthly", "declined")])
def test_a_reply_or_a_refusal_needs_words(submit, kind, status):
    with pytest.raises(Refused, match="Write an answer"):
        answer_request(submit(kind), status, answer=" ", actor=make_staff())


def test_a_request_in_review_stays_open_and_sends_no_mail(submit):
    answer_request(request := submit("monthly"), "in_review", actor=make_staff())
    assert (request.status, request.is_open, Mail.objects.count()) == ("in_review", True, 0)


def test_a_withdrawn_request_cannot_be_answered(submit):
    request = submit("monthly")
    withdraw_request(request, actor=request.created_by)
    with pytest.raises(Refused, match="already closed"):
        answer_request(request, "done", actor=make_staff())
    assert request.status == "withdrawn"
