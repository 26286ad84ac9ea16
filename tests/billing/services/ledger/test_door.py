"""The one way into the ledger, and the one table of kinds."""

import re
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from billing.models import LedgerEntry
from billing.models.kinds import TRAITS, Kind
from billing.services.ledger.door import Why, post, posting
from billing.services.ledger.write_offs import write_off
from billing.services.money import settling
from tests.billing import by_hand
from tests.billing.by_hand import WHY, amounts, on
from tests.factories import make_account, make_staff
from tests.ledger_guard import ROOT

pytestmark = pytest.mark.django_db
TODAY = on("03-01")


def credit(account, cents):
    return LedgerEntry(account=account, kind="adjustment", amount_cents=-cents, posted_on=TODAY)


def written_off():
    account = make_account()
    by_hand.post(account, "opening_balance", 500, "01-01")
    write_off(account, Decimal(5), today=TODAY, **WHY)
    return account


def test_every_test_fails_if_the_product_writes_a_ledger_row_by_another_way():
    """The guard is in `tests.conftest`. Here a module of the product seems to write one."""
    code = compile("credit(make_account(), 1).save()", settling.__file__, "exec")
    with pytest.raises(AssertionError, match=r"settling\.py writes to the ledger"), transaction.atomic():
        exec(code, {"credit": credit, "make_account": make_account})


def test_nor_does_any_source_file_but_the_door_name_a_way_to_write_one():
    writes = re.compile(
        r"(LedgerEntry\.objects|\.entries)\.(create|bulk_create|get_or_create|update_or_create)"
        r"|insert_\w+\(\s*LedgerEntry|INTO billing_ledgerentry"
    )
    sources = (
        path for folder in ("billing", "ratesite", "tariffs") for path in (ROOT / folder).rglob("*.py")
    )
    assert [path.name for path in sources if writes.search(path.read_text())] == ["door.py"]


def test_it_records_who_and_why_and_runs_the_consequences():
    account = written_off()
    clerk = make_staff()
    post([credit(account, 200)], today=TODAY, actor_id=clerk.pk, why=Why("tried", "Tried it.", "Asked"))
    event = account.events.get(action="tried")
    assert (event.actor, event.reason, account.entries.get(kind="adjustment").recorded_by) == (
        clerk,
        "Asked",
        clerk,
    )
    assert amounts(account, "recovery") == [200]


def test_within_one_posting_they_wait_for_its_end():
    account = written_off()
    with posting(today=TODAY, actor_id=None):
        for _ in range(2):
            post([credit(account, 100)], today=TODAY, actor_id=None, why=None)
        assert amounts(account, "recovery") == []
    assert amounts(account, "recovery") == [200]


def test_a_consequence_that_fails_leaves_nothing_posted_and_the_door_open(monkeypatch):
    account = written_off()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError), transaction.atomic():
        patch.setattr(settling, "recover_write_offs", lambda *_, **__: 1 / 0)
        post([credit(account, 100)], today=TODAY, actor_id=None, why=None)
    post([credit(account, 30)], today=TODAY, actor_id=None, why=None)
    assert (amounts(account, "adjustment"), amounts(account, "recovery")) == ([-30], [30])


def test_the_table_has_every_kind():
    assert set(TRAITS) == set(Kind)


@pytest.mark.parametrize(
    ("kind", "cents"), [("final_write_off", 1), ("payment", 0), ("fee", -1), ("fee_reversal", -1), ("tip", 1)]
)
def test_the_database_refuses_what_the_table_does_not_allow(kind, cents):
    with pytest.raises(IntegrityError):
        by_hand.post(make_account(), kind, cents, "01-01")
