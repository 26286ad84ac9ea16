"""Bills that staff decline to rebill, and those beyond the limits on back-billing and refunds."""

from datetime import date
from io import StringIO

import pytest
from django.core.management import call_command

from billing.errors import Refused
from billing.models import AuditEvent, StaleMark, Utility
from billing.services.books.verifying import verify_ledger
from billing.services.common.staleness import marked_bills
from billing.services.customers.terms import set_terms
from billing.services.issuing.declining import decline_bill, decline_rebill, reconsider
from billing.services.issuing.rebilling import account_scope, rebill, stale_scope
from billing.services.records.moves import move_out
from tests.billing.scenario import assert_settled, open_kinds, rebill_stale, shop_in_2026
from tests.factories import add_reads, bill_through, live_bills, totals

pytestmark = pytest.mark.django_db
TODAY = date(2026, 6, 15)
WHY = {"reason": "Our mistake", "actor": None}


@pytest.fixture
def shop():
    """Five bills of $102.90, from January to May."""
    shop = shop_in_2026(0, 10, 20, 30, 40, 50)
    bill_through("2026-06-01")
    return shop


def resize(shop, size):
    """A 1-inch meter costs $16.70 more a month."""
    set_terms(shop, {"meter_size": size}, effective_from=shop.start, reason="Wrong size")


def test_a_declined_rebill_stays_declined(shop):
    add_reads(shop.meter, {"2026-03-01": 25}, correct=True)
    assert len(decline_rebill(stale_scope(), today=TODAY, **WHY)) == 2
    assert not StaleMark.objects.exists()
    assert AuditEvent.objects.filter(action="rebill.declined", reason="Our mistake").count() == 2
    assert rebill(account_scope(shop.account_id), today=TODAY, **WHY).changes == []
    resize(shop, "1")
    done = rebill_stale(TODAY)
    assert totals(shop) == ["119.60", "102.90", "102.90", "119.60", "119.60"]
    assert [kept.cause for kept in done.kept] == ["declined"] * 2
    assert_settled("2026-06-01")


def test_declining_needs_a_reason_a_stale_bill_and_the_figures_that_were_shown(shop):
    with pytest.raises(Refused, match="no rebill to decline"):
        decline_bill(live_bills(shop)[0], **WHY)
    resize(shop, "1")
    with pytest.raises(Refused, match="reason"):
        decline_rebill(stale_scope(), today=TODAY, reason=" ", actor=None)
    with pytest.raises(Refused, match="changed after the preview"):
        decline_rebill(stale_scope(), today=TODAY, expect="another", **WHY)
    assert marked_bills().count() == 5


def test_the_neighbors_of_a_declined_bill_meet_its_readings(shop):
    add_reads(shop.meter, {"2026-02-01": 12, "2026-03-01": 25, "2026-04-01": 33}, correct=True)
    decline_bill(live_bills(shop)[1], **WHY)
    rebill_stale(TODAY)
    assert [bill.usage / 748 for bill in live_bills(shop)] == [10, 10, 13, 7, 10]
    assert_settled("2026-06-01")


def test_the_next_bill_opens_where_the_declined_one_closed(shop):
    add_reads(shop.meter, {"2026-06-01": 47, "2026-07-01": 60}, correct=True)
    decline_bill(live_bills(shop)[-1], **WHY)
    assert not StaleMark.objects.exists()
    bill_through("2026-07-01")
    assert totals(shop) == ["102.90"] * 6


def test_a_held_rebill_can_be_declined(shop):
    add_reads(shop.meter, {"2026-06-01": 5000}, correct=True)
    rebill_stale(TODAY)
    decline_rebill(stale_scope(), today=TODAY, **WHY)
    assert (open_kinds(), StaleMark.objects.count(), totals(shop)) == ([], 0, ["102.90"] * 5)


def test_staff_can_think_again(shop):
    add_reads(shop.meter, {"2026-06-01": 47}, correct=True)
    call_command("rebill", "--stale", "--decline", "--reason", "Too small", stdout=StringIO())
    assert rebill_stale(TODAY).changes == []
    reconsider(live_bills(shop)[-1], **WHY)
    assert rebill_stale(TODAY).difference_cents == -2106
    with pytest.raises(Refused, match="stands declined"):
        reconsider(live_bills(shop)[-1], **WHY)


def test_a_move_out_takes_back_a_declined_bill_for_later_days(shop):
    resize(shop, "1")
    decline_rebill(stale_scope(), today=TODAY, **WHY)
    move_out(shop, date(2026, 4, 1), {}, today=TODAY)
    assert totals(shop) == ["102.90"] * 3


def test_back_billing_reaches_only_periods_that_began_within_the_limit(shop):
    Utility.objects.create(pk=1, back_billing_months=3, refund_months=60)
    resize(shop, "1")
    done = rebill_stale(TODAY)
    assert totals(shop) == ["102.90", "102.90", "102.90", "119.60", "119.60"]
    assert [kept.cause for kept in done.kept] == ["back_billing"] * 3
    assert not StaleMark.objects.exists()


def test_refunds_reach_every_period_that_ended_within_the_limit(shop):
    resize(shop, "1")
    rebill_stale(TODAY)
    Utility.objects.create(pk=1, refund_months=3, back_billing_months=0)
    resize(shop, "5/8")
    rebill_stale(TODAY)
    assert totals(shop) == ["119.60", "119.60", "102.90", "102.90", "102.90"]


def test_water_from_beyond_the_limit_is_not_slipped_into_a_later_bill(shop):
    Utility.objects.create(pk=1, back_billing_months=3)
    add_reads(shop.meter, {date(2026, month, 1): 15 * (month - 1) for month in range(2, 7)}, correct=True)
    rebill_stale(TODAY)
    assert [bill.usage / 748 for bill in live_bills(shop)] == [10, 10, 10, 15, 15]
    assert rebill(account_scope(shop.account_id, date(2026, 4, 1)), today=TODAY, **WHY).changes == []
    assert rebill(account_scope(shop.account_id), today=TODAY, **WHY).changes == []
    found = verify_ledger()
    assert (found.faults, len(found.gaps)) == ([], 1)


def test_water_that_only_moves_across_the_limit_is_neither_charged_nor_forgiven():
    Utility.objects.create(pk=1, back_billing_months=3)
    home = shop_in_2026(0, 10, 20, 30, 40, 50, customer_class="single_family")
    bill_through("2026-06-01")
    add_reads(home.meter, {"2026-04-01": 39}, correct=True)
    assert rebill_stale(TODAY).changes == []
    assert_settled("2026-06-01")
