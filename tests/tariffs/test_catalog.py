"""The versions that a process keeps compiled are the ones that are stored."""

from datetime import date

import pytest
from django.db import transaction

from tariffs.catalog import published_versions
from tariffs.engine import price, tidy
from tariffs.services import publish
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db


def bill_under_new_version(schedule, pk, amount):
    definition = {"charges": [{"code": "base", "kind": "fixed", "label": "Base", "price": amount}]}
    publish(schedule.versions.create(pk=pk, effective_from=date(2026, 1, 1), definition=tidy(definition)))
    quote = price(published_versions()[schedule.pk], date(2026, 3, 1), date(2026, 4, 1), {})
    return [str(line.amount) for line in quote.lines]


def test_a_version_that_reuses_an_id_after_a_rollback_bills_at_its_own_price():
    schedule = publish_schedule("flat", None)
    with transaction.atomic():
        assert bill_under_new_version(schedule, pk=1, amount="20") == ["20.00"]
        transaction.set_rollback(True)
    assert bill_under_new_version(schedule, pk=1, amount="35") == ["35.00"]
