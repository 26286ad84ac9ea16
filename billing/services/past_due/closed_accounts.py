"""Asks closed accounts for what was charged after their final statement, since no bill will."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef

from billing.models import Account, Bill, LedgerEntry, Service, Statement
from billing.models.kinds import Due, kinds_where
from billing.services.common.locks import lock_accounts, of_accounts, share_billing_data
from billing.services.common.recovering import is_recovering
from billing.services.ledger.standing import standing_of, standings_of
from billing.services.pipeline.writing import write_final_statement

ASKED_KINDS = kinds_where(lambda traits: traits.due is Due.ONCE_ASKED)


def ask_closed_accounts(account_ids: Collection[int], today: date) -> None:
    """Issue a statement for each that has such a debt unpaid. Safe to repeat."""
    if is_recovering():
        return
    for account_id, standing in standings_of(_charged_since_closing(account_ids), today).items():
        if standing.unasked_cents:
            with transaction.atomic():
                services = of_accounts([account_id])
                share_billing_data(services)
                lock_accounts([account_id])
                if standing_of(account_id, today).unasked_cents:
                    write_final_statement(services.latest("end"), bill_date=today)


def _charged_since_closing(account_ids: Collection[int]) -> set[int]:
    billed_to_end = Bill.objects.live().filter(service=OuterRef("pk"), end=OuterRef("end"))
    services = Service.objects.filter(account=OuterRef("pk"))
    closed = Account.objects.filter(Exists(services), pk__among=account_ids).exclude(
        Exists(services.filter(end=None))
    )
    closed = closed.exclude(Exists(services.exclude(Exists(billed_to_end))))
    showing = Statement.objects.in_force().filter(
        account=OuterRef("account"), last_entry_id__gte=OuterRef("pk")
    )
    charges = LedgerEntry.objects.filter(
        account__among=list(closed.values_list("pk", flat=True)), kind__in=ASKED_KINDS, amount_cents__gt=0
    )
    return set(charges.exclude(Exists(showing)).values_list("account", flat=True))
