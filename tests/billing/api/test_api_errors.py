"""How the API refuses a request, and how it answers one that is sent again."""

import pytest

from billing.errors import Busy
from billing.models import Account
from billing.services.customers.tokens import create_token
from tests.billing.api.calling import as_clerk, faults_of
from tests.factories import make_account, make_customer


@pytest.fixture
def api(db):
    return as_clerk()


def post_text(api, route, text):
    return api.client.post(f"/api/v1/{route}/", text, content_type="application/json")


def test_the_message_is_the_first_fault_with_its_place(api):
    rows = [{"meter": "M1", "date": "2024-02-01", "reading": 1}, {"meter": "M1", "date": "2024-02-01"}, 7]
    assert api.post("reads", reads=rows).json()["error"] == {
        "code": "invalid",
        "message": "reads.1.reading: This field is required.",
        "fields": {
            "reads.1.reading": ["This field is required."],
            "reads.2": ["Invalid data. Expected a dictionary, but got int."],
        },
    }


def test_a_fault_of_the_whole_request_names_no_field(api):
    assert post_text(api, "accounts", "[]").json()["error"] == {
        "code": "invalid",
        "message": "Invalid data. Expected a dictionary, but got list.",
        "fields": {},
    }


def test_a_missing_row_and_a_missing_route_are_not_found(api):
    answers = [api.get("bills/999999999"), api.get("invoices")]
    assert [(each.status_code, each.json()["error"]["code"]) for each in answers] == [(404, "not_found")] * 2


def test_a_write_that_other_work_holds_up_is_told_when_to_come_back(api, monkeypatch):
    def held():
        raise Busy("A file is being imported.")

    monkeypatch.setattr("billing.services.records.accounts.lock_billing_data", held)
    answer = api.post("accounts", name="Finch Café")
    assert (answer.status_code, answer["Retry-After"]) == (503, "30")
    assert answer.json()["error"] == {"code": "busy", "message": "A file is being imported.", "fields": {}}


def test_a_body_holds_up_to_five_million_bytes(api):
    body = '{"name": "Finch"}'
    assert post_text(api, "accounts", body.ljust(5_000_000)).status_code == 201
    refused = post_text(api, "accounts", body.ljust(5_000_001))
    assert refused.status_code == 400
    assert refused.json()["error"]["message"] == "The body is larger than 5,000,000 bytes."


@pytest.mark.parametrize(("scheme", "status"), [("Bearer", 200), ("bearer", 200), ("Basic", 401)])
def test_a_token_is_sent_as_a_bearer(client, db, scheme, status):
    token = create_token(make_customer(make_account()), "Mine")
    assert client.get("/api/v1/bills/", headers={"Authorization": f"{scheme} {token}"}).status_code == status


def test_a_caller_who_asks_for_a_pdf_gets_an_error_as_json(api):
    answer = api.client.get("/api/v1/statements/999999999/pdf/", headers={"Accept": "application/pdf"})
    assert (answer.status_code, answer.json()["error"]["code"]) == (404, "not_found")


def test_a_key_has_up_to_200_printable_characters(api):
    for key in ("k" * 201, "two\twords"):
        assert faults_of(api.post("accounts", key, name="Finch")) == {
            "Idempotency-Key": ["Give up to 200 printable characters."]
        }
    assert api.post("accounts", "k" * 200, name="Finch").status_code == 201


def test_the_same_fields_in_another_order_are_the_same_request(api):
    first = api.post("accounts", "k1", name="Finch", phone="555-0100")
    again = api.post("accounts", "k1", phone="555-0100", name="Finch")
    assert (first.get("Idempotent-Replay"), again.get("Idempotent-Replay")) == (None, "true")
    assert Account.objects.count() == 1


def test_a_key_used_for_another_request_is_a_conflict(api):
    api.post("accounts", "k1", name="Finch")
    refused = api.post("accounts", "k1", name="Wren")
    assert (refused.status_code, refused.json()["error"]["code"]) == (409, "refused")


def test_without_a_key_a_request_takes_effect_each_time(api):
    for _ in range(2):
        api.post("accounts", name="Finch")
    assert Account.objects.count() == 2
