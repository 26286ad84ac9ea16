"""Which place an enrollment is for, when it names none."""

from datetime import date

import pytest

from billing.models.assistance import Enrollment
from billing.services.pipeline.homes import Stay, at_each_home, stays_by_account
from tests.billing.by_hand import bare_service, on

OLD = 1
NEW = 2


def homes(*stays, start="02-01", through="12-31"):
    enrollment = Enrollment(start=on(start), through=on(through))
    held = [Stay(place, on(first), on(last) or date.max) for place, first, last in stays]
    return [
        (part.premises_id, f"{part.start:%m-%d}", f"{part.through:%m-%d}")
        for part in at_each_home(enrollment, held)
    ]


@pytest.mark.parametrize(("taken_on", "moves"), [("06-15", True), ("05-01", True), ("04-30", False)])
def test_a_place_taken_up_to_45_days_before_the_home_is_left_is_the_next_home(taken_on, moves):
    found = homes((OLD, "01-01", "06-15"), (NEW, taken_on, None))
    assert found == [(OLD, "02-01", "06-14"), *([(NEW, "06-15", "12-31")] if moves else [])]


def test_a_home_is_left_when_the_last_of_its_services_ends():
    found = homes((OLD, "01-01", "03-01"), (OLD, "01-01", "06-15"), through=None)
    assert found == [(OLD, "02-01", "06-14")]


def test_a_place_left_on_the_day_of_enrolling_is_not_the_home():
    assert homes((OLD, "01-01", "02-01"), (NEW, "01-10", None), through="09-30") == [(NEW, "02-01", "09-30")]


def test_an_account_with_no_place_keeps_its_enrollment_as_it_is():
    assert homes() == [(None, "02-01", "12-31")]


@pytest.mark.django_db
def test_stays_are_listed_earliest_first_and_only_at_a_place():
    new = bare_service(address="2 Oak St", start=on("06-01"))
    old = bare_service(new.account, address="1 Elm St", end=on("06-15"))
    bare_service(new.account)
    assert stays_by_account([new.account_id])[new.account_id] == [
        (old.premises_id, on("01-01"), on("06-15")),
        (new.premises_id, on("06-01"), date.max),
    ]
