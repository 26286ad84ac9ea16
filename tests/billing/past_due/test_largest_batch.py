"""A town with more notices to print than one batch holds."""

from billing.models import Account, LedgerEntry, Service
from billing.services.past_due.notices import cases_ready_for, make_batch
from tests.billing.by_hand import on
from tests.tariffs.publishing import publish_schedule


def test_a_batch_has_250_notices_and_the_rest_wait_for_the_next(office):
    office.adopt("wisconsin")
    schedule = publish_schedule("unpriced", None)
    accounts = Account.objects.bulk_create(Account(number=f"L{n}", name="Ann Lee") for n in range(251))
    Service.objects.bulk_create(
        Service(number=account.number, account=account, schedule=schedule, start=on("01-01"))
        for account in accounts
    )
    owed = {"kind": "opening_balance", "amount_cents": 10000, "posted_on": on("01-01"), "due_on": on("01-22")}
    LedgerEntry.objects.bulk_create(LedgerEntry(account=account, **owed) for account in accounts)
    office.go_to("2026-02-25")
    assert make_batch("notice", **office.now).notices.count() == 250
    assert cases_ready_for("notice", office.today).count() == 1
