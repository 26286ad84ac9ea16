"""Whether a statement has been paid since, and what is still to pay of it."""

from decimal import Decimal

import pytest

from billing.services.ledger.outcomes import outcomes_of
from billing.services.ledger.write_offs import write_off
from tests.billing.by_hand import WHY, bare_service, issue, on, post
from tests.billing.services.ledger.in_motion import agree, attempt
from tests.billing.services.ledger.on_paper import listed

pytestmark = pytest.mark.django_db


def outcome(bill, day):
    return outcomes_of([bill.statement], on(day)).get(bill.statement_id)


def test_a_statement_that_asked_for_nothing_has_no_outcome():
    assert outcome(issue(bare_service(), 0), "02-10") is None


def test_a_statement_is_paid_with_its_last_cent_whatever_was_billed_since():
    service = bare_service()
    bill = issue(service, 1)
    issue(service, 500, "02-01", "03-01", due="03-15", brought=1)
    tried = attempt(service.account, 1, "failed", statement=bill.statement)
    before = outcome(bill, "03-02")
    assert (before.is_cleared, before.is_paid, before.attempts) == (False, False, [tried])
    assert listed(before.dues) == [("02-15", "past_due", 1)]
    post(service.account, "payment", -1, "03-02")
    after = outcome(bill, "03-02")
    assert (after.is_cleared, after.is_paid, after.dues) == (True, True, [])


def test_a_write_off_clears_a_statement_without_paying_it_and_does_not_count_against_the_next():
    service = bare_service()
    bill = issue(service, 500)
    write_off(service.account, Decimal(5), today=on("02-20"), **WHY)
    later = issue(service, 700, "02-01", "03-01", due="03-15")
    post(service.account, "payment", -700, "03-02")
    assert [outcome(each, "03-02")[:2] for each in (bill, later)] == [(True, False), (True, True)]


def under_a_plan(agreed="02-01", later=("04-01", "05-01")):
    """A statement of February 1 that asks for a bill of $50 and the first of three installments of $100."""
    service = bare_service()
    post(service.account, "bill", 30000, "01-02", "01-20")
    agree(service.account, today=agreed)
    bill = issue(service, 5000, brought=30000)
    dues = [{"day": f"2026-{day}", "purpose": "installment", "cents": 10000} for day in later]
    bill.statement.standing = {"later": dues}
    return service.account, bill


def pay_as_asked(account, bill, cents=10000):
    post(account, "payment", -5000, "02-10", debts=[{"entry": bill.entry.pk, "cents": 5000}])
    post(account, "payment", -cents, "02-10")


@pytest.mark.parametrize(("cents", "dues"), [(10000, []), (9999, [("03-01", "installment", 1)])])
def test_under_a_plan_a_statement_is_paid_once_its_bill_and_its_installment_are(cents, dues):
    account, bill = under_a_plan()
    pay_as_asked(account, bill, cents)
    found = outcome(bill, "02-10")
    assert (found.is_paid, listed(found.dues)) == (not dues, dues)


def test_it_is_not_paid_while_the_last_cent_is_only_on_its_way():
    account, bill = under_a_plan()
    pay_as_asked(account, bill, 9999)
    attempt(account, 1)
    assert not outcome(bill, "02-10").is_cleared


def test_a_plan_agreed_after_a_statement_does_not_make_it_paid():
    account, bill = under_a_plan(agreed="02-02")
    pay_as_asked(account, bill)
    assert not outcome(bill, "02-10").is_cleared
