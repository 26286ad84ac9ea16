"""What was overdue on a day, and the day on which an entry is booked once a month is closed."""

import pytest

from billing.errors import Refused
from billing.models import LedgerEntry
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.closing import Booking, close_month
from billing.services.ledger.overdue import account_blocks, age_all, ageing
from billing.services.ledger.write_offs import recover_write_offs
from tests.billing.by_hand import amounts, on, post, set_utility
from tests.factories import make_account

pytestmark = pytest.mark.django_db


def aged(account, as_of, *cutoffs):
    return ageing([account.pk], as_of=on(as_of), cutoffs=list(map(on, cutoffs))).get(account.pk)


def close(month, today="12-01"):
    return close_month(on(month), today=on(today), actor=None)


def test_every_account_is_in_exactly_one_block_of_a_thousand_ids():
    assert list(account_blocks()) == []
    for pk in (1999, 2000, 2999, 3000):
        post(make_account(pk=pk), "fee", 1, "01-01")
    blocks = age_all(as_of=on("02-01"), cutoffs=[])
    assert [list(block) for block in blocks] == [[1999], [2000, 2999], [3000]]


@pytest.mark.parametrize("order", ["oldest", "current"])
def test_a_cent_is_overdue_from_the_day_after_it_was_due_or_else_posted(order):
    set_utility(payment_order=order)
    post(account := make_account(), "bill", 1, "02-01", "02-15")
    post(account, "fee", 20, "02-10")
    post(account, "fee", 300, "03-02")
    assert aged(account, "03-01", "02-10", "02-11", "02-15", "02-16") == (21, [0, 20, 20, 21])
    assert aged(account, "02-01", "02-16") == (1, [1])
    assert [balance_cents(account.pk, on(day)) for day in ("01-31", "02-01")] == [0, 1]


def test_an_account_in_credit_has_nothing_overdue_and_one_paid_up_is_left_out():
    post(account := make_account(), "bill", 100, "02-01", "02-15")
    post(account, "payment", -100, "02-02")
    post(account, "payment", -1, "02-03")
    assert (aged(account, "02-02", "03-01"), aged(account, "02-03", "03-01")) == (None, (-1, [0]))


def test_the_last_cent_owed_is_of_the_old_bill_when_payments_go_to_the_current_one():
    set_utility(payment_order="current")
    post(account := make_account(), "bill", 1, "01-01", "01-15")
    post(account, "bill", 100, "02-01", "02-15")
    post(account, "payment", -100, "02-02")
    assert aged(account, "02-02", "02-02") == (1, [1])


def test_a_reversed_charge_of_a_cent_hides_none_of_an_older_debt():
    post(account := make_account(), "bill", 100, "01-01", "01-15")
    post(account, "late_charge_reversal", -1, "02-11", reverses=post(account, "late_charge", 1, "02-10"))
    assert aged(account, "03-01", "02-01") == (100, [100])


@pytest.mark.parametrize("order", ["oldest", "current"])
def test_an_entry_backdated_into_a_closed_month_counts_from_the_first_open_day(order):
    set_utility(payment_order=order)
    post(account := make_account(), "bill", 100, "01-01", "01-15")
    close("01-20")
    post(account, "payment", -30, "01-20")
    assert [aged(account, day, day) for day in ("01-31", "02-01")] == [(100, [100]), (70, [70])]


def test_a_month_can_be_closed_from_the_first_of_the_next_and_once():
    with pytest.raises(Refused, match="January 2026 has not ended"):
        close("01-20", today="01-31")
    closing = close("01-20", today="02-01")
    assert (closing.first_open_day, closing.last_entry_id, closing.last_statement_id) == (on("02-01"), 0, 0)
    assert close("01-01") == close("2025-06-01") == closing


def test_an_entry_is_booked_on_its_own_day_or_the_first_that_was_open():
    post(account := make_account(), "fee", 1, "01-10")
    close("01-01")
    post(account, "fee", 2, "01-10")
    post(account, "fee", 3, "02-10")
    close("02-01")
    post(account, "fee", 4, "01-10")
    post(account, "fee", 5, "03-10")

    def booked(start, end):
        booking, days = Booking.of_entries(), (on(start), on(end))
        entries = LedgerEntry.objects.filter(booking.within(*days)).annotate(day=booking.day(*days))
        return {entry.amount_cents: f"{entry.day:%m-%d}" for entry in entries}

    assert booked("01-01", "02-01") == {1: "01-10"}
    assert booked("02-01", "03-01") == {2: "02-01", 3: "02-10"}
    assert booked("03-01", "04-01") == {4: "03-01", 5: "03-10"}
    assert booked("01-01", "04-01") == {1: "01-10", 2: "02-01", 3: "02-10", 4: "03-01", 5: "03-10"}


@pytest.mark.parametrize(
    ("forgiven", "paid", "pending", "recovered"),
    [(50, 1, 0, [1]), (1, 30, 0, [1]), (50, 30, 30, []), (50, 30, -5, [35]), (50, 30, 40, [])],
)
def test_a_write_off_is_recovered_from_the_credit_that_will_be_left(forgiven, paid, pending, recovered):
    post(account := make_account(), "fee", forgiven, "01-01")
    post(account, "write_off", -forgiven, "01-02")
    post(account, "payment", -paid, "01-03")
    coming = {account.pk: pending} if pending else None
    recover_write_offs([account.pk], today=on("01-03"), actor_id=None, pending=coming)
    assert amounts(account, "recovery") == recovered


def test_no_ledger_is_replayed_for_a_credit_or_for_only_the_latest_bill(django_assert_num_queries):
    plain, in_credit = make_account(), make_account()
    post(plain, "bill", 100, "01-01", "01-20")
    post(plain, "payment", -100, "01-02")
    post(plain, "bill", 100, "01-25", "02-01")
    post(in_credit, "late_charge_reversal", -5, "01-03", reverses=post(in_credit, "late_charge", 5, "01-02"))
    post(in_credit, "payment", -1, "01-02")
    # The closings and the sums.
    with django_assert_num_queries(3):
        aged = ageing([plain.pk, in_credit.pk], as_of=on("02-01"), cutoffs=[on("02-01")])
    assert list(aged.values()) == [(100, [0]), (-1, [0])]
