from decimal import Decimal

import pytest

from billing.models import IntervalDay, Meter, SupersededIntervalDay
from billing.services.meters.intervals import NewInterval, record_intervals

pytestmark = pytest.mark.django_db
MIDNIGHT = 1_704_096_000  # January 1, 2024, in Los Angeles


@pytest.fixture
def span():
    meter = Meter.objects.create(number="M1", unit="ccf")

    def between(first_hour, last_hour, quantity, unit="gal"):
        start, end = (MIDNIGHT + hour * 3600 for hour in (first_hour, last_hour))
        return NewInterval(meter.pk, start, end, Decimal(quantity), unit)

    return between


@pytest.mark.parametrize(
    ("interval", "cause"),
    [
        ((1, 1, 5), "must end after it starts"),
        ((0, 400 * 24 + 1, 5), "within 400 days"),
        ((0, 1, -5), "The quantity -5 is negative"),
        ((0, 1, 5, "kWh"), "The meter measures CCF, not kWh."),
    ],
)
def test_an_interval_that_no_meter_records_is_refused(span, interval, cause):
    [(row, given)] = record_intervals([span(*interval)]).refused
    assert row == 0 and cause in given
    assert not IntervalDay.objects.exists()


def test_an_overlap_needs_correcting_and_then_replaces_all_that_it_touches(span):
    record_intervals([span(0, 1, 5), span(1, 2, 6), span(2, 3, 7)])
    assert record_intervals([span(0, 2, 20)]).refused == [
        (0, "The stored interval from 2024-01-01 00:00 PST to 2024-01-01 01:00 PST overlaps this one.")
    ]
    record_intervals([span(0, 2, 20)], correct=True)
    assert IntervalDay.objects.get().total == 27


def test_the_same_water_in_another_unit_is_unchanged(span):
    record_intervals([span(0, 1, 2000)])
    assert record_intervals([span(0, 1, 2, "kgal")]).unchanged == 1
    assert len(record_intervals([span(0, 1, 2000, "kgal")]).refused) == 1


def test_a_day_in_two_units_adds_up(span):
    record_intervals([span(0, 1, 500), span(1, 2, 2, "kgal")])
    assert list(IntervalDay.objects.values_list("total", "peak")) == [(2500, 2000)]


def test_a_batch_that_holds_its_own_correction_changes_nothing_when_given_again(span):
    batch = [span(0, 1, 5), span(0, 1, 8)]
    record_intervals(batch, correct=True)
    again = record_intervals(batch, correct=True)
    assert (again.corrected, again.unchanged, IntervalDay.objects.get().total) == (0, 2, 8)
    assert not SupersededIntervalDay.objects.exists()
