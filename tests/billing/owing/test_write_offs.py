"""Writing a debt off, and what later payments and corrections do to that."""

from decimal import Decimal

import pytest

from billing.services.ledger.agreements import agree_plan
from billing.services.ledger.balances import open_items
from billing.services.ledger.late_charges import waive_late_charge
from billing.services.ledger.write_offs import write_off
from billing.services.money.leak_adjustments import grant_leak_adjustment
from billing.services.money.payments import return_payment
from billing.services.programs import deposits
from tests.billing.by_hand import on
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, live_bills
from tests.forms import send, text_of


def written_off(town, **terms):
    home = town.home()
    town.bill(2, home, ccf=Decimal("111.01"))
    write_off(home.account, Decimal(503), **terms, **town.why)
    assert town.balance(home) == 72.05
    return home


@pytest.mark.parametrize(
    ("is_final", "said", "balance"),
    [
        (False, "Write-off recovered $67.95 Balance $0.00", 0),
        (True, "$140.00 Your credit $67.95", -67.95),
    ],
)
def test_a_receipt_agrees_with_the_account_and_a_final_write_off_is_never_recovered(
    town, is_final, said, balance
):
    home = written_off(town, is_final=is_final)
    office = town.office_browser()
    taken = send(office, f"/staff/money/accounts/{home.account_id}/payment/", amount="140")
    assert said in text_of(office.get(taken.url))
    assert town.balance(home) == balance


def test_what_a_payment_recovered_is_written_off_again_when_it_comes_back(town):
    home = written_off(town)
    town.pay(home, 140)
    return_payment(home.account.entries.get(kind="payment"), **town.why)
    assert town.to_pay(home) == [("02-23", "charges", 72.05)] and town.balance(home) == 72.05


def test_a_final_write_off_of_a_bill_that_is_then_lowered_leaves_no_credit(town):
    home = written_off(town, is_final=True)
    add_reads(home.meter, {"2026-02-01": 16}, correct=True)
    rebill_stale(town.today)
    assert town.balance(home) == 0


def test_a_clerk_writes_off_the_debts_that_they_choose(town):
    home = town.home()
    town.bill(2, home)
    town.bill(3, home, ccf=6)
    march = open_items(home.account_id)[1].origin.id
    send(
        town.office_browser(),
        f"/staff/money/accounts/{home.account_id}/write-off/",
        entry_ids=march,
        reason="Old",
    )
    assert town.to_pay(home) == [("02-23", "past_due", 100)]


def test_a_bill_on_the_day_of_a_recovery_is_still_due(town):
    home = written_off(town)
    town.on("03-02")
    town.pay(home, 140)
    town.bill(3, home)
    assert town.to_pay(home) == [("03-23", "charges", 100)]


def corrected(town, home):
    add_reads(home.meter, {"2026-02-01": 16, "2026-03-01": 32}, correct=True)
    rebill_stale(town.today)


def entry(home, kind):
    return home.account.entries.get(kind=kind)


LOWERINGS = {
    "a rebill": corrected,
    "a leak credit": lambda town, home: grant_leak_adjustment(live_bills(home)[0], **town.why),
    "a waiver": lambda town, home: waive_late_charge(entry(home, "late_charge"), **town.why),
}


@pytest.mark.parametrize("is_final", [False, True])
@pytest.mark.parametrize("lowering", LOWERINGS)
def test_a_debt_that_was_written_off_is_not_credited_a_second_time(town, lowering, is_final):
    home = town.home()
    town.last_year(home)
    town.bill(2, home, ccf=116)
    town.night("02-25")
    write_off(home.account, Decimal(610), is_final=is_final, **town.why)
    town.bill(3, home)
    LOWERINGS[lowering](town, home)
    assert (town.to_pay(home), town.balance(home)) == ([("03-23", "charges", 100)], 100)
    town.pay(home, 130)
    assert town.balance(home) == (-30 if is_final else 0)


def test_nor_is_a_deposit_that_was_written_off_and_is_then_canceled(town):
    home = town.home()
    deposits.require_deposit(home.account, Decimal(150), **town.now)
    write_off(home.account, Decimal(150), **town.why)
    town.bill(2, home)
    deposits.return_deposit(home.account_id, **town.why)
    assert town.balance(home) == 100


def test_a_written_off_deposit_that_was_paid_after_all_comes_back_beside_a_final_write_off(town):
    home = town.home()
    deposits.require_deposit(home.account, Decimal(100), **town.now)
    write_off(home.account, Decimal(100), **town.why)
    town.pay(home, 100)
    town.bill(2, home, ccf=36)
    write_off(home.account, Decimal(200), is_final=True, **town.why)
    deposits.return_deposit(home.account_id, **town.why)
    assert town.balance(home) == -100


def test_canceling_a_written_off_deposit_leaves_a_plan_as_it_was(town):
    home = town.home()
    deposits.require_deposit(home.account, Decimal(80), **town.now)
    write_off(home.account, Decimal(80), **town.why)
    town.bill(2, home, ccf=36)
    agree_plan(home.account, instalments=2, first_due_on=on("03-10"), **town.why)
    deposits.return_deposit(home.account_id, **town.why)
    assert town.to_pay(home) == [("03-10", "installment", 100)]


def test_a_second_write_off_does_not_take_back_a_first_that_was_recovered(town):
    home = town.home()
    town.bill(2, home)
    write_off(home.account, Decimal(100), **town.why)
    town.pay(home, 100)
    add_reads(home.meter, {"2026-02-01": 6}, correct=True)
    rebill_stale(town.today)
    home.reading = 6
    town.bill(3, home, ccf=36)
    # The first bill fell to $50, so $50 of the $200 is paid.
    write_off(home.account, Decimal(150), **town.why)
    assert town.balance(home) == 0


def test_canceling_a_written_off_deposit_moves_no_payment_made_since(town):
    home = town.home()
    deposits.require_deposit(home.account, Decimal(100), **town.now)
    town.bill(2, home)
    write_off(home.account, Decimal(200), **town.why)
    town.bill(3, home)
    town.pay(home, 100)
    town.bill(4, home)
    deposits.return_deposit(home.account_id, **town.why)
    town.night("04-03")
    assert (town.late_bills(home), town.to_pay(home)) == ([], [("04-23", "charges", 100)])
