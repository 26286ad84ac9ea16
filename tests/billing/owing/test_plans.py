"""A plan, from its agreement to its end."""

from decimal import Decimal

import pytest

from billing.models import Utility
from billing.models.plans import Plan
from billing.money import dollars
from billing.services.collecting.card_debits import plan_card_debits
from billing.services.ledger.agreements import agree_plan, cancel_plan
from billing.services.ledger.dues import Facts, meant_by, work_out
from billing.services.ledger.entries import Entry
from billing.services.ledger.write_offs import write_off
from billing.services.money.adjustments import adjust
from billing.services.money.payments import return_payment
from billing.services.programs.budgets import leave_budget
from tests.billing.by_hand import on
from tests.billing.collecting.paying import mails
from tests.billing.collecting.scripted import make_autopay, scripted_provider


def two_installments(town, *, by_autopay, limit=None, first="03-10", **terms):
    """February's $200, as $100 on March 10 and on April 10."""
    home = town.home()
    town.bill(2, home, ccf=36)
    town.on("02-23")
    if by_autopay:
        town.on_autopay(home, limit=limit)
    plan = agree_plan(
        home.account, instalments=2, first_due_on=on(first), by_autopay=by_autopay, **terms, **town.why
    )
    return home, plan


@pytest.mark.parametrize("order", ["oldest", "current", "pro_rata"])
@pytest.mark.parametrize("by_autopay", [False, True])
def test_nothing_is_past_due_when_a_plan_that_was_kept_ends(town, order, by_autopay):
    Utility.objects.update(payment_order=order)
    town.adopt("wisconsin")
    home, _ = two_installments(town, by_autopay=by_autopay)
    for month, days in ((3, ("03-10", "03-23")), (4, ("04-10",))):
        town.bill(month, home)
        for day in days:
            if not town.draft(day):
                town.pay(home, 100)
    town.night("04-16")
    assert (town.standing(home).past_due_cents, town.next_for(home), town.balance(home)) == (0, None, 100)


def test_a_bill_that_was_paid_under_a_plan_stays_paid_when_the_plan_is_canceled(town):
    home, plan = two_installments(town, by_autopay=False, first="03-28")
    town.bill(3, home)
    town.pay(home, 100)
    cancel_plan(plan, **town.why)
    town.night("03-25")
    assert town.to_pay(home)[0] == ("02-23", "past_due", 200) and town.late_bills(home) == []


def test_paying_a_late_charge_does_not_end_the_plan_with_its_last_dollars_past_due(town):
    home, _ = two_installments(town, by_autopay=False)
    town.bill(3, home)
    town.night("03-25")
    assert town.late_bills(home) == [3]
    town.pay(home, 210)
    town.pay(home, 93)
    town.night("04-01")
    assert town.to_pay(home) == [("04-10", "installment", 7)]


def test_the_last_installment_is_drafted_and_tried_again_though_the_plans_time_is_up(town):
    home, _ = two_installments(town, by_autopay=True, grace_days=0)
    assert (town.draft("03-10"), town.draft("04-17")) == ([100], [100])
    town.on("04-20")
    town.bounce()
    assert (town.draft("04-27"), town.balance(home)) == ([100], 25)


def test_an_installment_and_a_statement_of_one_day_keep_to_the_limit(town):
    home, _ = two_installments(town, by_autopay=True, limit=100, first="03-23")
    town.bill(3, home)
    assert [town.draft(day) for day in ("03-23", "03-23", "03-24")] == [[100], [], [100]]


@pytest.mark.parametrize(("limit_cents", "charges"), [(15000, [1, 0, 1]), (None, [2, 0, 0])])
def test_a_card_keeps_to_its_limit_however_often_the_days_charges_run(
    town, monkeypatch, limit_cents, charges
):
    provider = scripted_provider(monkeypatch)
    home = town.home()
    town.bill(2, home, ccf=36)
    town.on("02-23")
    make_autopay(home.account, cap_cents=limit_cents, first_due_on=on("03-01"))
    agree_plan(home.account, instalments=2, first_due_on=on("03-23"), by_autopay=True, **town.why)
    town.bill(3, home)
    planned = []
    for day in ("03-23", "03-23", "03-24"):
        town.on(day)
        planned.append(len(plan_card_debits(provider, town.today)))
    assert planned == charges


def test_the_plans_mail_says_what_a_limit_leaves(town):
    two_installments(town, by_autopay=True, limit=60)
    assert "Autopay pays $60.00 of each installment, which is your limit." in mails("plan")[0]


def test_a_payment_from_before_the_plan_that_comes_back_is_past_due_and_no_installment(town):
    home = town.on_autopay()
    town.bill(2, home, ccf=56)
    town.pay(home, 100)
    agree_plan(home.account, instalments=2, first_due_on=town.today, by_autopay=True, **town.why)
    return_payment(home.account.entries.get(kind="payment"), **town.why)
    assert (town.draft("02-12"), town.to_pay(home)[0][1:]) == ([100], ("past_due", 100))


@pytest.mark.parametrize("order", ["oldest", "current", "pro_rata"])
@pytest.mark.parametrize("credit", ["adjustment", "settlement", "named", "write-off"])
def test_whoever_pays_as_told_after_a_credit_owes_nothing_past_due_when_the_plan_ends(town, order, credit):
    Utility.objects.update(payment_order=order)
    home = town.on_budget()
    town.bill(2, home, ccf=10)
    town.on("02-23")
    agree_plan(home.account, instalments=1, first_due_on=on("03-10"), **town.why)
    town.bill(3, home, ccf=10)
    if credit == "adjustment":
        adjust(home.account, Decimal(-30), **town.why)
    elif credit == "settlement":
        leave_budget(home.account_id, **town.now)
    elif credit == "write-off":
        write_off(home.account, Decimal(30), is_final=True, **town.why)
    else:
        adjust(home.account, Decimal(-30), entry_ids=[home.account.entries.earliest("pk").pk], **town.why)
    town.on("03-10")
    town.pay(home, sum(dollars(due.cents) for due in town.standing(home).dues if due.day == town.today))
    told = town.to_pay(home)
    town.night("03-20")
    assert town.to_pay(home) == told and [due[:2] for due in told] == [("03-23", "charges")]


def test_a_credit_for_a_bill_in_the_plan_lowers_an_installment_and_not_the_new_bill(town):
    home, _ = two_installments(town, by_autopay=False, first="03-28")
    town.bill(3, home)
    adjust(home.account, Decimal(-30), entry_ids=[home.account.entries.earliest("pk").pk], **town.why)
    assert town.to_pay(home) == [("03-23", "charges", 100), ("03-28", "installment", 70)]


def test_paying_what_is_left_of_a_later_bill_clears_it_though_a_surplus_was_shared_pro_rata():
    plan = Plan(agreed_on=on("01-05"), total_cents=40000, last_entry_id=2, instalments=4, grace_days=5)
    plan.first_due_on = on("02-01")
    plan.ends_on = on("05-07")

    def entry(number, cents, day, due=None, names=()):
        debts = [{"entry": key, "cents": each} for key, each in names]
        kind = "bill" if cents > 0 else "payment"
        fields = {"order": "pro_rata", "debts": debts, "paid_first": ""}
        return Entry(number, kind, cents, on(day), due and on(due), None, number, None, None, **fields)

    # Three quarters of each bill is paid. Then February's installment is paid again.
    entries = [
        entry(1, 4000, "01-02", "01-23"),
        entry(2, 36000, "01-02", "01-23"),
        entry(3, 20000, "01-25", "03-15"),
        entry(4, 20000, "01-25", "03-15"),
        entry(5, -60000, "01-26"),
        entry(6, -4000, "02-01", names=[(-on("02-01").toordinal(), 4000), (1, 4000)]),
    ]
    told = work_out(Facts(entries, plans=[plan]), on("03-10"))
    assert told.dues[0] == (on("03-15"), "charges", 6000)
    names = [(name["entry"], name["cents"]) for name in meant_by(told, 6000)]
    entries.append(entry(7, -6000, "03-15", names=names))
    assert work_out(Facts(entries, plans=[plan]), on("03-16")).past_due_cents == 0


def test_a_plan_that_is_paid_but_for_a_late_charge_is_behind_once_a_new_bill_is(town):
    home = town.home()
    town.bill(2, home, ccf=116)
    town.on("02-23")
    agree_plan(home.account, instalments=12, first_due_on=on("03-10"), **town.why)
    town.bill(3, home)
    town.night("03-25")
    town.pay(home, 700)
    assert town.standing(home).plan.status == "kept"
    town.bill(4, home)
    town.on("04-29")
    assert (town.standing(home).plan.status, town.standing(home).plan.behind_cents) == ("behind", 10000)


def test_a_payment_as_told_pays_what_a_plan_left_out_though_a_credit_has_since_lowered_that(town):
    home = town.home()
    town.bill(2, home, ccf=56)
    agree_plan(home.account, amount=Decimal(200), instalments=2, first_due_on=on("03-10"), **town.why)
    assert town.to_pay(home) == [("02-23", "charges", 100), ("03-10", "installment", 100)]
    adjust(home.account, Decimal(-25), **town.why)
    town.pay(home, 100)
    town.on("02-24")
    assert town.to_pay(home) == [("03-10", "installment", 75)]


def test_a_part_payment_lowers_the_installment_that_autopay_takes_next(town):
    home, _ = two_installments(town, by_autopay=True, first="03-23")
    town.pay(home, 30)
    assert town.draft("03-23") == [70]
