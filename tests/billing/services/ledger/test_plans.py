"""A pump owes $1,425.15, due on April 23, 2026, and agrees to pay $475.05 on the 20th, three times."""

from datetime import date

import pytest

from billing.errors import Refused
from billing.models import LedgerEntry
from billing.services.ledger import plans
from billing.services.ledger.late_charges import post_late_charges
from billing.services.money.reminders import due_for_discontinuance
from tests.billing.scenario import late_cents, pay, pump
from tests.factories import day

pytestmark = pytest.mark.django_db
WHY = {"reason": "Between jobs", "actor": None}


@pytest.fixture
def well():
    return pump(100)


def agree(well, **terms):
    usual = {"instalments": 3, "first_due_on": date(2026, 4, 20), "today": date(2026, 4, 10)}
    return plans.agree_plan(well.account, **{**usual, **terms}, **WHY)


def standing(plan, on):
    [found] = plans.standings([plan], day(on))
    return found.status, found.paid_cents, found.behind_cents


def test_the_odd_cents_go_to_the_first_installments(well):
    plan = agree(well, instalments=4, first_due_on=date(2026, 5, 31))
    assert [(str(each.due_on), each.cents) for each in plans.instalments_of(plan)] == [
        ("2026-05-31", 35_629),
        ("2026-06-30", 35_629),
        ("2026-07-31", 35_629),
        ("2026-08-31", 35_628),
    ]


def test_a_plan_is_behind_once_its_days_of_grace_are_over_and_expires_unpaid(well):
    plan = agree(well)
    pay(well, "475.04", "2026-04-20")
    assert [
        standing(plan, on) for on in ("2026-04-19", "2026-04-25", "2026-04-26", "2026-06-25", "2026-06-26")
    ] == [
        ("kept", 0, 0),
        ("kept", 47_504, 0),
        ("behind", 47_504, 1),
        ("behind", 47_504, 47_506),
        ("expired", 47_504, 95_011),
    ]


def test_a_new_charge_is_paid_before_the_installments(well):
    plan = agree(well)
    LedgerEntry.objects.create(account=well.account, kind="fee", amount_cents=1000, posted_on="2026-04-21")
    pay(well, "475.05", "2026-04-20")
    assert [standing(plan, on) for on in ("2026-04-26", "2026-04-27")] == [
        ("kept", 47_505, 0),
        ("behind", 46_505, 1000),
    ]


def test_a_plan_is_over_once_the_account_has_owed_nothing(well):
    plan = agree(well)
    pay(well, "1425.15", "2026-04-12")
    LedgerEntry.objects.create(account=well.account, kind="fee", amount_cents=1000, posted_on="2026-04-13")
    assert [standing(plan, on)[0] for on in ("2026-04-11", "2026-04-12", "2026-05-30")] == [
        "kept",
        "paid off",
        "paid off",
    ]
    with pytest.raises(Refused, match="already ended"):
        plans.cancel_plan(plan, today=date(2026, 5, 1), **WHY)


def test_canceling_a_plan_starts_late_charges_again_from_that_day(well):
    plan = agree(well)
    pay(well, "950.10", "2026-04-20")
    for _ in range(2):
        plans.cancel_plan(plan, today=date(2026, 5, 10), **WHY)
    assert [standing(plan, on)[0] for on in ("2026-05-09", "2026-05-10")] == ["kept", "cancelled"]
    assert well.account.events.filter(action="plan.cancelled").count() == 1
    post_late_charges(date(2026, 5, 24))
    assert late_cents(well) == [950]  # 2% of 475.05 for May, and nothing for April
    assert agree(well, today=date(2026, 5, 24), first_due_on=date(2026, 5, 24)).total_cents == 47_505 + 950


def test_a_kept_plan_keeps_an_account_off_the_discontinuance_list(well):
    agree(well, today=date(2026, 7, 1), first_due_on=date(2026, 7, 10))
    listed = [len(list(due_for_discontinuance(day(on)))) for on in ("2026-06-30", "2026-07-15", "2026-07-16")]
    assert listed == [1, 0, 1]


@pytest.mark.parametrize(
    ("wrong", "right", "cause"),
    [
        ({"instalments": 0}, {"instalments": 1}, "1 to 60 installments"),
        ({"instalments": 61}, {"instalments": 60}, "1 to 60 installments"),
        ({"grace_days": -1}, {"grace_days": 0}, "0 to 30 days"),
        ({"grace_days": 31}, {"grace_days": 30}, "0 to 30 days"),
        ({"first_due_on": date(2026, 4, 9)}, {"first_due_on": date(2026, 4, 10)}, "within 92 days"),
        ({"first_due_on": date(2026, 7, 12)}, {"first_due_on": date(2026, 7, 11)}, "within 92 days"),
    ],
)
def test_a_plan_keeps_to_its_limits(well, wrong, right, cause):
    with pytest.raises(Refused, match=cause):
        agree(well, **wrong)
    assert agree(well, **right).total_cents == 142_515


@pytest.mark.parametrize(("paid", "cause"), [("1425.15", "owes nothing"), ("1425.14", "cannot be split")])
def test_a_plan_needs_a_cent_for_each_installment(well, paid, cause):
    pay(well, paid, "2026-04-05")
    with pytest.raises(Refused, match=cause):
        agree(well, instalments=2)


def test_an_account_has_one_plan_however_often_the_form_is_sent(well):
    assert agree(well, reference="form") == agree(well, reference="form")
    with pytest.raises(Refused, match="already set up a plan"):
        agree(well, reference="form", instalments=4)
    with pytest.raises(Refused, match="already has a plan"):
        agree(well)
