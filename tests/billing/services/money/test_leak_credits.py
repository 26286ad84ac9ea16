"""Usual use is 1 CCF in 3 days, and the leak is in the 30 days to April 1."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Utility
from billing.services.customers.terms import set_terms
from billing.services.ledger.balances import balance_cents
from billing.services.meters.reads import withdraw_read
from billing.services.money.leak_adjustments import adjustment_of, grant_leak_adjustment
from billing.services.records.moves import move_out
from tests.billing.scenario import assert_settled, pump, rebill_stale, shop_in_2026
from tests.factories import add_reads, bill_through, live_bills

pytestmark = pytest.mark.django_db
TODAY = date(2026, 5, 10)
WHY = {"reason": "A pipe was mended", "actor": None}


@pytest.fixture
def shop():
    """Credited half of 50 CCF at $7.02."""
    shop = shop_in_2026(0)
    add_reads(shop.meter, {"2026-01-31": 10, "2026-03-02": 20, "2026-04-01": 80, "2026-05-01": 90})
    bill_through("2026-05-01")
    grant_leak_adjustment(live_bills(shop)[2], today=TODAY, **WHY)
    assert credit(shop) == 17_550
    yield shop
    assert_settled("2026-05-01")


def credit(shop):
    return -sum(entry.amount_cents for entry in shop.account.entries.filter(kind="leak_adjustment"))


def test_the_credit_survives_a_split():
    shop = shop_in_2026(0, 10, 20, 84)
    bill_through("2026-04-01")
    granted = -grant_leak_adjustment(live_bills(shop)[2], today=TODAY, **WHY).entry.amount_cents
    add_reads(shop.meter, {"2026-03-16": 21})
    done = rebill_stale(TODAY)
    # 64 CCF against the usual 20 x 31 / 59.
    assert (granted, credit(shop), len(done.changes), done.entries) == (18_776, 18_776, 2, [])


def test_both_halves_of_a_split_count_as_credited(shop):
    add_reads(shop.meter, {"2026-03-17": 21})
    rebill_stale(TODAY)
    assert [bool(adjustment_of(bill)) for bill in live_bills(shop)] == [False, False, True, True, False]
    grant_leak_adjustment(live_bills(shop)[3], today=TODAY, **WHY)
    assert credit(shop) == 17_550


@pytest.mark.parametrize("read_on", ["2026-03-02", "2026-04-01"])
def test_the_credit_survives_a_join(shop, read_on):
    withdraw_read(shop.meter.reads.get(date=read_on), reason="Another meter's")
    assert rebill_stale(TODAY).entries == []
    assert credit(shop) == 17_550


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("reading", "cents"), [(60, 10_530), (35, 0), (88, 20_358)])
def test_the_credit_is_worked_out_again_when_its_water_changes(shop, split, reading, cents):
    if split:
        add_reads(shop.meter, {"2026-03-17": 25})
        rebill_stale(TODAY)
    add_reads(shop.meter, {"2026-04-01": reading}, correct=True)
    rebill_stale(TODAY)
    assert credit(shop) == cents


def test_the_credit_follows_a_corrected_price(shop):
    set_terms(shop, {"service_type": "nonpotable"}, effective_from=shop.start, reason="Recycled")
    rebill_stale(TODAY)
    assert credit(shop) == 13_675  # 50 x 5.47 / 2


def test_a_preview_shows_every_change_to_the_balance_and_keeps_none(shop):
    before = balance_cents(shop.account_id)
    add_reads(shop.meter, {"2026-04-01": 60, "2026-05-01": 70}, correct=True)
    preview = rebill_stale(TODAY, preview=True)
    assert [entry.amount_cents for entry in preview.entries] == [17_550, -10_530]
    assert (preview.balance_change_cents, balance_cents(shop.account_id)) == (-14_040 + 7020, before)
    rebill_stale(TODAY, expect=preview.fingerprint)
    assert balance_cents(shop.account_id) == before + preview.balance_change_cents


def test_a_stale_bill_gets_no_credit():
    shop = shop_in_2026(0, 10, 20, 84)
    bill_through("2026-04-01")
    bill = live_bills(shop)[2]
    add_reads(shop.meter, {"2026-04-01": 60}, correct=True)
    with pytest.raises(Refused, match="Rebill it first"):
        grant_leak_adjustment(bill, today=TODAY, **WHY)


@pytest.mark.parametrize(
    ("policy", "use", "cents"),
    [({}, 20, 3510), ({"leak_credit_percent": 100}, 20, 7020), ({"leak_limit_dollars": 35}, 20, 3500)],
)
def test_twice_the_usual_earns_the_policys_share_up_to_its_limit(policy, use, cents):
    Utility.objects.create(pk=1, **policy)
    bill = second_bill(use)
    with pytest.raises(Refused, match="figures changed"):
        grant_leak_adjustment(bill, today=TODAY, expect_cents=1, **WHY)
    entry = grant_leak_adjustment(bill, today=TODAY, expect_cents=cents, **WHY).entry
    assert entry.amount_cents == -cents
    assert "$70.20 that 14,960 gallons cost above the usual 7,480" in entry.memo
    assert ("up to $35.00" in entry.memo) == (cents == 3500)


def second_bill(use, **details):
    shop = shop_in_2026(0)
    add_reads(shop.meter, {"2026-01-31": 10})
    add_reads(shop.meter, {"2026-03-02": 10 + use}, **details)
    bill_through("2026-03-02")
    return live_bills(shop)[1]


def test_each_obstacle_is_named():
    first, little = live_bills(second_bill(19).service)
    for bill, cause in (
        (first, "no earlier bill"),
        (little, "less than 2 times the usual"),
        (second_bill(50, kind="estimated"), "is an estimate"),
        (live_bills(pump(1))[0], "only to a water bill"),
    ):
        with pytest.raises(Refused, match=cause):
            grant_leak_adjustment(bill, today=TODAY, **WHY)
    Utility.objects.create(pk=1, leak_credit_percent=0)
    with pytest.raises(Refused, match="gives no credit"):
        grant_leak_adjustment(second_bill(50), today=TODAY, **WHY)


def test_a_reversed_bill_gets_no_credit():
    bill = second_bill(50)
    add_reads(bill.service.installations.get().meter, {"2026-03-02": 61}, correct=True)
    rebill_stale(TODAY)
    with pytest.raises(Refused, match="was reversed"):
        grant_leak_adjustment(bill, today=TODAY, **WHY)


def test_an_account_waits_24_months_and_the_first_leak_is_no_part_of_its_usual_use(shop):
    add_reads(shop.meter, {"2026-05-31": 120})
    bill_through("2026-05-31")
    with pytest.raises(Refused, match="next may be on 2028-05-10"):
        grant_leak_adjustment(live_bills(shop)[-1], today=date(2028, 5, 9), **WHY)
    assert (
        grant_leak_adjustment(live_bills(shop)[-1], today=date(2028, 5, 10), **WHY).entry.amount_cents
        == -7020
    )


def test_a_move_out_within_the_leak_keeps_the_credit_for_its_days(shop):
    move_out(shop, date(2026, 3, 17), {shop.meter.pk: Decimal(50)}, today=TODAY)
    assert credit(shop) == 8775  # (30 - 5) x 7.02 / 2


def test_a_move_out_before_the_leak_takes_the_credit_back(shop):
    move_out(shop, date(2026, 3, 2), {}, today=TODAY)
    assert (credit(shop), balance_cents(shop.account_id)) == (0, 2 * 10_290)


@pytest.mark.parametrize(("reading", "cents"), [(70, 10_530), (120, 17_550)])
def test_water_joined_to_the_leak_can_lower_the_credit_but_not_raise_it(shop, reading, cents):
    withdraw_read(shop.meter.reads.get(date="2026-04-01"), reason="Another meter's")
    add_reads(shop.meter, {"2026-05-01": reading}, correct=True)
    rebill_stale(TODAY)
    assert credit(shop) == cents
    assert shop.account.entries.filter(kind="leak_adjustment").latest("pk").posted_on == TODAY
