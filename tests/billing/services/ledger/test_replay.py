"""What holds for the replay of any ledger, and that its work grows in line with the ledger."""

import sys
from datetime import date, timedelta
from random import Random

import pytest

from billing.services.ledger.dues import PAST_DUE, Facts, work_out
from billing.services.ledger.entries import Asked
from billing.services.ledger.replay import replayed, since_settled, unpaid_of
from tests.billing.services.ledger.unsaved import Ledger

ORDERS = ("oldest", "current", "pro_rata")
NOW = {"paid_first": "water,sewer"}
START = date(2026, 1, 1)


def days(count):
    return timedelta(days=count)


def any_ledger(seed):
    """The first entries may be release 1.2's."""
    chance = Random(seed)
    ledger = Ledger(chance.choice(ORDERS))
    day = START
    upgraded_at = chance.choice([0, 0, 10, 99])
    for step in range(chance.randrange(40)):
        day += days(chance.choice([0, 1, 10, 30]))
        rules = NOW if step >= upgraded_at else {}
        standing = [
            each for each in ledger if not each.reverses_id and each.id not in {e.reverses_id for e in ledger}
        ]
        balance = sum(entry.cents for entry in ledger)
        cents = chance.choice([100, 250, chance.randrange(1, 900)])
        match chance.choice(["bill", "bill", "bill", "all", "all", "part", "named", "fee", "undo"]):
            case "bill":
                supply = chance.choice(["water", "trash"])
                ledger.bill(cents, day, day + days(chance.choice([10, 21])), supply=supply, **rules)
            case "all" if balance > 0:
                ledger.add("payment", -balance, day, **rules)
            case "part":
                ledger.add("payment", -cents, day - days(chance.choice([0, 40])), **rules)
            case "named" if rules and standing:
                names = [{"entry": chance.choice(standing).id, "cents": cents}]
                ledger.add("write_off", -cents, day, debts=names, **rules)
            case "fee":
                asked = chance.choice([None, Asked(0, 0, day + days(5), day + days(26))])
                ledger.add(
                    chance.choice(["fee", "deposit"]), cents, day, supply="other", asked=asked, **rules
                )
            case "undo" if standing:
                entry = chance.choice(standing)
                ledger.add("returned_payment", -entry.cents, day, reverses_id=entry.id, **rules)
    return ledger


def test_open_items_add_up_to_the_balance_and_leaving_out_settled_years_changes_none():
    shortened = 0
    for ledger in map(any_ledger, range(1500)):
        replay = replayed(ledger)
        assert sum(debt.unpaid_cents for debt in replay.unpaid()) == max(
            sum(each.cents for each in ledger), 0
        )
        for item in replay.items:
            assert 0 <= item.unpaid == item.debt.cents - sum(paid.cents for paid in item.payments)
        assert unpaid_of(ledger) == replay.unpaid()
        shortened += 0 < len(since_settled(ledger)) < len(ledger)
    assert shortened > 100


def test_whoever_pays_each_amount_by_its_date_has_nothing_past_due():
    tried = 0
    for ledger in map(any_ledger, range(1500)):
        day = max([START, *(entry.posted_on for entry in ledger)]) + days(6)
        told = work_out(Facts(ledger), day).dues
        if any(due.purpose == PAST_DUE for due in told):
            continue
        for due in told:
            ledger.add("payment", -due.cents, due.day, **NOW)
        for due in told:
            late = [debt for debt in replayed(ledger, as_of=due.day).unpaid() if debt.due_on <= due.day]
            assert [debt for debt in late if debt.traits.draws_late_charge] == []
        tried += len(told) > 1
    assert tried > 30


def steps_to_replay(months, order):
    """Counts lines run, not seconds. The customer pays a third of each bill, so ever more is open."""
    ledger = Ledger(order)
    for day in (START + days(30 * month) for month in range(months)):
        ledger.bill(300, day, day + days(21), **NOW)
        ledger.bill(100, day, day + days(21), supply="trash", **NOW)
        ledger.add("late_charge", 5, day + days(22), **NOW)
        ledger.add("payment", -131, day + days(25), **NOW)
    steps = 0

    def count(*_):
        nonlocal steps
        steps += 1
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        replayed(ledger)
    finally:
        sys.settrace(before)
    return steps


@pytest.mark.parametrize("order", ["oldest", "current"])
def test_ten_times_the_entries_take_about_ten_times_the_steps(order):
    assert steps_to_replay(500, order) < 12 * steps_to_replay(50, order)
