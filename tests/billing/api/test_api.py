import re

import pytest
from django.test import Client

from billing.api.urls import router
from billing.models import Account, Read, Run
from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE
from billing.services.customers.tokens import create_token
from billing.services.ledger.balances import balance_cents
from tariffs.services import load_shipped
from tests.billing.scenario import assert_settled, shop
from tests.factories import (
    PASSWORD,
    add_intervals,
    add_reads,
    bill_through,
    live_bills,
    make_account,
    make_customer,
    make_staff,
    totals,
)
from tests.logins import sign_in

pytestmark = pytest.mark.django_db


class Api:
    def __init__(self, user=None, token=None):
        token = token or (user and create_token(user, "Tests"))
        self.client = Client(headers={"Authorization": f"Bearer {token}"} if token else {})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}/", query)

    def post(self, path, key="", method="post", **body):
        send = getattr(self.client, method)
        return send(
            f"/api/v1/{path}/", body, content_type="application/json", headers={"Idempotency-Key": key}
        )


@pytest.fixture
def clerk():
    return Api(make_staff(BILLING_CLERK))


def test_a_customer_reads_their_own_and_nothing_else():
    own, other = shop(0, 10), shop(0, 20)
    add_intervals(own.meter, "2024-01-05", "2024-01-06")
    bill_through("2024-02-01")
    api = Api(make_customer(own.account))
    assert api.get(f"accounts/{own.account_id}").json()["balance"] == "102.90"
    assert api.get(f"statements/{live_bills(own)[0].statement_id}/pdf").content.startswith(b"%PDF")
    assert api.get(f"services/{own.pk}/usage", end="2024-02-01").json() == [
        {"date": "2024-01-05", "usage": "24.000", "unit": "gal", "complete": True}
    ]
    [bill] = live_bills(other)
    theirs = {
        "accounts": other.account_id,
        "services": other.pk,
        "bills": bill.pk,
        "statements": bill.statement_id,
        "ledger": bill.entries.get().pk,
    }
    for kind, pk in theirs.items():
        [row] = api.get(kind).json()["results"]
        assert row["id"] != pk and api.get(f"{kind}/{pk}").status_code == 404
    assert (
        api.get(f"statements/{bill.statement_id}/pdf").status_code
        == api.get(f"services/{other.pk}/usage").status_code
        == 404
    )


def test_every_write_but_a_quote_needs_a_staff_role():
    service = shop(0)
    customer, writes = Api(make_customer(service.account)), 0
    for route in router.urls:
        path = re.sub(r"\(.*?\)", str(service.pk), str(route.pattern)).strip("^/$")
        for method in route.callback.actions.keys() - {"get", "head"} if path != "quotes" else ():
            assert (
                Api().post(path, method=method).status_code,
                customer.post(path, method=method).status_code,
            ) == (401, 403)
            writes += 1
    assert writes >= 12
    assert Api(make_staff(CUSTOMER_SERVICE)).post("runs", through="2024-01-01").status_code == 403


def test_an_integration_opens_reads_bills_pays_corrects_and_moves(clerk, django_capture_on_commit_callbacks):
    load_shipped()
    account = clerk.post("accounts", name="Finch Café", number="007").json()["id"]
    terms = {"customer_class": "other", "meter_size": "5/8", "cycle_months": 1}
    service = clerk.post(
        "services",
        account=account,
        address="2 Wren Lane",
        schedule="retail",
        start="2024-01-01",
        meter="M1",
        unit="ccf",
        first_reading="0",
        terms=terms,
    ).json()["id"]
    read = {"meter": "M1", "date": "2024-02-01", "reading": 10.1}
    assert clerk.post("reads", reads=[read]).json() == {
        "added": 1,
        "unchanged": 0,
        "corrected": 0,
        "correction": None,
    }
    with django_capture_on_commit_callbacks(execute=True):
        run = clerk.post("runs", through="2024-02-01").json()["id"]
    progress = clerk.get(f"runs/{run}").json()["progress"]
    assert (progress["status"], progress["total"]) == ("finished", "103.60")

    clerk.post(
        "payments",
        payments=[{"account": "007", "amount": "103.60", "paid_on": "2024-02-09", "reference": "P1"}],
    )
    assert clerk.post("reads", reads=[{**read, "reading": "9"}], correct=True).json()["correction"]
    rebill = {"account": account, "since": "2024-01-01", "reason": "Misread"}
    preview = clerk.post("rebills", "preview", **rebill, preview=True).json()
    assert (preview["difference"], balance_cents(account)) == ("-7.72", 0)
    clerk.post("rebills", **rebill, expect=preview["fingerprint"])
    assert balance_cents(account) == -772

    assert (
        clerk.post(
            f"services/{service}/terms",
            effective_from="2024-02-01",
            terms={"meter_size": "1"},
            reason="Resized",
        ).status_code
        == 200
    )
    clerk.post(f"services/{service}/move-out", date="2024-03-01", readings={"M1": "19"})
    assert (
        clerk.post(f"services/{service}/move-in", date="2024-03-01", account=make_account().pk).status_code
        == 201
    )
    assert totals(service) == ["95.88", "119.60"]
    assert clerk.post(f"accounts/{account}", method="patch", phone="555-0100").json()["name"] == "Finch Café"
    assert_settled("2024-03-01")


def test_a_key_gives_one_effect_and_the_same_answer(clerk):
    first, again = (clerk.post("accounts", "k1", name="Once") for _ in range(2))
    assert (again.status_code, again.json()) == (201, first.json()) and Account.objects.count() == 1
    assert clerk.post("accounts", "k1", name="Other").status_code == 409
    assert clerk.post("runs", "k2", through="2199-01-01").status_code == 400
    assert clerk.post("runs", "k2", through="2024-01-01").status_code == 202 and Run.objects.count() == 1


def test_one_bad_row_refuses_the_batch_by_its_place(clerk):
    meter = shop(0).meter.number
    refused = clerk.post(
        "reads",
        reads=[
            {"meter": meter, "date": "2024-02-01", "reading": "5"},
            {"meter": meter, "date": "2024-01-01", "reading": "3"},
        ],
    )
    assert list(refused.json()["error"]["fields"]) == ["reads.1"] and Read.objects.count() == 1


def test_every_error_has_one_shape(clerk):
    not_json = clerk.client.post("/api/v1/reads/", "{", content_type="application/json")
    responses = [
        not_json,
        clerk.post("accounts", nmae="x"),
        Api().get("bills"),
        clerk.get("nothing"),
        clerk.post("bills"),
        clerk.get("bills", account="x"),
    ]
    assert [response.status_code for response in responses] == [400, 400, 401, 404, 405, 400]
    assert all(set(response.json()["error"]) == {"code", "message", "fields"} for response in responses)


def test_the_root_lists_what_there_is(client):
    assert client.get(client.get("/api/v1/").json()["tariffs"]).json()["results"] == []


def test_cursors_page_through_everything_once(clerk):
    made = {make_account().pk for _ in range(5)}
    page = clerk.get("accounts", page_size=3).json()
    rest = clerk.client.get(page["next"]).json()
    assert sorted(row["id"] for row in page["results"] + rest["results"]) == sorted(made) and not rest["next"]


def test_anyone_gets_quotes_until_throttled():
    load_shipped()
    inputs = {"customer_class": "other", "meter_size": "5/8", "cycle_months": 1, "usage_ccf": 0.1}
    asked = {"schedule": "retail", "start": "2024-01-01", "end": "2024-02-01", "inputs": inputs}
    assert Api().post("quotes", **asked).json()["total"] == "33.40"
    assert [Api().get("tariffs/pumping").status_code for _ in range(60)] == [200] * 59 + [429]


def test_a_token_is_shown_once_stored_hashed_and_revocable(client):
    sign_in(client, user := make_customer(make_account()))
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.post("/access/tokens/", {"name": "Spreadsheet"}).context["secret"]
    assert secret not in client.get("/access/tokens/").text + str(user.api_tokens.values().get())
    assert Api(token=secret).get("accounts").status_code == 200
    client.post(f"/access/tokens/{user.api_tokens.get().pk}/revoke/")
    assert Api(token=secret).get("accounts").status_code == 401


def test_a_token_is_no_way_round_the_second_factor(settings):
    settings.STAFF_NEED_SECOND_FACTOR = True
    user = make_staff(BILLING_CLERK)
    assert Api(user).get("accounts").status_code == 401
    assert Api(token=create_token(user, "Checked", second_factor=True)).get("accounts").status_code == 200


def test_a_backdated_move_out_needs_the_right_to_rebill_and_a_preview(clerk):
    service = shop(0, 10, 20, 30)
    bill_through("2024-04-01")
    route, body = f"services/{service.pk}/move-out", {"date": "2024-02-01"}
    preview = clerk.post(f"{route}/preview", **body).json()
    assert (preview["balance_change"], len(preview["changes"])) == ("-205.80", 2)
    confirmed = {**body, "expect": preview["fingerprint"]}
    assert Api(make_staff(CUSTOMER_SERVICE)).post(route, **confirmed).status_code == 403
    assert [clerk.post(route, **body, **wrong).status_code for wrong in ({}, {"expect": "other"})] == [
        409,
        409,
    ]
    assert len(totals(service)) == 3
    assert clerk.post(route, **confirmed).json()["end"] == "2024-02-01"
    assert totals(service) == ["102.90"]


def test_a_rebill_can_be_declined(clerk):
    service = shop(0, 10)
    bill_through("2024-02-01")
    add_reads(service.meter, {"2024-02-01": 11}, correct=True)
    body = {"account": service.account_id, "since": "2024-01-01", "reason": "Too small"}
    assert clerk.post("rebills", **body, decline=True).json()["kept"] == [
        {"bill": live_bills(service)[0].pk, "cause": "declined"}
    ]
    assert clerk.post("rebills", **body).json()["changes"] == []


def test_a_likely_duplicate_payment_must_be_confirmed(clerk):
    row = {"account": make_account().number, "amount": "50.00", "paid_on": "2024-02-01", "reference": "1001"}
    clerk.post("payments", payments=[row])
    again = {**row, "paid_on": "2024-02-03"}
    assert "may be a duplicate" in clerk.post("payments", payments=[again]).json()["error"]["message"]
    assert clerk.post("payments", payments=[{**again, "confirmed": True}]).json()["added"] == 1
