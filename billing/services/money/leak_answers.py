"""Answers a leak request with what was credited."""

from collections.abc import Sequence
from fractions import Fraction

from billing.logins.models import User
from billing.models import Bill, MeterInstallation
from billing.models.plans import LeakAdjustment
from billing.models.requests import CustomerRequest
from billing.services.customers.requests import answer_request
from billing.services.money.leak_working import Working
from tariffs.models import Schedule


def answer_leak_requests(bill: Bill, granted: Sequence[LeakAdjustment], actor: User | None) -> None:
    """Close the requests about that bill's water, with what was credited and how it was worked out."""
    waiting = CustomerRequest.objects.open().filter(account=bill.service.account_id, kind="leak")
    same_water = set(bills_on_meter(bill))
    credits = [_facts_of(each) for each in granted]
    facts = {"credits": credits, "cents": sum(-each.entry.amount_cents for each in granted)}
    for request in (each for each in waiting if each.live_bill in same_water):
        answer_request(request, CustomerRequest.Status.DONE, granted=facts, actor=actor)


def bills_on_meter(bill: Bill) -> list[Bill]:
    """Return the live bills for the same water, such as sewer's, with the meter's own first."""
    sharing = MeterInstallation.objects.filter(
        meter__in=bill.service.installations.exclude(role="deduct").values("meter"),
        service__account=bill.service.account_id,
    ).exclude(role="deduct")
    others = Bill.objects.live().filter(service__in=sharing.values("service"), end=bill.end)
    found = [bill, *others.exclude(service=bill.service_id)]
    return sorted(found, key=lambda each: (each.shares_meter, each.service_id))


def _facts_of(granted: LeakAdjustment) -> dict[str, object]:
    working = Working(**granted.working)
    schedule = Schedule.objects.get(pk=granted.service.schedule_id_on(granted.start))
    return {
        "name": schedule.names,
        "start": granted.start,
        "end": granted.end,
        "gallons": round(Fraction(working.gallons)),
        "usual_gallons": round(working.usual_gallons),
        "billed_cents": working.billed_cents,
        "usual_cents": working.usual_cents,
        "extra_cents": working.extra_cents,
        "percent": working.percent,
        "is_capped": working.share_cents > working.limit_cents,
        "cents": working.credit_cents,
    }
