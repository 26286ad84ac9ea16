"""How much can be written off, and how much of it a later credit takes back."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.services.ledger.balances import balance_cents, open_items
from billing.services.ledger.write_offs import recover_write_offs, write_off
from billing.services.money.adjustments import adjust
from billing.services.money.payments import return_payment
from tests.billing.by_hand import WHY, amounts, bare_service, issue, on, post, recorded
from tests.billing.scenario import pay
from tests.factories import make_account

pytestmark = pytest.mark.django_db
NOW = {"today": on("03-01"), **WHY}
NOT_OWED = "Less is written off, because less turned out to be owed"
RECOVERED = "Credit set against an amount written off earlier"


def with_a_deposit():
    account = make_account()
    deposit = post(account, "deposit", 5000, "01-01", "01-15")
    post(account, "bill", 10000, "01-02", "01-20")
    return account, deposit


def test_a_deposit_is_written_off_last_and_a_form_sent_twice_writes_off_once():
    account, _ = with_a_deposit()
    entry = write_off(account, Decimal(120), reference="form", **NOW)
    assert write_off(account, Decimal(120), reference="form", **NOW) == entry
    assert [(debt.entry.kind, debt.unpaid_cents) for debt in open_items(account.pk)] == [("deposit", 3000)]
    assert recorded("balance.written_off") == ["Wrote off $120.00."]


def test_all_but_a_deposit_can_be_written_off_for_good():
    account, _ = with_a_deposit()
    with pytest.raises(Refused, match="Cancel the deposit first"):
        write_off(account, Decimal("100.01"), is_final=True, **NOW)
    write_off(account, Decimal(100), is_final=True, **NOW)
    assert recorded("balance.written_off") == ["Wrote off $100.00 for good."]


def test_a_write_off_of_chosen_debts_is_limited_to_those():
    account, deposit = with_a_deposit()
    with pytest.raises(Refused, match=r"the \$50\.00 that is unpaid of those debts"):
        write_off(account, Decimal(51), entry_ids=[deposit.pk], **NOW)
    write_off(account, Decimal(50), entry_ids=[deposit.pk], **NOW)
    with pytest.raises(Refused, match="Those debts are already paid"):
        write_off(account, Decimal(1), entry_ids=[deposit.pk], **NOW)


def forgiven(cents=10000, **terms):
    service = bare_service()
    bill = issue(service, cents)
    write_off(service.account, Decimal(cents) / 100, **terms, **NOW)
    return service, bill


@pytest.mark.parametrize(
    ("owed", "paid", "recovered"), [(1, "5", 1), (10000, "0.01", 1), (10000, "130", 10000)]
)
def test_a_payment_recovers_up_to_what_was_written_off(owed, paid, recovered):
    service, _ = forgiven(owed)
    pay(service, paid, "2026-03-05")
    assert amounts(service.account, "recovery") == [recovered]
    assert recorded("balance.recovered") == [f"{RECOVERED}: ${recovered / 100:.2f}."]


def test_what_a_returned_payment_had_recovered_is_written_off_again_and_recorded():
    service, _ = forgiven()
    pay(service, "30", "2026-03-05")
    return_payment(service.account.entries.get(kind="payment"), today=on("03-09"), **WHY)
    assert amounts(service.account, "write_off") == [-10000, -3000]
    assert recorded("balance.written_off")[1].endswith("the payment that recovered it came back: $30.00.")


@pytest.mark.parametrize(
    ("is_final", "recovered", "balance"), [(False, [30, 9970], -2030), (True, [30], -12000)]
)
def test_a_write_off_shrinks_with_its_bill_and_only_the_rest_can_be_recovered(is_final, recovered, balance):
    service, bill = forgiven(is_final=is_final)
    post(service.account, "payment", -12000, "03-05")
    recover_write_offs(
        [service.account_id],
        today=on("03-06"),
        actor_id=None,
        pending={service.account_id: -30},
        rebilled={bill.pk: 9970},
    )
    assert amounts(service.account, "recovery") == recovered
    assert balance_cents(service.account_id) - 30 == balance


def test_a_credit_for_a_bill_that_was_written_off_shrinks_the_write_off_and_pays_no_other_bill():
    service, bill = forgiven(is_final=True)
    issue(service, 7000, "02-01", "03-02", due="03-20")
    names = [{"entry": bill.entry.pk, "cents": 1}]
    for _ in range(2):
        post(service.account, "leak_adjustment", -1, "03-05", debts=names)
        recover_write_offs([service.account_id], today=on("03-05"), actor_id=None)
    assert recorded("balance.recovered") == [f"{NOT_OWED}: $0.01."] * 2
    assert [debt.unpaid_cents for debt in open_items(service.account_id)] == [7000]


def test_a_payment_for_a_bill_that_was_since_written_off_for_good_stays_the_customers():
    service, bill = forgiven(is_final=True)
    post(service.account, "payment", -4000, "03-05", debts=[{"entry": bill.entry.pk, "cents": 4000}])
    recover_write_offs([service.account_id], today=on("03-05"), actor_id=None)
    assert balance_cents(service.account_id) == -4000


def test_beside_a_final_write_off_that_shrank_all_of_an_ordinary_one_can_be_recovered():
    service, bill = forgiven(is_final=True)
    issue(service, 7000, "02-01", "03-01", due="03-20")
    write_off(service.account, Decimal(70), **NOW)
    post(service.account, "leak_adjustment", -2000, "03-05", debts=[{"entry": bill.entry.pk, "cents": 2000}])
    recover_write_offs([service.account_id], today=on("03-05"), actor_id=None)
    adjust(service.account, Decimal(-100), today=on("03-06"), **WHY)
    assert amounts(service.account, "recovery") == [2000, 7000]
