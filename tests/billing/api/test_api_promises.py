"""The published schema tells the truth about what the API answers."""

import re
from decimal import Decimal
from functools import cache

import pytest
from django.test import Client
from jsonschema import Draft202012Validator

from billing.services.money.adjustments import adjust
from tests.billing.api.calling import as_clerk
from tests.factories import add_intervals, make_account


def fetch_schema():
    return Client().get("/api/schema/", headers={"Accept": "application/json"}).json()


def as_json_schema(part):
    """OpenAPI 3.0 has its own word for a value that may be null."""
    if not isinstance(part, dict):
        return part
    plain = {name: as_json_schema(value) for name, value in part.items()}
    return {"anyOf": [plain, {"type": "null"}]} if part.get("nullable") else plain


@cache
def published():
    return as_json_schema(fetch_schema())


def assert_fits(response, shape):
    Draft202012Validator({**shape, "components": published()["components"]}).validate(response.json())


def assert_as_promised(response):
    path = re.sub(r"/\d+/", "/{id}/", response.request["PATH_INFO"])
    promised = published()["paths"][path][response.request["REQUEST_METHOD"].lower()]["responses"]
    kind = response["Content-Type"]
    shape = promised[str(response.status_code)]["content"][kind]["schema"]
    if kind == "application/json":
        assert_fits(response, shape)


@pytest.fixture
def api(town):
    return as_clerk()


def test_accounts_and_what_they_owe_are_as_promised(api, town):
    home = town.on_autopay()
    statement = town.bill(2, home)
    unbilled = make_account()
    adjust(unbilled, Decimal(25), **town.why)
    assert_as_promised(api.post("accounts", name="Finch Café"))
    for account in (home.account, unbilled):
        assert_as_promised(api.get(f"accounts/{account.pk}/standing"))
    for route in ("bills", "statements", "ledger", "autopay", f"statements/{statement.pk}/pdf"):
        assert_as_promised(api.get(route))


def test_services_and_their_use_are_as_promised(api, town):
    home = town.home()
    add_intervals(home.meter, "2026-01-05", "2026-01-06")
    town.on("02-01")
    place = {"address": "2 Wren Lane", "schedule": "trash", "start": "2026-01-01", "terms": {}}
    move = {"date": "2026-02-01", "readings": {home.meter.number: 16}}
    assert_as_promised(api.get(f"services/{home.pk}/usage"))
    assert_as_promised(api.post("services", account=make_account().pk, **place))
    assert_as_promised(api.post(f"services/{home.pk}/move-out", **move))
    assert_as_promised(api.post(f"services/{home.pk}/move-in", account=make_account().pk, **move))


def test_batches_runs_and_rebills_are_as_promised(api, town):
    home = town.home()
    town.on("02-01")
    read = {"meter": home.meter.number, "date": "2026-02-01", "reading": 16}
    payment = {"account": home.account.number, "amount": 5, "paid_on": "2026-02-01", "reference": "1001"}
    assert_as_promised(api.post("reads", reads=[read]))
    assert_as_promised(api.post("payments", payments=[payment]))
    assert_as_promised(run := api.post("runs", through="2026-02-01"))
    assert_as_promised(api.post(f"runs/{run.json()['id']}/resume"))
    assert_as_promised(api.post("rebills", account=home.account_id, since="2026-01-01", reason="Asked"))
    assert_as_promised(api.post("rebills/stale", reason="Asked"))


def test_tariffs_and_quotes_have_the_promised_shapes(api):
    assert_as_promised(api.get("tariffs"))
    quote = api.post("quotes", schedule="trash", start="2026-01-01", end="2026-02-01", inputs={})
    assert_as_promised(quote)


def test_money_is_promised_as_dollars_and_cents_that_cannot_be_set(db):
    assert fetch_schema()["components"]["schemas"]["Account"]["properties"]["balance"] == {
        "type": "string",
        "format": "decimal",
        "pattern": r"^-?\d{0,18}(?:\.\d{0,2})?$",
        "readOnly": True,
    }


def test_each_operation_says_what_it_needs_and_whether_it_takes_a_key(db):
    paths = fetch_schema()["paths"]

    def told(method, route):
        operation = paths[f"/api/v1/{route}/"][method]
        assert "4XX" in operation["responses"]
        return (
            operation["security"],
            re.findall(r"Needs `(.*)`", operation.get("description", "")),
            [each["name"] for each in operation.get("parameters", []) if each["in"] == "header"],
        )

    assert told("post", "quotes") == ([{}], [], [])
    assert told("get", "bills") == ([{"token": []}], [], [])
    assert told("post", "payments") == ([{"token": []}], ["take_payments"], ["Idempotency-Key"])
