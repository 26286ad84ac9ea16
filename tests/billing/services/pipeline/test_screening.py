from datetime import date
from decimal import Decimal

import pytest

from billing.models import Meter, Service
from billing.services.customers.terms import set_terms
from billing.services.issuing import fixes
from billing.services.maintenance import save_record
from billing.services.records.moves import move_in, move_out
from tests.billing.scenario import assert_settled, open_exceptions, open_kinds, rebill_stale, shop_in_2026
from tests.factories import add_reads, bill_through, make_account, make_service, totals

pytestmark = pytest.mark.django_db
APRIL, MAY = date(2026, 4, 1), date(2026, 5, 2)


def new_tenant():
    leaving = shop_in_2026(3000, 3010, 3020, 3030)
    move_out(leaving, APRIL, {}, today=APRIL)
    tenant = move_in(leaving, make_account(), APRIL, {}, number="NEXT", today=APRIL)
    tenant.meter = leaving.meter
    return tenant


@pytest.mark.parametrize(("reading", "held"), [(8040, True), (3340, True), (3130, False), (3040, False)])
def test_a_new_tenants_first_bill_is_measured_against_earlier_use_on_the_meter(reading, held):
    tenant = new_tenant()
    add_reads(tenant.meter, {"2026-05-01": reading})
    assert bill_through("2026-05-01").bills == (not held)
    assert [("earlier use" in each.message) for each in open_exceptions()] == [True] * held


def test_a_new_meter_at_an_old_place_is_measured_against_the_use_there():
    leaving = shop_in_2026(3000, 3010, 3020, 3030)
    move_out(leaving, APRIL, {}, today=APRIL)
    tenant = make_service(customer_class="other", start=APRIL)
    Service.objects.filter(pk=tenant.pk).update(address=leaving.address, premises=leaving.premises)
    add_reads(tenant.meter, {APRIL: 0, "2026-05-01": 300})
    bill_through("2026-05-01")
    assert (totals(tenant), open_kinds()) == ([], ["implausible"])


@pytest.mark.parametrize("billed_before", [True, False])
@pytest.mark.parametrize(("size", "held"), [("5/8", True), ("2", False)])
def test_a_new_place_is_measured_against_services_like_it(billed_before, size, held):
    for use in (8, 10, 12):
        shop_in_2026(0, use)
    if billed_before:
        bill_through("2026-02-01")
    shop_in_2026(0, 300, meter_size=size)
    bill_through("2026-02-01")
    assert ["services like it" in each.message for each in open_exceptions()] == [True] * held


@pytest.mark.parametrize(
    ("size", "most"),
    # 31 days of 1,440 minutes at 20, 50 and 160 gallons, in CCF.
    [("5/8", 1193), ("1", 2983), ("2", 9548)],
)
def test_no_bill_is_issued_for_more_than_the_meter_can_pass(size, most):
    within, beyond = (shop_in_2026(0, use, meter_size=size) for use in (most, most + 1))
    bill_through("2026-02-01")
    assert (len(totals(within)), totals(beyond), open_kinds()) == (1, [], ["implausible"])


def test_a_new_homes_first_read_of_9000_is_held_until_accepted():
    home = make_service(start=APRIL)
    add_reads(home.meter, {APRIL: 0, "2026-05-01": 9000})
    bill_through("2026-05-01")
    [exception] = open_exceptions()
    assert "$81,525.12" in exception.message and "156 gallons a minute" in exception.message
    fixes.accept(exception, today=MAY, actor=None, reason="The meter's size is wrong on our books")
    assert totals(home) == ["81525.12"]


def test_a_final_bill_is_screened():
    shop = shop_in_2026(0, 10, 20)
    move_out(shop, APRIL, {shop.meter.pk: Decimal(300)}, today=APRIL)
    assert (totals(shop), open_kinds()) == (["102.90"] * 2, ["implausible"])


def test_a_rebill_is_screened_and_goes_through_once_accepted():
    shop = shop_in_2026(6000, 6010, 6020, 6030)
    bill_through(APRIL)
    add_reads(shop.meter, {APRIL: 9030}, correct=True)
    assert rebill_stale(MAY).changes == []
    [exception] = open_exceptions()
    assert (totals(shop), exception.kind, "$21,162.90" in exception.message) == (
        ["102.90"] * 3,
        "implausible",
        True,
    )
    fixes.accept(exception, today=MAY, actor=None, reason="Checked twice")
    rebill_stale(MAY)
    assert (totals(shop)[-1], open_kinds()) == ("21162.90", [])

    set_terms(
        shop, {"meter_size": "3/4", "elevation_designator": 2}, effective_from=shop.start, reason="Uphill"
    )
    assert len(rebill_stale(MAY).changes) == 3, "a bill that was accepted is not doubted again"
    assert_settled(APRIL)


def test_one_acceptance_covers_every_bill_that_a_correction_raises():
    shop = shop_in_2026(0, 10, 20, 30)
    bill_through(APRIL)
    save_record(Meter(pk=shop.meter.pk, multiplier=Decimal(100)), ["multiplier"], actor=None, reason="Typo")
    rebill_stale(MAY)
    [exception] = open_exceptions()
    fixes.accept(exception, today=MAY, actor=None, reason="It is a x100 register")
    rebill_stale(MAY)
    assert totals(shop) == ["7052.70"] * 3
