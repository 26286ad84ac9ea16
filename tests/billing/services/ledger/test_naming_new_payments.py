"""Which debts a new payment is given, by its amount and the account's notices, plan and autopay."""

import pytest

from billing.models.past_due import CollectionPolicy
from billing.services.ledger.intent import Paying, debts_meant
from tests.billing.by_hand import bare_service, issue, on, post, set_utility
from tests.billing.services.ledger.in_motion import agree, attempt, start_autopay, warn
from tests.billing.services.ledger.on_paper import installment_id, pairs

pytestmark = pytest.mark.django_db
MARCH = installment_id("03-01")


@pytest.fixture
def home():
    return bare_service()


def charge(service, cents, due, kind="bill"):
    return post(service.account, kind, cents, "01-02", due, service=service).pk


def meant(service, day, *amounts, debts=None):
    payments = {at: Paying(service.account_id, cents, debts) for at, cents in enumerate(amounts)}
    found = debts_meant(payments, on(day))
    return [pairs(found.get(at, ())) for at in payments]


def test_two_payments_in_one_file_are_each_for_their_own_bill(home):
    first = charge(home, 100, "02-10")
    second = charge(home, 100, "02-20")
    assert meant(home, "02-01", 100, 100) == [[(first, 100)], [(second, 100)]]


@pytest.mark.parametrize(("cents", "debts"), [(180, None), (30, None), (100, [])])
def test_the_whole_balance_a_part_and_a_payment_begun_for_nothing_name_no_debt(home, cents, debts):
    charge(home, 100, "02-10")
    charge(home, 80, "02-20")
    assert meant(home, "02-01", cents, debts=debts) == [[]]


def test_a_payment_that_arrives_is_not_taken_off_a_second_time(home):
    first = charge(home, 100, "02-10")
    charge(home, 80, "02-20")
    attempt(home.account, 100, day="02-01")
    assert meant(home, "02-01", 100) == [[(first, 100)]]


def test_a_payment_of_the_whole_balance_is_named_beside_autopay(home):
    bill = issue(home, 100)
    start_autopay(home.account)
    assert meant(home, "02-10", 100) == [[(bill.entry.pk, 100)]]


@pytest.mark.parametrize("debts", [None, [{"entry": MARCH, "cents": 100}]])
def test_a_payment_of_an_installment_is_given_the_bill_behind_it(home, debts):
    bill = charge(home, 300, "01-20")
    agree(home.account)
    assert meant(home, "02-10", 100, debts=debts) == [[(MARCH, 100), (bill, 100)]]


@pytest.mark.parametrize(
    ("order", "current", "is_named"),
    [("current", 100, False), ("current", 80, True), ("pro_rata", 100, True)],
)
def test_what_is_past_due_is_named_unless_the_current_bill_goes_first_and_is_as_much(
    home, order, current, is_named
):
    set_utility(payment_order=order)
    old = charge(home, 100, "01-20")
    charge(home, current, "02-20")
    charge(home, 30, "02-25")
    assert meant(home, "02-10", 100) == [[(old, 100)] if is_named else []]


@pytest.mark.parametrize("reason", ["notice", "autopay", "not yet due"])
def test_that_doubt_does_not_arise_after_a_notice_beside_autopay_or_before_the_due_date(home, reason):
    set_utility(payment_order="current")
    old = charge(home, 100, "02-10" if reason == "not yet due" else "01-20")
    charge(home, 100, "02-20")
    if reason == "notice":
        warn(home, 100)
    elif reason == "autopay":
        issue(home, 70)
        start_autopay(home.account)
    assert meant(home, "02-10", 100) == [[(old, 100)]]


def test_a_notices_amount_pays_that_places_overdue_water_and_then_its_fees(home):
    CollectionPolicy.objects.create(pk=1, name="Ours")
    elsewhere = bare_service(home.account, address="9 Other Road")
    charge(elsewhere, 500, "01-10")
    charge(home, 60, "01-12", "deposit")
    fee = charge(home, 25, "01-15", "fee")
    water = charge(home, 100, "01-20")
    charge(home, 80, "03-01")
    warn(home, 125)
    assert meant(home, "03-01", 125) == [[(water, 100), (fee, 25)]]
    assert meant(home, "03-01", 124) == [[]]


def test_a_notices_amount_that_is_all_that_is_past_due_pays_all_of_that(home):
    CollectionPolicy.objects.create(pk=1, name="Ours")
    deposit = charge(home, 60, "01-12", "deposit")
    water = charge(home, 100, "01-20")
    warn(home, 160)
    assert meant(home, "03-01", 160) == [[(deposit, 60), (water, 100)]]
