"""Usual use is 31 CCF in January and 28 in February. A leak adds 60: $300 of water and $180 of sewer."""

import pytest

from billing.models import Utility
from billing.models.requests import CustomerRequest
from billing.roles import ASSISTANCE
from billing.services.money.leak_adjustments import grant_leak_adjustment
from tests.billing.collecting.paying import mails
from tests.billing.dashboard.household import BASE, flows, half_off_water, household, opens, watch
from tests.billing.scenario import wholesale_town
from tests.billing.staff.office_pages import visit
from tests.factories import add_reads, live_bills, make_service, make_staff


def with_leak(town, **options):
    home = household(town, **options)
    town.bill(2, home, ccf=31)
    town.bill(3, home, ccf=88)
    return home


def asks(town, home):
    return opens(town, home, "requests/new/leak/").send(day="2026-03-01", message="A toilet")


def grants(town):
    asked = visit(town.clerk, f"requests/{CustomerRequest.objects.get().pk}/")
    return visit(town.clerk, asked.link("Work out the adjustment").removeprefix("/staff/"))


def test_the_form_offers_each_period_once_and_never_trash(town):
    page = opens(town, with_leak(town), "requests/new/leak/")
    assert page.choices("subject") == [
        "Feb 1 – Mar 1, 2026 · 65,824 gallons",
        "Jan 1 – Feb 1, 2026 · 23,188 gallons",
        "My next bill",
    ]


def test_one_grant_credits_water_and_sewer_and_answers_with_the_working(town):
    home = with_leak(town)
    owed = town.balance(home)
    asks(town, home)
    page = grants(town)
    assert page.buttons == ["Credit $240.00"]
    again = page.reloaded()
    page.send(reason="Repaired")
    again.send(reason="Repaired")
    assert owed - town.balance(home) == 240
    [mail] = mails("request_answered")
    shown = opens(town, home, "requests/")
    assert shown.marked("badge") == ["Granted"]
    for words in (
        "We have credited $240.00 to your account for the leak.",
        "65,824 gallons cost $460.00, and your usual 20,944 would have cost $160.00.",
        "We forgive 50% of the extra $300.00, which is $150.00.",
        "Sewer, Feb 1 – Mar 1, 2026",
        "We forgive 50% of the extra $180.00, which is $90.00.",
    ):
        assert words in mail and words in shown.text


def test_a_capped_credit_says_so_and_a_flat_sewer_gets_none(town):
    Utility.objects.update(leak_limit_dollars=100)
    home = with_leak(
        town,
        sewer={"inputs": [{"name": "ccf", "measure": "use", "params": {"unit": "ccf"}}], "charges": [BASE]},
    )
    asks(town, home)
    page = grants(town)
    assert "Sewer: The policy gives no credit on this bill." in page.text
    page.send(reason="Repaired")
    [mail] = mails("request_answered")
    assert "of the extra $300.00, up to our limit of $100.00." in mail and "Sewer" not in mail


def test_figures_that_changed_since_they_were_shown_credit_nothing(town):
    home = with_leak(town)
    asks(town, home)
    page = grants(town)
    Utility.objects.update(leak_credit_percent=40)
    assert "The figures changed" in page.send(reason="Repaired").text
    assert not home.account.entries.filter(kind="leak_adjustment").exists()


def test_a_grant_answers_only_the_request_about_its_own_water(town):
    home = with_leak(town)
    opens(town, home, "requests/new/leak/").send(
        subject=live_bills(home)[0].pk, day="2026-02-01", message="Earlier"
    )
    asks(town, home)
    grant_leak_adjustment(live_bills(home)[1], **town.why)
    assert list(CustomerRequest.objects.order_by("pk").values_list("status", flat=True)) == [
        "received",
        "done",
    ]


def test_a_stopped_leak_fills_in_the_form_and_waits_for_its_bill(town):
    home = household(town)
    town.bill(2, home, ccf=31)
    flows(home, "02-05", "02-20", 100)
    watch(town, "02-20")
    flows(home, "02-20", "02-23", 0)
    watch(town, "02-23")
    form = opens(town, home, opens(town, home).link("Ask for a leak adjustment"))
    assert (form.values["subject"], form.values["day"]) == (f"next-{home.pk}", "2026-02-19")
    assert form.values["message"] == "About 2,400 gallons a day ran from Feb 5, 2026 to Feb 19, 2026."
    form.send()
    assert "Ask for a leak adjustment" not in opens(town, home).text
    assert "is not issued yet" in visit(town.clerk, f"requests/{CustomerRequest.objects.get().pk}/").text
    town.on_autopay(home)
    statement = town.bill(3, home, ccf=88)
    assert town.standing(home).debit_for(statement.pk).is_waiting
    grants(town).send(reason="Repaired")
    assert CustomerRequest.objects.get().granted["cents"] == 240_00


def test_enrolling_answers_the_application_in_the_households_language(town):
    home = household(town)
    half_off_water(home).benefits.update(gallons_a_person=1050)
    opens(town, home, "help/assistance/").send(people=3, yearly_income="20,000")
    visit(make_staff(ASSISTANCE), f"programs/accounts/{home.account_id}/enroll/").send(through="2026-12-31")
    assert (
        "You are enrolled in “Helping Hand” from Jan 1, 2026, for a household of 3. "
        "That lasts through Dec 31, 2026. It takes 50% off these charges on your bill: Base; Use. "
        "Of your use, it covers the first 3,150 gallons a month."
    ) in opens(town, home, "requests/").text
    type(home.account).objects.update(language="es")
    assert "Su inscripción en “Mano Amiga” comienza el" in mails("request_answered")[0]


@pytest.mark.parametrize(("method", "is_said"), [("recorded", True), ("controller", False)])
def test_wholesale_says_which_months_count(town, method, is_said):
    service = wholesale_town(demand_method=method)
    text = opens(town, service, f"/services/{service.pk}/demand/").text
    assert ("Only your use from May 1 to September 30 counts toward demand." in text) == is_said


def test_standby_gives_its_on_peak_dates(town):
    service = make_service("standby", start="2026-01-01", unit="kgal", contract={}, contract_demand_kgal=100)
    add_reads(service.meter, {"2026-01-01": 0})
    assert (
        "The on-peak season is June 1 to September 30."
        in opens(town, service, f"/services/{service.pk}/demand/").text
    )


def test_a_credited_period_is_not_offered_again(town):
    home = with_leak(town)
    asks(town, home)
    grants(town).send(reason="Repaired")
    assert "Feb 1 – Mar 1" not in " ".join(opens(town, home, "requests/new/leak/").choices("subject"))
