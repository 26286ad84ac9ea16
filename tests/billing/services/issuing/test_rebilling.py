from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Account, Bill, LedgerEntry, Meter, StaleMark, Statement
from billing.services.common.staleness import marked_bills
from billing.services.customers.terms import set_terms
from billing.services.issuing.rebilling import account_scope, bill_scope, rebill, stale_scope
from billing.services.ledger.balances import balance_cents, debts, load_entries
from billing.services.meters.reads import withdraw_read
from billing.services.pipeline.explaining import lines_in
from billing.services.records.moves import exchange_meter, move_in, move_out
from tariffs.engine import raise_prices
from tariffs.services import new_draft_from, publish
from tests.billing.scenario import assert_settled, open_kinds, shop
from tests.factories import add_reads, bill_through, live_bills, totals

pytestmark = pytest.mark.django_db
TODAY = date(2024, 6, 1)


def rebill_stale(**options):
    return rebill(stale_scope(), today=TODAY, reason="Corrected", **options)


@pytest.fixture
def service():
    service = shop(0, 10, 20, 30, 40)
    bill_through("2024-05-01")
    return service


def test_a_corrected_read_rebills_its_period_and_the_next_only(service):
    before = live_bills(service)
    add_reads(service.meter, {"2024-03-01": 15}, correct=True)
    assert totals(service) == ["102.90"] * 4
    assert len(rebill_stale().changes) == 2
    after = live_bills(service)
    assert totals(service) == ["102.90", "67.80", "138.00", "102.90"]
    assert [bill.replaces for bill in after] == [None, before[1], before[2], None]
    assert (after[0], after[3]) == (before[0], before[3])
    assert [line.amount_cents for line in before[1].reversals.get().lines.all()] == [-3270, -7020]
    assert Statement.objects.latest("pk").reason == "Corrected"
    assert not marked_bills().exists()
    assert_settled("2024-05-01")


def test_rebilling_twice_has_one_effect(service):
    add_reads(service.meter, {"2024-05-01": 35}, correct=True)
    scope = stale_scope()
    assert [len(rebill(scope, today=TODAY, reason="Again").changes) for _ in range(2)] == [1, 0]
    assert balance_cents(service.account_id) == 3 * 10290 + 6780


def test_a_preview_changes_nothing_and_only_what_it_showed_is_confirmed(service):
    add_reads(service.meter, {"2024-05-01": 35}, correct=True)
    preview = rebill_stale(preview=True)
    assert (preview.difference_cents, Bill.objects.count(), StaleMark.objects.count()) == (-3510, 4, 1)
    add_reads(service.meter, {"2024-05-01": 36}, correct=True)
    with pytest.raises(Refused, match="changed after the preview"):
        rebill_stale(expect=preview.fingerprint)
    assert Bill.objects.count() == 4
    assert rebill_stale(expect=rebill_stale(preview=True).fingerprint).difference_cents == -2808


def test_a_reason_is_required(service):
    with pytest.raises(Refused, match="reason"):
        rebill(account_scope(service.account_id), today=TODAY, reason=" ")


def test_payments_carry_over_and_an_overpayment_is_credit(service):
    LedgerEntry.objects.create(account=service.account, kind="payment", amount_cents=-41160, posted_on=TODAY)
    add_reads(service.meter, {"2024-05-01": 35}, correct=True)
    rebill_stale()
    assert Statement.objects.latest("pk").due_cents == balance_cents(service.account_id) == -3510


def test_only_an_increase_gets_a_later_due_date(service):
    add_reads(service.meter, {"2024-05-01": 50}, correct=True)
    rebill_stale()
    owed = debts(load_entries([service.account_id])[service.account_id])
    assert [(d.cents, d.due_on) for d in owed[3:]] == [(10290, date(2024, 5, 23)), (7020, date(2024, 6, 22))]


def test_a_late_read_splits_a_period_and_withdrawing_it_joins_them(service):
    add_reads(service.meter, {"2024-03-16": 24})
    rebill_stale()
    assert totals(service) == ["102.90", "102.90", "44.43", "59.56", "102.90"]
    withdraw_read(service.meter.reads.get(date="2024-03-16"), reason="Another meter's read")
    rebill_stale()
    assert totals(service) == ["102.90"] * 4
    assert_settled("2024-05-01")


def test_a_correction_that_cannot_be_billed_leaves_the_bills_and_says_why(service):
    add_reads(service.meter, {"2024-03-01": 5}, correct=True)
    assert rebill_stale().changes == []
    bill_through("2024-05-01")
    assert (totals(service), open_kinds()) == (["102.90"] * 4, ["backward_read"])
    add_reads(service.meter, {"2024-03-01": 25}, correct=True)
    assert len(rebill_stale().changes) == 2
    assert open_kinds() == []


def test_a_rebill_from_a_date_leaves_earlier_bills_marked(service):
    set_terms(service, {"meter_size": "1"}, effective_from=service.start, reason="Wrong size")
    rebill(account_scope(service.account_id, date(2024, 3, 1)), today=TODAY, reason="Two months back")
    assert totals(service) == ["102.90", "102.90", "119.60", "119.60"]
    rebill(bill_scope(live_bills(service)[1]), today=TODAY, reason="The rest")
    assert (totals(service), marked_bills().count()) == (["119.60"] * 4, 0)


def test_a_backdated_tariff_marks_bills_and_leaves_the_new_amount_owed(service):
    draft = new_draft_from(service.schedule.versions.get(), effective_from=date(2024, 4, 1))
    codes = [line.code for line in live_bills(service)[0].lines.all()]
    draft.definition = {**raise_prices(draft.definition, codes, Decimal(100)), "examples": []}
    draft.save()
    publish(draft)
    assert [bill.start for bill in marked_bills()] == [date(2024, 4, 1)]
    rebill_stale()
    assert balance_cents(service.account_id) == 3 * 10290 + 20580
    assert_settled("2024-05-01")


def test_lines_are_explained_in_spanish(service):
    bill = live_bills(service)[0]
    english, spanish = lines_in(bill, "en"), lines_in(bill, "es")
    assert [line.amount for line in spanish] == [line.amount for line in english]
    assert all(one.explanation != other.explanation for one, other in zip(english, spanish, strict=True))


def test_moving_out_issues_a_final_bill_and_the_next_tenant_starts_there(service):
    move_out(service, date(2024, 5, 16), {service.meter.pk: Decimal(44)}, today=TODAY)
    assert [(str(b.total), b.final) for b in live_bills(service)[3:]] == [("102.90", False), ("44.43", True)]
    tenant = move_in(service, Account(number="T1", name="Next"), service.end, {}, number="N1", today=TODAY)
    add_reads(service.meter, {"2024-06-15": 54})
    bill_through("2024-06-15")
    assert (totals(tenant), len(totals(service)), open_kinds()) == (["102.90"], 5, [])
    with pytest.raises(Refused, match="serves N1"):
        move_in(service, Account(number="T2", name="Other"), service.end, {}, number="N2", today=TODAY)
    assert not Account.objects.filter(number="T2").exists()
    assert_settled("2024-06-15")


def test_a_backdated_move_out_takes_back_later_bills(service):
    move_out(service, date(2024, 3, 16), {service.meter.pk: Decimal(24)}, today=TODAY)
    assert totals(service) == ["102.90", "102.90", "44.43"]
    assert balance_cents(service.account_id) == 25023
    assert_settled("2024-05-01")


def test_a_meter_exchange_within_a_period_gives_one_bill():
    service = shop(8410)
    new = Meter(number="NEW", unit="gal", dials=7)
    readings = {"last_reading": Decimal(8421), "first_reading": Decimal(0)}
    exchange_meter(service.installations.get(), new, date(2024, 1, 20), today=TODAY, **readings)
    add_reads(new, {"2024-02-01": 4 * 748})
    bill_through("2024-02-01")
    assert totals(service) == ["138.00"]
    assert [read["use"] for read in live_bills(service)[0].snapshot["reads"]] == ["11", "2992"]
