"""Contracts, proposals, curtailment, emergencies and fire services, in the office."""

from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from billing.models import Contract
from billing.models.requests import CustomerRequest
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.office_pages import visit
from tests.factories import make_account, make_service

ASSESSMENTS = "Water through fire meters"


@pytest.fixture
def plant(town):
    town.on("03-10")
    return bare_service(address="1 Mill Rd")


@pytest.fixture
def fire_line(town):
    town.on("03-10")
    return make_service(start="2026-01-01", service_type="fire", meter_size="6")


@pytest.fixture
def assessment(plant):
    return plant.fire_assessments.create(start=on("01-01"), end=on("02-01"), metered_ccf=30, fire_ccf=25)


def at(day, hour):
    return timezone.make_aware(datetime(2026, 3, day, hour))


def report(service, kind, **details):
    return CustomerRequest.objects.create(account=service.account, service=service, kind=kind, **details)


def flag(service, day):
    return service.curtailment_flags.create(
        kind="daily", start=day, day=day, used=240, limit=200, unit="kgal"
    )


def classifying(town, assessment):
    return visit(town.clerk, f"contracts/assessments/{assessment.pk}/")


def test_contracts_come_20_to_a_page_with_the_newest_first(town):
    for number in range(21):
        Contract.objects.create(service=bare_service(make_account(name=f"Farm {number}")), start=town.today)
    assert visit(town.clerk, "contracts/").next_page().titles("Contracts") == ["Farm 0"]


def test_the_50_oldest_flags_wait_for_a_decision(town, plant):
    flags = [flag(plant, on("01-01") + timedelta(days=number)) for number in range(51)]
    links = [link for link in visit(town.clerk, "contracts/").hrefs if "/flags/" in link]
    assert links == [f"/staff/contracts/flags/{each.pk}/" for each in flags[:50]]


def test_a_services_page_is_headed_by_its_address_or_else_its_number(town, plant):
    nowhere = bare_service()
    assert visit(town.clerk, f"contracts/services/{plant.pk}/").texts("//h1") == ["1 Mill Rd"]
    assert visit(town.clerk, f"contracts/services/{nowhere.pk}/").texts("//h1") == [nowhere.number]


@pytest.mark.parametrize(("decision", "status"), [("curtail", "curtailed"), ("allow", "allowed")])
def test_use_beyond_a_contract_is_curtailed_or_allowed(town, plant, decision, status):
    form = visit(town.clerk, f"contracts/flags/{flag(plant, town.today).pk}/")
    assert "240 kgal was used, and the contract allows 200." in form.text
    assert form.send(decision=decision, reason="A dry year").messages == ["The decision was saved."]
    assert plant.curtailment_flags.get().status == status


def test_a_proposal_can_be_left_as_it_is(town, plant):
    peak = {"day": "2026-02-03", "value": "240", "percent": "20"}
    proposal = plant.demand_proposals.create(
        unit="kgal", current=200, proposed=240, peaks=[peak], raised_on=town.today
    )
    form = visit(town.clerk, f"contracts/proposals/{proposal.pk}/")
    assert form.cells == [["Feb 3, 2026", "240", "20%"]]
    form.send(decision="decline", reason="A one-off")
    assert plant.demand_proposals.values_list("status", "reason").get() == ("declined", "A one-off")


def test_an_emergency_starts_from_the_customers_report(town, plant):
    times = {"began_at": at(8, 6), "ended_at": at(8, 9), "created_at": at(9, 14)}
    asked = report(plant, "emergency", message="Our well failed", gallons="1234.56", **times)
    form = visit(town.clerk, f"contracts/services/{plant.pk}/emergencies/new/", request=asked.pk)
    assert form.values["estimated_kgal"] == "1.2346"
    assert form.send().messages == ["The emergency was saved."]
    stored = plant.emergencies.values_list("nature", "began_at", "ended_at", "notified_at").get()
    assert stored == ("Our well failed", at(8, 6), at(8, 9), at(9, 14))


def test_a_report_with_no_time_or_quantity_began_when_it_was_sent_and_used_nothing(town, plant):
    asked = report(plant, "emergency", created_at=at(9, 14))
    values = visit(town.clerk, f"contracts/services/{plant.pk}/emergencies/new/", request=asked.pk).values
    assert (values["began_at"], float(values["estimated_kgal"])) == ("2026-03-09T14:00", 0)


@pytest.mark.parametrize(("gallons", "quantity"), [(1500, "1500"), (None, "")])
def test_a_fire_starts_from_the_customers_report_in_gallons(town, plant, gallons, quantity):
    asked = report(plant, "fire", day=on("03-08"), gallons=gallons)
    values = visit(town.clerk, f"contracts/services/{plant.pk}/fires/new/", request=asked.pk).values
    assert (values["day"], values.get("quantity", ""), values["unit"]) == ("2026-03-08", quantity, "gal")


@pytest.mark.parametrize("number", ["", "seven", "9" * 19])
def test_a_link_that_names_no_report_gives_an_empty_form(town, plant, number):
    form = visit(town.clerk, f"contracts/services/{plant.pk}/fires/new/", request=number)
    assert ("day" in form.values, form.values["unit"]) == (False, "ccf")


def test_another_services_report_fills_in_nothing(town, plant):
    asked = report(bare_service(), "fire", day=on("03-08"))
    assert (
        "day" not in visit(town.clerk, f"contracts/services/{plant.pk}/fires/new/", request=asked.pk).values
    )


def test_a_fire_service_lists_only_the_periods_in_which_water_passed(town, fire_line):
    for start, end, ccf in [("01-01", "02-01", 0), ("02-01", "03-01", "0.5")]:
        fire_line.fire_assessments.create(start=on(start), end=on(end), metered_ccf=ccf, fire_ccf=0)
    [row] = visit(town.clerk, f"contracts/services/{fire_line.pk}/").rows(ASSESSMENTS)
    assert "0.5 CCF metered, 0 on fires" in row


@pytest.mark.parametrize("penalty", ["", "0"])
def test_a_finding_needs_no_penalty_or_note(town, assessment, penalty):
    form = classifying(town, assessment)
    assert form.choices("finding") == ["Leakage", "Unauthorized use"]
    assert "penalty" not in form.values
    assert form.send(finding="leakage", penalty=penalty).messages == ["The finding was saved."]
    assessment.refresh_from_db()
    assert (assessment.finding, assessment.penalty_cents) == ("leakage", 0)


def test_a_penalty_and_its_grounds_are_there_when_the_page_is_opened_again(town, assessment):
    classifying(town, assessment).send(finding="unauthorised", penalty="50.25", note="n" * 500)
    values = classifying(town, assessment).values
    assert (values["finding"], values["penalty"], values["note"]) == ("unauthorised", "50.25", "n" * 500)


@pytest.mark.parametrize(
    ("name", "typed", "complaint"),
    [
        ("penalty", "-0.01", "greater than or equal to 0"),
        ("penalty", "1.234", "no more than 2 decimal places"),
        ("penalty", "1000000000", "no more than 9 digits before the decimal point"),
        ("note", "n" * 501, "at most 500 characters"),
    ],
    ids=["negative", "part of a cent", "a billion", "long note"],
)
def test_a_penalty_or_a_note_beyond_its_limits_is_refused(town, assessment, name, typed, complaint):
    [error] = classifying(town, assessment).send({name: typed}, finding="leakage").errors[name]
    assert complaint in error
