"""Amounts are worked out from the printed rates, apart from the code."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from billing.errors import Refused
from billing.models import (
    Bill,
    BillingException,
    BillLine,
    LedgerEntry,
    Meter,
    Read,
    ServiceTerms,
    Statement,
    Utility,
)
from billing.services.books.verifying import verify_ledger
from billing.services.customers.terms import set_terms, terms_on
from billing.services.issuing import fixes
from billing.services.ledger.balances import balance_cents
from billing.services.meters.reads import withdraw_read
from billing.services.records.moves import exchange_meter
from tests.billing.scenario import assert_settled, open_exceptions, open_kinds, shop, unfreeze
from tests.factories import add_reads, bill_through, live_bills, make_account, make_service, totals

pytestmark = pytest.mark.django_db
TODAY = date(2024, 12, 31)


def test_a_home_is_billed_line_by_line():
    service = make_service(elevation=3)
    add_reads(service.meter, {"2024-01-01": 100, "2024-01-31": 124})
    bill_through("2024-01-31")
    [bill] = live_bills(service)
    assert [str(line.amount) for line in bill.lines.all()] == ["32.70", "34.42", "60.80", "74.64", "24.24"]
    assert all(line.explanation and line.quantity and line.price for line in bill.lines.all())
    assert (bill.total, bill.usage, balance_cents(service.account_id)) == (Decimal("226.80"), 24 * 748, 22680)
    assert_settled("2024-01-31")


def test_only_periods_that_have_ended_are_billed():
    service = shop(9998, 3, 13)
    bill_through("2024-02-29")
    assert totals(service) == ["67.80"]
    assert open_kinds() == []


def test_one_statement_covers_services_that_end_together_and_carries_the_balance():
    account = make_account()
    shop(0, 10, 20, account=account)
    shop(0, 0, 0, account=account)
    LedgerEntry.objects.create(
        account=account, kind="opening_balance", amount_cents=500, posted_on="2024-01-01"
    )
    bill_through("2024-02-01")
    LedgerEntry.objects.create(account=account, kind="payment", amount_cents=-10000, posted_on="2024-02-10")
    LedgerEntry.objects.create(account=account, kind="fee", amount_cents=700, posted_on="2024-02-11")
    bill_through("2024-03-01")
    figures = "previous_cents", "payments_cents", "adjustments_cents", "charges_cents", "due_cents"
    assert list(Statement.objects.order_by("pk").values_list(*figures)) == [
        (500, 0, 0, 13560, 14060),
        (14060, -10000, 700, 13560, 18320),
    ]
    assert_settled("2024-03-01")


def test_a_service_that_cannot_be_priced_stops_no_other():
    broken, sound = shop(0, 10, meter_size="7"), shop(0, 10)
    assert bill_through("2024-02-01").held_accounts == {broken.account_id}
    assert totals(sound) == ["102.90"]
    assert "meter_size" in open_exceptions()[0].message
    set_terms(broken, {"meter_size": "5/8"}, effective_from=broken.start, reason="Typo")
    bill_through("2024-02-01")
    assert (totals(broken), open_kinds()) == (["102.90"], [])


def test_queries_do_not_grow_with_accounts():
    def queries_for(count):
        for _ in range(count):
            shop(0, 10, 30)
        with CaptureQueriesContext(connection) as captured:
            assert bill_through("2024-03-01").bills == 2 * count
        return len(captured)

    queries_for(1)
    assert queries_for(2) == queries_for(15)


def test_terms_apply_from_their_date_until_their_next_change():
    service = shop(0, 0, 0, 0)
    set_terms(service, {"meter_size": "2"}, effective_from=date(2024, 3, 1), reason="Larger meter")
    changes = {"meter_size": "1", "customer_class": "multi_family"}
    set_terms(service, changes, effective_from=date(2024, 2, 1), reason="Flats")
    bill_through("2024-04-01")
    assert totals(service) == ["32.70", "49.40", "141.23"]
    assert terms_on(service, date(2024, 3, 1))["customer_class"] == "multi_family"
    assert ServiceTerms.objects.filter(superseded=True).count() == 1
    with pytest.raises(Refused, match="meter_size"):
        set_terms(service, {"meter_size": "7"}, effective_from=service.start, reason="Typo")


def test_a_backward_read_is_held_until_corrected():
    service = shop(400, 420, 417, 440)
    bill_through("2024-04-01")
    assert (totals(service), open_kinds()) == (["173.10"], ["backward_read"])
    bill_through("2024-04-01")
    [exception] = open_exceptions()
    fixes.supply_read(exception, Decimal(430), today=TODAY, actor=None)
    bill_through("2024-04-01")
    assert (totals(service), open_kinds()) == (["173.10", "102.90", "102.90"], [])
    assert Read.objects.get(superseded=True).reading == 417


def test_a_rollover_is_billed_once_its_bill_has_been_seen():
    service = shop(6000, 1000)
    bill_through("2024-02-01")
    [exception] = open_exceptions()
    assert fixes.preview_rollover(exception, today=TODAY).total_cents == 3_513_270
    assert not Read.objects.filter(rolled_over=True).exists()
    with pytest.raises(Refused, match="figures changed"):
        fixes.confirm_rollover(exception, today=TODAY, actor=None, expect_cents=3270)
    fixes.confirm_rollover(exception, today=TODAY, actor=None, expect_cents=3_513_270)
    assert (totals(service), open_kinds()) == (["35132.70"], [])


def test_a_rollover_confirmed_unseen_is_screened():
    service = shop(6000, 1000)
    bill_through("2024-02-01")
    fixes.confirm_rollover(open_exceptions()[0], today=TODAY, actor=None)
    assert (totals(service), open_kinds()) == ([], ["implausible"])


@pytest.mark.parametrize(
    ("usual", "use", "held"),
    [(0, 71, False), (0, 72, True), (10, 141, False), (10, 142, True)],
    ids=["ten times, $498 above", "ten times, $505 above", "$920 above, 9.9 times", "ten times"],
)
def test_only_a_bill_both_ten_times_and_500_dollars_above_usual_is_held(usual, use, held):
    shop(0, usual, 2 * usual, 2 * usual + use)
    bill_through("2024-04-01")
    assert open_kinds() == ["implausible"] * held


def test_an_accepted_amount_is_billed_and_thresholds_are_settings():
    Utility.objects.create(pk=1, hold_times_usual=2, hold_dollars_above_usual=50)
    service = shop(0, 10, 40)
    bill_through("2024-03-01")
    [exception] = open_exceptions()
    fixes.accept(exception, today=TODAY, actor=None, reason="Filled a pool")
    assert totals(service) == ["102.90", "243.30"]
    with pytest.raises(Refused, match="already settled"):
        fixes.accept(exception, today=TODAY, actor=None, reason="Again")


def test_a_stuck_meter_is_listed_once_and_still_billed():
    service, _idle = shop(0, 10, 20, 20, 20, 20, 20), shop(0, 0, 0, 0, 0, 0, 0)
    for month in range(2, 8):
        bill_through(date(2024, month, 1))
    assert [(e.kind, e.service_id) for e in open_exceptions()] == [("stuck_meter", service.pk)]
    assert len(totals(service)) == 6


def test_a_missing_read_is_listed_and_estimated_only_when_asked():
    service = shop(0, 31)
    bill_through("2024-03-03")
    assert open_kinds() == []
    bill_through("2024-03-04")
    assert [(e.kind, e.date) for e in open_exceptions()] == [("missing_read", date(2024, 3, 1))]
    bill_through("2024-04-01", estimate=True)
    assert [(b.estimated, b.usage / 748) for b in live_bills(service)] == [
        (False, 31),
        (True, 29),
        (True, 31),
    ]
    assert open_kinds() == []


def test_no_estimate_is_made_without_history():
    shop(0)
    bill_through("2024-02-10", estimate=True)
    with pytest.raises(Refused, match="cannot be estimated"):
        fixes.estimate_read(open_exceptions()[0], today=TODAY, actor=None)


def test_a_doubtful_read_can_be_set_aside_for_an_estimate():
    service = shop(0, 31, 2000)
    bill_through("2024-03-01")
    fixes.estimate_read(open_exceptions()[0], today=TODAY, actor=None)
    assert (totals(service), open_kinds()) == (["250.32", "236.28"], [])


def test_an_actual_read_below_the_estimates_rebills_them():
    service = shop(0, 31)
    bill_through("2024-04-01", estimate=True)
    add_reads(service.meter, {"2024-05-01": 40})
    bill_through("2024-05-01")
    assert [b.usage / 748 for b in live_bills(service)] == [31, 2, 4, 3]
    assert Bill.objects.filter(status="reversed").count() == 2
    assert balance_cents(service.account_id) == 4 * 3270 + 40 * 702
    assert not service.stale_marks.exists()
    assert_settled("2024-05-01")


def test_an_actual_read_above_the_estimate_just_catches_up():
    service = shop(0, 31)
    bill_through("2024-03-01", estimate=True)
    add_reads(service.meter, {"2024-04-01": 100})
    bill_through("2024-04-01")
    assert [b.usage / 748 for b in Bill.objects.order_by("pk")] == [31, 29, 40]


def test_a_preview_keeps_nothing():
    shop(0, 31)
    shop(5, 4)
    assert bill_through("2024-03-01", estimate=True, preview=True).bills == 2
    assert not (Bill.objects.exists() or BillingException.objects.exists())
    assert Read.objects.count() == 4


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE billing_bill SET total_cents = 1",
        "UPDATE billing_bill SET status = 'reversed', total_cents = 1",
        "UPDATE billing_billline SET amount_cents = 1",
        "UPDATE billing_statement SET name = 'Other'",
        "UPDATE billing_ledgerentry SET amount_cents = 1",
        "UPDATE billing_read SET reading = 1",
        "DELETE FROM billing_ledgerentry",
        "DELETE FROM billing_billline",
        "DELETE FROM billing_bill",
    ],
)
def test_the_database_refuses_changes_to_what_was_issued(change):
    shop(0, 10)
    bill_through("2024-02-01")
    with pytest.raises(IntegrityError, match="frozen"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(change)


def test_the_database_refuses_a_second_live_bill():
    service = shop(0, 10)
    bill_through("2024-02-01")
    [bill] = live_bills(service)
    bill.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        bill.save()


@pytest.mark.parametrize(
    ("model", "change", "fault"),
    [
        (BillLine, {"amount_cents": 1}, "priced again"),
        (Bill, {"total_cents": 1}, "do not sum to its total"),
        (Bill, {"status": "reversed"}, "disagrees with its reversals"),
        (Bill, {"end": date(2024, 3, 2)}, "overlap"),
        (LedgerEntry, {"amount_cents": 1}, "not in the ledger exactly once"),
        (Statement, {"last_entry_id": 0}, "was not the account's balance"),
        (Statement, {"previous_cents": 0, "due_cents": 10_290}, "does not open with the amount due"),
        (Bill, {"snapshot": {"inputs": {}, "versions": [], "reads": []}}, "cannot be priced again"),
        (LedgerEntry, {"bill": None}, "is not one of that account's"),
    ],
)
def test_verifying_finds_tampering(model, change, fault):
    shop(0, 10, 20)
    bill_through("2024-03-01")
    unfreeze(model)
    model.objects.update(**change)
    assert fault in "\n".join(verify_ledger().faults)


def test_a_held_bills_message_follows_its_data():
    service = shop(400, 420, 417)
    bill_through("2024-03-01")
    add_reads(service.meter, {"2024-03-01": 418}, correct=True)
    bill_through("2024-03-01")
    assert "reads 418" in BillingException.objects.get().message


def test_a_rollover_that_cannot_be_billed_says_why():
    service = shop(6000, 1000, meter_size="7")
    bill_through("2024-02-01")
    [exception] = open_exceptions()
    with pytest.raises(Refused, match=r"cannot be billed.*meter_size"):
        fixes.preview_rollover(exception, today=TODAY)
    withdraw_read(service.meter.reads.latest("pk"), reason="Another meter's")
    with pytest.raises(Refused, match="was withdrawn"):
        fixes.confirm_rollover(exception, today=TODAY, actor=None)


def test_a_new_meter_is_estimated_from_the_use_before_the_exchange():
    service = shop(0, 31)
    bill_through("2024-02-01")
    new = Meter(number="NEW", unit="cf", multiplier=10)
    readings = {"last_reading": Decimal(31), "first_reading": Decimal(0)}
    exchange_meter(service.installations.get(), new, date(2024, 2, 1), today=TODAY, **readings)
    bill_through("2024-03-01", estimate=True)
    assert new.reads.latest("date").reading == 290  # 1 CCF a day is 10 steps


def test_a_service_that_was_never_read_is_listed():
    make_service()
    bill_through("2024-01-03")
    assert open_kinds() == []
    bill_through("2024-01-04")
    assert [(each.kind, each.date) for each in open_exceptions()] == [("missing_read", date(2024, 1, 1))]
