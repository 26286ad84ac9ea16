"""A deposit's interest and its return, as the days pass."""

from decimal import Decimal

import pytest

from billing.models.deposits import Deposit, DepositRule
from billing.services.cashier.batches import Keyed, key_payment, open_batch
from billing.services.programs.deposits import require_deposit, return_deposit, tend_deposits
from billing.services.programs.interest import paid_on_deposits
from tests.billing.by_hand import amounts, bare_service, issue, on, post, recorded
from tests.billing.scenario import owed_by_due_date, pay
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


@pytest.fixture
def service(time_machine):
    time_machine.move_to("2026-01-01 20:00")
    return bare_service()


def deposit_for(service, amount=1000, parts=1, **rule):
    """Required on January 1. Interest is a hundredth of a percent a day."""
    DepositRule.objects.create(pk=1, interest_percent=Decimal("3.65"), **{"clean_months": 0, **rule})
    require_deposit(service.account, Decimal(amount), parts=parts, today=on("01-01"), actor=None)


def paid_deposit_for(service, amount=1000, **rule):
    deposit_for(service, amount, **rule)
    pay(service, amount, on("01-01"))


def tend(service, today):
    tend_deposits([service.account_id], on(today))
    return Deposit.objects.get().returned_on


def test_interest_is_credited_on_each_anniversary_where_the_rule_says_so(service):
    paid_deposit_for(service, 100000, credits_interest_yearly=True)
    credited = []
    for today in ("12-31", "2027-01-01", "2027-12-31", "2028-01-01"):
        tend(service, today)
        credited.append(amounts(service.account, "deposit_interest"))
    assert credited == [[], [-365000], [-365000], [-365000, -365000]]
    assert recorded("deposit.interest")[1] == "Credited $3,650.00 of interest since 2027-01-01."


@pytest.mark.parametrize(("is_yearly", "today"), [(True, "12-31"), (False, "2027-01-01")])
def test_charging_a_part_credits_no_interest_out_of_turn(service, is_yearly, today):
    paid_deposit_for(service, parts=2, credits_interest_yearly=is_yearly)
    tend(service, today)
    assert amounts(service.account, "deposit", "deposit_interest") == [50000, 50000]


def test_returning_it_gives_what_was_paid_with_its_interest_and_names_the_clerk(service):
    paid_deposit_for(service)
    clerk = make_staff()
    return_deposit(service.account_id, reason="Asked", today=on("01-11"), actor=clerk)
    assert recorded("deposit.returned") == ["Returned $1,001.00."]
    assert service.account.mails.get(template="deposit_returned").context == {"amount": "$1,001.00"}
    assert service.account.entries.get(kind="deposit_return").recorded_by == clerk


def test_canceling_an_unpaid_deposit_mails_nothing(service):
    deposit_for(service)
    return_deposit(service.account_id, reason="Asked", today=on("01-11"), actor=None)
    assert not service.account.mails.filter(template="deposit_returned").exists()


def test_a_bill_that_is_unpaid_holds_the_deposit_from_the_day_after_it_is_due(service):
    paid_deposit_for(service, clean_months=3)
    issue(service, 5000, due="03-31")
    assert tend(service, "04-01") is None


def test_neither_a_bill_that_is_due_today_nor_a_late_part_of_the_deposit_holds_it(service):
    deposit_for(service, clean_months=3)
    pay(service, 1000, on("02-01"))
    issue(service, 5000, due="04-01")
    assert tend(service, "04-01") == on("04-01")


def test_a_bill_paid_in_parts_is_late_until_its_last_part(service):
    paid_deposit_for(service, clean_months=3)
    issue(service, 3000, due="02-15")
    for paid_on in ("02-10", "02-12", "02-20"):
        pay(service, 10, on(paid_on), paid_on)
    assert [tend(service, today) for today in ("05-19", "05-20")] == [None, on("05-20")]


def test_its_return_waits_for_a_payment_that_is_on_its_way(service):
    paid_deposit_for(service, clean_months=3)
    batch = open_batch(on("04-01"), Decimal(5), today=on("04-01"), actor=None)
    key_payment(batch, Keyed("office-1", service.account, Decimal(5)))
    assert tend(service, "04-01") is None


def test_a_receipt_counts_only_what_its_own_payment_paid_of_the_deposit(service):
    deposit_for(service, 100)
    post(service.account, "opening_balance", 500, "2025-12-01", "2025-12-22")
    pay(service, 30, on("01-02"), "first")
    pay(service, 75, on("01-03"), "second")
    payments = service.account.entries.filter(kind="payment").order_by("pk")
    assert [paid_on_deposits(payment) for payment in payments] == [2500, 7500]


@pytest.mark.parametrize(("amount", "interest"), [("49.99", 0), ("50", 1)])
def test_interest_is_rounded_to_the_nearest_cent(service, amount, interest):
    paid_deposit_for(service, amount)
    held = return_deposit(service.account_id, reason="Asked", today=on("01-02"), actor=None)
    assert held.interest_cents == interest


def test_a_new_rate_applies_from_its_day(service):
    paid_deposit_for(service)
    DepositRule.current().rates.create(start=on("01-11"), percent=Decimal("7.30"))
    held = return_deposit(service.account_id, reason="Asked", today=on("01-21"), actor=None)
    assert held.interest_cents == 100 + 200


def test_canceling_an_unpaid_deposit_pays_no_older_bill(service):
    post(service.account, "opening_balance", 5000, "2025-12-01", "2025-12-22")
    deposit_for(service)
    return_deposit(service.account_id, reason="Asked", today=on("01-11"), actor=None)
    assert owed_by_due_date(service) == {"2025-12-22": 5000}
