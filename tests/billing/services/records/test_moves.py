from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
from pypdf import PdfReader

from billing.documents import statement_pdf
from billing.errors import Refused
from billing.models import Bill, Meter, Statement
from billing.roles import BILLING_CLERK, CUSTOMER_SERVICE
from billing.services.common.staleness import marked_bills
from billing.services.issuing.printing import loose_statements
from billing.services.issuing.rebilling import account_scope, rebill
from billing.services.ledger.balances import balance_cents
from billing.services.maintenance import save_record
from billing.services.records.moves import move_out
from tests.billing.scenario import assert_settled, pay, shop_in_2026
from tests.factories import bill_through, make_staff, totals

pytestmark = pytest.mark.django_db
LAST_BILLED, TODAY = date(2026, 5, 1), date(2026, 6, 2)


@pytest.fixture
def shop():
    shop = shop_in_2026(0, 10, 20, 30, 40)
    bill_through(LAST_BILLED)
    return shop


@pytest.mark.parametrize(
    ("on", "reading", "after"),
    [
        (date(2026, 6, 1), 50, ["102.90", "102.90", "102.90", "243.30", "243.30"]),
        (LAST_BILLED, 40, ["102.90", "102.90", "102.90", "243.30"]),
        (date(2026, 4, 16), 35, ["102.90", "102.90", "102.90", "121.65"]),
        (date(2026, 4, 1), 30, ["102.90", "102.90", "102.90"]),
    ],
)
def test_a_move_out_leaves_earlier_stale_bills_alone(shop, on, reading, after):
    save_record(Meter(pk=shop.meter.pk, multiplier=Decimal(3)), ["multiplier"], actor=None, reason="Typo")
    rebill(account_scope(shop.account_id, date(2026, 4, 1)), today=TODAY, reason="One month only")
    move_out(shop, on, {shop.meter.pk: Decimal(reading)}, today=TODAY)
    assert totals(shop) == after
    assert marked_bills().count() >= 3
    assert_settled(TODAY)


def test_a_move_out_that_reverses_bills_needs_the_right_to_rebill(shop):
    with pytest.raises(Refused, match="Ask a billing clerk"):
        move_out(shop, date(2026, 2, 1), {}, today=TODAY, actor=make_staff(CUSTOMER_SERVICE))
    assert len(totals(shop)) == 4
    move_out(shop, LAST_BILLED, {}, today=TODAY, actor=make_staff(CUSTOMER_SERVICE))


def test_a_previewed_move_out_keeps_nothing_and_only_what_it_showed_is_confirmed(shop):
    details = {"today": TODAY, "actor": make_staff(BILLING_CLERK)}
    preview = move_out(shop, date(2026, 2, 1), {}, preview=True, **details).rebilled
    assert (preview.balance_change_cents, Bill.objects.count()) == (-3 * 10_290, 4)
    with pytest.raises(Refused, match="changed after the preview"):
        move_out(shop, date(2026, 3, 1), {}, expect=preview.fingerprint, **details)
    move_out(shop, date(2026, 2, 1), {}, expect=preview.fingerprint, **details)
    assert totals(shop) == ["102.90"]


def test_a_move_out_on_the_last_billed_day_sends_a_final_statement_to_the_new_address(shop):
    pay(shop, 400, "2026-05-10")
    billed = move_out(
        shop, LAST_BILLED, {}, today=TODAY, forwarding_address="7 New Road, Elsewhere, OR 97000"
    )
    final = Statement.objects.get(pk__in=billed.statement_ids)
    assert (final.address, final.payments_cents, final.charges_cents) == (
        "7 New Road, Elsewhere, OR 97000",
        -40_000,
        0,
    )
    assert final.due_cents == balance_cents(shop.account_id) == 1160
    assert final in loose_statements(TODAY)
    [page] = PdfReader(BytesIO(statement_pdf(final, "en"))).pages
    assert all(
        words in page.extract_text()
        for words in ("Final bill", "7 New Road", "ended on May 1, 2026", "$11.60")
    )
    assert_settled(TODAY)


def test_a_move_out_with_a_final_bill_sends_one_statement(shop):
    billed = move_out(shop, date(2026, 5, 20), {shop.meter.pk: Decimal(45)}, today=TODAY)
    assert (len(billed.statement_ids), Statement.objects.count()) == (1, 5)


def test_a_move_out_clears_the_hold_on_a_read_that_was_missed_after_it(shop):
    bill_through("2026-06-20")
    assert shop.exceptions.get(status="open").date > date(2026, 5, 20)
    move_out(shop, date(2026, 5, 20), {shop.meter.pk: Decimal(45)}, today=date(2026, 6, 21))
    assert not shop.exceptions.filter(status="open").exists()
