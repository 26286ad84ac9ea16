from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from billing.errors import Refused
from billing.models import Premises
from billing.models.deposits import Deposit, DepositRule
from billing.services.books.journal import journal
from billing.services.books.programs import deposits_held
from billing.services.books.verifying import verify_ledger
from billing.services.ledger.balances import balance_cents
from billing.services.money.payments import refund, return_payment
from billing.services.past_due.sweeping import sweep
from billing.services.programs.deposits import require_deposit, return_deposit, tend_deposits
from billing.services.records import moves
from tests.billing.scenario import assert_settled, bill_monthly, owed_by_due_date, pay, shop_in_2026
from tests.factories import day, make_account

pytestmark = pytest.mark.django_db


def on(when):
    return {"today": day(when), "actor": None}


def held(when):
    return [
        (each.deposit.charged_cents, each.paid_cents, each.interest_cents)
        for each in deposits_held(day(when))
    ]


def liability():
    postings = journal(date(2026, 1, 1), date(2030, 1, 1))
    return -sum(posting.cents for posting in postings if posting.account == "Customer deposits")


def test_parts_are_charged_monthly_and_interest_runs_on_what_is_paid():
    DepositRule.objects.create(pk=1, interest_percent=Decimal("3.65"), clean_months=0)
    service = shop_in_2026(0)
    require_deposit(service.account, Decimal(1000), parts=3, **on("2026-01-01"))
    with pytest.raises(Refused, match="already has a deposit"):
        require_deposit(service.account, Decimal(5), **on("2026-01-01"))
    for when in ("2026-01-31", "2026-02-01", "2026-02-01"):
        sweep(day(when))
    assert owed_by_due_date(service) == {"2026-01-22": 33334, "2026-02-22": 33333}
    pay(service, "300", "2026-01-11")
    pay(service, "200", "2026-02-10", "P2")
    # A hundredth of a percent a day: $300 for 30 days, and $500 for 10.
    assert held("2026-02-20") == [(66667, 50000, 140)] and liability() == 66667
    assert return_deposit(service.account_id, reason="Waived", **on("2026-02-20")).paid_cents == 50000
    assert return_deposit(service.account_id, reason="Again", **on("2026-02-20")) is None
    sweep(day("2026-03-01"))
    assert balance_cents(service.account_id) == -50140 and liability() == 0
    assert_settled("2026-01-01")


def test_a_deposit_paid_with_a_bad_check_is_not_held_or_paid_out():
    service = shop_in_2026(0)
    require_deposit(service.account, Decimal(100), **on("2026-01-01"))
    pay(service, "100", "2026-01-02")
    return_payment(service.account.entries.get(kind="payment"), reason="No funds", **on("2026-01-09"))
    assert held("2026-01-10") == [(10000, 0, 0)]
    return_deposit(service.account_id, reason="Left", **on("2026-01-10"))
    assert balance_cents(service.account_id) == 0


@pytest.mark.parametrize(
    ("paid_on", "earned_on"), [("2026-02-23", "2026-04-01"), ("2026-02-24", "2026-05-24")]
)
def test_it_comes_back_after_clean_months_counted_from_the_last_late_payment(paid_on, earned_on):
    DepositRule.objects.create(pk=1, clean_months=3)
    service = shop_in_2026(0, 10)
    require_deposit(service.account, Decimal(100), **on("2026-01-01"))
    pay(service, "100", "2026-01-05")
    bill_monthly(2)
    pay(service, "102.90", paid_on, "P2")
    sweep(date.fromordinal(day(earned_on).toordinal() - 1))
    assert balance_cents(service.account_id) == 0
    sweep(day(earned_on))
    assert balance_cents(service.account_id) == -10000 and service.account.mails.latest("pk").context == {
        "amount": "$100.00"
    }


@pytest.mark.parametrize(
    ("rule", "is_owner", "cents"),
    [
        ({"required_of": "everyone", "basis": "sixth"}, True, 25300),
        ({"required_of": "tenants", "basis": "month"}, False, 12600),
        ({"required_of": "tenants", "flat": 80}, False, 8000),
        ({"required_of": "tenants"}, True, None),
        ({}, False, None),
    ],
)
def test_it_goes_to_the_final_bill_and_the_next_customer_owes_one_by_rule(rule, is_owner, cents):
    service = shop_in_2026(0, 10, 30)
    require_deposit(service.account, Decimal(100), paid_before_on=date(2020, 1, 1), **on("2026-01-01"))
    bill_monthly(2, 3)
    DepositRule.objects.create(pk=1, **rule)
    arriving = make_account()
    Premises.objects.update(owner=arriving if is_owner else None)
    readings = {service.meter.pk: Decimal(40)}
    moves.move_out(service, date(2026, 4, 1), readings, **on("2026-04-01"))
    # Bills of $102.90, $173.10 and $102.90: $126.30 a month.
    assert service.account.statements.latest("pk").due_cents == 37890 - 10000
    moves.move_in(service, arriving, date(2026, 4, 1), readings, number="NEXT", **on("2026-04-01"))
    assert arriving.deposits.values_list("cents", flat=True).first() == cents
    assert_settled("2026-04-01")


def test_an_earlier_systems_deposits_are_imported_once_and_charge_nothing(tmp_path):
    account = make_account()
    file = tmp_path / "deposits.csv"
    file.write_text(f"Account Number,Deposit Amount,Deposit Date\n{account.number},$150.00,3/14/2019\n")
    for _ in range(2):
        call_command("import_deposits", file, stdout=StringIO())
    assert held("2026-01-01") == [(15000, 15000, 0)] and not account.entries.exists()
    file.write_text(f"account,amount,date\n{account.number},15,2019-03-14\nnobody,1,2019-03-14\n")
    with pytest.raises(CommandError):
        call_command("import_deposits", file, stdout=StringIO(), stderr=StringIO())
    assert Deposit.objects.get().cents == 15000


def test_an_imported_deposit_earns_from_the_day_through_which_it_was_paid(tmp_path):
    DepositRule.objects.create(interest_percent=2, credits_interest_yearly=True)
    account = make_account()
    file = tmp_path / "deposits.csv"

    def bring_over(paid_through, *flags):
        file.write_text(
            f"account,amount,date,Interest Paid To\n{account.number},1000,2019-03-14,{paid_through}\n"
        )
        call_command("import_deposits", file, *flags, stdout=StringIO(), stderr=StringIO())
        return held("2023-01-01")[0][2]

    assert bring_over("2021-01-01") == 4000
    for refused in (["2022-01-01"], ["2018-01-01", "--correct"]):
        with pytest.raises(CommandError):
            bring_over(*refused)
    assert (bring_over("2022-01-01", "--correct"), bring_over("")) == (2000, 2000)
    tend_deposits([account.pk], day("2023-01-01"))
    assert (bring_over("2022-01-01"), balance_cents(account.pk)) == (0, -2000)


def test_verifying_notices_a_deposit_that_disagrees_with_the_ledger():
    require_deposit(make_account(), Decimal(100), **on("2026-01-01"))
    Deposit.objects.update(cents=9000)
    [fault] = verify_ledger().faults
    assert "off by $10.00" in fault


def test_a_payment_that_bounced_puts_off_its_return_though_nothing_was_late():
    service = shop_in_2026(0)
    require_deposit(service.account, Decimal(100), **on("2026-01-01"))
    pay(service, "100", "2026-01-02")
    pay(service, "20", "2026-03-02", "P2")
    return_payment(service.account.entries.get(reference="P2"), reason="Bounced", **on("2026-03-10"))
    for when, returned_on in (("2027-03-09", None), ("2027-03-10", date(2027, 3, 10))):
        tend_deposits([service.account_id], day(when))
        assert Deposit.objects.get().returned_on == returned_on


def test_what_was_paid_of_an_earlier_deposit_is_not_held_for_the_next():
    service = shop_in_2026(0)
    require_deposit(service.account, Decimal(100), **on("2026-01-01"))
    pay(service, "100", "2026-01-02")
    return_deposit(service.account_id, reason="Asked", **on("2026-02-01"))
    refund(service.account, Decimal(100), reason="Asked", **on("2026-02-01"))
    require_deposit(service.account, Decimal(150), **on("2026-03-01"))
    assert held("2026-03-02") == [(15000, 0, 0)]
