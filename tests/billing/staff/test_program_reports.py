"""The reports on deposits, budget billing, assistance and shut-offs."""

from decimal import Decimal

import pytest

from billing.models.orders import ServiceOrder
from billing.models.past_due import Case
from billing.services.programs.deposits import require_deposit, return_deposit
from tests.billing.by_hand import WHY, bare_service, issue, on, post
from tests.billing.staff.office_pages import lines_of, open_office
from tests.factories import make_account
from tests.pages import table_of
from tests.tariffs.publishing import publish_schedule

PROGRAMS = "/staff/reports/programs/"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-20")


def shut_off(day, *, reconnected=False, status="done", **details):
    service = bare_service()
    case = Case.objects.create(account=service.account, service=service, opened_on=on(day))
    order = {"service": service, "case": case, "due_on": on(day), "closed_on": on(day), "status": status}
    ServiceOrder.objects.create(kind="shut_off", **order, **details)
    if reconnected:
        ServiceOrder.objects.create(kind="reconnect", **order)


def discounted(service, *cents, **details):
    bill = issue(service, 0, **details)
    for position, each in enumerate(cents):
        line = {"code": "program_1", "kind": "discount", "label": "Senior", "amount_cents": each}
        bill.lines.create(position=position, version_id=0, block=0, **line)


def test_deposits_show_what_is_required_charged_and_paid_until_they_are_returned(client):
    by_staff = {"today": on("03-01"), "actor": None}
    paying = make_account(number="A1", name="Ann Lee")
    require_deposit(paying, Decimal(120), parts=3, **by_staff)
    post(paying, "payment", -2500, "03-05")
    settled = make_account(number="A2", name="Bo Ray")
    require_deposit(settled, Decimal(50), paid_before_on=on("2020-06-15"), **by_staff)
    gone = make_account()
    require_deposit(gone, Decimal(70), **by_staff)
    return_deposit(gone.pk, today=on("03-02"), **WHY)
    assert table_of(client.get(PROGRAMS)) == [
        "Account|Name|Since|Required|Charged or brought over|Paid|Interest",
        "A1|Ann Lee|Mar 1, 2026|$120.00|$40.00|$25.00|$0.00",
        "A2|Bo Ray|Jun 15, 2020|$50.00|$50.00|$50.00|$0.00",
        "Total|||$170.00|$90.00|$75.00|$0.00",
    ]


def test_budget_billing_shows_what_was_deferred_on_the_day_and_leaves_out_the_settled(client):
    behind = make_account(number="A2", name="Bo Ray")
    post(behind, "budget", -3000, "02-02")
    post(behind, "budget", -500, "03-02")
    post(behind, "budget", -900, "03-03")
    post(make_account(number="A1", name="Ann Lee"), "budget", 1000, "02-02")
    settled = make_account()
    post(settled, "budget", -700, "02-02")
    post(settled, "budget_settlement", 700, "02-20")
    assert table_of(client.get(f"{PROGRAMS}budgets/?through=2026-03-02")) == [
        "Account|Name|Deferred",
        "A1|Ann Lee|−$10.00",
        "A2|Bo Ray|$35.00",
        "Total||$25.00",
    ]


def test_a_programs_download_is_whole_from_any_page(client):
    post(make_account(number="A1", name="Ann Lee"), "budget", -1000, "02-02")
    assert lines_of(client.get(f"{PROGRAMS}budgets/?page=2&csv"))[1:] == ["A1,Ann Lee,10.00"]


def test_assistance_counts_each_account_and_bill_once_less_reversals(client):
    water = publish_schedule("water", None)
    home = bare_service(schedule=water)
    discounted(home, -100, -200)
    discounted(home, -400, start="02-01", end="03-01")
    other = bare_service(schedule=water)
    discounted(other, -30, -50, status="reversed")
    discounted(other, 30, 50, status="reversal")
    discounted(other, -90)
    assert table_of(client.get(f"{PROGRAMS}assistance/?start=2026-02-01")) == [
        "Program|Schedule|Accounts|Bills|Discounts",
        "Senior|Water|2|3|$7.90",
        "Total||||$7.90",
    ]


def test_shut_offs_are_counted_from_the_start_of_the_first_year_through_the_last_day(client):
    shut_off("2024-12-31")
    shut_off("2025-01-01", is_home=True, is_low_income=True, reconnected=True)
    shut_off("2025-07-01", is_home=True)
    shut_off("2025-08-01", is_home=True)
    shut_off("2025-12-31", is_low_income=True)
    shut_off("02-09", status="withdrawn")
    shut_off("02-10")
    shut_off("02-11")
    assert table_of(client.get(f"{PROGRAMS}shut-offs/?start=2025-06-15&through=2026-02-10")) == [
        "Year|Shut off|Homes|Low-income homes|Since reconnected",
        "2025|4|3|1|1",
        "2026|1|0|0|0",
    ]
