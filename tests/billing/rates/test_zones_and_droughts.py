"""Prices by pressure zone, and drought stages that staff switch by date."""

import io
from datetime import date

import pytest
from django.test import Client
from pypdf import PdfReader

from billing.errors import Refused
from billing.models import Action, PressureZone
from billing.models.droughts import DroughtSpell
from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE
from billing.services.common.staleness import marked_bills
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.maintenance import save_record
from billing.services.pipeline.forecasting import year_at_todays_rates
from billing.services.undoing.undoing import undo
from tariffs.models import Schedule
from tests.billing.rates.sheets import BASE, SHOPS, customer, february, newest, url
from tests.factories import bill_through, live_bills, make_staff, totals
from tests.pages import errors_of, look, send, value_of
from tests.tariffs.test_guide import rows, under

HILL = BASE | {"zone1.name": "hill", "c1.water.tier1.zone1_price": "6"}
STAGES = BASE | rows("stage", "name amount kind", ("Stage 1", "$1"), ("Stage 2", "50%", "%"))
SUMMER = {"summer_from": "6", "summer_to": "8"}
ADD = "/admin/billing/droughtspell/add/"


def in_zone(name):
    return customer(1000, place={"pressure_zone": PressureZone.objects.get_or_create(name=name)[0]})


def text_of_pdf(response):
    pages = PdfReader(io.BytesIO(response.content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def switch(client, stage, start, through=""):
    return send(
        client, ADD, which=f"{Schedule.objects.get(code='town').pk}:{stage}", start=start, through=through
    )


def test_a_zone_keeps_its_prices_when_it_is_renamed(analyst):
    PressureZone.objects.create(name="Hill")
    analyst.enter(HILL)
    services = [in_zone("Hill"), in_zone("Valley"), customer(1000)]
    zone = PressureZone.objects.get(name="Hill")
    zone.name = "Upper Town"
    save_record(zone, ["name"], actor=None)
    assert "Upper Town $6.00" in look(analyst.client, "/rates/town/").text
    assert value_of(analyst.client.get(url(newest(), "guide")), "zone1.name") == "Upper Town"
    assert "No bill changes" in analyst.edit({}).text
    analyst.publish()
    assert february(*services) == ["56.00", "54.00", "54.00"]
    with pytest.raises(Refused, match="still know Upper Town"):
        save_record(PressureZone(name="hill"), actor=None)


def test_a_mistyped_zone_is_asked_about_and_a_new_one_is_added(analyst):
    analyst.enter(HILL)
    service = in_zone(PressureZone.objects.get().name)
    page = analyst.edit({"zone1.name": "Hil"}).text
    assert "no pressure zone called Hil." in page and "“hill” is gone, and 1 service has it" in page
    analyst.publish({"becomes.zone.hill": "-"}, checked="on")
    assert february(service) == ["54.00"]
    assert PressureZone.objects.filter(name="Hil").exists()


def test_a_stage_is_billed_for_its_days_and_the_calculator_agrees(analyst):
    analyst.enter(STAGES)
    home = customer(14000)
    switch(analyst.client, 1, "2026-02-08", "2026-02-14")
    switch(analyst.client, 2, "2026-02-15")
    # 50 + 14 x 4; a quarter of the days at $1 more, and half of them at 50% more.
    assert february(home) == ["123.50"]
    assert totals(home)[0] == "106.00"
    assert "for the 25% of the days that were in this stage" in live_bills(home)[1].lines.all()[2].explanation
    query = {"start": "2026-02-01", "end": "2026-03-01", "in_usage": "14000"}
    assert analyst.client.get("/rates/town/", query).context["quote"].cents == 12350


def test_a_stage_that_starts_with_its_rates_is_not_weighted_twice(analyst):
    analyst.enter(BASE)
    home = customer(14000)
    analyst.edit(STAGES, since="2026-02-15")
    analyst.publish()
    switch(analyst.client, 1, "2026-02-15")
    assert february(home) == ["113.00"]


def test_a_late_switch_is_rebilled_and_can_be_undone(analyst):
    analyst.enter(STAGES)
    home = customer(14000)
    bill_through("2026-03-01")
    switch(analyst.client, 1, "2026-02-01")
    assert [bill.end for bill in marked_bills()] == [date(2026, 3, 1)]
    rebill(stale_scope(), reason="Drought", today=date(2026, 3, 5))
    assert totals(home) == ["106.00", "120.00"]
    undo(Action.objects.latest("pk"), reason="Wrong year", today=date(2026, 3, 6), actor=None)
    undo(Action.objects.get(kind=Action.Kind.EDIT), reason="Wrong year", today=date(2026, 3, 6), actor=None)
    assert totals(home) == ["106.00", "106.00"]
    assert not DroughtSpell.objects.exists()


def test_undoing_a_switch_rebills_what_was_issued_under_it(analyst):
    analyst.enter(STAGES)
    home = customer(14000)
    switch(analyst.client, 1, "2026-02-01")
    assert february(home) == ["120.00"]
    undo(Action.objects.get(kind=Action.Kind.EDIT), reason="Wrong year", today=date(2026, 3, 6), actor=None)
    assert totals(home) == ["106.00", "106.00"]


def test_lifting_a_stage_late_marks_only_the_bills_after_its_last_day(analyst):
    analyst.enter(STAGES)
    customer(14000)
    switch(analyst.client, 1, "2026-01-01")
    bill_through("2026-03-01")
    page = f"/admin/billing/droughtspell/{DroughtSpell.objects.get().pk}/change/"
    send(analyst.client, page, through="2026-01-31", reason="It rained")
    assert [bill.end for bill in marked_bills()] == [date(2026, 3, 1)]


def test_two_stages_at_once_and_an_end_before_the_start_are_refused(analyst):
    analyst.enter(STAGES)
    switch(analyst.client, 1, "2026-02-01")
    assert "Stage 1 from 02/01/2026 is on" in str(errors_of(switch(analyst.client, 2, "2026-06-01")))
    assert "before it starts" in str(errors_of(switch(analyst.client, 2, "2026-01-20", "2026-01-10")))
    assert DroughtSpell.objects.count() == 1


def test_a_stage_stays_on_when_renamed_and_is_warned_of_when_dropped(analyst):
    analyst.enter(STAGES)
    home = customer(14000)
    switch(analyst.client, 1, "2026-02-01")
    assert "switched on" not in analyst.edit({"stage1.name": "Watch"}).text
    analyst.publish()
    assert february(home) == ["120.00"]
    page = analyst.edit({"stage1.name": "", "stage1.amount": ""}, since="2026-06-01")
    assert "Watch is switched on, and these rates have no price for it" in page.text


@pytest.mark.parametrize(("role", "status"), [(BILLING_CLERK, 200), (CUSTOMER_SERVICE, 403)])
def test_who_may_switch_a_stage(analyst, role, status):
    analyst.client.force_login(make_staff(role))
    assert analyst.client.get(ADD).status_code == status


def test_prices_that_pass_to_another_zone_are_listed_as_changes(analyst):
    analyst.enter(HILL | {"zone2.name": "Ridge", "zone2.added": "0.50"})
    page = analyst.edit(rows("zone", "name added", ("Ridge", "0.50"), ("", ""))).text
    assert "Price, Ridge — $6.00" in page and "Price, hill $6.00 —" in page


def test_a_stage_ends_with_the_rates_that_priced_it(analyst):
    analyst.enter(STAGES)
    home = customer(14000)
    analyst.edit({"stage1.amount": "3"}, since="2026-02-15")
    analyst.publish()
    switch(analyst.client, 1, "2026-02-08", "2026-02-14")
    assert february(home) == ["109.50"]


@pytest.mark.parametrize(("through", "cents"), [("2026-03-31", [5600, 5600]), ("2027-01-31", [5700, 5600])])
def test_a_budgets_year_has_the_zones_prices_and_only_the_drought_to_come(analyst, through, cents):
    PressureZone.objects.create(name="Hill")
    analyst.enter(STAGES)
    home = in_zone("Hill")
    switch(analyst.client, 1, "2026-01-01", through)
    assert february(home) == ["55.00"]
    analyst.edit(HILL, since="2026-03-01")
    analyst.publish()
    assert [each.cents for each in year_at_todays_rates([home.pk], date(2026, 3, 5))[home.pk]] == cents


def test_a_class_can_be_free_of_what_a_zone_adds(analyst):
    analyst.enter(BASE | SHOPS | rows("zone", "name added", ("Ridge", "0.50")) | {"c2.no_zone_charge": "on"})
    place = {"pressure_zone": PressureZone.objects.get()}
    services = customer(1000, place=place), customer(1000, place=place, customer_class="Shops")
    assert february(*services) == ["54.50", "87.02"]


def test_the_bill_names_the_zone_and_the_public_page_the_stage_that_is_on(analyst):
    analyst.enter(STAGES | HILL)
    home = in_zone("hill")
    assert "is in force" not in look(analyst.client, "/rates/town/").text
    switch(analyst.client, 2, "2026-01-01")
    assert "Stage 2 is in force" in look(analyst.client, "/rates/town/").text
    february(home)
    assert "Your pressure zone is hill." in live_bills(home)[0].lines.get(code="water_use").explanation


def test_the_notice_has_summer_bills_and_todays_zone_names(analyst):
    analyst.enter(HILL)
    analyst.edit(under("c1.water.tier1", summer_price="5", zone1_summer_price="7") | SUMMER)
    zone = PressureZone.objects.get()
    zone.name = "Upper Town"
    save_record(zone, ["name"], actor=None)
    notice = text_of_pdf(analyst.client.get(url(newest(), "notice")))
    assert "$98.00 $110.00 +$12.00" in notice.partition("Typical bills in July")[2]
    assert "Upper Town" in notice and "hill" not in notice
    assert "Drought charges are left out" not in notice


def test_the_notice_says_what_becomes_of_a_class_and_has_its_name_in_spanish(analyst):
    analyst.enter(STAGES | SHOPS | {"c1.name_es": "Hogares", "c2.name_es": "Comercios"})
    visitor = Client(headers={"accept-language": "es"})
    public = look(visitor, "/rates/town/").text
    assert "Comercios" in public and "Shops" not in public and "Homes" not in public
    customer(customer_class="Shops")
    analyst.remove_class("c2").send({"becomes.customer_class.Shops": "Homes"})
    analyst.publish(checked="on")
    notice = text_of_pdf(visitor.get("/rates/town/2026-02-01/notice.pdf"))
    assert "“Comercios” termina, y sus clientes se facturan como “Hogares”" in notice
    # 80 + 6 x 7.02, and then 50 + 6 x 4.
    assert "$122.12 $74.00 −$48.12" in notice
    assert "No incluyen los cargos por sequía" in notice
