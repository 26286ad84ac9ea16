"""What a resident is told when a drought, a zone or a class changes their bill.

Water is $50, and $4 for each 1,000 gallons. Stage 1 adds $1 to that price, and stage 2 half of it.
"""

from datetime import date

from billing.models import PressureZone
from billing.roles import BILLING_CLERK
from billing.services.customers.terms import set_terms
from billing.services.maintenance import save_record
from tests.billing.portal.test_why_page import causes, why
from tests.billing.rates.sheets import BASE, SHOPS, customer, february
from tests.billing.rates.test_zones_and_droughts import HILL, STAGES, in_zone, switch
from tests.factories import bill_through, live_bills, make_staff
from tests.pages import look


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
