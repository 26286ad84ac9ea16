"""Each of a meter's bills opens on the reading on which the one before closed."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.metering.chain import steps_between
from billing.models import Bill, MeterInstallation, Service
from billing.services.books.verifying import verify_ledger
from billing.services.issuing import fixes
from billing.services.issuing.rebilling import account_scope, rebill
from billing.services.issuing.runs import start_rebill_run
from billing.services.records.moves import move_in, move_out
from tests.billing.scenario import (
    assert_settled,
    open_exceptions,
    open_kinds,
    rebill_stale,
    shop_in_2026,
    unfreeze,
)
from tests.factories import add_reads, bill_through, live_bills, make_account, make_service, totals

pytestmark = pytest.mark.django_db
APRIL, MOVED_IN, MAY = date(2026, 4, 1), date(2026, 4, 4), date(2026, 5, 5)


@pytest.fixture
def leaving():
    leaving = shop_in_2026(2000, 2010, 2020, 2030)
    move_out(leaving, APRIL, {}, today=APRIL)
    return leaving


def arrive(leaving, on, reading):
    return move_in(
        leaving, make_account(), on, {leaving.meter.pk: Decimal(reading)}, number="NEXT", today=MAY
    )


def imported_tenant(leaving, readings, address=None):
    tenant = make_service(customer_class="other", start=MOVED_IN)
    Service.objects.filter(pk=tenant.pk).update(address=address or leaving.address)
    MeterInstallation.objects.filter(service=tenant).update(meter=leaving.meter)
    add_reads(leaving.meter, readings)
    return tenant


@pytest.mark.parametrize(
    ("closed", "opened", "steps"),
    [(2030, 2030, 0), (2030, 2035, 5), (2030, 2003, -27), (9998, 3, 5), (3, 9998, -5), (1000, 8000, 7000)],
)
def test_a_gap_is_told_from_an_overlap_across_zero_too(closed, opened, steps):
    assert steps_between(Decimal(closed), Decimal(opened), 4, 25) == steps


@pytest.mark.parametrize("on", [APRIL, MOVED_IN])
def test_a_move_in_below_the_move_out_is_refused(leaving, on):
    with pytest.raises(Refused, match=r"2030 .* 2003"):
        arrive(leaving, on, 2003)
    assert Service.objects.count() == 1


def test_an_imported_first_read_below_the_move_out_is_held_until_corrected(leaving):
    tenant = imported_tenant(leaving, {MOVED_IN: 2003, "2026-05-01": 2040})
    bill_through("2026-05-01")
    [exception] = open_exceptions()
    assert (totals(tenant), exception.kind, exception.date) == ([], "overlap", MOVED_IN)
    with pytest.raises(Refused, match="no fix"):
        fixes.accept(exception, today=MAY, actor=None, reason="Never mind")
    fixes.supply_read(exception, Decimal(2030), today=MAY, actor=None)
    assert (totals(tenant), open_kinds()) == (["102.90"], [])


def test_a_meter_that_was_reset_for_another_place_can_be_accepted(leaving):
    tenant = imported_tenant(leaving, {MOVED_IN: 0, "2026-05-01": 10}, address="9 Other Street")
    bill_through("2026-05-01")
    fixes.accept(open_exceptions()[0], today=MAY, actor=None, reason="Rebuilt in the shop")
    assert totals(tenant) == ["102.90"]
    assert_settled("2026-05-01")


def test_a_late_final_read_above_the_newcomers_first_is_held():
    leaving = shop_in_2026(2000, 2010, 2020)
    Service.objects.update(end=APRIL)
    MeterInstallation.objects.update(end=APRIL)
    tenant = imported_tenant(leaving, {MOVED_IN: 2030, "2026-05-01": 2040})
    bill_through("2026-05-01")
    add_reads(leaving.meter, {APRIL: 2035})
    bill_through("2026-05-01")
    assert (len(totals(leaving)), totals(tenant), open_kinds()) == (2, ["102.90"], ["overlap"])


def test_water_used_while_the_place_stood_empty_is_reported_once(leaving):
    tenant = arrive(leaving, MOVED_IN, 2035)
    for read_on, reading in (("2026-05-01", 2045), ("2026-06-01", 2055)):
        add_reads(leaving.meter, {read_on: reading})
        bill_through(read_on)
    [notice] = open_exceptions()
    assert (totals(tenant), notice.kind) == (["102.90"] * 2, "vacant_use")
    assert "Nobody pays for the 5 CCF" in notice.message
    found = verify_ledger()
    assert (found.faults, found.gaps) == ([], [notice.message])


def test_the_read_between_two_customers_is_rebilled_for_both_or_not_at_all(
    leaving, settings, django_capture_on_commit_callbacks
):
    tenant = arrive(leaving, APRIL, 2030)
    add_reads(leaving.meter, {"2026-05-01": 2040})
    bill_through("2026-05-01")
    add_reads(leaving.meter, {APRIL: 2034}, correct=True)
    alone = rebill(account_scope(leaving.account_id), today=MAY, reason="One only")
    assert (alone.changes, open_kinds()) == ([], ["overlap"])
    settings.BILLING_CHUNK_SIZE = 1
    with django_capture_on_commit_callbacks(execute=True):
        start_rebill_run(reason="Both", today=MAY)
    assert (totals(leaving)[-1], totals(tenant), open_kinds()) == ("130.98", ["74.82"], [])
    assert_settled("2026-05-01")


def test_the_next_bill_opens_on_the_billed_reading_until_the_rebill():
    shop = shop_in_2026(0, 10, 20)
    bill_through("2026-03-01")
    add_reads(shop.meter, {"2026-03-01": 15, APRIL: 30}, correct=True)
    bill_through(APRIL)
    assert totals(shop) == ["102.90"] * 3
    assert_settled(APRIL)
    rebill_stale(MAY)
    assert totals(shop) == ["102.90", "67.80", "138.00"]


def test_a_read_below_the_billed_one_waits_for_the_rebill():
    shop = shop_in_2026(0, 10, 60)
    bill_through("2026-03-01")
    add_reads(shop.meter, {"2026-03-01": 20, APRIL: 30}, correct=True)
    bill_through(APRIL)
    assert (len(totals(shop)), open_kinds()) == (2, ["overlap"])
    rebill_stale(MAY)
    bill_through(APRIL)
    assert (totals(shop), open_kinds()) == (["102.90"] * 3, [])


def test_a_rebill_from_a_date_opens_where_the_bill_before_closed():
    shop = shop_in_2026(0, 10, 20)
    bill_through("2026-03-01")
    add_reads(shop.meter, {"2026-02-01": 5}, correct=True)
    assert (
        rebill(account_scope(shop.account_id, date(2026, 2, 1)), today=MAY, reason="February").changes == []
    )


@pytest.mark.parametrize(("at", "fault"), [(1, "closed it on 2010"), (3, "Both would pay for the 25 CCF")])
def test_verifying_finds_a_broken_chain(leaving, at, fault):
    tenant = arrive(leaving, APRIL, 2030)
    add_reads(leaving.meter, {"2026-05-01": 2040})
    bill_through("2026-05-01")
    bill = [*live_bills(leaving), *live_bills(tenant)][at]
    bill.snapshot["reads"][0]["opening"] = "2005"
    unfreeze(Bill)
    Bill.objects.filter(pk=bill.pk).update(snapshot=bill.snapshot)
    assert [fault in each for each in verify_ledger().faults] == [True]
