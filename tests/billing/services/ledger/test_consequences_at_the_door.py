"""What each sort of entry sets off when it is posted."""

from decimal import Decimal

import pytest

from billing.models import Correction, LedgerEntry
from billing.models.past_due import Case
from billing.services.ledger import door
from billing.services.ledger.balances import open_items
from billing.services.ledger.write_offs import write_off
from billing.services.money.adjustments import adjust
from billing.services.past_due import presets
from tariffs.models import Schedule
from tests.billing.by_hand import WHY, amounts, bare_service, issue, on, post
from tests.billing.scenario import pay
from tests.billing.services.ledger.in_motion import warn
from tests.factories import make_account
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
TODAY = on("03-01")


def post_together(account, *entries, **fields):
    rows = [
        LedgerEntry(account=account, kind=kind, amount_cents=cents, posted_on=on(day), **fields)
        for kind, cents, day in entries
    ]
    return door.post(rows, today=TODAY, actor_id=None, why=None)


@pytest.mark.parametrize("how", ["payment", "adjustment"])
def test_even_a_cent_goes_to_water_before_older_trash(how):
    service = bare_service()
    trash = publish_schedule("trash", None)
    Schedule.objects.filter(pk=trash.pk).update(supplies="trash")
    issue(bare_service(service.account, trash), 80, due="02-10")
    issue(service, 100, due="02-15")
    if how == "payment":
        pay(service, "0.01", TODAY)
    else:
        adjust(service.account, Decimal("-0.01"), today=TODAY, **WHY)
    unpaid = [(debt.supply, debt.unpaid_cents) for debt in open_items(service.account_id)]
    assert unpaid == [("trash", 80), ("water", 99)]


def test_a_credit_has_its_consequences_though_a_charge_is_posted_ahead_of_it():
    account = make_account()
    post(account, "opening_balance", 500, "01-01")
    write_off(account, Decimal(5), today=TODAY, **WHY)
    post_together(account, ("fee", 100, TODAY), ("payment", -300, TODAY))
    assert amounts(account, "recovery") == [200]


@pytest.mark.parametrize(("due_on", "settled"), [(None, [30]), ("02-15", [])])
def test_off_the_budget_what_is_deferred_outside_a_statement_is_settled_at_once(due_on, settled):
    bill = issue(bare_service(), 100)
    account = bill.service.account
    post_together(account, ("budget", -30, "02-01"), bill=bill, due_on=on(due_on))
    assert amounts(account, "budget_settlement") == settled


@pytest.mark.parametrize(
    ("kind", "cents", "is_stale"),
    [("payment", -100, True), ("write_off", -100, False), ("adjustment", 0, False), ("adjustment", 1, False)],
)
def test_only_a_backdated_credit_from_the_customer_makes_a_bill_for_arrears_stale(kind, cents, is_stale):
    version = {
        "inputs": [{"name": "owed", "measure": "arrears"}],
        "charges": [
            {"code": "late", "kind": "per_unit", "label": "Late", "quantity": "owed", "price": "0.05"}
        ],
    }
    service = bare_service(schedule=publish_schedule("late", version))
    post(service.account, "opening_balance", 100, "01-01")
    issue(service, 5, snapshot={"evidence": {"owed": {"kind": "arrears", "day": "2026-02-01"}}})
    posting = post_together(service.account, (kind, cents, "01-20"))
    assert (posting.correction is not None, Correction.objects.exists()) == (is_stale, is_stale)


def test_a_payment_closes_the_accounts_case_at_once():
    presets.adopt("texas", actor=None, queue=False)
    service = bare_service(address="1 Elm St")
    issue(service, 10000)
    warn(service, 10000)
    pay(service, "100", TODAY)
    assert Case.objects.get().closed_on == TODAY
