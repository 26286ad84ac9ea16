"""Budgets, deposits, assistance, leaks and averages, where they meet other money."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from billing.errors import Refused
from billing.metering.dates import Season
from billing.models import BillingException, Service
from billing.models.assistance import Benefit, Program
from billing.models.books import Fund
from billing.models.deposits import DepositRule
from billing.services.books.chart import Placement, charge_source, place_sources, placements
from billing.services.books.funds import owed_by_fund
from billing.services.common.staleness import marked_bills
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.ledger.balances import open_items
from billing.services.ledger.level_amounts import deferred_cents
from billing.services.ledger.write_offs import write_off
from billing.services.money.adjustments import adjust
from billing.services.money.leak_adjustments import grant_leak_adjustment
from billing.services.money.payments import refund, return_payment
from billing.services.programs import budgets, deposits
from billing.services.programs.assistance import enroll
from billing.services.records.moves import move_out
from tariffs.engine.periods import season_days
from tests.billing.by_hand import on
from tests.billing.collecting.paying import mails
from tests.billing.owing.town import WATER, mail_text
from tests.billing.scenario import rebill_stale
from tests.billing.whole_town import winter_sewer
from tests.factories import add_reads, bill_through, live_bills, totals
from tests.forms import errors_of, send, text_of
from tests.tariffs.publishing import publish_schedule


def deferred(home):
    return deferred_cents([home.account_id]).get(home.account_id, 0) / 100


def leak_on_a_budget(town):
    """A bill of $600 against a level amount of $100, and a credit of half the $500 above the usual."""
    home = town.on_budget()
    budgets.set_level_amount(home.account, Decimal(100), reason="Asked", actor=None)
    town.bill(2, home, ccf=116)
    town.pay(home, 100)
    return home


def test_a_leak_credit_lowers_what_a_budget_deferred(town):
    home = leak_on_a_budget(town)
    assert deferred(home) == 500
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    assert (town.balance(home), deferred(home)) == (0, 250)


@pytest.mark.parametrize(("reading", "owed"), [(16, 0), (76, 150), (156, 350)])
@pytest.mark.parametrize("has_left", [False, True])
def test_that_credit_follows_a_rebill_on_the_budget_or_off_it(town, reading, owed, has_left):
    home = leak_on_a_budget(town)
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    if has_left:
        budgets.leave_budget(home.account_id, **town.now)
    add_reads(home.meter, {"2026-02-01": reading}, correct=True)
    rebill_stale(town.today)
    assert (town.balance(home), deferred(home)) == ((owed, 0) if has_left else (0, owed))


def test_the_preview_and_the_corrected_statement_take_in_what_a_reworked_credit_leaves_to_settle(town):
    home = leak_on_a_budget(town)
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    budgets.leave_budget(home.account_id, **town.now)
    town.pay(home, 250)
    add_reads(home.meter, {"2026-02-01": 96}, correct=True)
    # The bill falls by $100, and the credit for half its leak by $50.
    assert rebill(stale_scope(), preview=True, **town.now).balance_change_cents == -5000
    rebill_stale(town.today)
    assert (home.account.statements.latest("pk").due_cents, town.balance(home)) == (-5000, -50)


def said_of_rebill(town, home, reading):
    add_reads(home.meter, {"2026-02-01": reading}, correct=True)
    office = town.office_browser()
    done = send(office, reverse("staff:rebill_account", args=[home.account_id]), reason="Misread")
    return text_of(office.get(done.url))


@pytest.mark.parametrize(
    ("reading", "said"),
    [
        (
            96,
            "1 bill was rebilled, for $100.00 less in all. Budget billing defers $100.00 of the difference.",
        ),
        (126, "1 bill was rebilled, for $50.00 more in all. Budget billing defers $50.00 of the difference."),
    ],
    ids=["lower", "higher"],
)
def test_the_office_is_told_what_a_rebill_changed_and_what_the_budget_defers(town, reading, said):
    assert said in said_of_rebill(town, leak_on_a_budget(town), reading)


def test_what_the_office_is_told_takes_in_a_reworked_leak_credit(town):
    home = leak_on_a_budget(town)
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    budgets.leave_budget(home.account_id, **town.now)
    # The bill falls by $100, and the credit for half its leak by $50.
    assert "1 bill was rebilled, for $50.00 less in all." in said_of_rebill(town, home, 96)


def test_a_budget_statements_mail_says_that_the_difference_is_settled_later(town):
    home = leak_on_a_budget(town)
    assert "that budget billing carries" in mail_text(home.account.statements.get())
    budgets.leave_budget(home.account_id, **town.now)
    assert "that budget billing carries" not in mail_text(town.bill(3, home))


def test_a_corrected_statements_change_is_not_called_the_real_charges(town):
    home = leak_on_a_budget(town)
    assert "real charges on your last statement were $600.00" in town.page(home)
    add_reads(home.meter, {"2026-02-01": 126}, correct=True)
    rebill_stale(town.today)
    assert "on your last statement" not in town.page(home)


def test_a_leak_credit_lowers_its_own_bill_and_not_an_older_one(town):
    home = town.home()
    town.bill(2, home)
    town.bill(3, home, ccf=116)
    credit = grant_leak_adjustment(live_bills(home)[1], **town.why).entry.amount_cents
    assert [debt.unpaid_cents for debt in open_items(home.account_id)] == [10000, 60000 + credit]


def enrolled(home, codes=("base", "use"), name="Help", **benefit):
    program = Program.objects.create(name=name)
    charges = [f"{home.schedule_id}:{code}" for code in codes]
    Benefit.objects.create(program=program, charges=charges, start=date(2026, 1, 1), **benefit)
    enroll(home.account, program, people=1, start=date(2026, 1, 1), through=None, actor=None)


def test_a_level_amount_takes_in_todays_discount(town):
    home = town.home()
    town.last_year(home, ccf=18)  # $110 a month.
    assert budgets.offer_for(home.account, town.today).monthly_cents == 11600
    enrolled(home, amount=Decimal("26.86"))
    assert budgets.offer_for(home.account, town.today).monthly_cents == 8800  # $83.14 and 5%.


def test_and_todays_rates_and_no_forgiven_leak(town):
    home = town.home()
    town.last_year(home)
    town.bill(2, home, ccf=116)
    town.pay(home, 600)
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    assert budgets.offer_for(home.account, town.today).monthly_cents == 10500
    base, use = WATER["charges"]
    publish_schedule("water", WATER | {"charges": [base, use | {"price": "10"}]}, since="2026-02-02")
    assert budgets.offer_for(home.account, town.today).monthly_cents == 18900  # $180 and 5%.


def test_staff_set_the_level_amount_and_the_customer_is_told(town):
    home = town.on_budget()
    path = f"/staff/programs/accounts/{home.account_id}/budget/amount/"
    assert "far from the $105.00" in text_of(send(town.office_browser(), path, amount="9000", reason="Asked"))
    send(town.office_browser(), path, amount="90", reason="Fewer people at home")
    assert town.bill(2, home).due_cents == 9000
    assert "your level amount is $90.00 a month" in mails("budget_changed")[0]


def test_a_settlement_that_no_bill_will_follow_gets_a_statement_of_its_own(town):
    home = town.on_budget()
    town.bill(2, home, ccf=41)
    town.pay(home, 105)
    Service.objects.update(end=on("02-01"))
    town.go_to("02-10")
    assert town.to_pay(home) == [("03-03", "charges", 120)]


def test_an_enrolled_household_that_adds_a_rental_has_one_discount(town):
    home = town.home()
    enrolled(home, amount=25)
    rental = town.other_place(home.account, "02-01")
    town.bill(2, home)
    town.bill(3, home, rental)
    town.bill(4, home, rental)
    town.on("04-03")
    move_out(home, on("04-01"), {home.meter.pk: Decimal(48)}, **town.now)
    town.bill(5, rental)
    assert (totals(home), totals(rental)) == (["75.00"] * 3, ["100.00"] * 3)


def test_but_the_discount_follows_the_household_to_its_next_home(town):
    home = town.home()
    enrolled(home, amount=25)
    town.bill(2, home)
    new = town.other_place(home.account, "02-01")
    move_out(home, on("02-01"), {home.meter.pk: Decimal(16)}, **town.now)
    town.bill(3, new)
    assert totals(new) == ["75.00"]


def test_discounts_together_never_exceed_the_charge_that_they_are_on(town):
    home = town.home()
    enrolled(home, ["base"], "Senior", percent=100)
    enrolled(home, ["base"], "Veteran", percent=100)
    enrolled(home, ["use"], "Garden", percent=10)
    town.bill(2, home)
    assert totals(home) == ["72.00"]


def held(town, home):
    return deposits.holdings([deposits.deposit_of(home.account_id)], town.today)[0]


def test_a_payment_of_just_the_deposit_goes_to_it_while_a_bill_is_not_yet_due(town):
    home = town.home()
    town.bill(2, home, ccf=Decimal("13.072"))
    deposits.require_deposit(home.account, Decimal(150), **town.now)
    town.pay(home, 150)
    assert (held(town, home).paid_cents, town.to_pay(home)) == (15000, [("02-23", "charges", 85.36)])


@pytest.mark.parametrize(("marked", "cents"), [({"for_deposit": "on"}, 10000), ({}, 0)])
def test_a_clerk_can_mark_any_payment_for_the_deposit(town, marked, cents):
    home = town.home()
    town.bill(2, home)
    deposits.require_deposit(home.account, Decimal(150), **town.now)
    send(town.office_browser(), f"/staff/money/accounts/{home.account_id}/payment/", amount="100", **marked)
    assert held(town, home).paid_cents == cents


def test_a_deposit_is_held_only_on_money_received(town):
    DepositRule(pk=1, interest_percent=10, clean_months=0).save()
    home = town.home()
    deposits.require_deposit(home.account, Decimal(150), **town.now)
    town.pay(home, 40)
    adjust(home.account, Decimal(-60), **town.why)
    write_off(home.account, Decimal(50), **town.why)
    town.on("2027-01-01")
    assert held(town, home)[1:] == (4000, 400)
    return_payment(home.account.entries.get(kind="payment"), **town.why)
    assert held(town, home)[1:] == (0, 0)


def test_interest_follows_the_rate_of_each_day(town):
    rule = DepositRule(pk=1, interest_percent=1, clean_months=0)
    rule.save()
    home = town.home()
    deposits.require_deposit(home.account, Decimal(1000), **town.now)
    town.pay(home, 1000)
    town.on("2027-01-01")
    rule.interest_percent = 4
    rule.save()
    town.on("2028-01-01")
    assert held(town, home).interest_cents == 5000


def test_it_runs_from_the_day_through_which_it_was_last_paid(town):
    DepositRule(pk=1, clean_months=0, credits_interest_yearly=True).save()
    rate = {"rates-0-start": "2020-01-01", "rates-0-percent": "2", "reason": "Ordinance"}
    send(town.office_browser(), "/admin/billing/depositrule/1/change/", rate)
    home = town.home()
    dates = {"paid_before_on": on("2021-01-01"), "interest_paid_through": on("2025-01-01")}
    deposits.require_deposit(home.account, Decimal(1000), **dates, **town.now)
    for day in ("01-01", "01-01", "07-01"):
        town.go_to(day)
    assert town.balance(home) == -20
    town.on("2027-01-01")
    assert deposits.return_deposit(home.account_id, **town.why).interest_cents == 2000


def test_a_deposit_is_not_refunded_while_the_final_bill_is_held_unless_staff_say_so(town):
    home = town.home()
    town.last_year(home)
    deposits.require_deposit(home.account, Decimal(150), paid_before_on=on("01-01"), **town.now)
    town.on("02-02")
    move_out(home, on("02-01"), {home.meter.pk: Decimal(400)}, **town.now)
    assert (town.balance(home), BillingException.objects.get().kind) == (-150, "implausible")
    office = town.office_browser()
    path = f"/staff/money/accounts/{home.account_id}/refund/"
    assert "A bill of this account is held" in errors_of(send(office, path, reason="Moved"))["__all__"][0]
    send(office, path, reason="Moved", anyway="on")
    assert town.balance(home) == 0


def test_nor_is_a_credit_while_a_budget_has_deferred_something(town):
    home = leak_on_a_budget(town)
    town.pay(home, 30)
    with pytest.raises(Refused, match=r"Budget billing has deferred \$500.00"):
        refund(home.account, Decimal(30), **town.why)


def sewer_after_a_leaky_winter(town):
    """January takes 116 CCF and February the usual 16. Sewer is $2 a thousand gallons of their mean."""
    home = town.home()
    town.last_year(home)
    sewer = town.add_trash(home)
    sewer.schedule = publish_schedule("sewer", winter_sewer(season_start="01-01", season_end="02-28"))
    sewer.save()
    for month, ccf in ((2, 116), (3, 16), (4, 16)):
        town.bill(month, home, ccf=ccf)
    assert totals(sewer)[-1] == "98.74"
    return home, sewer


def test_a_forgiven_leak_leaves_the_winter_average(town):
    home, sewer = sewer_after_a_leaky_winter(town)
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    assert list(marked_bills()) == live_bills(sewer)[-1:]
    rebill_stale(town.today)
    assert totals(sewer)[-1] == "23.94"


def test_a_clerk_sets_a_seasons_average_and_can_take_that_back(town):
    _, sewer = sewer_after_a_leaky_winter(town)
    for gallons, total in (("5000", "10.00"), ("", "98.74")):
        send(town.office_browser(), f"/staff/services/{sewer.pk}/average/", gallons=gallons, reason="A pool")
        rebill_stale(town.today)
        assert totals(sewer)[-1] == total
    assert bill_through("2026-04-01").bills == 0


def test_a_season_that_ends_on_february_28_includes_the_29th():
    assert Season("12-01", "02-28").latest_before(date(2028, 6, 1)) == (date(2027, 12, 1), date(2028, 3, 1))
    assert season_days(date(2028, 2, 1), date(2028, 3, 2), "12-01", "02-28") == 29


def test_a_credit_that_names_its_debt_comes_out_of_that_debts_fund(town):
    home = town.home()
    trash = town.add_trash(home)
    water_fund, trash_fund = (Fund.objects.create(number=name, name=name) for name in ("1", "2"))
    place_sources({charge_source(trash.schedule_id, "pickup"): Placement("", trash_fund.pk)}, actor=None)
    town.bill(2, home)
    [debt] = [debt for debt in open_items(home.account_id) if debt.supply == "trash"]
    write_off(home.account, Decimal(30), entry_ids=[debt.origin.id], **town.why)
    assert owed_by_fund(town.today) == {water_fund.pk: 10000, trash_fund.pk: 5000}


def test_a_program_can_still_give_account_numbers_by_their_english_labels(town):
    place_sources(
        {"kind:Bad debts": Placement("5100"), "fee:Online payment fee": Placement("4510")}, actor=None
    )
    assert {key: each.number for key, each in placements().items()} == {
        "kind:bad_debts": "5100",
        "fee:online": "4510",
    }


def test_a_deposit_in_parts_can_be_paid_at_once_and_the_receipt_says_so(town):
    home = town.home()
    deposits.require_deposit(home.account, Decimal(100), parts=3, **town.now)
    office = town.office_browser()
    taken = send(office, f"/staff/money/accounts/{home.account_id}/payment/", amount="100", for_deposit="on")
    assert "Toward your deposit $100.00 Balance $0.00" in text_of(office.get(taken.url))
    town.go_to("04-01")
    assert (held(town, home).paid_cents, town.balance(home)) == (10000, 0)


@pytest.mark.parametrize(
    ("readings", "increase"), [({"2026-02-01": 31, "2026-03-01": 47}, 15), ({"2026-02-01": 36}, 10)]
)
def test_what_a_rebill_takes_back_of_a_leak_credit_is_due_with_the_correction(town, readings, increase):
    """40 CCF is $220, less a credit of $60. 31 is too few for any; at 36 it is $50, and March gains $20."""
    home = town.home()
    town.last_year(home)
    town.bill(2, home, ccf=40)
    grant_leak_adjustment(live_bills(home)[0], **town.why)
    town.bill(3, home)
    town.pay(home, 260)
    town.on("03-10")
    add_reads(home.meter, readings, correct=True)
    rebill_stale(town.today)
    assert town.to_pay(home) == [("03-31", "charges", increase)]


def test_a_bill_on_the_day_of_a_refund_is_the_debt_and_not_the_refund(town):
    home = town.home()
    town.pay(home, 200)
    town.on("02-02")
    refund(home.account, Decimal(200), **town.why)
    town.bill(2, home)
    assert [debt.origin.kind for debt in open_items(home.account_id)] == ["bill"]


def test_a_fee_after_the_final_statement_gets_one_statement_of_its_own(town):
    home = town.home()
    town.on("02-02")
    move_out(home, on("02-01"), {home.meter.pk: Decimal(16)}, **town.now)
    town.pay(home, 100)
    adjust(home.account, Decimal(25), **town.why)
    for day in ("02-10", "02-11"):
        town.go_to(day)
    assert (town.to_pay(home), home.account.statements.count()) == ([("03-03", "charges", 25)], 2)
