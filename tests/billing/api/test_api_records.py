"""Opening and changing accounts and services through the API, and sending their reads and payments."""

from decimal import Decimal

import pytest

from billing.models import Service
from tests.billing.api.calling import as_clerk, faults_of
from tests.billing.by_hand import bare_service, recorded
from tests.billing.owing.town import WATER
from tests.factories import add_intervals, make_account, totals
from tests.tariffs.publishing import publish_schedule


@pytest.fixture
def api(town):
    return as_clerk()


def days_of_use(api, service, **query):
    return [row["date"] for row in api.get(f"services/{service.pk}/usage", **query).json()]


def test_a_new_account_gets_the_next_number_and_owes_nothing(api):
    make_account(number="A-041")
    opened = api.post("accounts", name="Finch Café")
    assert (opened.status_code, opened.json()["number"], opened.json()["balance"]) == (201, "A-042", "0.00")


def test_one_contact_detail_can_be_changed_alone(api):
    account = make_account(name="Finch Café")
    changed = api.post(f"accounts/{account.pk}", method="patch", phone="555-0100")
    assert changed.status_code == 200
    assert (changed.json()["name"], changed.json()["phone"]) == ("Finch Café", "555-0100")


def test_an_unmetered_service_needs_only_its_account_place_schedule_and_start(api):
    account = make_account()
    opened = api.post(
        "services", account=account.pk, address="2 Wren Lane", schedule="trash", start="2026-01-01", terms={}
    )
    assert opened.status_code == 201
    assert [opened.json()[name] for name in ("account", "schedule", "meters")] == [account.pk, "trash", []]


def test_a_service_cannot_be_opened_on_an_unknown_account(api):
    refused = api.post(
        "services", account=999_999_999, address="2 Wren Lane", schedule="trash", start="2026-01-01", terms={}
    )
    assert faults_of(refused) == {"account": ["No account has this id."]}


def test_a_service_shows_its_meters(api, town):
    home = town.home()
    assert api.get(f"services/{home.pk}").json()["meters"] == [
        {"meter": home.meter.number, "unit": "ccf", "role": "own", "start": "2026-01-01", "end": None}
    ]


def test_a_service_with_no_terms_shows_none(api):
    assert api.get(f"services/{bare_service().pk}").json()["terms"] == {}


def test_a_service_shows_its_latest_terms_and_null_removes_one(api, town):
    route = f"services/{town.home().pk}/terms"
    change = {"effective_from": "2026-03-01", "reason": "Asked"}
    assert api.post(route, terms={"cycle_months": 2}, **change).json()["terms"] == {"cycle_months": 2}
    assert api.post(route, terms={"cycle_months": None}, **change).json()["terms"] == {}


def test_a_service_moves_to_another_schedule_and_drops_a_term(api, town):
    publish_schedule("garden", WATER)
    moved = api.post(
        f"services/{town.home(cycle_months=2).pk}/schedule",
        schedule="garden",
        effective_from="2026-03-01",
        terms={"cycle_months": None},
        reason="Asked",
    )
    assert (moved.json()["schedule"], moved.json()["terms"]) == ("garden", {})


def test_a_service_cannot_move_to_an_unknown_schedule(api, town):
    route = f"services/{town.home().pk}/schedule"
    refused = api.post(route, schedule="garden", effective_from="2026-03-01", reason="Asked")
    assert faults_of(refused) == {"schedule": ["No schedule has this code."]}


def test_use_is_for_the_thirty_days_before_today_unless_told(api, town):
    home = town.home()
    add_intervals(home.meter, "2026-01-01", "2026-01-03")
    add_intervals(home.meter, "2026-01-31", "2026-02-02")
    town.on("02-01")
    assert days_of_use(api, home) == ["2026-01-02", "2026-01-31"]
    assert days_of_use(api, home, start="2026-01-01", end="2026-01-02") == ["2026-01-01"]


def test_use_is_for_1_to_731_days(api, town):
    home = town.home()
    assert days_of_use(api, home, start="2026-01-01", end="2028-01-02") == []
    for end in ("2025-12-31", "2026-01-01", "2028-01-03"):
        refused = api.get(f"services/{home.pk}/usage", start="2026-01-01", end=end)
        assert faults_of(refused) == {"end": ["Ask for 1 to 731 days."]}


def test_use_is_not_given_for_a_date_that_is_none(api, town):
    assert faults_of(api.get(f"services/{town.home().pk}/usage", start="soon")).keys() == {"start"}


def test_a_days_use_is_rounded_half_up_and_says_if_hours_are_missing(api, town):
    home = town.home()
    peaks = {"2026-01-05 06:00": "1.0005", "2026-01-05 07:00": None}
    add_intervals(home.meter, "2026-01-05", "2026-01-06", peaks=peaks)
    assert api.get(f"services/{home.pk}/usage", end="2026-02-01").json() == [
        {"date": "2026-01-05", "usage": "23.001", "unit": "gal", "complete": False}
    ]


def test_a_preview_of_a_move_out_changes_nothing(api, town):
    home = town.home()
    town.on("02-01")
    preview = api.post(
        f"services/{home.pk}/move-out/preview", date="2026-02-01", readings={home.meter.number: 16}
    )
    assert preview.json()["changes"] == []
    assert (Service.objects.get().end, totals(home)) == (None, [])


def test_one_household_moves_out_and_another_in(api, town):
    home = town.home()
    arriving = make_account()
    town.on("02-01")
    left = api.post(f"services/{home.pk}/move-out", date="2026-02-01", readings={home.meter.number: 16})
    assert (left.json()["end"], totals(home)) == ("2026-02-01", ["100.00"])
    began = api.post(f"services/{home.pk}/move-in", date="2026-02-01", account=arriving.pk)
    assert began.status_code == 201
    assert (began.json()["account"], began.json()["start"]) == (arriving.pk, "2026-02-01")


def test_a_move_out_with_another_meters_reading_is_told_the_right_meter(api, town):
    home = town.home()
    refused = api.post(f"services/{home.pk}/move-out", date="2026-02-01", readings={"M0": 16})
    assert faults_of(refused) == {"readings": [f"The service's meters are {home.meter.number}."]}


def test_a_read_can_be_of_today_but_not_of_tomorrow(api, town):
    meter = town.home().meter
    town.on("02-01")
    rows = [{"meter": meter.number, "date": on, "reading": 16} for on in ("2026-02-01", "2026-02-02")]
    assert faults_of(api.post("reads", reads=rows)) == {"reads.1": ["The date is in the future."]}


def test_a_read_that_differs_from_the_stored_one_needs_correct(api, town):
    meter = town.home().meter
    row = {"meter": meter.number, "date": "2026-01-01", "reading": "0.1"}
    assert faults_of(api.post("reads", reads=[row])).keys() == {"reads.0"}
    assert api.post("reads", reads=[row], correct=True).json()["corrected"] == 1
    assert meter.reads.get(superseded=False).reading == Decimal("0.1")
    assert recorded("reads.sent") == ["Sent reads by the API: 0 added, 1 corrected."]


def test_a_payment_sent_twice_is_credited_and_recorded_once(api):
    account = make_account()
    row = {"account": account.number, "amount": "50.25", "paid_on": "2026-01-01", "reference": "1001"}
    answers = [api.post("payments", payments=[row]).json() for _ in range(2)]
    assert [(each["added"], each["unchanged"]) for each in answers] == [(1, 0), (0, 1)]
    assert api.get(f"accounts/{account.pk}").json()["balance"] == "-50.25"
    assert recorded("payments.sent") == ["Sent payments by the API: 1 added, 0 corrected."]


def test_a_payment_for_an_unknown_account_refuses_the_batch(api):
    account = make_account()
    row = {"amount": "50.25", "paid_on": "2026-01-01", "reference": "1001"}
    refused = api.post("payments", payments=[{**row, "account": account.number}, {**row, "account": "X9"}])
    assert faults_of(refused) == {"payments.1": ["No account has the number X9."]}
    assert not account.entries.exists()
