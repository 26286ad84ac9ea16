"""Mail to a place's owner about its tenant's bills. It tells only what concerns that place."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from django.db.models import F

from billing.models import Bill, Premises, Service
from billing.models.outbox import Mail


def copied_places(service_ids: Collection[int]) -> dict[int, Premises]:
    """By service id, where the owner is someone else and gets copies."""
    services = Service.objects.filter(
        pk__among=service_ids, premises__owner_gets_copies=True, premises__owner__isnull=False
    ).exclude(account=F("premises__owner"))
    return {one.pk: one.premises for one in services.select_related("premises") if one.premises}


def copy_for(premises: Premises, key: str, template: str, **context: Any) -> Mail:
    assert premises.owner_id
    return Mail(
        account_id=premises.owner_id,
        key=f"{key}:owner:{premises.pk}",
        template=template,
        context={"address": str(premises), **context},
    )


def statement_copies(first_id: int, last_id: int) -> list[Mail]:
    """For the statements with ids in this range."""
    bills = Bill.objects.filter(statement__gte=first_id, statement__lte=last_id)
    bills = bills.filter(service__premises__owner_gets_copies=True, statement__withdrawn=False).defer(
        "snapshot"
    )
    found = list(bills.select_related("statement", "schedule").order_by("pk"))
    places = copied_places({bill.service_id for bill in found}) if found else {}
    grouped = defaultdict(list)
    for bill in found:
        if bill.service_id in places:
            grouped[bill.statement, places[bill.service_id]].append(bill)
    return [
        copy_for(
            premises,
            f"statement:{statement.pk}",
            "owner_statement",
            tenant=statement.name,
            due_on=statement.due_on,
            total_cents=sum(bill.total_cents for bill in own),
            bills=[[bill.schedule.names, bill.start, bill.end, bill.total_cents] for bill in own],
        )
        for (statement, premises), own in grouped.items()
    ]
