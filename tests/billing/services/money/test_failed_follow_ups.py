"""A payment that was really made is kept, whatever fails after it."""

from datetime import date
from decimal import Decimal
from unittest.mock import patch

import pytest
from django.db import OperationalError, connection
from django.test import Client

from billing.models.upkeep import FailedFollowUp
from billing.services.cashier import batches
from billing.services.health.checks import find_problems
from billing.services.ledger import intent
from billing.services.money import settling
from billing.services.money.adjustments import adjust
from billing.services.money.payments import NewPayment, record_payments
from billing.services.past_due import reviewing
from billing.tasks.collecting import catch_up_payments
from billing.tasks.money import retry_follow_ups
from tests.billing.collecting.paying import start
from tests.billing.scenario import pay

pytestmark = pytest.mark.usefixtures("kept_payments")


def overflow(*_, **__):
    raise OverflowError


def bad_query(*_, **__):
    connection.cursor().execute("INSERT INTO billing_installation (id) VALUES (2)")


@pytest.fixture
def late(town):
    """It owes $100 and a late charge of $10, and is in the past-due process."""
    town.adopt("texas")
    home = town.home()
    town.bill(2, home)
    town.night("03-10")
    return home


@pytest.mark.parametrize("fault", [overflow, bad_query])
@pytest.mark.parametrize(
    "step", [(settling, "recover_write_offs"), (reviewing, "situations_of"), (intent, "load_facts")]
)
def test_it_is_kept_staff_are_told_and_a_task_finishes_the_work(town, late, step, fault):
    with patch.object(*step, fault):
        pay(late, "100", "2026-02-20", today=town.today)
        assert late.account.entries.filter(kind="payment").count() == 1
        assert any(f"account {late.account.number}" in each.cause for each in find_problems())
        if step[0] is not intent:
            retry_follow_ups()
            assert FailedFollowUp.objects.get().paid_on == date(2026, 2, 20)
    retry_follow_ups()
    assert (town.balance(late), FailedFollowUp.objects.count()) == (0, 0)


def test_the_others_in_the_same_file_get_their_consequences(town, late):
    other = town.home()
    town.bill(2, other)
    town.night("03-10")
    recover = settling.recover_write_offs

    def fail_for_one(account_ids, **options):
        return overflow() if late.account_id in account_ids else recover(account_ids, **options)

    rows = [
        NewPayment(each.account_id, Decimal(100), date(2026, 2, 20), each.number) for each in (late, other)
    ]
    with patch.object(settling, "recover_write_offs", fail_for_one):
        assert record_payments(rows, today=town.today).added == 2
    assert (town.balance(late), town.balance(other)) == (10, 0)
    assert FailedFollowUp.objects.get().account == late.account


def test_meanwhile_the_account_is_not_chased(town, late):
    with patch.object(settling, "recover_write_offs", overflow):
        town.pay(late, 10)
    assert town.position(late).shields
    retry_follow_ups()
    assert not town.position(late).shields


def test_a_card_payment_is_kept(town, late, stripe_stand_in):
    stripe_stand_in.complete(start(Client(), late, "60").url)
    with patch.object(reviewing, "situations_of", overflow):
        catch_up_payments()
    assert town.balance(late) == 50


def test_a_batch_is_keyed_and_closed(town, late):
    batch = batches.open_batch(town.today, Decimal(60), **town.now)
    with patch.object(reviewing, "situations_of", overflow):
        batches.key_payment(batch, batches.Keyed("one", late.account, Decimal(60), confirmed=True))
        batches.close_batch(batch, **town.now)
    assert town.balance(late) == 50


def test_what_is_no_payment_is_all_or_nothing(town, late):
    with patch.object(reviewing, "situations_of", overflow), pytest.raises(OverflowError):
        adjust(late.account, Decimal(-5), **town.why)
    assert town.balance(late) == 110


def test_a_fault_of_the_database_itself_is_passed_on_so_that_the_payment_is_brought_again(town, late):
    with (
        patch.object(reviewing, "situations_of", side_effect=OperationalError),
        pytest.raises(OperationalError),
    ):
        town.pay(late, 60)
    assert town.balance(late) == 110
