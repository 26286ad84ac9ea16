from datetime import date
from decimal import Decimal

import pytest

from billing.models import DemandHistory
from billing.services.meters.demand_history import PastDemand, record_demand_history
from tests.factories import make_service

pytestmark = pytest.mark.django_db


@pytest.fixture
def record():
    service = make_service()
    return lambda *demands, **options: record_demand_history(
        [PastDemand(service.pk, date(2023, 8, 1), Decimal(demand)) for demand in demands], **options
    )


def test_an_impossible_demand_is_refused(record):
    assert [row for row, _ in record(-1, 10**11, "1.00001", 0).refused] == [0, 1, 2]
    assert DemandHistory.objects.get().demand == 0


def test_rows_for_one_period_must_agree(record):
    outcome = record(30, 30, 31, correct=True)
    assert (outcome.added, outcome.unchanged) == (1, 1)
    assert outcome.refused == [(2, "Another row gives 30 for the period to 2023-08-01.")]


def test_a_stored_demand_changes_only_by_correcting(record):
    record(30)
    assert record(30).unchanged == 1
    assert record(31).refused == [(0, "The stored demand is 30, not 31.")]
    assert (record(31, correct=True).corrected, DemandHistory.objects.get().demand) == (1, 31)
