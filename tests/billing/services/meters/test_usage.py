from datetime import date
from decimal import Decimal

import pytest

from billing.models import IntervalDay
from billing.services.meters import usage
from billing.services.meters.intervals import NewInterval, record_intervals
from tests.factories import add_intervals, make_service

pytestmark = pytest.mark.django_db
FIRST, SECOND = date(2024, 1, 1), date(2024, 1, 2)
MIDNIGHT = 1_704_096_000  # January 1, 2024, in Los Angeles


def record(service, *spans):
    record_intervals(
        [
            NewInterval(
                service.meter.pk, MIDNIGHT + first * 3600, MIDNIGHT + last * 3600, Decimal(use), "gal"
            )
            for first, last, use in spans
        ]
    ).raise_if_refused()


def test_a_value_that_runs_into_the_next_tenants_time_is_left_out():
    service = make_service()
    record(service, (0, 23, 40), (23, 25, 900))
    service.end = SECOND
    assert usage.day_totals(usage.stays_of(service), FIRST, SECOND) == {FIRST: usage.Use(40, whole=False)}


def test_a_value_for_several_days_is_no_one_days_use():
    service = make_service()
    record(service, (0, 72, 900))
    assert usage.day_totals(usage.stays_of(service), FIRST, SECOND) == {FIRST: None}


def test_a_neighbors_days_are_ignored():
    service, neighbor = make_service(), make_service()
    add_intervals(service.meter, FIRST, SECOND, value=1)
    add_intervals(neighbor.meter, FIRST, SECOND, value=100)
    found = usage.use_by_day(usage.stays_of(service), IntervalDay.objects.all())
    assert found == {FIRST: usage.Use(24, whole=True)}


def test_the_first_and_last_day_of_data_are_those_of_the_services_own_stays():
    old, new = make_service().meter, make_service().meter
    for meter in (old, new):
        add_intervals(meter, "2024-01-01", "2024-01-10", minutes=1440)
    stays = [
        usage.Stay(old.pk, old.number, "gal", date(2024, 1, 3), date(2024, 1, 5)),
        usage.Stay(new.pk, new.number, "gal", date(2024, 1, 5), date(2024, 1, 8)),
    ]
    assert usage.first_and_last_day(stays) == (date(2024, 1, 3), date(2024, 1, 7))
    assert usage.first_and_last_day(stays, date(2024, 1, 4), date(2024, 1, 6)) == (
        date(2024, 1, 4),
        date(2024, 1, 5),
    )
    assert usage.first_and_last_day(stays, date(2024, 1, 8)) is None
