from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.services.contracts import fire
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, bill_through, make_service, totals

pytestmark = pytest.mark.django_db
TODAY = date(2024, 2, 5)


@pytest.fixture
def line():
    service = make_service(service_type="fire", meter_size="6")
    add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 30})
    return service


def put_out(line, day=date(2024, 1, 9), ccf=10, report="R-1"):
    return fire.record_fire(line, day, Decimal(ccf), "ccf", report=report, today=TODAY, actor=None)


def test_only_a_fire_service_has_fires():
    with pytest.raises(Refused, match="not a fire service"):
        put_out(make_service())


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({"day": date(2024, 2, 6)}, "in the future"),
        ({"day": date(2023, 12, 31)}, "outside the service's time"),
        ({"ccf": 0}, "quantity above zero"),
        ({"report": " "}, "the report that documents it"),
        ({"report": " R-1 "}, "already on record"),
    ],
)
def test_a_fire_needs_a_day_a_quantity_and_a_report_of_its_own(line, details, cause):
    put_out(line)
    with pytest.raises(Refused, match=cause):
        put_out(line, **details)
    assert line.fires.count() == 1


def test_a_withdrawn_fires_water_is_charged_again(line):
    put_out(line)
    bill_through("2024-02-01")
    assert totals(line) == ["472.27"]  # 331.87 + 20 x 7.02
    fire.withdraw_fire(line.fires.get(), reason="A drill", today=TODAY, actor=None)
    rebill_stale(TODAY)
    assert (totals(line), line.fire_assessments.get().fire_ccf) == (["542.47"], 0)
    with pytest.raises(Refused, match="already withdrawn"):
        fire.withdraw_fire(line.fires.get(), reason="A drill", today=TODAY, actor=None)


@pytest.mark.parametrize(
    ("ccf", "finding", "note", "cause"),
    [
        (10, "unclassified", "Trucks", "Choose leakage"),
        (30, "leakage", "Trucks", "can be no penalty"),
        (10, "leakage", " ", "Give the grounds"),
    ],
)
def test_a_penalty_needs_a_finding_unexplained_water_and_grounds(line, ccf, finding, note, cause):
    put_out(line, ccf=ccf)
    with pytest.raises(Refused, match=cause):
        fire.classify(line.fire_assessments.get(), finding, penalty=Decimal(50), note=note, actor=None)
