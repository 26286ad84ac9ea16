"""The amounts and dates that a statement is given as it is written."""

import json

import pytest
from django.utils import timezone

from billing.models import Statement
from billing.services.common.rows import BillEntryRow, StatementRow
from billing.services.ledger.kept import standing_on
from billing.services.pipeline.asking import with_standings
from tests.billing.by_hand import on, post
from tests.billing.services.ledger.in_motion import attempt, start_autopay
from tests.billing.services.ledger.on_paper import listed
from tests.factories import make_account

pytestmark = pytest.mark.django_db
TODAY = on("02-02")


def written(account, *bills, brought=0):
    """What it asks of the customer and announces for autopay. Each bill is its cents and due date."""
    if brought:
        post(account, "opening_balance", brought, "01-20")
    posted = [post(account, "bill", cents, TODAY, due) for cents, due in bills]
    entries = [
        BillEntryRow(
            each.pk,
            account.pk,
            "bill",
            each.amount_cents,
            TODAY,
            each.due_on,
            None,
            None,
            "",
            None,
            timezone.now(),
        )
        for each in posted
    ]
    charges = sum(cents for cents, _ in bills)
    due_on = min(each.due_on for each in posted)
    amounts = (brought, 0, 0, charges, brought + charges)
    row = StatementRow(7, account.pk, None, "", "", TODAY, TODAY, due_on, *amounts, posted[-1].pk, "")
    [row] = with_standings([row], {row.id: entries}, TODAY)
    kept = json.loads(row.standing or "null")
    said = standing_on(Statement(issued_on=TODAY, due_on=due_on, due_cents=row.due_cents, standing=kept))
    return listed(said.dues), row.autopay_cents


@pytest.mark.parametrize(
    ("bills", "brought", "dues"),
    [
        ([(100, "02-20"), (80, "02-20")], 0, [("02-20", "charges", 180)]),
        ([(100, "02-20")], -30, [("02-20", "charges", 70)]),
        ([(100, "02-20")], 1, [("01-20", "past_due", 1), ("02-20", "charges", 100)]),
        ([(100, "02-25"), (1, "02-20")], 0, [("02-20", "charges", 1), ("02-25", "charges", 100)]),
        ([(100, "02-25"), (80, "02-20")], -30, [("02-20", "charges", 50), ("02-25", "charges", 100)]),
        ([(100, "02-25"), (-30, "02-20")], 0, [("02-25", "charges", 70)]),
    ],
)
def test_a_statement_gives_each_amount_its_own_date(bills, brought, dues):
    assert written(make_account(), *bills, brought=brought) == (dues, None)


def test_a_statement_takes_off_a_payment_on_its_way():
    account = make_account()
    attempt(account, 30, day="02-01")
    assert written(account, (100, "02-20")) == ([("02-20", "charges", 70)], None)


@pytest.mark.parametrize(
    ("first_due_on", "brought", "dues", "announced"),
    [
        ("02-20", 0, [], 100),
        ("02-20", -99, [], 1),
        ("02-20", -100, [], 0),
        ("02-21", 0, [("02-20", "charges", 100)], None),
    ],
)
def test_a_statement_announces_what_autopay_takes_from_its_first_due_date(
    first_due_on, brought, dues, announced
):
    account = make_account()
    start_autopay(account, first_due_on=first_due_on)
    assert written(account, (100, "02-20"), brought=brought) == (dues, announced)
