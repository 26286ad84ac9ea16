"""The office's first page: what needs attention, today's takings, and what comes next."""

import pytest

from billing.models import BillingCycle, Run, Utility
from billing.models.collecting import PaymentAttempt
from billing.models.reviews import FrequencyCandidate
from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE, FIELD_STAFF, TARIFF_ADMIN
from tests.billing.by_hand import on
from tests.billing.collecting.paying import set_policy
from tests.billing.scenario import pay
from tests.billing.staff.front_desk import Desk, billed_monthly
from tests.factories import make_account


def waiting(desk):
    return desk.open("/staff/").card("Needs attention")


def start_runs(count):
    return Run.objects.bulk_create(Run(through=on("04-01"), bill_date=on("04-02")) for _ in range(count))


def test_held_bills_are_counted_by_kind_for_those_who_run_billing(desk):
    billed_monthly(100, 90)
    billed_monthly(100, 80)
    tasks = waiting(desk)
    assert tasks.rows() == ["Backward read 2"]
    assert tasks.link("Backward read") == "/staff/exceptions/?kind=backward_read"
    desk.take_role(CUSTOMER_SERVICE)
    assert waiting(desk).rows() == ["Nothing else is waiting."]


@pytest.mark.parametrize(("count", "shown"), [(999, "999"), (1001, "1,000 +")])
def test_counting_stops_at_a_thousand(desk, count, shown):
    start_runs(count)
    assert waiting(desk).rows() == [f"Runs not finished {shown}"]


def test_the_five_latest_runs_are_listed_for_those_who_run_billing(desk):
    runs = start_runs(6)
    titles = desk.open("/staff/").card("Latest runs").marked("row-title")
    assert titles == [f"Run {run.pk} · All accounts" for run in reversed(runs[1:])]
    desk.take_role(CUSTOMER_SERVICE)
    page = desk.open("/staff/")
    assert page.card("Latest runs") is None
    assert "Runs not finished" not in page.text


def test_only_accounts_that_must_be_billed_monthly_are_a_task(desk):
    for required in (True, False, False):
        FrequencyCandidate.objects.create(account=make_account(), average_cents=90_000, required=required)
    assert waiting(desk).rows() == ["Accounts that must be billed monthly 1"]


def test_failed_payments_are_a_task_for_seven_days_for_those_who_take_payments(desk):
    for state, day in (("failed", "04-10"), ("returned", "04-04"), ("failed", "04-03")):
        PaymentAttempt.objects.create(
            account=make_account(),
            state=state,
            method="card",
            provider="stripe",
            amount_cents=100,
            counts_from=on(day),
            failed_on=on(day),
        )
    tasks = waiting(desk)
    assert tasks.rows() == ["Payments that failed this week 2"]
    assert desk.open(tasks.link("Payments that failed")).url.endswith("/?failed")
    desk.take_role(FIELD_STAFF)
    assert waiting(desk).rows() == ["Nothing else is waiting."]


@pytest.mark.parametrize(
    ("today", "role", "shown"),
    [("02-19", BILLING_CLERK, False), ("02-20", BILLING_CLERK, True), ("02-20", CUSTOMER_SERVICE, False)],
)
def test_a_draft_due_on_monday_is_a_billing_clerks_task_from_friday(town, today, role, shown):
    town.bill(2, town.on_autopay())
    desk = Desk(town, today)
    desk.take_role(role)
    assert ("Bank drafts to send 1" in waiting(desk).rows()) == shown


def test_drafts_are_no_task_once_the_utility_has_no_bank_to_send_them_to(town):
    town.bill(2, town.on_autopay())
    set_policy(bank_routing="")
    assert "Bank drafts" not in waiting(Desk(town, "02-20")).text


def test_the_takings_are_of_today_alone(desk, town):
    service = town.home()
    for amount, day in (("1", "2026-04-09"), ("20", "2026-04-10"), ("300", "2026-04-11")):
        pay(service, amount, day, f"P{amount}")
    assert desk.open("/staff/").card("Taken today").marked("figure") == ["$20.00"]


@pytest.mark.parametrize(
    ("role", "shown"), [(CUSTOMER_SERVICE, True), (TARIFF_ADMIN, True), (FIELD_STAFF, False)]
)
def test_the_takings_are_for_those_who_take_payments_or_see_reports(desk, role, shown):
    desk.take_role(role)
    assert ("Taken today" in desk.open("/staff/").text) == shown


def test_a_step_still_to_set_up_links_to_its_page_only_for_those_who_may_do_it(desk):
    Utility.objects.update(address="")
    steps = desk.open("/staff/").card("Still to set up")
    assert steps.link("Issue the first bills") == "/staff/runs/new/"
    assert steps.rows()[0] == "Give the utility's name and remittance address For an administrator"


def test_the_steps_go_away_once_bills_go_out(desk):
    billed_monthly(0, 10)
    assert desk.open("/staff/").card("Still to set up") is None


@pytest.mark.parametrize(
    ("today", "dates"), [("03-13", "Read Mar 10, billed Mar 13"), ("03-14", "Read Apr 10, billed Apr 13")]
)
def test_a_cycles_dates_move_on_the_day_after_it_is_billed(town, today, dates):
    BillingCycle.objects.create(name="North", read_day=10, bill_after_days=3)
    assert Desk(town, today).open("/staff/").card("Next reads and runs").texts(".//dd") == [dates]


def test_the_five_cycles_that_are_read_soonest_are_listed(desk):
    for name, read_day in zip("ABCDEF", (1, 25, 20, 15, 28, 12), strict=True):
        BillingCycle.objects.create(name=name, read_day=read_day)
    assert desk.open("/staff/").card("Next reads and runs").texts(".//dt") == list("FDCBE")
