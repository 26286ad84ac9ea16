from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import LedgerEntry
from billing.models.batches import PaymentBatch
from billing.scan_lines import ScanLine
from billing.services.books.cash import by_method, cash_taken
from billing.services.cashier import batches
from billing.services.cashier.batches import Keyed, close_batch, key_payment, tally_of
from billing.services.cashier.counter import Doubtful, take_payment
from billing.services.cashier.payers import find_payer
from billing.services.customers.search import payments_numbered
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.closing import close_month
from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.on_the_way import pending_cents
from billing.services.money.adjustments import adjust
from billing.services.money.payments import NewPayment, record_payment, return_payment
from tests.billing.scenario import late_cents, pump
from tests.factories import make_account, make_staff

pytestmark = pytest.mark.django_db
TODAY = date(2026, 5, 4)
BY_STAFF = {"today": TODAY, "actor": None}


def owing(amount="57.65"):
    account = make_account()
    adjust(account, Decimal(amount), reason="Carried over", **BY_STAFF)
    return account


def batch_of(total, received_on=TODAY, **details):
    return batches.open_batch(received_on, Decimal(total), **details, **BY_STAFF)


def key(batch, line, account, amount, check="", method="Check", **details):
    return key_payment(batch, Keyed(f"office-{line}", account, Decimal(amount), method, check, **details))


def at_counter(line, account, amount, method="Cash", check="", confirmed=False, **details):
    keyed = Keyed(f"office-{line}", account, Decimal(amount), method, check, confirmed)
    return take_payment(keyed, paid_on=TODAY, **details, **BY_STAFF)


def test_a_batch_posts_once_when_it_balances_and_its_slip_parts_cash_from_checks():
    first, second, third = owing(), owing(), owing()
    batch = batch_of("97.65")
    key(batch, 1, first, "57.65", "001042")
    key(batch, 2, second, "3", method="Cash")
    key(batch, 3, third, "10", method="Card")
    with pytest.raises(Refused, match=r"come to \$70.65, which is \$27.00 less"):
        close_batch(batch, **BY_STAFF)
    assert balance_cents(first.pk) == 5765
    key(batch, 2, second, "30", method="Cash")
    assert [close_batch(batch, **BY_STAFF) for _ in range(2)] == [True, False]
    assert [balance_cents(each.pk) for each in (first, second, third)] == [0, 2765, 4765]
    tally = tally_of(batch)
    assert (tally.cash_cents, tally.check_cents, tally.deposit_cents) == (3000, 5765, 8765)
    assert [entry.account for entry in payments_numbered("Check #1042", 5)] == [first]
    with pytest.raises(Refused, match="is closed"):
        key(batch, 4, first, "1")


def test_too_much_or_the_wrong_count_keeps_a_batch_open():
    batch = batch_of("10", count=2)
    key(batch, 1, owing(), "10.01")
    assert "$0.01 more" in tally_of(batch).obstacle
    key(batch, 1, owing(), "10")
    assert tally_of(batch).obstacle == "The batch should have 2 payments, and has 1."


@pytest.mark.parametrize(("amount", "doubted"), [("165.30", False), ("165.31", True), ("8276", True)])
def test_more_than_twice_the_balance_and_fifty_dollars_is_questioned(amount, doubted):
    account = owing()
    batch = batch_of(amount)
    assert key(batch, 1, account, amount).is_questioned == doubted
    assert pending_cents([account.pk]) == ({} if doubted else {account.pk: 16530})
    if doubted:
        with pytest.raises(Refused, match="questioned: 1"):
            close_batch(batch, **BY_STAFF)
        key(batch, 1, account, amount, confirmed=True)
    assert close_batch(batch, **BY_STAFF)


def test_the_same_check_is_questioned_in_one_batch_in_another_and_on_another_account():
    account = owing("500")
    batch = batch_of("40")
    assert key(batch, 1, account, "20", "7").doubt == ""
    assert key(batch, 2, account, "20", "007").doubt == f"Check 7 is already in batch {batch.pk}, for $20.00."
    assert key(batch, 1, account, "20", "7").doubt == ""
    assert f"on account {account.number}" in key(batch, 2, owing(), "20", "7").doubt
    assert "already in batch" in key(batch_of("5"), 3, account, "5", "7").doubt


def test_a_confirmed_twin_is_a_payment_of_its_own():
    account = owing()
    batch = batch_of("40")
    key(batch, 1, account, "20", "7")
    key(batch, 2, account, "20", "7", confirmed=True)
    close_batch(batch, **BY_STAFF)
    assert balance_cents(account.pk) == 1765


def test_a_check_that_a_bank_file_brought_after_it_was_keyed_stops_the_closing():
    account = owing()
    batch = batch_of("20")
    key(batch, 1, account, "20", "7")
    record_payment(NewPayment(account.pk, Decimal(20), date(2026, 5, 1), "7"), today=TODAY)
    with pytest.raises(Refused, match="questioned"):
        close_batch(batch, **BY_STAFF)
    assert batch.payments.get().doubt == "Check 7 already paid $20.00 on May 1, 2026."


def test_a_check_that_bounced_may_be_presented_again():
    account = owing()
    entry, _ = at_counter(1, account, "20", "Check", "7")
    return_payment(entry, reason="No funds", **BY_STAFF)
    assert at_counter(2, account, "20", "Check", "7")[1] and balance_cents(account.pk) == 3765


def test_a_check_in_an_open_batch_holds_off_a_late_charge_and_counts_from_its_day():
    well = pump(10)
    batch = batch_of("240.75", received_on=date(2026, 4, 23))
    key(batch, 1, well.account, "240.75", "9")
    post_late_charges(TODAY)
    close_batch(batch, **BY_STAFF)
    post_late_charges(TODAY)
    assert late_cents(well) == [] and balance_cents(well.account_id) == 0


def test_a_discarded_batch_leaves_nothing():
    account = owing()
    batch = batch_of("20")
    key(batch, 1, account, "20")
    stale = PaymentBatch.objects.get()
    batches.discard_batch(batch, actor=None)
    assert pending_cents([account.pk]) == {} and balance_cents(account.pk) == 5765
    with pytest.raises(Refused, match="discarded"):
        key(stale, 2, account, "20")


def test_a_line_cannot_reach_into_another_batch_and_a_batch_has_a_limit(monkeypatch):
    monkeypatch.setattr(batches, "MOST_PAYMENTS", 1)
    batch = batch_of("1")
    key(batch, 1, owing(), "1")
    with pytest.raises(Refused, match="1 payments at most"):
        key(batch, 2, owing(), "1")
    with pytest.raises(Refused, match="does not belong"):
        key(batch_of("2"), 1, owing(), "2")


def test_the_counter_posts_at_once_and_its_drawer_leaves_out_a_mistake():
    account = owing()
    assert [at_counter(1, account, "20")[1] for _ in range(2)] == [True, False]
    with pytest.raises(Refused, match=r"already recorded \$20.00"):
        at_counter(1, account, "21")
    with pytest.raises(Doubtful, match=r"already has \$20.00"):
        at_counter(2, account, "20")
    with pytest.raises(Doubtful, match=r"owes only \$37.65"):
        at_counter(2, account, "8276")
    mistake, _ = at_counter(2, account, "8276", confirmed=True)
    return_payment(mistake, reason="Mistyped", **BY_STAFF)
    drawer = PaymentBatch.objects.get()
    assert balance_cents(account.pk) == 3765 and tally_of(drawer).cash_cents == 2000
    with pytest.raises(Refused, match="must be closed"):
        batches.discard_batch(drawer, actor=None)
    with pytest.raises(Refused, match="Count the batch"):
        close_batch(drawer, **BY_STAFF)
    batches.set_controls(drawer, TODAY, Decimal(20), count=None, today=TODAY)
    close_batch(drawer, **BY_STAFF)
    assert LedgerEntry.objects.filter(kind="payment").count() == 2
    cash = cash_taken(TODAY, date(2026, 5, 5))
    assert [(row.batch_id, row.by_method["Cash"]) for row in cash] == [
        (None, 827600),
        (drawer.pk, 2000),
        (None, -827600),
    ]
    assert by_method(cash) == {"Cash": 2000}


def test_a_stub_names_its_payer_and_a_misread_one_names_nobody():
    account = pump(10).account
    statement = account.statements.get()
    line = str(ScanLine(account.number, statement.pk, 24075))
    assert (find_payer(line), find_payer(statement.number.lower())) == ((account, 24075), (account, 0))
    for text, cause in [
        (line.replace("24075", "24076"), "misread"),
        (str(ScanLine("999", statement.pk, 24075)), "another account"),
        ("nobody", "No account"),
    ]:
        with pytest.raises(Refused, match=cause):
            find_payer(text)


def test_each_clerk_has_a_drawer_of_their_own():
    first = make_staff()
    second = make_staff()
    for line, (clerk, amount) in enumerate([(first, 10), (second, 20), (first, 40)]):
        take_payment(
            Keyed(f"{line}", owing(), Decimal(amount), "Cash"), paid_on=TODAY, today=TODAY, actor=clerk
        )
    drawers = {batch.opened_by: tally_of(batch).payments for batch in PaymentBatch.objects.all()}
    cents = {clerk: sorted(each.amount_cents for each in payments) for clerk, payments in drawers.items()}
    assert cents == {first: [1000, 4000], second: [2000]}


def test_a_check_that_bounces_stays_in_a_closed_months_drawer_that_was_left_open():
    entry, _ = at_counter(1, owing(), "50", "Check")
    june = date(2026, 6, 1)
    close_month(TODAY, today=june, actor=None)
    may = cash_taken(TODAY, june)
    return_payment(entry, reason="Bounced", today=june, actor=None)
    assert cash_taken(TODAY, june) == may
