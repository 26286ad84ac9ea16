"""An account's payments and balance, and the list of the long overdue."""

from decimal import Decimal

from billing.services.money.adjustments import adjust
from billing.services.money.payments import return_payment
from tests.billing.collecting.scripted import make_attempt
from tests.billing.staff.office_pages import csv_rows, visit
from tests.factories import make_account

ENTRIES = "Payments, credits and other charges"


def balance_page(town, account):
    return visit(town.clerk, f"money/accounts/{account.pk}/")


def test_a_returned_payment_is_marked_and_cannot_be_returned_again(town):
    home = town.home()
    town.pay(home, "10")
    town.pay(home, "20")
    bounced, good = home.account.entries.order_by("pk")
    return_payment(bounced, **town.why)
    page = balance_page(town, home.account)
    assert page.rows(ENTRIES)[-1].startswith("Payment Returned Jan 1, 2026")
    assert [link for link in page.hrefs if link.endswith("/return/")] == [
        f"/staff/money/payments/{good.pk}/return/"
    ]


def test_entries_come_15_to_a_page_with_the_newest_first(town):
    account = make_account()
    for dollars in range(1, 17):
        adjust(account, Decimal(dollars), **town.why)
    page = balance_page(town, account)
    assert page.rows(ENTRIES)[0].endswith("+$16.00")
    assert page.next_page().rows(ENTRIES) == ["Adjustment Jan 1, 2026 · Asked +$1.00"]


def test_the_six_latest_online_payments_are_shown_without_the_canceled(town):
    account = make_account()
    for dollars in range(1, 8):
        make_attempt(account, amount_cents=dollars * 100, state="failed")
    make_attempt(account, amount_cents=800, state="canceled")
    rows = balance_page(town, account).rows("Online and autopay")
    assert [row.split()[-1] for row in rows] == ["$7.00", "$6.00", "$5.00", "$4.00", "$3.00", "$2.00"]


def test_the_long_overdue_are_listed_on_screen_and_in_a_download(town):
    home = town.home(account=make_account(number="A-17", name="Ann", address="4 Elm St", phone="555-0199"))
    town.bill(2, home)
    town.pay(home, "30")
    town.bill(3, home)
    town.on("04-24")
    assert visit(town.clerk, "money/discontinuance/").cells == [
        ["A-17", "Ann", "4 Elm St", "555-0199", "Feb 2, 2026", "$70.00", "$170.00", "$170.00"]
    ]
    assert csv_rows(town.clerk, "money/discontinuance/?csv") == [
        ["A-17", "Ann", "4 Elm St", "555-0199", "2026-02-02", "70.00", "170.00", "170.00"]
    ]
