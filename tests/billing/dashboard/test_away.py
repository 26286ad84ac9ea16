"""The household leaves on February 15 and is back on April 11."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Statement
from billing.models.absences import Absence
from billing.models.fees import Fee
from billing.models.orders import ServiceOrder
from billing.models.outbox import Mail
from billing.services.orders.ordering import assign, withdraw_order
from billing.services.records.merging import merge_accounts
from billing.services.records.moves import move_in, move_out
from tests.billing.collecting.paying import mails, set_policy
from tests.billing.dashboard.household import household, opens, uses_daily, watch
from tests.billing.owing.town import pdf_text
from tests.billing.scenario import rebill_stale
from tests.billing.staff.office_pages import visit
from tests.billing.undoing.mistakes import last_action, take_back
from tests.factories import add_reads, bill_through, make_account, totals

DATES = {"start": "2026-02-15", "end": "2026-04-11"}
SOUTH = "9 Palm Way, Sunville, FL 33000"


@pytest.fixture
def home(town):
    set_policy(offers_turn_off=True, offers_trash_pause=True)
    home = household(town)
    town.bill(2, home)
    return home


def leaves(town, home, **choices):
    return opens(town, home, "away/").send(**{**DATES, **choices})


def orders():
    return [
        (each.kind, f"{each.due_on:%m-%d}")
        for each in ServiceOrder.objects.filter(status="open").order_by("pk")
    ]


def order(kind):
    return ServiceOrder.objects.get(kind=kind)


def test_a_pause_takes_its_days_off_the_trash_bill_and_survives_a_rebill(town, home):
    page = opens(town, home, "away/")
    for each in (page, page.reloaded()):
        each.send(**DATES, pauses_trash="on")
    assert orders() == [("pause", "02-15"), ("resume", "04-11")] and len(mails("away")) == 1
    march = town.bill(3, home)
    assert "Trash: Trash pickup was paused for 14 days, against 0 before." in opens(town, home).text
    assert "You paused it for 14 of the 28 days that $80.00 covers." in pdf_text(march)
    town.bill(4, home)
    town.bill(5, home)
    add_reads(home.meter, {"2026-03-01": 33}, correct=True)
    rebill_stale("2026-05-02")
    assert totals(home.trash) == ["80.00", "40.00", "0.00", "53.33"]


def test_coming_back_early_ends_the_pause_that_day_and_calls_the_crew(town, home):
    leaves(town, home, pauses_trash="on", turns_off="on")
    town.on("02-15")
    town.close(order("turn_off"))
    town.close(order("pause"))
    town.on("02-22")
    opens(town, home, "away/").send()
    assert orders() == [("turn_on", "02-22"), ("resume", "02-22")]
    town.bill(3, home)
    assert totals(home.trash)[-1] == "60.00"


def test_canceling_beforehand_leaves_nothing(town, home):
    leaves(town, home, pauses_trash="on", turns_off="on", address=SOUTH)
    opens(town, home, "away/").send()
    statement = town.bill(3, home)
    assert not mails("away_called_off")
    assert (orders(), totals(home.trash)[-1], statement.address) == ([], "80.00", home.account.address)


def test_staff_who_withdraw_the_pause_bring_the_charge_back(town, home):
    leaves(town, home, pauses_trash="on")
    withdraw_order(order("pause"), **town.why)
    assert ["charged as usual from Feb 15, 2026" in each for each in mails("away_called_off")] == [True]
    assert orders() == [] and "is paused" not in opens(town, home, "away/").text
    town.bill(3, home)
    assert totals(home.trash)[-1] == "80.00"


@pytest.mark.parametrize("resume_goes_first", [False, True])
def test_a_pause_called_off_late_is_charged_from_the_day_that_the_mail_says(town, home, resume_goes_first):
    leaves(town, home, pauses_trash="on")
    assign(order("pause"), None, due_on=date(2026, 2, 27), actor=None)
    town.on("02-22")
    for kind in [*["resume"] * resume_goes_first, "pause"]:
        withdraw_order(order(kind), **town.why)
    assert ["charged as usual from Feb 22, 2026" in each for each in mails("away_called_off")] == [True]
    town.bill(3, home)
    assert totals(home.trash)[-1] == "60.00"


def test_the_turn_off_fee_is_told_first_and_charged_when_it_is_done(town, home):
    Fee.objects.create(name="Turn-off", amount=30, occasion="turn_off")
    assert "There is a fee of $30.00." in opens(town, home, "away/").text
    leaves(town, home, turns_off="on")
    assert town.balance(home) == 238
    town.on("02-15")
    with pytest.raises(Refused, match="comes first"):
        town.close(order("turn_on"))
    town.close(order("turn_off"))
    town.on("04-11")
    town.close(order("turn_on"))
    assert list(home.account.entries.filter(kind="fee").values_list("amount_cents", flat=True)) == [30_00]


def test_a_turn_on_does_not_undo_a_shut_off_nor_a_reconnection_a_turn_off(town, home):
    leaves(town, home, turns_off="on", end="2026-06-01")
    town.adopt("texas")
    town.on("02-15")
    town.close(order("turn_off"))
    town.give("notice", "03-20")
    town.go_to("04-06")
    town.close(town.approve(home))
    with pytest.raises(Refused, match="shut off for nonpayment"):
        town.close(order("turn_on"))
    town.pay(home, 500)
    assert (
        "leave the water off: nobody is home until Jun 1"
        in visit(town.clerk, f"orders/{order('reconnect').pk}/").text
    )


@pytest.mark.parametrize(
    ("choices", "refusal"),
    [
        ({"end": "2026-02-15"}, "must come after"),
        ({"start": "2026-01-01", "end": "2026-02-02"}, "after today"),
        ({"end": "2027-02-15"}, "less than a year"),
        ({"start": "2062-02-15", "end": "2062-04-01"}, "within a year"),
        ({"start": "2026-02-03", "turns_off": "on"}, "2 days' notice"),
        ({"end": "2026-03-16", "pauses_trash": "on"}, "at least 30 days"),
    ],
)
def test_mistyped_dates_are_refused(town, home, choices, refusal):
    assert refusal in leaves(town, home, **choices).refusal
    assert not Absence.objects.exists()


def test_what_the_utility_does_not_offer_cannot_be_had(town, home):
    set_policy(offers_turn_off=False, offers_trash_pause=False)
    leaves(town, home, pauses_trash="on", turns_off="on")
    assert orders() == [] and not home.trash.pauses.exists()


def test_next_years_round_of_a_yearly_time_away_cannot_be_overlapped(town, home):
    leaves(town, home, start="2026-02-03", end="2026-02-10", every_year="on")
    page = opens(town, home, "away/")
    sent = home.browser.post(page.url, {"service": home.pk, "start": "2027-01-20", "end": "2027-02-04"})
    assert "already told us about some of those days" in sent.text


@pytest.mark.parametrize(
    ("day", "is_away"),
    [
        ("2026-11-30", False),
        ("2026-12-01", True),
        ("2027-02-28", True),
        ("2027-03-01", False),
        ("2031-01-15", True),
        ("2026-01-15", False),
    ],
)
def test_a_yearly_time_away_spans_new_year(day, is_away):
    absence = Absence(start=date(2026, 12, 1), end=date(2027, 3, 1), every_year=True)
    assert absence.covers(date.fromisoformat(day)) == is_away


def test_statements_go_to_the_second_address_each_year_but_a_final_bill_does_not(town, home):
    leaves(town, home, address=SOUTH, every_year="on")
    assert [town.bill(month, home).address == SOUTH for month in (3, 4, 5)] == [True, True, False]
    town.on("2027-03-02")
    add_reads(home.meter, {"2027-03-01": 200})
    from_then = bill_through("2027-03-01")
    assert Statement.objects.get(pk=from_then.statement_ids[-1]).address == SOUTH
    town.on("2027-03-20")
    move_out(home, town.today, {home.meter.pk: Decimal(210)}, forwarding_address="1 New Road", **town.now)
    assert home.account.statements.latest("pk").address == "1 New Road"


def test_a_shut_off_notice_goes_to_both_addresses(town, home):
    leaves(town, home, address=SOUTH)
    town.adopt("texas")
    assert [each["address"] for each in town.give("notice", "03-20").letters] == [home.account.address, SOUTH]


def test_any_flow_while_away_is_told_once_but_not_on_the_day_of_leaving(town, home):
    uses_daily(home, "02-01", "02-02", 200)
    leaves(town, home, tells_of_flow="on")
    for day, gallons in ((15, 90), (16, 0), (17, 3), (18, 4), (19, 2000)):
        uses_daily(home, f"02-{day}", f"02-{day + 1}", gallons)
        watch(town, f"02-{day + 1}")
    trickle, burst = mails("flow_while_away")
    assert "On Feb 17, 2026, 3 gallons ran" in trickle and "2,000 gallons" in burst
    assert Mail.objects.get(is_urgent=True).context["gallons"] == 2000


def test_a_move_out_withdraws_the_orders_and_the_next_tenant_gets_water(town, home):
    leaves(town, home, turns_off="on", pauses_trash="on")
    town.on("02-15")
    town.close(order("turn_off"))
    town.on("02-22")
    readings = {home.meter.pk: Decimal(20)}
    move_out(home, town.today, readings, **town.now)
    assert orders() == []
    take_back(town, last_action())
    assert len(orders()) == 3
    move_out(home, town.today, readings, **town.now)
    move_in(home, make_account(), town.today, readings, number="NEW", **town.now)
    assert orders() == [("reconnect", "02-22")]


def test_a_merge_carries_the_time_away_and_its_undo_takes_it_back(town, home):
    leaves(town, home, address=SOUTH, every_year="on")
    home.account.contacts.create(name="Pat", phone="+12025550142", texts="on")
    kept = make_account()
    merge_accounts(home.account, kept, **town.why)
    assert Absence.objects.filter(service__account=kept).count() == kept.contacts.count() == 1
    take_back(town, last_action())
    assert (Absence.objects.count(), kept.contacts.count()) == (1, 0)


def test_a_clerk_records_and_ends_it_for_a_caller(town, home):
    page = visit(town.clerk, f"accounts/{home.account_id}/away/").send(**DATES, turns_off="on")
    assert "We will turn the water off" in page.text and len(orders()) == 2
    page.send(do=f"back:{Absence.objects.get().pk}")
    assert orders() == []


def test_a_yearly_pause_says_that_it_is_for_once_and_calling_it_off_is_mailed(town, home):
    page = opens(town, home, "away/").send(**DATES, pauses_trash="on", every_year="on")
    assert "for this time only" in page.text and "for this time only" in mails("away")[0]
    page.send()
    assert ["we no longer have you as away" in each for each in mails("away_ended")] == [True]
