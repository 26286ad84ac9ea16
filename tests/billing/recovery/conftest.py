import pytest
from django.db import transaction
from django.test import TestCase
from django.utils import timezone

from billing.services.recovery.restores import begin_recovery, finish_recovery
from billing.tasks import collecting as tasks
from tests.pages import send


class Disaster:
    """A backup is a savepoint here. `tests/ratesite/test_recovery_drill.py` has the real files."""

    def __init__(self, town):
        self._town = town

    def back_up(self):
        self._made_at = timezone.now()
        self._point = transaction.savepoint()

    def restore_unnoticed(self):
        transaction.savepoint_rollback(self._point)

    def restore(self):
        self.restore_unnoticed()
        self.recovery = begin_recovery(self._made_at, today=self._town.today)
        return self.recovery

    def finish(self):
        finish_recovery(self.recovery, actor=self._town.clerk)


@pytest.fixture
def disaster(town):
    return Disaster(town)


@pytest.fixture
def stripe(stripe_stand_in):
    return stripe_stand_in


def run(task):
    with TestCase.captureOnCommitCallbacks(execute=True):
        task()


def with_card(town, stripe, home=None, **terms):
    home = home or town.home()
    page = f"/account/{home.account_id}/autopay/card/"
    stripe.complete(send(town.browser_of(home), page, agreed="on", **terms).url)
    run(tasks.catch_up_payments)
    return home


def taken(stripe):
    return [each["amount"] / 100 for each in stripe.all("payment_intent") if each["status"] == "succeeded"]
