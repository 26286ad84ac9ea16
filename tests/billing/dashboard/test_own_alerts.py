from decimal import Decimal

import pytest

from billing.models.outbox import Mail
from billing.services.collecting.scheduling import Payer, Share, schedule_by_bank
from billing.tasks.money import send_reminders
from tests.billing.by_hand import on
from tests.billing.collecting.paying import BANK, mails
from tests.billing.dashboard.household import flows, household, opens, uses_daily, watch
from tests.billing.recovery.conftest import run
from tests.factories import add_intervals


def sets(town, home, **limits):
    page = opens(town, home, "alerts/").send(**limits)
    assert page.said == ["Your alerts are saved."]


@pytest.fixture
def home(town):
    home = household(town)
    uses_daily(home, "01-01", "01-05", 748)
    town.on("01-05")
    return home


@pytest.mark.parametrize(("limit", "count"), [("$357.99", 1), ("358", 0)])
def test_a_bill_heading_over_the_limit_is_told_once_a_period(town, home, limit, count):
    sets(town, home, bill=limit)
    for day in ("01-05", "01-05", "01-06"):
        watch(town, day)
    assert len(mails("high_bill")) == count
    assert all("will be $358.00 when we read the meter around Feb 1" in each for each in mails("high_bill"))


def test_high_days_in_a_row_get_one_alert_and_earlier_days_none(town, home):
    sets(town, home, day_gallons="700")
    watch(town, "01-05")
    assert mails("high_day") == []
    for day, gallons in (("05", 701), ("06", 900), ("07", 700), ("08", 1200)):
        following = f"01-{int(day) + 1:02}"
        uses_daily(home, f"01-{day}", following, gallons)
        watch(town, following)
    first, second = mails("high_day")
    assert "On Jan 5, 2026" in first and "used 701 gallons" in first and "used 1,200 gallons" in second


def test_data_that_comes_days_late_still_raises_its_alert(town, home):
    sets(town, home, day_gallons="800")
    watch(town, "01-08")
    uses_daily(home, "01-05", "01-06", 900)
    watch(town, "01-09")
    assert len(mails("high_day")) == 1


@pytest.mark.parametrize(
    "limits", [{"bill": "0"}, {"bill": "12,5"}, {"day_gallons": "-1"}, {"steady_flow": "9" * 10}]
)
def test_a_mistyped_limit_is_named(town, home, limits):
    assert opens(town, home, "alerts/").send(**limits).errors.keys() == limits.keys()


def test_a_meter_read_by_hand_offers_only_the_reminder(town):
    page = opens(town, household(town), "alerts/")
    assert page.boxes == ["reminder_days"] and "this one does not" in page.text


def test_a_normal_flow_ends_its_alert_quietly_and_only_more_raises_another(town):
    home = household(town)
    flows(home, "01-01", "01-06", 2)
    watch(town, "01-06")
    guide = opens(town, home, opens(town, home).link("Find the leak"))
    assert "Test each toilet" in guide.text and guide.table[-1] == ["Jan 5, 2026", "2"]
    assert guide.send().values["steady_flow"] == "2"
    flows(home, "01-06", "01-12", 2)
    watch(town, "01-12")
    assert "Water is running" not in opens(town, home).text and mails("leak_stopped") == []
    flows(home, "01-12", "01-16", 5)
    watch(town, "01-16")
    assert home.leak_alerts.get(ended_on=None).flow == 3


def test_a_smaller_steady_flow_does_not_pass_for_a_repair(town):
    home = household(town)
    flows(home, "01-01", "01-06", 5)
    watch(town, "01-06")
    sets(town, home, steady_flow="4")
    flows(home, "01-06", "01-12", 5)
    watch(town, "01-12")
    assert [(each.flow, each.ended_on) for each in home.leak_alerts.all()] == [(Decimal(1), None)]


def test_a_leak_that_stops_is_told_even_after_it_was_put_aside(town):
    home = household(town)
    flows(home, "01-01", "01-10", 5)
    watch(town, "01-10")
    opens(town, home).send()
    assert "Water is running" not in opens(town, home).text
    flows(home, "01-10", "01-13", 0)
    for _ in range(2):
        watch(town, "01-13")
    [mail] = mails("leak_stopped")
    assert "From January 1, 2026 to January 9, 2026, about 120 gallons a day" in mail
    assert "The water has stopped running" in opens(town, home).text
    town.on("04-10")
    assert "The water has stopped running" not in opens(town, home).text


def test_a_leak_that_bursts_has_not_stopped_and_is_urgent(town):
    home = household(town)
    flows(home, "01-01", "01-06", 2)
    watch(town, "01-06")
    add_intervals(home.meter, on("01-06"), on("01-09"), value=60)
    watch(town, "01-09")
    assert list(Mail.objects.order_by("pk").values_list("template", "is_urgent")) == [
        ("leak", False),
        ("leak", True),
    ]


def reminders_by(town, day):
    town.on(day)
    run(send_reminders)
    return mails("due_soon")


def test_a_reminder_comes_once_before_the_due_date(town):
    home, silent = town.home(), town.home()
    sets(town, home, reminder_days="3")
    town.bill(2, home, silent)
    assert reminders_by(town, "02-19") == []
    [mail] = reminders_by(town, "02-20")
    assert "the amount due is $100.00" in mail and "Pay by Feb 23, 2026" in mail
    assert len(reminders_by(town, "02-22")) == 1


@pytest.mark.parametrize(("how", "count"), [("paid", 0), ("autopay", 0), ("02-23", 0), ("02-24", 1)])
def test_nobody_is_reminded_of_what_is_seen_to(town, how, count):
    home = town.on_autopay() if how == "autopay" else town.home()
    sets(town, home, reminder_days="3")
    town.bill(2, home)
    if how == "paid":
        town.pay(home, 100)
    elif how != "autopay":
        payer = Payer(BANK, "Pat", False)
        schedule_by_bank([Share(home.account, 100_00)], on(how), payer, today=town.today, user=town.clerk)
    assert len(reminders_by(town, "02-21")) == count


def leak_from_the_sixth(town):
    home = household(town)
    flows(home, "01-01", "01-06", 0)
    flows(home, "01-06", "01-11", "37.4")
    watch(town, "01-11")
    return home


def test_a_flow_that_is_called_normal_is_still_paid_for(town):
    home = leak_from_the_sixth(town)
    sets(town, home, steady_flow="40")
    # 1.2 CCF a day for 26 days, at $5 and $3, and $110 of fixed charges.
    page = opens(town, home)
    assert "Water is running" not in page.text and "$359.60" in page.text


def test_a_mistyped_normal_flow_is_taken_back_at_once(town):
    home = leak_from_the_sixth(town)
    for steady in ("40", "400", ""):
        sets(town, home, steady_flow=steady)
    assert "Water is running" in opens(town, home).text
    watch(town, "01-12")
    assert [each.flow for each in home.leak_alerts.all()] == [Decimal("37.4")]


def test_a_flow_that_is_no_longer_normal_is_raised_again_and_counted_once(town):
    home = leak_from_the_sixth(town)
    sets(town, home, steady_flow="40")
    flows(home, "01-11", "01-21", "37.4")
    town.on("01-21")
    sets(town, home, steady_flow="")
    watch(town, "01-21")
    page = opens(town, home)
    assert "Water is running" in page.text and "$359.60" in page.text
