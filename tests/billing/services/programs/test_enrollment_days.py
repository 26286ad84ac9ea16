"""An enrollment's limits, its first and last days, and the bills that those reach."""

import pytest

from billing.errors import Refused
from billing.models.assistance import Program
from billing.services.common.staleness import marked_bills
from billing.services.programs.assistance import (
    end_enrollment,
    enroll,
    mark_program_stale,
    not_renewed,
    usual_last_day,
)
from tests.billing.by_hand import bare_service, issue, on

pytestmark = pytest.mark.django_db


@pytest.fixture
def home():
    return bare_service(address="4 Elm Street")


def enrolled(service, start="01-01", through=None, *, name="Lifeline", people=1, **details):
    program, _ = Program.objects.get_or_create(name=name)
    enroll(
        service.account, program, people=people, start=on(start), through=on(through), actor=None, **details
    )
    return service.account.enrollments.latest("pk")


@pytest.mark.parametrize(("months", "last_day"), [(12, "2027-03-09"), (None, None)])
def test_an_enrollment_usually_lasts_for_its_programs_months(months, last_day):
    assert usual_last_day(Program(months=months), on("03-10")) == on(last_day)


@pytest.mark.parametrize(("most_or_least", "beyond"), [(1, 0), (30, 31)])
def test_a_household_has_from_1_to_30_people(home, most_or_least, beyond):
    assert enrolled(home, people=most_or_least).people == most_or_least
    with pytest.raises(Refused, match="from 1 to 30 people"):
        enrolled(home, people=beyond)


def test_an_enrollment_lasts_a_day_at_least(home):
    assert enrolled(home, "03-10", "03-10").through == on("03-10")
    with pytest.raises(Refused, match="cannot end before it starts, on 2026-03-10"):
        enrolled(home, "03-10", "03-09")


def test_a_second_program_must_be_for_the_same_home(home):
    rental = bare_service(home.account, address="9 Oak Road")
    enrolled(home, premises=home.premises)
    with pytest.raises(Refused, match="already has assistance at 4 Elm Street"):
        enrolled(rental, name="Senior", premises=rental.premises)
    assert enrolled(home, name="Senior", premises=home.premises).premises == home.premises


def test_a_second_program_need_not_name_an_only_home(home):
    enrolled(home, premises=home.premises)
    assert enrolled(home, name="Senior").program.name == "Senior"


@pytest.mark.parametrize(("last_day", "kept"), [("03-10", ["03-10"]), ("03-09", [])])
def test_ending_an_enrollment_before_its_first_day_removes_it(home, last_day, kept):
    end_enrollment(enrolled(home, "03-10"), last_day=on(last_day), actor=None)
    assert [each.through for each in home.account.enrollments.all()] == [on(day) for day in kept]


@pytest.mark.parametrize(("start", "stale"), [("01-31", 1), ("02-01", 0)])
def test_enrolling_marks_a_bill_that_has_one_of_its_days(home, start, stale):
    issue(home, 5000, "01-01", "02-01")
    enrolled(home, start)
    assert marked_bills().count() == stale


@pytest.mark.parametrize(("last_day", "stale"), [("01-30", 1), ("01-31", 0)])
def test_ending_it_marks_a_bill_that_has_a_day_after_its_last(home, last_day, stale):
    enrollment = enrolled(home)
    issue(home, 5000, "01-01", "02-01")
    end_enrollment(enrollment, last_day=on(last_day), actor=None)
    assert marked_bills().count() == stale


@pytest.mark.parametrize(("since", "stale"), [("01-31", 1), ("02-01", 0)])
def test_changing_a_benefit_marks_a_bill_that_has_one_of_its_days(home, since, stale):
    program = enrolled(home).program
    issue(home, 5000, "01-01", "02-01")
    mark_program_stale(program, on(since), None)
    assert marked_bills().count() == stale


@pytest.mark.parametrize(("through", "is_listed"), [("2027-03-11", True), ("2027-03-12", False)])
def test_renewals_are_looked_for_up_to_366_days_ahead(home, through, is_listed):
    enrolled(home, through=through)
    assert not_renewed(on("03-10")).exists() == is_listed
