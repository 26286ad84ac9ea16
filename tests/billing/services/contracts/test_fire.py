from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.services.common.mail_delivery import deliver_mail
from billing.services.contracts import fire
from billing.services.issuing import rebilling
from tests.billing.scenario import assert_settled
from tests.factories import add_reads, bill_through, live_bills, make_service, totals

pytestmark = pytest.mark.django_db
TODAY = date(2024, 2, 5)


@pytest.fixture
def line():
    service = make_service(service_type="fire", meter_size="6")
    add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 30})
    return service


def put_out(line, gallons=18_700):
    return fire.record_fire(
        line, date(2024, 1, 9), Decimal(gallons), "gal", report="R-1", today=TODAY, actor=None
    )


def test_unexplained_water_is_assessed_and_the_customer_is_told_once(line, mailoutbox):
    for _ in range(2):
        fire.assess_fire_services(TODAY)
        deliver_mail()
    assert fire.unclassified().get().metered_ccf == 30
    assert len(mailoutbox) == 1 and "30 CCF" in mailoutbox[0].body


def test_fire_water_is_free_and_shown_apart_from_leakage_and_the_penalty(line):
    assert put_out(line) is None
    fire.classify(
        fire.unclassified().get(), "unauthorised", penalty=Decimal(100), note="Washing trucks", actor=None
    )
    bill_through("2024-02-01")
    lines = live_bills(line)[0].lines.values_list("code", "quantity", "amount_cents")
    assert list(lines) == [
        ("fire_service", "1", 33187),
        ("fire_water", "25", 0),
        ("fire_leakage", "5", 3510),
        ("penalty", "1", 10000),
    ]


def test_a_fire_documented_after_billing_marks_the_bill_for_a_rebill(line):
    bill_through("2024-02-01")
    assert totals(line) == ["542.47"]  # 331.87 + 30 x 7.02
    correction = put_out(line)
    rebilling.rebill(rebilling.stale_scope(correction=correction), reason="A fire", today=TODAY)
    assert totals(line) == ["366.97"]
    assert_settled("2024-02-01")


def test_a_fire_cannot_use_more_than_was_metered(line):
    with pytest.raises(Refused, match="only 30 CCF"):
        put_out(line, 30_000)
    assert not line.fires.exists()
