"""What verifying counts, and what it says of books that are wrong."""

from decimal import Decimal

import pytest

from billing.models import Bill, BillLine, LedgerEntry, Statement
from billing.models.deposits import Deposit
from billing.services.books.verifying import verify_ledger
from billing.services.ledger.dues import CHARGES
from billing.services.programs.deposits import require_deposit, return_deposit
from billing.services.records.moves import move_in, move_out
from tests.billing.by_hand import WHY, bare_service, issue, on, post
from tests.billing.scenario import bill_monthly, rebill_stale, shop_in_2026, unfreeze
from tests.factories import add_reads, live_bills, make_account

pytestmark = pytest.mark.django_db


def faults_about(words):
    return [fault for fault in verify_ledger().faults if words in fault]


def test_verifying_counts_what_it_checked():
    shop = shop_in_2026(0, 10, 20)
    bill_monthly(3)
    post(shop.account, "payment", -5000, "03-05")
    found = verify_ledger()
    assert (found.accounts, found.bills, found.entries, found.balance_cents) == (1, 2, 3, 15_580)
    assert found.faults == []


def test_every_bill_that_cannot_be_priced_again_is_named():
    issue(bare_service(), 0)
    issue(bare_service(), 0)
    assert len(faults_about("cannot be priced again")) == 2


def test_a_reversal_must_negate_its_bill_and_the_bills_after_it_are_checked_too():
    shop = shop_in_2026(0, 10)
    bill_monthly(2)
    add_reads(shop.meter, {"2026-02-01": 8}, correct=True)
    rebill_stale("2026-02-10")
    assert verify_ledger().faults == []
    unfreeze(BillLine)
    BillLine.objects.exclude(bill__status="reversed").update(block=7)
    _, reversal, replacement = Bill.objects.order_by("pk")
    assert verify_ledger().faults == [
        f"Bill B{reversal.pk:08} does not negate the bill that it reverses.",
        f"Bill B{replacement.pk:08}: priced again, its lines differ and come to $88.86.",
    ]


def test_days_between_two_bills_are_a_gap():
    service = bare_service()
    first = issue(service, 0)
    second = issue(service, 0, "02-02", "03-01")
    assert faults_about("Bills") == [f"Bills B{first.pk:08} and B{second.pk:08} leave a gap."]


def test_a_statement_must_charge_what_its_bills_come_to():
    shop = shop_in_2026(0, 10)
    bill_monthly(2)
    unfreeze(Bill)
    Bill.objects.filter(pk=live_bills(shop)[0].pk).update(total_cents=1)
    assert len(faults_about("its bills do not sum to its new charges")) == 1


def test_a_statement_of_nothing_needs_a_bill():
    statement = issue(bare_service(), 0).statement
    statement.pk = None
    Statement.objects.bulk_create([statement])
    assert faults_about("its bills do not sum") == [
        f"Statement {statement.number}: its bills do not sum to its new charges."
    ]


@pytest.mark.parametrize("named", ["missing", "another account's", "itself"])
def test_a_credit_may_name_only_an_earlier_entry_of_its_own_account(named):
    others = post(make_account(), "late_charge", 500, "02-01")
    credit = post(make_account(), "payment", -500, "02-02")
    entry = {"missing": credit.pk + 1, "another account's": others.pk, "itself": credit.pk}[named]
    unfreeze(LedgerEntry)
    LedgerEntry.objects.filter(pk=credit.pk).update(debts=[{"entry": entry, "cents": 500}])
    assert verify_ledger().faults == [
        f"Ledger entry {credit.pk} names a debt that is not an earlier one of its account."
    ]


def test_a_credit_may_name_its_own_debt_or_a_plans_installment():
    debt = post(make_account(), "late_charge", 500, "02-01")
    debts = [{"entry": debt.pk, "cents": 300}, {"entry": -1, "cents": 200}]
    post(debt.account, "payment", -500, "02-02", debts=debts)
    assert verify_ledger().faults == []


@pytest.mark.parametrize(("kind", "undoing"), [("payment", "returned_payment"), ("leak_adjustment",) * 2])
def test_an_entry_must_negate_the_one_that_it_reverses(kind, undoing):
    account = make_account()
    post(account, undoing, 500, "02-02", reverses=post(account, kind, -500, "02-01"))
    short = post(account, undoing, 499, "02-04", reverses=post(account, kind, -500, "02-03"))
    assert verify_ledger().faults == [f"Ledger entry {short.pk} does not negate the entry that it reverses."]


def test_a_deposit_must_agree_with_its_entries():
    deposit = require_deposit(make_account(), Decimal(100), today=on("02-01"), actor=None)
    Deposit.objects.update(cents=7000)
    assert verify_ledger().faults == [
        f"The deposit entries of the account with id {deposit.account_id} are off by $30.00."
    ]


def test_a_deposit_that_was_brought_over_agrees_before_and_after_its_return():
    account = make_account()
    require_deposit(account, Decimal(100), paid_before_on=on("01-01"), today=on("02-01"), actor=None)
    assert verify_ledger().faults == []
    return_deposit(account.pk, today=on("02-02"), **WHY)
    assert verify_ledger().faults == []


def test_a_budget_entry_must_come_straight_after_its_own_bill():
    service = bare_service()
    account = service.account
    january = issue(service, 0)
    post(account, "budget", -100, "02-01", bill=january)
    second = post(account, "budget", -100, "02-01", bill=january)
    issue(service, 0, "02-01", "03-01")
    late = post(account, "budget", -100, "03-01", bill=january)
    alone = post(make_account(), "budget", -100, "03-01")
    assert faults_about("levels") == [
        f"Ledger entry {entry.pk} does not follow the bill that it levels." for entry in (second, late, alone)
    ]


def test_nothing_may_stay_deferred_for_an_account_that_is_not_on_budget_billing():
    account = make_account()
    post(account, "budget", -3000, "02-01")
    post(account, "budget_settlement", 1000, "03-01")
    assert faults_about("unsettled") == [
        f"Account id {account.pk} left budget billing with $20.00 unsettled."
    ]


@pytest.mark.parametrize(("unasked", "faults"), [(290, 0), (291, 1)])
def test_what_a_statement_asks_now_later_and_not_yet_must_come_to_its_balance(unasked, faults):
    shop_in_2026(0, 10)
    bill_monthly(2)
    standing = {
        "dues": [{"day": "2026-02-23", "purpose": CHARGES, "cents": 6000}],
        "later": [{"day": "2026-03-23", "purpose": CHARGES, "cents": 4000}],
        "unasked_cents": unasked,
    }
    unfreeze(Statement)
    Statement.objects.update(standing=standing)
    assert len(faults_about("do not sum to its balance")) == faults


def test_one_step_of_the_register_between_two_customers_is_a_gap_and_no_fault():
    leaving = shop_in_2026(2000, 2010)
    move_out(leaving, on("02-01"), {}, today=on("02-01"))
    readings = {leaving.meter.pk: Decimal(2011)}
    tenant = move_in(leaving, make_account(), on("02-04"), readings, number="NEXT", today=on("02-04"))
    add_reads(leaving.meter, {"2026-03-01": 2020})
    move_out(tenant, on("03-01"), {}, today=on("03-01"))
    found = verify_ledger()
    assert (found.faults, len(found.gaps)) == ([], 1)
