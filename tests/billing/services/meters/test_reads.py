from datetime import date, timedelta
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import AuditEvent, Meter, Read
from billing.services.meters.reads import NewRead, enter_read, record_reads, withdraw_read

pytestmark = pytest.mark.django_db
DAY = date(2024, 2, 1)


@pytest.fixture
def meter():
    return Meter.objects.create(number="M1", unit="ccf", dials=4)


def read(meter, reading, **details):
    return NewRead(meter.pk, DAY, Decimal(reading), **details)


def standing():
    return list(Read.objects.filter(superseded=False).values_list("reading", flat=True))


@pytest.mark.parametrize("correct", [False, True])
def test_a_second_different_read_of_one_meter_and_day_in_a_batch_is_refused(meter, correct):
    outcome = record_reads([read(meter, 10), read(meter, 12)], correct=correct)
    assert outcome.refused == [(1, "This meter's read of 2024-02-01 is also given as 10.")]
    assert (outcome.added, outcome.unchanged, standing()) == (1, 0, [10])


def test_the_same_read_twice_in_a_batch_is_kept_once(meter):
    outcome = record_reads([read(meter, 10), read(meter, "10.0")])
    assert (outcome.added, outcome.unchanged, outcome.refused, standing()) == (1, 1, [], [10])


def test_an_empty_batch_adds_nothing():
    assert record_reads([]).added == 0


@pytest.mark.parametrize(
    ("reading", "demand", "cause"),
    [
        ("-1", None, "The reading must be a number, zero or more."),
        ("NaN", None, "The reading must be a number, zero or more."),
        ("10000", None, "The reading 10000 does not fit the meter's 4 dials."),
        ("1.00001", None, "The reading 1.00001 has more than 4 decimals."),
        ("1", Decimal(10**11), "The demand 100000000000 does not fit a demand register."),
    ],
)
def test_a_figure_that_no_register_shows_is_refused(meter, reading, demand, cause):
    assert record_reads([read(meter, reading, demand=demand)]).refused == [(0, cause)]
    assert standing() == []


@pytest.mark.parametrize(
    ("reading", "details", "cause"),
    [
        (11, {}, "The stored read of 2024-02-01 is 10, not 11."),
        (10, {"demand": Decimal(6)}, "The stored demand of 2024-02-01 is 5, not 6."),
        (10, {"closes_period": False}, "differs in whether it closes a period"),
    ],
)
def test_a_read_that_contradicts_the_stored_one_needs_correcting(meter, reading, details, cause):
    record_reads([read(meter, 10, demand=Decimal(5))])
    with pytest.raises(Refused, match=cause):
        record_reads([read(meter, reading, **details)]).raise_if_refused()
    assert record_reads([read(meter, reading, **details)], correct=True).corrected == 1
    assert (standing(), Read.objects.count()) == ([reading], 2)


def test_years_of_daily_reads_given_again_are_unchanged(meter):
    reads = [NewRead(meter.pk, DAY + timedelta(n), Decimal(n)) for n in range(501)]
    assert (record_reads(reads).added, record_reads(reads).unchanged) == (501, 501)


def test_nobody_reads_a_meter_tomorrow(meter):
    with pytest.raises(Refused, match="2024-02-01 is in the future"):
        enter_read(meter, DAY, Decimal(10), today=date(2024, 1, 31))


def test_a_read_entered_twice_is_on_the_record_once(meter):
    for _ in range(2):
        enter_read(meter, DAY, Decimal(10), today=DAY)
    assert AuditEvent.objects.get().action == "read.entered"


def test_a_read_is_withdrawn_once(meter):
    record_reads([read(meter, 10)])
    withdraw_read(Read.objects.get(), reason="Wrong day")
    assert standing() == []
    with pytest.raises(Refused, match="already corrected or withdrawn"):
        withdraw_read(Read.objects.get(), reason="Wrong day")
