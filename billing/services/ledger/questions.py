"""The time during which customers' questions about their bills wait for an answer, or they are exempt."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from django.db.models import F, Q, QuerySet
from django.utils import timezone

from billing.models import LateChargeExemption
from billing.models.collecting import AutopayTurn
from billing.models.requests import CustomerRequest
from tariffs.prepared import prepared


class Question(NamedTuple):
    asked_on: date
    answered_on: date | None

    def holds_off(self, day: date) -> bool:
        """Whether the bill is spared a late charge for that day. While it waits, every day is spared."""
        return self.answered_on is None or self.waited_on(day)

    def waited_on(self, day: date) -> bool:
        return self.asked_on <= day <= (self.answered_on or date.max)


def questions_by_bill(account_ids: Collection[int]) -> dict[int, list[Question]]:
    """By live bill id. A question follows its period through a rebill; an exemption or excuse is as one."""
    return {key: asked for own in questions_by_account(account_ids).values() for key, asked in own.items()}


def questions_by_account(account_ids: Collection[int]) -> dict[int, dict[int, list[Question]]]:
    """The same, for each account."""
    asked = CustomerRequest.objects.filter(
        account__among=account_ids,
        kind=CustomerRequest.Kind.QUESTION,
        service__bills__status="issued",
        service__bills__start__lt=F("bill__end"),
        service__bills__end__gt=F("bill__start"),
    )
    questions: dict[int, dict[int, list[Question]]] = defaultdict(lambda: defaultdict(list))
    rows = asked.values_list("account", "service__bills", "created_at", "closed_at")
    for account_id, bill_id, created_at, closed_at in rows:
        answered_on = timezone.localdate(closed_at) if closed_at else None
        questions[account_id][bill_id].append(Question(timezone.localdate(created_at), answered_on))
    exempt = LateChargeExemption.objects.filter(
        account__among=account_ids, account__services__bills__status="issued"
    )
    for account_id, bill_id, start, end in exempt.values_list(
        "account", "account__services__bills", "start", "end"
    ):
        questions[account_id][bill_id].append(Question(start, end or date.max))
    excused = AutopayTurn.objects.filter(
        statement__account__among=account_ids,
        excused_through__isnull=False,
        statement__account__services__bills__status="issued",
        statement__account__services__bills__start__lt=F("statement__period_end"),
    )
    for account_id, bill_id, start, end in excused.values_list(
        "statement__account", "statement__account__services__bills", "statement__due_on", "excused_through"
    ):
        questions[account_id][bill_id].append(Question(start, end))
    return questions


@prepared
def bills_in_question(account_ids: Collection[int]) -> QuerySet[CustomerRequest, int]:
    """The ids of the live bills about which a question or a leak request waits for its answer."""
    is_named = Q(service__bills__start__lt=F("bill__end"), service__bills__end__gt=F("bill__start"))
    # A leak request can come before its bill.
    is_awaited = Q(bill=None, service__bills__start__lt=F("day"), service__bills__end__gte=F("day"))
    waiting = CustomerRequest.objects.open().filter(
        is_named | is_awaited,
        account__among=account_ids,
        kind__in=(CustomerRequest.Kind.QUESTION, CustomerRequest.Kind.LEAK),
        service__bills__status="issued",
    )
    return waiting.values_list("service__bills", flat=True)
