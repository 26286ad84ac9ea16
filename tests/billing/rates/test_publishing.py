"""What the page shows before a draft is published, and what it makes staff confirm."""

from datetime import date

import pytest
from django.contrib.auth.models import Permission

from billing.models import Service
from billing.services.insight.impact import sampling, trying
from tariffs.models import TariffVersion
from tariffs.services import load_file, load_shipped, new_draft_from
from tests.billing.rates.sheets import BASE, SHOPS, START, TRASH, assist, customer, february, newest, url
from tests.factories import add_reads, bill_through, live_bills, make_service, make_staff, totals
from tests.pages import look, send, table_of
from tests.tariffs.admin.test_rates import change
from tests.tariffs.owrs.documents import document
from tests.tariffs.owrs.test_frequency import TIERS
from tests.tariffs.test_guide import metered, rows, water

SIZES = water(by_size="on") | rows("c1.water.size", "size base", ("5/8", "10"), ("1", "12"))


def test_762_for_a_shops_price_needs_confirming_and_shows_the_shop(analyst):
    load_shipped()
    shop = make_service(start="2026-01-01", customer_class="other", meter_size="1")
    add_reads(shop.meter, {"2026-01-01": 0, "2026-02-01": 40})
    bill_through("2026-02-01")
    assert totals(shop) == ["330.20"]
    change(analyst.client, TariffVersion.objects.get(schedule__code="retail"), {"All other water use": "762"})
    page = analyst.review().text
    assert "All other water use would be $762.00, against $7.02 before" in page
    assert f"{shop.account.name} Jan 1 – Feb 1, 2026 $330.20 $30,529.40 +$30,199.20" in page
    assert "$379.60 $30,578.80" in page and "Passes" not in page
    assert analyst.is_refused()
    analyst.publish(checked="on")


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"c2.water.tier1.price": "70.20"}, "would be $70.20, against $7.02"),
        ({"c2.water.base": "8"}, "would be $8.00, against $80.00"),
        ({"c2.water.base": "0", "c2.water.tier1.price": "0"}, "The class Shops would pay nothing"),
        ({"c3.name": "Parks", "c3.water.base": "0"}, "The class Parks would pay nothing"),
        (
            metered("c3.water", ("5", "90000"), ("762",)) | {"c3.name": "Farms"},
            "other prices are about $5.00",
        ),
        ({"c3.name": "Farms", "c3.water.base": "5000"}, "The class Farms would pay $5,018.00 a month"),
    ],
)
def test_a_slipped_decimal_point_in_any_class_needs_confirming(analyst, changes, warning):
    analyst.enter(TRASH | SHOPS)
    assert warning in analyst.edit(changes).text
    assert analyst.is_refused()


@pytest.mark.parametrize(
    ("prices", "is_odd"),
    [(("46.72", "6098", "123.65"), True), (("46.72", "60.98", "12365"), True), (("10", "25", "300"), False)],
)
def test_a_slip_in_a_larger_meters_charge_needs_confirming_on_a_first_sheet(analyst, prices, is_odd):
    sizes = rows("c1.water.size", "size base", *zip(('5/8" x 3/4"', "1", "4"), prices, strict=True))
    send(analyst.client, START, water(("4",), by_size="on") | sizes, name="Town")
    assert ("for a 1-inch meter and" in analyst.review().text) == is_odd
    assert analyst.is_refused() == is_odd


def test_a_fee_that_one_class_is_spared_does_not_hide_anothers_free_water(analyst):
    analyst.enter(BASE | SHOPS | rows("fee", "name amount", ("State fee", "$2")) | {"c1.no_fees": "on"})
    page = analyst.edit({"c3.name": "Parks", "c3.water.base": "0"})
    assert "The class Parks would pay nothing" in page.text
    assert analyst.is_refused()


def test_a_tried_bill_is_read_in_whole_units_under_the_earlier_rates_too(analyst):
    analyst.enter(water(("5",), base="15") | {"rounding": "down"})
    analyst.edit({"c1.water.tier1.price": "6"})
    tried = analyst.client.get(url(newest(), "try"), {"start": "2026-02-01", "in_usage": "2,900"}).context
    assert (tried["earlier"].cents, tried["quote"].cents) == (2500, 2700)


def test_an_ordinary_rise_needs_no_confirming_and_lists_the_largest_moves_first(analyst):
    analyst.enter(BASE)
    small, large = customer(1000), customer(9000)
    bill_through("2026-02-01")
    page = analyst.edit({"c1.water.tier1.price": "4.50", "flat1.name": "Lights", "flat1.price": "2"})
    assert "All 2 services" in page.text and "The bill changes for 2" in page.text
    assert page.table[:3] == [
        [f"Begin to pay “Lights” {small.account.name} ; {large.account.name}", "2"],
        [f"{large.account.name} Jan 1 – Feb 1, 2026", "$86.00", "$92.50", "+$6.50"],
        [f"{small.account.name} Jan 1 – Feb 1, 2026", "$54.00", "$56.50", "+$2.50"],
    ]
    analyst.publish()


def test_those_who_could_no_longer_be_billed_come_first_even_before_their_first_bill(analyst):
    analyst.enter(SIZES | metered("c2.water", base="80") | {"c1.name": "Homes", "c2.name": "Shops"})
    shop = customer(customer_class="Shops", meter_size="1")
    page = analyst.edit({"c2.water.by_size": "on", "c2.water.size1.size": "5/8", "c2.water.size1.base": "80"})
    words = "Could no longer be billed. Meter size 1 has no figure under “Water, base charge, Shops”."
    assert page.table[0] == [f"{words} {shop.account.name}", "1"]
    assert analyst.is_refused()
    analyst.publish(checked="on")
    assert february(shop) == ["held"]
    office = look(analyst.client, f"/staff/accounts/{shop.account_id}/").text
    assert "Meter size 1 has no figure" in office and "meter_size" not in office


def test_a_summer_price_is_tried_in_winter_and_another_unit_is_measured_again(analyst):
    analyst.enter(BASE)
    customer(7480)
    bill_through("2026-02-01")
    assert "No bill changes" in analyst.edit({"unit": "ccf", "c1.water.tier1.price": "2.992"}).text
    page = analyst.edit({"summer_from": "6", "summer_to": "8", "c1.water.tier1.summer_price": "3.992"})
    assert "$79.92 $89.92 +$10.00" in page.text


def test_a_lost_discount_needs_confirming(analyst):
    analyst.enter(BASE | rows("flat", "name price", ("Trash", "18")))
    assist(customer(), "flat_trash")
    assert "Lose the discount “Lifeline”" in analyst.edit({"flat1.who": "some"}).text
    assert analyst.is_refused()


def test_customers_names_need_the_right_to_see_reports(analyst):
    analyst.enter(BASE | {"c1.sewer.basis": "winter", "c1.sewer.tier1.price": "2"})
    name = customer(1000).account.name
    assert name in analyst.edit({"flat1.name": "Lights", "flat1.price": "2"}).text
    analyst.client.force_login(outsider := make_staff())
    outsider.user_permissions.set(Permission.objects.filter(content_type__app_label="tariffs"))
    assert "Begin to pay" in analyst.review().text and name not in analyst.review().text
    assert name not in look(analyst.client, url(newest(), "guide")).text


def test_a_sample_has_the_rare_kinds_and_the_assisted(analyst, monkeypatch):
    monkeypatch.setattr(sampling, "SPREAD", 3)
    analyst.enter(TRASH | SHOPS)
    services = [customer(months=0) for _ in range(14)]
    for service in Service.objects.filter(pk__in=[each.pk for each in services if each.pk % 7 == 3][:1]):
        service.terms.update(values={"customer_class": "Shops"})
    assist(next(each for each in reversed(services) if each.pk % 7 == 4), "flat_trash")
    page = analyst.edit({"flat1.who": "some", "c2.water.base": "120"}).text
    assert "of your 14 services" in page and "Lose the discount" in page and "$140.12 $162.12" in page


def test_a_slow_trial_stops_after_a_batch(analyst, monkeypatch):
    monkeypatch.setattr(trying, "AT_ONCE", 2)
    monkeypatch.setattr(trying, "PATIENCE", -1)
    analyst.enter(BASE)
    for _ in range(3):
        customer(months=0)
    assert "A sample of 2 of your 3 services" in analyst.edit({}).text


@pytest.mark.parametrize("page", ["prices", "guide", "copy"])
def test_old_rates_offer_no_date_once_next_years_are_published(analyst, page):
    analyst.enter(BASE)
    current = newest()
    home = customer(months=13)
    analyst.edit({"c1.water.base": "55"}, since="2027-01-01")
    analyst.publish()
    increase = newest()
    shown = look(analyst.client, url(current, page))
    assert shown.link("open those rates") == url(increase, "change")
    assert "effective_from" in shown.send().response.text and newest() == increase
    shown.send(effective_from="2027-01-01")
    assert "It would undo what they changed" in analyst.review().text
    assert analyst.is_refused()
    bill_through("2027-02-01")
    assert totals(home)[-2:] == ["50.00", "55.00"]


def test_a_change_before_published_rates_says_how_long_it_lasts(analyst):
    analyst.enter(BASE)
    current = newest()
    analyst.edit({"c1.water.base": "55"}, since="2027-01-01")
    analyst.publish()
    new_draft_from(current, date(2026, 7, 1))
    assert "They last only until Jan 1, 2027" in analyst.review().text
    analyst.publish()


def test_a_bimonthly_owrs_file_billed_monthly_charges_half_each_month(analyst):
    [loaded] = load_file(document(TIERS, bill_frequency="Bi-Monthly").encode())
    analyst.publish()
    code = loaded.version.schedule.code
    monthly = make_service(code, start="2026-01-01")
    every_other = make_service(code, start="2026-01-01", cycle_months=2)
    add_reads(monthly.meter, {"2026-01-01": 0, "2026-02-01": 6, "2026-03-01": 12})
    add_reads(every_other.meter, {"2026-01-01": 0, "2026-03-01": 12})
    bill_through("2026-03-01")
    assert (totals(monthly), totals(every_other)) == (["35.00", "35.00"], ["70.00"])
    assert live_bills(monthly)[0].lines.first().quantity == "0.5"
    public = look(analyst.client, f"/rates/{code}/").text
    assert (
        "Per two months Price $40.00" in public and "limits are per two months Tier 1, up to 10 CCF" in public
    )


def test_a_first_sheet_has_no_customers_to_try(analyst):
    send(analyst.client, START, BASE, name="Town")
    assert "No customer is on these rates yet" in analyst.review().text


def test_samples_are_in_the_sheets_unit_and_show_every_class(analyst):
    def sizes(prefix, *cells):
        return {f"{prefix}.water.by_size": "on"} | rows(f"{prefix}.water.size", "size base", *cells)

    sheet = water(("4",)) | sizes("c1", ("5/8", "10")) | sizes("c2", ("2", "70")) | {"unit": "ccf"}
    sheet |= {"c1.name": "Homes", "c2.name": "Fire", "c3.name": "Parks", "c3.water.tier1.price": "4"}
    preview = send(analyst.client, START, sheet | {"c3.water.base": "10"}, preview="")
    table = table_of(preview, 1)
    assert table[0].endswith("3 CCF (2,244 gallons)|8 CCF (5,984 gallons)|16 CCF (11,968 gallons)")
    assert table[-4:] == [
        "Total|$22.00|$42.00|$74.00",
        "Totals in other cases",
        "Fire, Meter size: 2 inch|$70.00|$70.00|$70.00",
        "Parks|$22.00|$42.00|$74.00",
    ]
    assert "Customer class: Homes" in preview.text


def test_a_first_sheet_says_nothing_of_stale_bills(analyst):
    send(analyst.client, START, BASE, name="Town", effective_from="2025-01-01")
    assert "stale" not in analyst.review().text
    assert "is stale" not in analyst.publish().text
