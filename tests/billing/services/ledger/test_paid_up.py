"""Daily work leaves out what came before an account was paid up, unless something reaches behind that."""

from decimal import Decimal

import pytest

from billing.models.ledger import PaidUp
from billing.services.books.verifying import verify_ledger
from billing.services.cashier.batches import Keyed, key_payment, open_batch
from billing.services.ledger.closing import close_month
from billing.services.ledger.entries import load_entries
from billing.services.ledger.exemptions import exempt
from billing.services.ledger.noting_paid_up import NIGHTS, note_paid_up, note_paid_up_in_block
from billing.services.ledger.overdue import ageing
from billing.services.ledger.paid_up import points_before
from billing.services.ledger.reckoning import Reckoning
from billing.services.ledger.standing import load_facts
from billing.services.ledger.write_offs import write_off
from billing.services.money.payments import return_payment
from tests.billing.by_hand import on
from tests.billing.scenario import pay


def live(town, homes, months):
    for month in months:
        town.bill(month, *homes)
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
    assert Reckoning([home.account_id], town.today).ledgers[home.account_id][0].posted_on == on("02-02")


def test_the_return_of_a_payment_before_the_point_makes_each_later_bill_late(town, home):
    april = home.account.entries.get(kind="payment", posted_on=on("04-10"))
    return_payment(april, **town.why)
    town.night("08-24")
    assert town.late_bills(home) == [2, 4, 5, 6, 7, 8]


def test_an_exemption_for_days_before_the_point_takes_back_their_late_charge(town, home):
    exempt(home.account, start=on("02-01"), end=on("02-28"), **town.why)
    assert (town.late_bills(home), town.balance(home)) == ([], -10)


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
