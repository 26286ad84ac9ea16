"""What a resident is told when a drought, a zone, a class or a pause changes their bill.

Water is $50, and $4 for each 1,000 gallons. Stage 1 adds $1 to that price, and stage 2 half of it.
"""

from datetime import date

from billing.documents.content import describe
from billing.documents.loading import load_records
from billing.models import PressureZone, Service, Utility
from billing.models.orders import ServiceOrder
from billing.roles import BILLING_CLERK
from billing.services.customers.terms import set_terms
from billing.services.ledger.balances import open_items
from billing.services.maintenance import save_record
from billing.services.past_due.supplies import Answer, confirm_supplies
from tariffs.models import Schedule
from tests.billing.api.test_api import Api
from tests.billing.collecting.paying import set_policy
from tests.billing.dashboard.household import opens
from tests.billing.owing.town import mail_text, pdf_text
from tests.billing.portal.test_why_page import causes, why
from tests.billing.rates.sheets import BASE, SHOPS, TRASH, customer, february
from tests.billing.rates.test_zones_and_droughts import HILL, STAGES, in_zone, switch
from tests.billing.scenario import rebill_stale
from tests.factories import (
    add_reads,
    bill_through,
    live_bills,
    make_customer,
    make_service,
    make_staff,
    totals,
)
from tests.pages import look, table_of
from tests.tariffs.test_guide import BUDGET, rows, sewer, under

TAX = rows("fee", "name amount", ("Tax", "10%"))


def test_a_drought_is_a_cause_of_its_own(analyst, town):
    analyst.enter(STAGES)
    home = customer(14000)
    switch(analyst.client, 1, "2026-01-31", "2026-02-14")
    switch(analyst.client, 2, "2026-02-15")
    # January: 106 + 14 / 31. February: 106 + 14 / 2 + 28 / 2.
    assert february(home) == ["127.00"]
    found = causes(why(town, home))
    assert found["Drought charge"] == (
        "Drought charges for Stage 1 applied on 14 days, against 1 before. "
        "Drought charges for Stage 2 applied on 14 days, against 0 before.",
        "+$20.55",
    )
    assert found["Other causes"] == ("Nothing else changed.", "$0.00")
    assert "Stage 2 applied on 14 days" in look(town.browser_of(home), "/").text


def test_a_drought_is_told_apart_from_new_rates_that_start_with_it(analyst, town):
    analyst.enter(STAGES)
    home = customer(14000)
    analyst.edit({"c1.water.base": "60", "stage1.amount": "3"}, since="2026-02-15")
    analyst.publish()
    switch(analyst.client, 1, "2026-02-15")
    # Half of the days pay $10 more for the base, and 14 x $3 for the drought.
    assert february(home) == ["132.00"]
    found = causes(why(town, home))
    assert found["Drought charge"] == (
        "Drought charges for Stage 1 applied on 14 days, against 0 before.",
        "+$21.00",
    )
    assert (found["Rates"][1], found["Other causes"][1]) == ("+$5.00", "$0.00")
    analyst.client.force_login(make_staff(BILLING_CLERK))
    assert "Stage 1 50% of the days" in look(analyst.client, f"/staff/bills/{live_bills(home)[1].pk}/").text


def test_a_new_class_is_told_by_the_name_that_it_has_now(analyst, town):
    analyst.enter(BASE | SHOPS)
    home = customer()
    analyst.edit({"c2.name": "Commercial"})
    analyst.publish()
    set_terms(home, {"customer_class": "Shops"}, effective_from=date(2026, 2, 1), reason="Rebuilt")
    february(home)
    assert causes(why(town, home))["Other causes"] == ("Customer class: Homes → Commercial.", "+$30.00")


def test_a_new_zone_is_told_by_the_name_on_the_bill(analyst, town):
    analyst.enter(HILL)
    home = in_zone("Valley")
    bill_through("2026-02-01")
    hill = PressureZone.objects.get(name="hill")
    hill.name = "Upper Town"
    save_record(hill, ["name"], actor=None)
    home.pressure_zone = hill
    home.save()
    february(home)
    assert causes(why(town, home))["Other causes"] == ("Pressure zone: Valley → Upper Town.", "+$2.00")


def test_trash_on_the_water_bill_is_paused_with_its_tax(analyst, town):
    set_policy(offers_trash_pause=True)
    analyst.enter(TRASH | TAX)
    home = customer(1000)
    no_trash = customer(1000, count_trash=0)
    bill_through("2026-02-01")
    town.on("02-02")
    assert "Pause trash" not in opens(town, no_trash, "away/").text
    opens(town, home, "away/").send(start="2026-02-15", end="2026-04-11", pauses_trash="on")
    # 54 + 18 and a tenth; half of February's days come off the 18 and the 1.80.
    assert february(home) == ["69.30"]
    bill = live_bills(home)[1]
    assert list(bill.lines.filter(kind="pause").values_list("label", "amount_cents")) == [
        ("Trash, paused", -9_00),
        ("Tax, paused", -90),
    ]
    assert causes(why(town, home))["Time away"][1] == "−$9.90"
    owed = {debt.supply: debt.cents for debt in open_items(home.account_id) if debt.entry.bill_id == bill.pk}
    assert owed == {"water": 59_40, "trash": 9_90}


def test_stormwater_on_a_trash_bill_goes_on_with_its_tax(analyst, town):
    set_policy(offers_trash_pause=True)
    analyst.enter(rows("flat", "name price", ("Trash", "18")) | {"storm.price": "5"} | TAX)
    schedule = Schedule.objects.get(code="town")
    confirm_supplies({schedule.pk: Answer("trash", {"stormwater": "stormwater"})}, actor=None)
    home = town.home()
    trash = town.add_trash(home)
    Service.objects.filter(pk=trash.pk).update(schedule=schedule, premises=home.premises)
    opens(town, home, "away/").send(start="2026-01-20", end="2026-04-11", pauses_trash="on")
    town.bill(2, home)
    town.bill(3, home)
    assert totals(trash)[-1] == "5.50"


def test_coming_back_early_brings_trash_back_to_the_water_bill(analyst, town):
    set_policy(offers_trash_pause=True)
    analyst.enter(TRASH)
    home = customer(months=3)
    opens(town, home, "away/").send(start="2026-01-20", end="2026-04-11", pauses_trash="on")
    assert february(home) == ["50.00"]
    town.on("03-01")
    opens(town, home, "away/").send()
    bill_through("2026-04-01")
    assert totals(home)[-1] == "68.00"


def test_coming_back_ends_a_pause_though_the_last_bill_had_no_trash(analyst, town):
    set_policy(offers_trash_pause=True)
    analyst.enter(TRASH)
    home = customer(months=3)
    opens(town, home, "away/").send(start="2026-01-20", end="2026-04-11", pauses_trash="on")
    town.on("01-20")
    town.close(ServiceOrder.objects.get(kind="pause"))
    for month, carts in ((2, 0), (3, 1)):
        set_terms(home, {"count_trash": carts}, effective_from=date(2026, month, 1), reason="Carts")
    assert february(home) == ["50.00"]
    town.on("03-01")
    opens(town, home, "away/").send()
    bill_through("2026-04-01")
    assert totals(home)[-1] == "68.00"


def test_what_if_gives_the_sewer_charge_alone_and_the_days_that_count(analyst, town):
    analyst.enter(STAGES | sewer(("5",), base="20", basis="winter") | under("winter", newcomer="3000"))
    home = make_service("town", start="2025-10-10", unit="gal", dials=9)
    add_reads(home.meter, {"2025-10-10": 0, "2025-11-10": 6200, "2025-12-10": 12200})
    bill_through("2025-12-10")

    def what_if():
        return look(town.browser_of(home), f"/services/{home.pk}/what-if/")

    card = what_if().card("What this winter sets")
    assert "from Dec 10, 2025 to Mar 9, 2026 sets your charge for Sewer from Mar 10, 2026" in card.text
    # 200 gallons a day for 90 days is 6,000 a bill.
    assert list(card.figures.values()) == ["$35.00", "$50.00"]
    assert "drought" not in what_if().text
    switch(analyst.client, 1, "2026-06-01")
    assert "It includes drought charges" in what_if().text


def test_a_first_winter_average_is_told_in_spanish(analyst, town):
    analyst.enter(BASE | sewer(("5",), basis="winter") | under("winter", first="1", last="1"))
    february(home := customer(6000))
    client = town.browser_of(home)
    client.cookies["django_language"] = "es"
    page = look(client, f"/bills/{live_bills(home)[1].pk}/why/")
    assert "Promedio de invierno: aún sin calcular → 6,000 galones." in page.text


def test_a_drought_line_gives_the_whole_use_and_where_it_starts(analyst):
    analyst.enter(STAGES | {"stage1.above": "4,000"})
    home = customer(14000)
    switch(analyst.client, 1, "2026-02-15")
    assert february(home) == ["111.00"]
    explanation = live_bills(home)[1].lines.get(code="water_drought_1").explanation
    assert explanation.startswith("10 thousand gallons beyond the first 4 at $1.00 each, for the 50% of the")


def test_a_pause_across_new_rates_is_taken_off_at_each_days_price(analyst, town):
    set_policy(offers_trash_pause=True)
    analyst.enter(TRASH | TAX)
    home = customer(1000)
    analyst.edit({"flat1.price": "21"}, since="2026-02-15")
    analyst.publish()
    opens(town, home, "away/").send(start="2026-01-11", end="2026-02-20", pauses_trash="on")
    february(home)
    # 14 of 28 days at $18 and 5 at $21, each with a tenth for tax.
    paused = live_bills(home)[1].lines.filter(kind="pause")
    assert [line.amount_cents for line in paused] == [-9_00, -90, -3_75, -38]
    add_reads(home.meter, {"2026-03-01": 5000}, correct=True)
    rebill_stale("2026-03-05")
    page = look(town.browser_of(home), f"/statements/{live_bills(home)[1].statement_id}/")
    assert [row.partition("|")[0] for row in table_of(page.response, 1)][-3:-1] == ["Water", "Tax"]


def test_every_surface_gives_a_paused_bill_the_same_amount(analyst, town):
    set_policy(offers_trash_pause=True)
    analyst.enter(TRASH | TAX)
    home = customer(1000, months=1)
    analyst.edit({"flat1.price": "21"}, since="2026-01-17")
    analyst.publish()
    opens(town, home, "away/").send(start="2026-01-11", end="2026-02-20", pauses_trash="on")
    town.on("02-02")
    bill_through("2026-02-01")
    # Of 31 days, 16 cost 25.81 + 2.06 + 9.29 + 3.72, and 15 cost 24.19 + 1.94 + 10.16 + 3.63.
    # Six of the first and all of the second are paused: 3.48 + 0.35, and 10.16 + 1.02.
    statement = live_bills(home)[0].statement
    surfaces = {
        "home": town.page(home),
        "statement": town.statement_page(statement),
        "pdf": pdf_text(statement),
        "stub": describe(load_records([statement])[0], Utility.current(), "en")["stub"]["due"][1],
        "mail": mail_text(statement),
        "office": look(town.office_browser(), f"/staff/accounts/{home.account_id}/").text,
        "api": Api(make_customer(home.account))
        .get(f"accounts/{home.account_id}/standing")
        .json()["amount_due"],
    }
    assert [name for name, text in surfaces.items() if "65.79" not in text] == []


def test_a_smaller_budget_is_named_as_the_cause(analyst, town):
    analyst.enter(BUDGET | {"budget.et2": "0.1"})
    february(home := customer(10000))
    sentence, _ = causes(why(town, home))["Other causes"]
    assert sentence.startswith("Your water budget changes with the season.")
