"""Which installment plans a customer can set up without the office."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.services.cashier.batches import Keyed, key_payment, open_batch
from billing.services.ledger.agreements import agree_plan, cancel_plan
from billing.services.money.adjustments import adjust
from billing.services.programs.own_plans import plan_offer, set_up_own_plan
from tests.billing.by_hand import WHY, set_utility
from tests.factories import make_account, make_customer

pytestmark = pytest.mark.django_db
TODAY = date(2026, 3, 10)
CONTACT_US = "Please contact us, and we will work out a plan with you."


def owing(amount, installments=6):
    set_utility(online_plan_installments=installments, online_plan_dollars=400)
    account = make_account()
    adjust(account, Decimal(amount), today=TODAY, **WHY)
    return account


@pytest.mark.parametrize(
    ("amount", "counts"), [("10", [2]), ("14.99", [2]), ("15", [2, 3]), ("400", [2, 3, 4, 5, 6])]
)
def test_installments_are_of_five_dollars_or_more_and_no_more_than_the_utility_allows(amount, counts):
    offer = plan_offer(owing(amount), TODAY)
    assert (list(offer.counts), offer.obstacle) == (counts, "")


@pytest.mark.parametrize(
    ("amount", "obstacle"),
    [
        ("9.99", "Your balance is too small to split into installments."),
        ("400.01", "For a balance above $400.00, please contact us to work out a plan."),
    ],
)
def test_a_balance_can_be_too_small_or_too_large(amount, obstacle):
    assert plan_offer(owing(amount), TODAY).obstacle == obstacle


@pytest.mark.parametrize(("installments", "obstacle"), [(1, CONTACT_US), (2, "")])
def test_plans_are_left_to_staff_unless_two_installments_are_allowed(installments, obstacle):
    assert plan_offer(owing("100", installments), TODAY).obstacle == obstacle


@pytest.mark.parametrize(("asked_on", "obstacle"), [(date(2027, 3, 9), CONTACT_US), (date(2027, 3, 10), "")])
def test_a_customer_can_have_one_plan_in_twelve_months(asked_on, obstacle):
    account = owing("100")
    agree_plan(account, instalments=2, first_due_on=TODAY, today=TODAY, **WHY)
    assert plan_offer(account, asked_on).obstacle == obstacle


def test_a_longer_plan_that_still_runs_leaves_the_next_to_staff():
    account = owing("100")
    agree_plan(account, instalments=18, first_due_on=TODAY, today=TODAY, **WHY)
    assert plan_offer(account, date(2027, 5, 1)).obstacle == CONTACT_US


def test_no_plan_is_offered_while_a_payment_is_on_its_way():
    account = owing("100")
    batch = open_batch(TODAY, Decimal(20), today=TODAY, actor=None)
    key_payment(batch, Keyed("office-1", account, Decimal(20)))
    assert plan_offer(account, TODAY).obstacle.startswith("A payment is on its way.")


def test_the_first_installment_is_due_in_14_days_and_autopay_is_left_out_unless_chosen():
    account = owing("100")
    plan = set_up_own_plan(account, 4, expect_cents=10000, today=TODAY, actor=make_customer(account))
    assert (plan.total_cents, plan.instalments) == (10000, 4)
    assert (plan.first_due_on, plan.autopay_from) == (date(2026, 3, 24), None)


@pytest.mark.parametrize(("count", "shown_cents"), [(4, 9999), (7, 10000)])
def test_a_plan_must_be_for_the_balance_and_a_count_that_were_offered(count, shown_cents):
    account = owing("100")
    with pytest.raises(Refused, match="The amount has changed"):
        set_up_own_plan(account, count, expect_cents=shown_cents, today=TODAY, actor=make_customer(account))


def test_asking_twice_gives_the_same_plan_unless_it_was_canceled():
    account = owing("100")
    asked = {"expect_cents": 10000, "today": TODAY, "actor": make_customer(account)}
    plan = set_up_own_plan(account, 4, **asked)
    assert set_up_own_plan(account, 4, **asked) == plan
    cancel_plan(plan, today=TODAY, **WHY)
    with pytest.raises(Refused, match=CONTACT_US):
        set_up_own_plan(account, 4, **asked)
