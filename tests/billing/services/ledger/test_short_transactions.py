"""Nightly work locks few accounts at once, and works out late charges before it locks any."""

import pytest

from billing.services.ledger import late_charges, overdue
from billing.services.past_due import reviewing
from tests.billing.by_hand import on
from tests.billing.scenario import pay


@pytest.fixture
def homes(town):
    """Five, each with a bill of $100 that was due on February 23."""
    homes = [town.home() for _ in range(5)]
    town.bill(2, *homes)
    return homes


def locks_taken_by(module, monkeypatch):
    taken = []
    monkeypatch.setattr(module, "lock_accounts", lambda account_ids: taken.append(len(account_ids)))
    return taken


@pytest.mark.parametrize("limit", ["ACCOUNTS_AT_ONCE", "ENTRIES_AT_ONCE"])
def test_late_charges_are_posted_a_few_accounts_at_a_time(town, homes, monkeypatch, limit):
    monkeypatch.setattr(overdue, limit, 2)
    taken = locks_taken_by(late_charges, monkeypatch)
    assert late_charges.post_late_charges(on("02-24")) == 5
    assert taken == [2, 2, 1]


def test_a_night_with_nothing_to_charge_locks_nobody(town, homes, monkeypatch):
    town.night("02-24")
    taken = locks_taken_by(late_charges, monkeypatch)
    town.night("02-25")
    assert taken == []


def test_past_due_accounts_are_reviewed_a_few_at_a_time(town, homes, monkeypatch):
    town.adopt("wisconsin")
    monkeypatch.setattr(overdue, "ACCOUNTS_AT_ONCE", 2)
    taken = locks_taken_by(reviewing, monkeypatch)
    town.go_to("02-24")
    assert taken == [2, 2, 1]


def test_a_payment_that_comes_just_before_the_lock_is_allowed_for(town, homes, monkeypatch):
    town.on("02-24")
    lock = late_charges.lock_accounts

    def pay_first(account_ids):
        pay(homes[0], 100, on("02-23"), today=town.today)
        lock(account_ids)

    monkeypatch.setattr(late_charges, "lock_accounts", pay_first)
    late_charges.post_late_charges(town.today)
    assert [town.balance(home) for home in homes] == [0, 110, 110, 110, 110]
