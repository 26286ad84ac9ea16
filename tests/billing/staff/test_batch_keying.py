"""Opening, keying and closing a batch of payments."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.models.batches import BatchPayment, PaymentBatch
from billing.services.cashier.batches import open_batch
from billing.services.money.adjustments import adjust
from billing.staff.money.forms import new_key
from tests.billing.by_hand import amounts
from tests.billing.staff.office_pages import visit
from tests.factories import make_account
from tests.pages import Page, text_of


@pytest.fixture
def account(town):
    """Owes $100."""
    account = make_account(name="Ann Reed", number="A-17")
    adjust(account, Decimal(100), **town.why)
    return account


@pytest.fixture
def batch(town):
    return open_batch(town.today, Decimal(100), **town.now)


def keying(town, batch):
    return visit(town.clerk, f"money/batches/{batch.pk}/")


def keys(page):
    return page.form.xpath(".//input[@name='line']/@value")


def typed(page, *lines):
    """Each line is its account, its amount and how it was paid."""
    return {
        f"{box}-{key}": text
        for key, line in zip(keys(page), lines, strict=False)
        for box, text in zip(("account", "amount", "by"), line, strict=True)
    }


def leave_line(page, *line):
    key = keys(page)[0]
    data = {"line": key, **typed(page, line)}
    return page.response.client.post(page.path, data, headers={"HX-Trigger": f"line-{key}"})


def fill(batch, account, count):
    BatchPayment.objects.bulk_create(
        BatchPayment(batch=batch, key=new_key(), account=account, amount_cents=100, method="Cash")
        for _ in range(count)
    )


def test_the_payments_page_opens_ready_for_a_batchs_total(town):
    page = visit(town.clerk, "money/")
    assert page.focused == ["total"]
    assert page.errors == {}


def test_a_total_opens_a_batch_of_25_empty_lines_with_the_cursor_in_the_first(town):
    page = visit(town.clerk, "money/").send(total="1,250.5")
    assert page.path == f"/staff/money/batches/{PaymentBatch.objects.get().pk}/"
    assert (page.values["total"], page.values["received_on"]) == ("1250.50", "2026-01-01")
    assert len(keys(page)) == 25
    assert page.focused == [f"account-{keys(page)[0]}"]


@pytest.mark.parametrize(("count", "opened"), [(0, []), (1, [1]), (150, [150]), (151, [])])
def test_a_batch_is_of_1_to_150_payments(town, count, opened):
    visit(town.clerk, "money/").send(total="100", count=count)
    assert list(PaymentBatch.objects.values_list("control_count", flat=True)) == opened


def test_open_batches_are_listed_before_the_closed_15_to_a_page(town, account, batch):
    fill(batch, account, 2)
    closed = [
        PaymentBatch.objects.create(received_on=town.today, closed_at=timezone.now()) for _ in range(15)
    ]
    page = visit(town.clerk, "money/")
    rows = page.rows()
    assert rows[0] == f"Batch {batch.pk} Open Jan 1, 2026 · 2 payments · {town.clerk} $2.00"
    assert rows[1].startswith(f"Batch {closed[-1].pk} Jan 1, 2026 · 0 payments")
    assert page.next_page().titles() == [f"Batch {closed[0].pk}"]


@pytest.mark.parametrize(
    ("expected", "keyed", "lines"), [(None, 3, 28), (40, 3, 41), (150, 3, 150), (None, 140, 150)]
)
def test_there_is_a_line_to_spare_beyond_the_count_but_never_more_than_150(
    town, account, expected, keyed, lines
):
    batch = open_batch(town.today, Decimal(100), count=expected, **town.now)
    fill(batch, account, keyed)
    assert len(keys(keying(town, batch))) == lines


@pytest.mark.parametrize(
    ("written", "method", "number", "shown"),
    [
        ("", "Check", "", ""),
        ("# 1042", "Check", "1042", "1042"),
        ("C", "Cash", "", "Cash"),
        ("card", "Card", "", "Card"),
        ("other", "Other", "", "Other"),
    ],
)
def test_the_third_box_takes_a_checks_number_or_a_method(
    town, account, batch, written, method, number, shown
):
    page = keying(town, batch)
    saved = page.send(typed(page, ("A-17", "60", written)))
    assert batch.payments.values_list("amount_cents", "method", "check_number").get() == (
        6000,
        method,
        number,
    )
    assert saved.values[f"by-{keys(page)[0]}"] == shown


@pytest.mark.parametrize(
    ("line", "error"),
    [
        (("", "60", ""), "Give the account's number."),
        (("", "", "1042"), "Give the account's number."),
        (("A-17", "", ""), "Give the amount."),
        (("A-17", "12,50", ""), "Give dollars and cents"),
        (("A-17", "0", ""), "The amount must be"),
        (("A-17", "60", "goats"), "Give the check's number, or write cash, card, bank or other."),
    ],
)
def test_a_wrong_line_stays_on_the_page_and_out_of_the_batch(town, account, batch, line, error):
    page = keying(town, batch)
    refused = page.send(typed(page, line))
    assert refused.refusal == "Lines to put right, which are not in the batch yet: 1."
    assert error in refused.text
    assert refused.values[f"amount-{keys(page)[0]}"] == line[1]
    assert not batch.payments.exists()


def test_saving_posts_nothing_and_moves_the_cursor_to_the_next_empty_line(town, account, batch):
    page = keying(town, batch)
    saved = page.send(typed(page, ("A-17", "100", "7")))
    assert saved.response.redirect_chain == [(page.path, 302)]
    assert "Ann Reed $100.00 owed $100.00 check" in saved.text
    assert "1 keyed, $100.00 In balance" in saved.text
    assert saved.focused == [f"account-{keys(saved)[1]}"]
    assert amounts(account, "payment") == []


def test_the_cursor_waits_at_a_questioned_line_until_it_is_confirmed(town, account, batch):
    page = keying(town, batch)
    first = keys(page)[0]
    questioned = page.send(typed(page, ("A-17", "900", "7")))
    assert questioned.focused == [f"account-{first}"]
    assert "$900.00 check" not in questioned.text
    [box] = questioned.form.xpath(".//input[@type='checkbox']")
    confirmed = questioned.send({box.name: box.get("value")})
    assert confirmed.focused == [f"account-{keys(confirmed)[1]}"]
    assert "$900.00 check" in confirmed.text


def test_a_line_is_saved_as_it_is_left(town, account, batch):
    answer = leave_line(keying(town, batch), "A-17", "60", "c")
    assert text_of(answer) == "Ann Reed $100.00 owed $60.00 cash 1 keyed, $60.00 $40.00 to go"
    assert batch.payments.get().amount_cents == 6000


def test_a_line_with_only_its_account_so_far_shows_the_name_and_no_complaint(town, account, batch):
    answer = leave_line(keying(town, batch), "A-17", "", "")
    assert text_of(answer) == "Ann Reed $100.00 owed 0 keyed, $0.00 $100.00 to go"


def test_a_line_that_was_not_sent_is_a_bad_request(town, batch):
    page = keying(town, batch)
    answer = page.response.client.post(page.path, headers={"HX-Trigger": f"line-{keys(page)[0]}"})
    assert answer.status_code == 400


def test_a_batch_can_be_saved_before_it_is_counted(town, batch):
    saved = keying(town, batch).send(total="")
    assert "Not counted yet" in saved.text
    assert saved.values.get("total", "") == ""


def test_a_batch_with_a_mistyped_total_does_not_close(town, account, batch):
    page = keying(town, batch)
    refused = page.send(typed(page, ("A-17", "100", "7")), total="a lot", close="")
    assert refused.errors.keys() == {"total"}
    assert amounts(account, "payment") == []


def test_a_batch_closes_only_when_it_agrees_with_its_total(town, account, batch):
    page = keying(town, batch)
    short = page.send(typed(page, ("A-17", "60", "7")), close="")
    assert short.refusal == "The payments come to $60.00, which is $40.00 less than the batch's total."
    slip = short.send(total="60", close="")
    assert slip.messages == [f"Batch {batch.pk} is closed, and its payments are on their accounts."]
    assert "Checks (1) $60.00 To deposit $60.00" in slip.text
    assert amounts(account, "payment") == [-6000]


def test_a_closed_batch_that_is_sent_again_says_that_nothing_changed(town, client):
    batch = PaymentBatch.objects.create(received_on=town.today, closed_at=timezone.now())
    client.force_login(town.clerk)
    slip = Page(client.post(f"/staff/money/batches/{batch.pk}/", follow=True))
    assert slip.messages == [
        f"Batch {batch.pk} was already closed, so nothing was changed. This is what it holds."
    ]


def test_a_counter_batch_has_no_lines_to_key_and_keeps_its_day(town, account):
    visit(town.clerk, f"money/accounts/{account.pk}/payment/").send(amount="40", method="Cash")
    page = keying(town, PaymentBatch.objects.get())
    assert keys(page) == []
    assert page.cells == [["Ann Reed A-17", "Cash", "$40.00"]]
    slip = page.send(total="40", received_on="2025-12-01", close="")
    assert "Received Jan 1, 2026." in slip.text


def test_discarding_a_batch_says_what_is_lost_and_goes_back_to_the_list(town, account, batch):
    fill(batch, account, 3)
    page = visit(town.clerk, f"money/batches/{batch.pk}/discard/")
    assert "The $3.00 keyed in it will not reach any account." in page.text
    done = page.send()
    assert (done.path, done.messages) == ("/staff/money/", [f"Batch {batch.pk} was discarded."])
    assert not PaymentBatch.objects.exists()
