"""Enrolling households in assistance, and the list of them."""

import pytest

from billing.models.assistance import Program
from billing.models.requests import CustomerRequest
from billing.roles import ASSISTANCE
from billing.services.programs.assistance import apply_for
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.office_pages import visit
from tests.factories import make_account, make_customer, make_staff


@pytest.fixture
def worker(town):
    return make_staff(ASSISTANCE)


@pytest.fixture
def program(town):
    return Program.objects.create(name="Lifeline", months=12)


@pytest.fixture
def account(town):
    return make_account()


def enrolling(worker, account):
    return visit(worker, f"programs/accounts/{account.pk}/enroll/")


def test_a_household_of_one_is_enrolled_from_today_for_the_programs_usual_time(worker, program, account):
    bare_service(account, address="4 Elm St")
    form = enrolling(worker, account)
    assert form.boxes == ["program", "people", "start", "through"]
    done = form.send()
    assert done.messages == ["The household is enrolled."]
    assert "Lifeline Household of 1 · from Jan 1, 2026 through Dec 31, 2026" in done.text


def test_an_enrollment_can_be_given_its_own_last_day(worker, program, account):
    enrolling(worker, account).send(through="2026-03-31")
    assert account.enrollments.get().through == on("03-31")


@pytest.mark.parametrize(("beyond", "edge"), [(0, 1), (31, 30)])
def test_a_household_has_1_to_30_people(worker, program, account, beyond, edge):
    refused = enrolling(worker, account).send(people=beyond)
    assert refused.errors.keys() == {"people"}
    refused.send(people=edge)
    assert account.enrollments.get().people == edge


def test_an_application_fills_in_the_form_with_its_home_and_is_answered_by_it(town, worker, program, account):
    bare_service(account, address="4 Elm St")
    home = bare_service(account, address="9 Oak St")
    Program.objects.create(name="Another program")
    facts = {"people": 4, "yearly_income": None, "details": ""}
    apply_for(home, program, **facts, actor=make_customer(account), today=town.today)
    enrolling(worker, account).send()
    enrollment = account.enrollments.get()
    assert (enrollment.program, enrollment.people, enrollment.premises) == (program, 4, home.premises)
    assert account.requests.get().status == "done"


def test_an_enrollment_is_hidden_from_staff_who_may_not_see_hardship(town, program, account):
    account.enrollments.create(program=program, start=town.today)
    assert "Lifeline" not in visit(town.clerk, f"money/accounts/{account.pk}/").text


def test_an_enrollment_ends_today_unless_another_day_is_given(town, worker, program, account):
    enrollment = account.enrollments.create(program=program, start=town.today)
    town.on("02-10")
    assert visit(worker, f"programs/enrollments/{enrollment.pk}/end/").send().messages == [
        "The enrollment is ended."
    ]
    assert account.enrollments.get().through == on("02-10")


def test_the_soonest_to_renew_come_first_and_those_with_no_end_last(worker, program):
    for name, through in [("No end", None), ("June", "06-30"), ("Today", "01-01"), ("Over", "2025-12-31")]:
        make_account(name=name).enrollments.create(
            program=program, start=on("2025-01-01"), through=on(through)
        )
    page = visit(worker, "programs/assistance/")
    assert page.titles("Enrolled, soonest to renew first") == ["Today", "June", "No end"]


def test_the_50_oldest_applications_are_listed(worker, account):
    home = bare_service(account)
    asked = [
        CustomerRequest.objects.create(account=account, service=home, kind="assistance") for _ in range(51)
    ]
    links = [link for link in visit(worker, "programs/assistance/").hrefs if "/requests/" in link]
    assert links == [f"/staff/requests/{each.pk}/" for each in asked[:50]]
