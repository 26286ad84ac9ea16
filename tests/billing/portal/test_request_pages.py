"""A customer makes, follows and withdraws requests."""

import re
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from billing.models.requests import CustomerRequest
from billing.services.customers.terms import set_terms
from tests.billing.by_hand import bare_service, issue, on
from tests.factories import make_account, make_customer
from tests.pages import errors_of, form_of, options_of, send, text_of

FIRE = {"day": "2026-02-10", "message": "Report 26-114"}


@pytest.fixture
def home(town):
    home = town.home(account=make_account(address="1 Elm St"))
    town.on("02-10")
    return home


@pytest.fixture
def url(client, home):
    client.force_login(make_customer(home.account))
    return f"/account/{home.account_id}/requests/"


def subjects(client, url, kind, **query):
    return options_of(client.get(f"{url}new/{kind}/", query), "subject")


def numbers_in(response):
    return re.findall(r"(R\d+) ·", text_of(response))


@pytest.mark.parametrize(
    ("kind", "needed"),
    [
        ("read", {"reading", "day"}),
        ("question", {"message"}),
        ("leak", {"day", "message"}),
        ("monthly", {"message"}),
        ("appeal", {"message"}),
        ("stop", {"day", "message"}),
        ("fire", {"day", "message"}),
        ("emergency", {"began_at", "message"}),
    ],
)
def test_an_empty_form_names_what_it_needs(client, url, kind, needed):
    assert errors_of(client.post(f"{url}new/{kind}/")).keys() == {"subject", *needed}


def test_an_unknown_kind_of_request_is_not_found(client, url):
    assert client.get(f"{url}new/refund/").status_code == 404


def test_a_read_is_sent_confirmed_and_withdrawn(client, home, url):
    assert send(client, f"{url}new/read/", reading="12").url == url
    made = CustomerRequest.objects.get()
    assert (made.meter, made.day, made.reading) == (home.meter, date(2026, 2, 10), 12)
    assert f"We have your request {made.number}" in text_of(client.get(url))
    withdraw = f"{url}{made.pk}/withdraw/"
    assert "Your request is withdrawn." in text_of(client.post(withdraw, follow=True))
    assert "This request is already closed." in text_of(client.post(withdraw, follow=True))


@pytest.mark.parametrize(
    ("typed", "kept"),
    [("1,204.5", "1204.5"), ("01 204", "1204"), ("0", "0"), ("99999999999.9999", "99999999999.9999")],
)
def test_a_figure_is_taken_as_people_copy_it(client, url, typed, kept):
    send(client, f"{url}new/fire/", **FIRE, gallons=typed)
    assert CustomerRequest.objects.get().gallons == Decimal(kept)


@pytest.mark.parametrize("typed", ["12,5", "-0.5", "0.00001", "100000000000"])
def test_a_figure_that_no_meter_shows_is_refused(client, url, typed):
    assert errors_of(send(client, f"{url}new/fire/", **FIRE, gallons=typed)).keys() == {"gallons"}


@pytest.mark.parametrize(("kind", "longest"), [("fire", 2000), ("stop", 300)])
def test_a_message_is_taken_up_to_its_limit(client, url, kind, longest):
    form = f"{url}new/{kind}/"
    assert errors_of(send(client, form, day="2026-02-10", message="x" * (longest + 1))).keys() == {"message"}
    assert send(client, form, day="2026-02-10", message="x" * longest).url == url


def test_the_calendar_ends_today_for_a_fire_and_starts_today_for_a_stop(client, url):
    fire, stop = (form_of(client.get(f"{url}new/{kind}/")).inputs["day"] for kind in ("fire", "stop"))
    assert (fire.get("min"), fire.get("max")) == ("1900-01-01", "2026-02-10")
    assert (stop.get("min"), stop.get("max")) == ("2026-02-10", "2199-12-31")


@pytest.mark.parametrize("kind", ["fire", "stop"])
def test_a_service_is_named_by_its_address_or_else_its_number(client, town, home, url, kind):
    unnamed = town.other_place(home.account, "01-01", address="")
    assert set(subjects(client, url, kind)) == {"1 Elm St", unnamed.number}


def test_monthly_billing_is_offered_only_where_the_latest_terms_bill_less_often(client, town, home, url):
    changed = town.other_place(home.account, "01-01", address="2 Elm St")
    corrected = town.other_place(home.account, "01-01", address="3 Elm St")
    set_terms(changed, {"cycle_months": 2}, effective_from=on("02-01"), reason="Asked")
    for months in (2, 1):
        set_terms(corrected, {"cycle_months": months}, effective_from=on("02-01"), reason="Asked")
    assert subjects(client, url, "monthly") == ["2 Elm St"]


def test_one_services_bills_are_named_by_period_and_amount_newest_first(client, town, home, url):
    town.bill(2, home)
    town.bill(3, home, ccf=20)
    client.force_login(make_customer(home.account))
    assert subjects(client, url, "question") == [
        "Feb 1 – Mar 1, 2026 · $120.00",
        "Jan 1 – Feb 1, 2026 · $100.00",
    ]


def test_the_bills_of_two_services_also_say_which(client, town, home, url):
    unnamed = town.other_place(home.account, "01-01", address="")
    town.bill(2, home, unnamed)
    assert set(subjects(client, url, "question")) == {
        "Jan 1 – Feb 1, 2026 · $100.00 · Water · 1 Elm St",
        f"Jan 1 – Feb 1, 2026 · $100.00 · Water · {unnamed.number}",
    }


@pytest.fixture
def oldest(client, db):
    """The first of 61 bills, with its customer signed in."""
    service = bare_service()
    client.force_login(make_customer(service.account))
    days = [on("01-01") + timedelta(days=at) for at in range(62)]
    first, *_ = [issue(service, 1000, start, end, due="04-01") for start, end in pairwise(days)]
    return first


def test_sixty_bills_are_listed_and_a_link_adds_an_older_one(client, oldest):
    url = f"/account/{oldest.service.account_id}/requests/"
    for about in ("", "soon", "9" * 30):
        assert len(subjects(client, url, "question", about=about)) == 60
    assert subjects(client, url, "question", about=oldest.pk)[60:] == ["Jan 1 – Jan 2, 2026 · $10.00"]
    client.post(f"{url}new/question/", {"subject": oldest.pk, "message": "Why so high?"})
    assert CustomerRequest.objects.get().bill == oldest


def test_requests_are_listed_twenty_at_a_time_newest_first(client, home, url):
    fields = {"account": home.account, "service": home, "kind": "appeal"}
    made = [CustomerRequest.objects.create(**fields).number for _ in range(21)]
    assert numbers_in(client.get(url)) == made[:0:-1]
    assert numbers_in(client.get(url, {"page": 2})) == made[:1]
