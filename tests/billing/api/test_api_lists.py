"""The API's pages, cursors and filters, and the tariffs that it lists."""

from base64 import b64encode

import pytest

from billing.models import Account
from tariffs.models import Schedule
from tests.billing.api.calling import as_clerk, faults_of
from tests.billing.api.test_api import Api
from tests.billing.owing.town import PICKUP
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
QUOTE = {"start": "2026-01-01", "end": "2026-02-01", "inputs": {}}


def codes(response):
    return sorted(row["code"] for row in response.json()["results"])


@pytest.fixture
def tariffs():
    publish_schedule("trash", {"charges": [PICKUP]})
    publish_schedule("special", {"charges": [PICKUP]})
    publish_schedule("unpublished", None)
    Schedule.objects.update(public=True)
    Schedule.objects.filter(code="special").update(public=False)


def test_a_page_has_a_hundred_rows_or_up_to_five_hundred_if_asked():
    Account.objects.bulk_create(Account(number=f"A{at}", name="Resident") for at in range(501))
    api = as_clerk()
    assert len(api.get("accounts").json()["results"]) == 100
    assert len(api.get("accounts", page_size=501).json()["results"]) == 500


@pytest.mark.parametrize(
    ("place", "status"),
    [("o=1", 200), ("p=" + "9" * 18, 200), ("p=" + "1" * 19, 404), ("p=abc", 404), ("p=%D9%A3", 404)],
)
def test_a_cursor_that_names_no_id_is_not_found(place, status):
    assert as_clerk().get("accounts", cursor=b64encode(place.encode()).decode()).status_code == status


def test_a_filter_takes_any_id_that_a_row_could_have():
    api = as_clerk()
    for pk in (1, 9_223_372_036_854_775_807):
        assert api.get("bills", account=pk).json()["results"] == []
    for pk in (0, 9_223_372_036_854_775_808):
        assert faults_of(api.get("bills", account=pk)).keys() == {"account"}


def test_the_root_leads_to_the_lists_the_schema_and_the_docs(client):
    places = client.get("/api/v1/").json()
    assert [places[name] for name in ("bills", "schema", "docs")] == [
        "http://testserver/api/v1/bills/",
        "http://testserver/api/schema/",
        "http://testserver/api/docs/",
    ]


def test_only_staff_see_a_tariff_that_is_not_public(tariffs):
    assert codes(Api().get("tariffs")) == ["trash"]
    assert codes(as_clerk().get("tariffs")) == ["special", "trash"]


def test_a_tariff_lists_its_published_versions(tariffs):
    Schedule.objects.get(code="trash").versions.create(effective_from="2030-01-01", definition={})
    [version] = Api().get("tariffs/trash").json()["versions"]
    assert (version["effective_from"], version["definition"]["charges"][0]["code"]) == (
        "2000-01-01",
        "pickup",
    )


def test_only_staff_get_a_quote_on_a_tariff_that_is_not_public(tariffs):
    assert faults_of(Api().post("quotes", schedule="special", **QUOTE)) == {
        "schedule": ["No published tariff has this code."]
    }
    assert as_clerk().post("quotes", schedule="special", **QUOTE).json()["total"] == "80.00"


def test_a_quote_is_in_the_callers_language(client):
    publish_schedule("trash", {"charges": [{**PICKUP, "label_es": "Basura"}]})
    Schedule.objects.update(public=True)
    asked = {"schedule": "trash", **QUOTE}
    quote = client.post("/api/v1/quotes/", asked, "application/json", headers={"Accept-Language": "es"})
    assert [line["label"] for line in quote.json()["lines"]] == ["Basura"]
