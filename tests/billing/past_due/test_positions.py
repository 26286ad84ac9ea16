"""Where a debt stands, from its facts alone. The bill is of February 2, 2026, and due on Monday the 23rd."""

import pytest

from billing.models.past_due import CollectionPolicy, CollectionStep, Notice
from billing.services.past_due.rules import current_rules
from billing.services.past_due.shields import PLAN, Shield
from billing.services.past_due.timetable import Facts, Overdue, position_of
from tests.billing.by_hand import on

BILL = Overdue(1, on("02-02"), on("02-23"), 10000, is_for_service=True)
TRASH = Overdue(2, on("02-02"), on("02-23"), 8000, is_for_service=True, is_exempt=True)


@pytest.fixture(autouse=True)
def _in_texas(office):
    """A notice can go once $25 is past due, with 10 days' warning. A reminder would be for $10, after 5."""
    office.adopt("texas")


def set_step(kind, **figures):
    CollectionStep.objects.filter(kind=kind).update(**figures)


def given(kind="notice", day="02-25", shut_off_on="03-09", **fields):
    usual = {"pk": 1, "cents": 10000, "last_entry_id": 2, "plans_before": 0}
    return Notice(
        kind=kind, dated_on=on(day), given_on=on(day), shut_off_on=on(shut_off_on), **usual | fields
    )


def position(today, *debts, **facts):
    return position_of(Facts(debts, **facts), current_rules(), on(today))


def next_of(found):
    return (found.next_step, found.next_on, found.cents)


def test_a_notice_can_go_for_the_least_amount_and_not_for_a_cent_less():
    assert next_of(position("02-24", BILL._replace(cents=2500))) == ("notice", on("02-24"), 2500)
    assert next_of(position("02-24", BILL._replace(cents=2499))) == ("", None, 0)


def test_the_next_step_is_named_and_allowed_from_its_day_unless_something_protects():
    set_step("notice", days=3)
    found = position("02-24", BILL)
    assert (found.step_name, found.next_name) == ("Past due, and not yet told", "Shut-off notice")
    assert [found.allows("notice", on(day)) for day in ("02-26", "02-27")] == [False, True]
    assert not found.allows("shut_off", on("02-27"))
    assert not position("02-27", BILL, shields=[Shield(PLAN)]).allows("notice", on("02-27"))


def test_a_plan_that_is_kept_names_the_step_only_until_the_customer_has_been_told():
    plan = [Shield(PLAN)]
    assert position("02-26", BILL, shields=plan).step_name == "Keeping a plan"
    assert position("02-26", BILL, shields=plan, notices=[given()]).step_name == "Shut-off notice mailed"


def test_a_notice_that_is_overdue_can_go_today_and_its_warning_runs_from_then():
    found = position("03-02", BILL)
    assert (found.notice_on, found.shut_off_on) == (on("03-02"), on("03-16"))


@pytest.mark.parametrize(("counted_from", "first_day"), [("bill", "03-05"), ("due", "03-26")])
def test_a_steps_days_count_from_the_bill_or_from_its_due_date(counted_from, first_day):
    set_step("notice", days=30, counted_from=counted_from)
    assert position("02-24", BILL).next_on == on(first_day)


def test_with_no_days_of_warning_a_shut_off_can_come_on_the_day_after_the_notice():
    set_step("notice", warning_days=0)
    assert position("02-24", BILL).shut_off_on == on("02-25")
    assert position("02-24", BILL, has_occupants=True, tenant_days=1).shut_off_on == on("02-26")


def test_a_process_with_no_shut_off_sends_no_notice():
    set_step("shut_off", in_use=False)
    assert not position("02-24", BILL).is_going
    assert not position("02-26", BILL, notices=[given()]).is_going


def test_a_reminder_asks_for_everything_and_the_notice_after_it_leaves_out_trash():
    set_step("reminder", in_use=True)
    set_step("notice", days=10)
    reminded = [given("reminder", "03-01", None)]
    assert next_of(position("03-05", BILL, TRASH)) == ("reminder", on("03-01"), 18000)
    assert next_of(position("03-05", BILL, TRASH, notices=reminded)) == ("notice", on("03-06"), 10000)


def test_no_reminder_goes_once_the_notice_can():
    set_step("reminder", in_use=True)
    set_step("notice", days=10)
    assert position("03-06", BILL).next_step == "notice"


def test_trash_alone_draws_a_reminder_and_nothing_after_it():
    assert not position("03-01", TRASH).is_going
    set_step("reminder", in_use=True)
    assert next_of(position("03-01", TRASH)) == ("reminder", on("03-01"), 8000)
    reminded = [given("reminder", "03-01", None)]
    found = position("03-02", TRASH, notices=reminded)
    assert (found.step_name, found.next_name, found.cents) == ("Reminded", "", 8000)
    assert not position("03-02", TRASH._replace(cents=999), notices=reminded).is_going


def test_under_a_plan_that_is_behind_catching_up_is_enough():
    assert position("02-24", BILL, behind_cents=3000).cents == 3000


def test_a_notice_lasts_for_its_days_after_the_shut_off_day_that_it_gave():
    assert position("04-08", BILL, notices=[given()]).next_step == "shut_off"
    lapsed = position("04-09", BILL, notices=[given()])
    assert (lapsed.step, lapsed.next_step) == ("reminder", "notice")


def test_a_notice_is_not_for_a_bill_that_fell_due_on_its_own_day_or_came_later():
    due_that_day = BILL._replace(entry_id=2, due_on=on("02-25"))
    later = BILL._replace(entry_id=3)
    found = position("03-09", BILL._replace(cents=4000), due_that_day, later, notices=[given()])
    assert found.cents == 4000


def test_only_payments_made_after_the_notice_count_toward_it():
    assert position("03-09", BILL, notices=[given()], credits=[(2, 1000), (3, 2000)]).cents == 8000


def test_with_no_least_amount_a_notice_stands_for_its_last_cent_and_no_further():
    set_step("shut_off", least=0)
    assert position("03-09", BILL, notices=[given()], credits=[(3, 9999)]).cents == 1
    assert not position("03-09", BILL, notices=[given()], credits=[(3, 10000)]).is_going


def test_a_shut_off_waits_for_a_step_that_was_lengthened_after_the_notice():
    set_step("shut_off", days=21)
    assert position("02-26", BILL, notices=[given()]).next_on == on("03-17")


def test_a_door_hanger_comes_between_the_notice_and_the_shut_off():
    set_step("hanger", in_use=True, days=14)
    found = position("02-26", BILL, notices=[given()])
    assert (found.step, found.next_step, found.next_on) == ("notice", "hanger", on("03-10"))
    # Two business days end on Thursday, and Friday is the eve of a closed day.
    assert found.shut_off_on == position("02-25", BILL).shut_off_on == on("03-16")


def test_a_door_hanger_waits_until_the_bills_that_are_old_enough_come_to_its_least_amount():
    set_step("hanger", in_use=True, days=14, least=150)
    newer = BILL._replace(entry_id=2, due_on=on("02-24"))
    assert position("02-26", BILL, newer, notices=[given()]).next_on == on("03-11")
    assert position("02-26", BILL, notices=[given()]).next_on == on("03-10")


@pytest.mark.parametrize(("told", "first_day"), [("03-09", "03-12"), ("03-17", "03-17")])
def test_a_shut_off_waits_for_the_door_hangers_warning_and_for_the_day_that_it_gave(told, first_day):
    found = position("03-09", BILL, notices=[given(), given("hanger", "03-09", told, pk=2)])
    assert (found.step, found.next_step, found.next_on) == ("hanger", "shut_off", on(first_day))


def test_a_door_hanger_keeps_its_notice_from_lapsing():
    notices = [given(), given("hanger", "03-09", "03-17", pk=2)]
    assert position("04-16", BILL, notices=notices).next_step == "shut_off"


def test_a_door_hanger_from_before_the_notice_does_not_count():
    set_step("hanger", in_use=True)
    notices = [given("hanger", "02-24"), given(pk=2)]
    assert position("02-26", BILL, notices=notices).next_step == "hanger"


@pytest.mark.parametrize(
    ("default_days", "plan", "step"),
    [(60, {"broke_plan": True}, "hanger"), (60, {}, "shut_off"), (0, {"broke_plan": True}, "shut_off")],
)
def test_a_broken_plan_calls_for_a_door_hanger_where_the_process_has_days_of_default(
    default_days, plan, step
):
    CollectionPolicy.objects.update(plan_default_days=default_days)
    assert position("02-26", BILL, notices=[given()], **plan).next_step == step


@pytest.mark.parametrize(("paid", "due_on", "left"), [(9999, None, 1), (10000, "03-10", 0)])
def test_the_water_goes_back_on_when_the_last_cent_is_paid(paid, due_on, left):
    found = position("03-10", BILL, notices=[given()], credits=[(3, paid)], is_shut_off=True)
    assert next_of(found) == ("reconnect", on(due_on), left)


def test_water_that_is_off_with_no_notice_goes_back_on():
    assert next_of(position("03-10", BILL, is_shut_off=True)) == ("reconnect", on("03-10"), 0)


def test_a_correction_that_clears_the_debt_turns_the_water_on_with_no_payment():
    assert next_of(position("03-10", notices=[given()], is_shut_off=True)) == ("reconnect", on("03-10"), 0)


def test_after_a_write_off_a_certificate_turns_the_water_on_and_an_old_plan_does_not():
    written_off = {"written_off": [BILL], "last_write_off_id": 3, "notices": [given()], "is_shut_off": True}
    assert position("03-10", shields=[Shield("medical")], **written_off).next_on == on("03-10")
    assert position("03-10", shields=[Shield(PLAN)], **written_off).next_on is None
    assert position("03-10", shields=[Shield(PLAN)], plans=1, **written_off).next_on == on("03-10")


@pytest.mark.parametrize(("state", "is_open"), [("TX", False), ("WI", True), ("", True), ("ZZ", True)])
def test_texas_independence_day_is_a_holiday_only_there(state, is_open):
    CollectionPolicy.objects.update(state=state)
    assert current_rules().is_business_day(on("03-02")) == is_open
