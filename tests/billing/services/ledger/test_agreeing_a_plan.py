"""A plan's amounts, its mail, and the choice to have autopay pay it."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.services.ledger.agreements import cancel_plan, choose_autopay
from billing.services.ledger.plans import instalments_of
from billing.services.ledger.standing import standing_of
from tests.billing.by_hand import WHY, on, post, recorded
from tests.billing.collecting.paying import mails
from tests.billing.services.ledger.in_motion import agree, attempt, start_autopay
from tests.billing.services.ledger.on_paper import debited, listed
from tests.factories import make_account

pytestmark = pytest.mark.django_db


def owing(cents):
    account = make_account()
    post(account, "bill", cents, "01-02", "01-20")
    return account


def choose(plan, day, is_on=True):
    choose_autopay(plan, is_on=is_on, today=on(day), actor=None)


@pytest.mark.parametrize(
    ("owed", "terms", "amounts"),
    [
        (30000, {"monthly": Decimal(100)}, [10000, 10000, 10000]),
        (20001, {"monthly": Decimal(100)}, [10000, 10000, 1]),
        (6000, {"monthly": Decimal(1)}, [100] * 60),
        (30000, {"amount": Decimal(300)}, [10000, 10000, 10000]),
        (30000, {"amount": Decimal("0.05")}, [2, 2, 1]),
        (3, {}, [1, 1, 1]),
        (1, {"instalments": 1}, [1]),
        (60, {"instalments": 60, "grace_days": 30, "first": "05-04"}, [1] * 60),
        (2, {"instalments": 2, "grace_days": 0, "first": "02-01"}, [1, 1]),
    ],
)
def test_a_plan_is_so_much_a_month_or_equal_parts(owed, terms, amounts):
    assert [each.cents for each in instalments_of(agree(owing(owed), **terms))] == amounts


@pytest.mark.parametrize(
    ("owed", "terms", "why"),
    [
        (6001, {"monthly": Decimal(1)}, r"at most 60 installments, so it needs \$1\.01 a month or more"),
        (300, {"amount": Decimal("3.01")}, r"more than the \$3\.00 that the account owes"),
        (300, {"monthly": Decimal(1), "instalments": 3}, "either the number of installments or"),
        (300, {"instalments": None}, "either the number of installments or"),
        (0, {}, "owes nothing"),
    ],
)
def test_a_plan_that_does_not_add_up_is_refused(owed, terms, why):
    with pytest.raises(Refused, match=why):
        agree(owing(owed), **terms)


@pytest.mark.parametrize("change", [{"amount": Decimal(2)}, {"instalments": 2}, {"first": "03-02"}])
def test_a_form_that_is_sent_again_with_other_terms_is_refused(change):
    account = owing(300)
    plan = agree(account, reference="form")
    assert agree(account, reference="form", amount=Decimal(3)) == plan
    with pytest.raises(Refused, match="already set up a plan"):
        agree(account, reference="form", **change)


def test_a_plan_for_part_leaves_out_the_newest_debts_and_mails_what_they_come_to():
    account = owing(30000)
    post(account, "bill", 4000, "01-05", "01-25")
    post(account, "bill", 2500, "01-30", "02-20")
    assert agree(account, amount=Decimal(300)).ends_on == on("05-07")
    assert listed(standing_of(account.pk, on("02-01")).dues) == [
        ("02-06", "charges", 4000),
        ("02-20", "charges", 2500),
        ("03-01", "installment", 10000),
    ]
    [mail] = mails("plan")
    assert "$40.00 that was past due is not in the plan. To keep the plan, pay it by Feb 6, 2026." in mail
    assert "Another $25.00 of your balance is not in the plan" in mail


def test_autopay_cannot_be_chosen_before_it_is_set_up():
    with pytest.raises(Refused, match="Set up autopay first"):
        agree(owing(30000), by_autopay=True)


def test_the_choice_is_recorded_and_mailed_only_when_it_changes():
    account = owing(30000)
    autopay = start_autopay(account)
    plan = agree(account)
    choose(plan, "02-02", is_on=False)
    choose(plan, "02-03")
    choose(plan, "02-04")
    assert debited(standing_of(account.pk, on("02-04"))) == [("03-02", 10000)]
    autopay.delete()
    choose(plan, "02-05", is_on=False)
    assert recorded("plan.autopay") == [
        "Autopay pays the plan's installments.",
        "Autopay no longer pays the plan's installments.",
    ]
    assert ["Autopay pays each installment" in mail for mail in mails("plan")] == [False, True, False]
    assert not any("not in the plan" in mail for mail in mails("plan"))


@pytest.mark.parametrize(
    ("day", "is_tried", "first", "listed_in_mail"),
    [("03-01", False, "03-01", 3), ("03-01", True, "04-01", 3), ("03-02", False, "04-01", 2)],
)
def test_autopay_starts_with_the_first_installment_that_is_neither_past_nor_tried(
    day, is_tried, first, listed_in_mail
):
    account = owing(30000)
    start_autopay(account)
    plan = agree(account)
    if is_tried:
        attempt(account, 10000, "failed", installment_on=on("03-01"))
    choose(plan, day)
    assert plan.next_debit_for == on(first)
    assert mails("plan")[-1].count("\n$100.00 by") == listed_in_mail


@pytest.mark.parametrize(("limit", "is_named"), [(10000, True), (10001, False), (None, False)])
def test_the_mail_names_a_limit_that_is_below_the_first_installment(limit, is_named):
    account = owing(30001)
    start_autopay(account, limit)
    agree(account, by_autopay=True)
    assert ("which is your limit" in mails("plan")[0]) == is_named


def test_autopay_cannot_be_chosen_for_a_plan_that_was_canceled():
    plan = agree(owing(30000))
    cancel_plan(plan, today=on("02-05"), **WHY)
    with pytest.raises(Refused, match="already ended"):
        choose(plan, "02-05")
