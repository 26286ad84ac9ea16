"""The office's pages for places, sewer, trash and exemptions."""

import pytest
from django.urls import reverse

from billing.models import Account, Premises, Service, Statement
from tariffs.models import Schedule
from tests.billing.scenario import open_exceptions
from tests.billing.whole_town import (
    GALLONS,
    add_garden,
    fixed,
    make_home,
    monthly,
    per_thousand,
    publish_town,
)
from tests.factories import add_reads, bill_through, make_customer, totals
from tests.forms import errors_of, send, text_of
from tests.pages import Page

pytestmark = pytest.mark.usefixtures("clerk")


@pytest.fixture
def home(db):
    home = make_home()
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-01")
    return home


def test_a_home_is_opened_with_water_sewer_trash_and_a_garden_meter(do):
    publish_town()
    place = {"address": "5 Oak St", "address_city": "Salem", "address_state": "or", "address_zip": "97301"}
    do(
        "accounts/new/?schedule=water",
        name="Ana",
        start="2026-01-01",
        meter="M1",
        unit="gal",
        first_reading="0",
        **place,
    )
    account = Account.objects.get()
    do(f"accounts/{account.pk}/services/new/?schedule=sewer", start="2026-01-01", shares="M1")
    do(f"accounts/{account.pk}/services/new/?schedule=trash", start="2026-01-01")
    water, sewer, _ = Service.objects.order_by("pk")
    do(f"services/{sewer.pk}/deduct/", number="G1", on="2026-01-01")
    add_reads(water.installations.get().meter, {"2026-02-01": 5000})
    add_reads(sewer.installations.get(role="deduct").meter, {"2026-02-01": 1000})
    bill_through("2026-02-01")
    assert (Statement.objects.get().due_cents, str(Premises.objects.get())) == (
        6000,
        "5 Oak St, Salem, OR 97301",
    )


def test_a_second_customer_draws_a_warning(client, home):
    asked = send(client, "/staff/accounts/new/?schedule=trash", name="Bo", address="1 elm st.")
    assert "already has a customer: Customer 1" in text_of(asked)


def test_a_tenant_leaves_the_owner_takes_over_and_the_next_tenant_comes(client, do, home):
    place = f"/staff/places/{home.water.premises_id}/"
    do(f"{place}edit/", owner_name="Lee", reverts_to_owner="on")
    reading = f"reading_{home.meter.pk}"
    do(f"services/{home.trash.pk}/move-out/", on="2026-02-16", **{reading: "7000"})
    do(f"services/{home.water.pk}/move-in/", on="2026-02-26", name="Bo", **{reading: "7500"})
    shown = text_of(client.get(place))
    assert shown.index("Bo ·") < shown.index("Owner, between tenants") < shown.index("Customer 1 ·")
    assert Statement.objects.get(account__name="Lee").due_cents == 1950
    assert Service.objects.filter(account__name="Bo", end=None).count() == 3


def test_a_backdated_move_out_keeps_its_choices_through_the_preview(client, home):
    url = f"/staff/services/{home.water.pk}/move-out/"
    assert "at least one" in str(errors_of(send(client, url, services=[])))
    preview = send(client, url, on="2026-01-16", services=[home.trash.pk])
    assert Page(preview).send().said[0].startswith("Stopped: Trash.")
    assert (totals(home.water), totals(home.trash)) == (["30.00"], ["9.00"])


def test_a_mailing_address_has_its_city_state_and_zip(client, do, home):
    url = f"/staff/accounts/{home.account.pk}/contact/"
    assert set(errors_of(send(client, url, address_state="XX", address_zip="12"))) == {
        "address_state",
        "address_zip",
    }
    assert set(errors_of(send(client, url, address_city="Salem"))) == {"address_state"}
    do(url, address="PO Box 4", address_city="Salem", address_state="Oregon", address_zip="97301")
    do(url, address_zip="97302")
    assert Account.objects.get().address == "PO Box 4, Salem, OR 97302"


def test_the_schedule_is_changed_from_the_last_bills_end(do, home):
    publish_town(
        shops={"inputs": [GALLONS, {"name": "stalls"}], "charges": [fixed("50 * stalls"), per_thousand("5")]}
    )
    do(f"services/{home.water.pk}/schedule/?schedule=shops", term_stalls="2", reason="Now a shop")
    add_reads(home.meter, {"2026-03-01": 6000})
    bill_through("2026-03-01")
    assert totals(home.water) == ["30.00", "105.00"]
    assert Service.objects.get(pk=home.water.pk).schedule == Schedule.objects.get(code="shops")


def test_a_deduction_above_the_use_is_settled_from_the_exceptions(do):
    home = make_home()
    add_reads(add_garden(home), monthly(0, 6000))
    add_reads(home.meter, monthly(0, 5000))
    bill_through("2026-02-01")
    do(f"exceptions/{open_exceptions()[0].pk}/", fix="read", reading="600", reason="Misread")
    assert totals(home.sewer) == ["13.20"]


def test_an_account_is_exempted_and_the_exemption_ended(client, do, home):
    url = f"/staff/money/accounts/{home.account.pk}/exemption/"
    assert "Exempt from late charges from" in text_of(
        client.get(do(url, start="2026-01-01", reason="A school"))
    )
    assert "Exempt from late charges from" not in text_of(client.get(do(f"{url}?end", reason="Sold")))


def test_every_page_about_an_unmetered_or_shared_service_opens(client, home):
    add_reads(home.meter, {"2026-03-01": 9000})
    bill_through("2026-03-01")
    statement = Statement.objects.last()
    for page in (
        f"accounts/{home.account.pk}/",
        f"statements/{statement.pk}/",
        f"statements/{statement.pk}/pdf/",
        "reports/zones/",
    ):
        assert client.get(f"/staff/{page}").status_code == 200
    for bill in statement.bills.all():
        assert client.get(f"/staff/bills/{bill.pk}/").status_code == 200
    client.force_login(make_customer(home.account))
    shown = client.get("/")
    assert [card.service for card in shown.context["cards"]] == [home.water]
    assert [bill.service for bill in shown.context["last"].bills] == [home.water, home.sewer, home.trash]
    for bill in statement.bills.all():
        assert client.get(reverse("portal:why", args=[bill.pk])).status_code == 200
        for name in ("service_usage", "usage_csv", "usage_xml"):
            assert client.get(reverse(f"portal:{name}", args=[bill.service_id]), follow=True).getvalue()
