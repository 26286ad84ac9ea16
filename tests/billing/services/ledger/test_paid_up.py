"""Daily work leaves out what came before an account was paid up, unless something reaches behind that."""

from decimal import Decimal

import pytest

from billing.models.ledger import PaidUp
from billing.services.books.verifying import verify_ledger
from billing.services.cashier.batches import Keyed, key_payment, open_batch
from billing.services.ledger.agreements import agree_plan, cancel_plan
from billing.services.ledger.balances import open_items
from billing.services.ledger.closing import close_month
from billing.services.ledger.entries import load_entries
from billing.services.ledger.exemptions import exempt
from billing.services.ledger.late_charges import charge_again, reverse_lapsed_late_charges
from billing.services.ledger.noting_paid_up import NIGHTS, note_paid_up, note_paid_up_in_block
from billing.services.ledger.overdue import ageing
from billing.services.ledger.paid_up import points_before
from billing.services.ledger.reckoning import Reckoning
from billing.services.ledger.standing import load_facts
from billing.services.ledger.write_offs import write_off
from billing.services.money.payments import return_payment
from billing.services.past_due.rules import current_rules
from billing.services.past_due.situations import situations_of
from billing.services.programs.budgets import leave_budget
from tariffs.models import Schedule
from tests.billing.by_hand import on, post
from tests.billing.scenario import pay
from tests.factories import make_account


def live(town, homes, months, ccf=16):
    for month in months:
        town.bill(month, *homes, ccf=ccf)
        town.on(f"{month:02}-10")
        for home in homes:
            town.pay(home, town.balance(home), f"Check {home.pk} {month}")


def paid_late_once(town):
    """February's bill is charged $10, and each later one is paid on the 10th. It is now August 20."""
    home = town.home()
    town.bill(2, home)
    town.night("02-24")
    live(town, [home], range(3, 9))
    town.on("08-20")
    return home


def noted(town, home):
    note_paid_up([home.account_id], town.today)
    return home


@pytest.fixture
def home(town):
    return noted(town, paid_late_once(town))


def days_loaded(town, home):
    entries = load_facts([home.account_id], town.today, since=town.today)[home.account_id].entries
    return [f"{entry.posted_on:%m-%d}" for entry in entries]


def first_day_reckoned(town, home):
    return Reckoning([home.account_id], town.today).ledgers[home.account_id][0].posted_on


def test_a_standing_reads_only_what_followed_a_point_at_least_100_days_back(town, home):
    assert PaidUp.objects.get().day == on("04-23")
    assert days_loaded(town, home) == ["05-02", "05-10", "06-02", "06-10", "07-02", "07-10", "08-02", "08-10"]
    live(town, [home], range(9, 13))
    town.on("12-20")
    assert days_loaded(town, noted(town, home))[0] == "09-02"


def test_each_of_several_ledgers_begins_at_its_own_point(town):
    homes = [town.home() for _ in range(3)]
    ids = [home.account_id for home in homes]
    live(town, homes, range(2, 9))
    note_paid_up(ids[:1], on("07-20"))
    note_paid_up(ids[1:2], on("08-20"))
    ledgers = load_entries(ids, since=points_before(ids, town.today))
    assert [ledgers[key][0].posted_on for key in ids] == [on("04-02"), on("05-02"), on("02-02")]


def test_every_account_has_a_turn_within_30_nights(town):
    homes = [town.home() for _ in range(3)]
    live(town, homes, range(2, 8))
    counts = set()
    for day in range(1, NIGHTS + 1):
        note_paid_up_in_block(homes[0].account_id, on(f"07-{day:02}"))
        counts.add(PaidUp.objects.count())
    assert counts - {0} == {1, 2, 3}


def test_a_payment_dated_before_the_point_takes_back_the_late_charge(town, home):
    pay(home, 100, on("02-20"), "Found in a drawer", today=town.today)
    assert (town.late_bills(home), town.balance(home)) == ([], -110)


def test_a_check_from_before_the_point_is_replayed_from_there_while_its_batch_is_open(town, home):
    batch = open_batch(on("04-20"), Decimal(100), **town.now)
    key_payment(batch, Keyed("1", home.account, Decimal(100), confirmed=True))
    assert days_loaded(town, home)[0] == "02-02"
    assert first_day_reckoned(town, home) == on("02-02")


def test_the_return_of_a_payment_before_the_point_makes_each_later_bill_late(town, home):
    april = home.account.entries.get(kind="payment", posted_on=on("04-10"))
    return_payment(april, **town.why)
    town.night("08-24")
    assert town.late_bills(home) == [2, 4, 5, 6, 7, 8]


def test_an_exemption_for_days_before_the_point_takes_back_their_late_charge(town, home):
    exempt(home.account, start=on("02-01"), end=on("02-28"), **town.why)
    assert (town.late_bills(home), town.balance(home)) == ([], -10)


def test_a_rebill_not_yet_written_takes_back_a_late_charge_before_the_point(town, home):
    rebilled = {home.bills.earliest("end").pk: 0}
    reverse_lapsed_late_charges([home.account_id], today=town.today, rebilled=rebilled, actor_id=None)
    assert town.late_bills(home) == []


def test_a_check_keyed_late_is_meant_for_the_bill_of_its_day(town, home):
    town.bill(9, home, ccf=30)
    pay(home, 100, on("04-05"), "Found in a drawer", today=town.today)
    [name] = home.account.entries.latest("pk").debts
    assert name["entry"] == home.account.entries.get(posted_on=on("04-02")).pk


def test_late_charges_are_worked_out_from_the_start_once_a_supply_is_corrected(town, home):
    assert first_day_reckoned(town, home) == on("05-02")
    Schedule.objects.filter(code="water").update(supplies="sewer")
    assert first_day_reckoned(town, home) == on("02-02")


def test_a_plan_since_the_point_is_judged_by_the_whole_ledger(town, home):
    town.bill(9, home)
    agree_plan(home.account, instalments=2, first_due_on=on("09-20"), **town.why)
    assert days_loaded(town, home)[0] == "02-02"
    assert first_day_reckoned(town, home) == on("02-02")


@pytest.fixture
def plan(town):
    """For February's bill. It was kept past that bill's due date, and canceled on March 1."""
    home = town.home()
    town.bill(2, home)
    plan = agree_plan(home.account, instalments=1, first_due_on=on("03-01"), **town.why)
    town.night("03-01")
    cancel_plan(plan, **town.why)
    live(town, [home], range(3, 9))
    town.on("08-20")
    plan.home = noted(town, home)
    assert PaidUp.objects.get().day == on("04-23")
    return plan


def test_a_late_charge_that_a_plan_held_off_before_the_point_is_due_without_the_plan(town, plan):
    assert first_day_reckoned(town, plan.home) == on("05-02")
    plan.delete()
    charge_again([plan.home.account_id], today=town.today)
    assert town.late_bills(plan.home) == [2]


def test_a_plan_broken_before_the_point_still_counts_as_broken(town, plan):
    town.adopt("wisconsin")
    [situation] = situations_of([plan.account_id], current_rules(), town.today)
    assert situation.facts.broke_plan


def test_a_settlement_is_for_the_service_whose_charges_were_deferred_before_the_point(town):
    home = town.on_budget()
    live(town, [home], range(2, 5), ccf=24)
    live(town, [home], range(5, 9), ccf=14)
    town.on("08-20")
    leave_budget(noted(town, home).account_id, **town.now)
    assert PaidUp.objects.get().day == on("04-23")
    assert [(debt.service_id, debt.supply) for debt in open_items(home.account_id)] == [(home.pk, "water")]


def test_no_point_comes_before_an_entry_of_release_1_2(db):
    account = make_account()
    for month in ("01", "02"):
        post(account, "bill", 100, f"{month}-01")
        post(account, "payment", -100, f"{month}-02")
    note_paid_up([account.pk], on("12-01"))
    assert not PaidUp.objects.exists()


def test_no_point_comes_between_a_late_charge_and_the_statement_that_shows_it(town):
    home = town.home()
    town.bill(2, home)
    town.night("02-24")
    town.pay(home, 110)
    live(town, [home], range(3, 7))
    noted(town, home)
    assert not PaidUp.objects.exists()


def test_no_point_is_noted_while_a_late_charge_has_yet_to_be_posted(town):
    home = town.home()
    town.bill(2, home)
    live(town, [home], range(3, 9))
    noted(town, home)
    assert not PaidUp.objects.exists()


def test_no_point_is_noted_after_a_write_off(town):
    home = town.home()
    live(town, [home], [2])
    town.bill(3, home)
    write_off(home.account, Decimal(100), is_final=True, **town.why)
    live(town, [home], range(4, 11))
    noted(town, home)
    assert PaidUp.objects.get().day == on("02-23")


def test_the_books_of_a_day_before_the_point_are_as_they_stood(town, home):
    [aged] = ageing([home.account_id], as_of=on("03-05"), cutoffs=[on("03-05")]).values()
    assert (aged.balance_cents, aged.overdue) == (21000, [11000])


def test_a_closed_month_keeps_a_debt_whose_payment_was_recorded_after_the_closing(town):
    home = town.home()
    town.bill(2, home)
    town.on("03-01")
    close_month(on("02-01"), **town.now)
    pay(home, 100, on("02-20"), today=town.today)
    live(town, [home], range(3, 7))
    noted(town, home)
    assert PaidUp.objects.get().day == on("02-23")
    assert ageing([home.account_id], as_of=on("02-28"), cutoffs=[on("02-28")])[home.account_id].overdue == [
        10000
    ]


@pytest.mark.parametrize("wrong", ["day", "next_entry_id"])
def test_a_point_at_which_the_account_was_not_paid_up_is_a_fault(town, home, wrong):
    may = home.account.entries.get(posted_on=on("05-10"))
    PaidUp.objects.update(**{wrong: {"day": on("04-22"), "next_entry_id": may.pk}[wrong]})
    [fault] = verify_ledger().faults
    assert fault.endswith("its ledger was not paid up then.")
    PaidUp.objects.all().delete()


def test_a_point_that_hides_a_late_charge_is_a_fault(town):
    home = town.home()
    town.bill(2, home)
    live(town, [home], range(3, 9))
    may = home.account.entries.get(posted_on=on("05-02"))
    terms = Reckoning([home.account_id], town.today).late_terms(home.account_id)
    PaidUp.objects.create(account=home.account, next_entry_id=may.pk, day=on("04-23"), late_terms=terms)
    [fault] = verify_ledger().faults
    assert "its late charges before then are not as its ledger calls for" in fault
    PaidUp.objects.all().delete()
