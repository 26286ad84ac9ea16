"""What each schedule and charge is for, as staff confirm it. That decides what can lead to a shut-off."""

from collections.abc import Mapping
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.models import EarlierSchedule, Service
from billing.services.common import audit
from billing.services.common.queue import enqueue
from billing.services.common.signals import review_shut_offs
from tariffs.engine.supplies import SUPPLIES
from tariffs.models import Schedule

CONFIRM_FIRST = (
    "First confirm what each rate schedule is for, under Past due → What each schedule is for, "
    "so that nobody is shut off over trash or the like."
)


class Answer(NamedTuple):
    supply: str
    # By charge code, for those that are for another supply.
    charges: Mapping[str, str]


def schedules_in_use() -> QuerySet[Schedule]:
    served = Exists(Service.objects.filter(schedule=OuterRef("pk")))
    return Schedule.objects.filter(served | Exists(EarlierSchedule.objects.filter(schedule=OuterRef("pk"))))


def unconfirmed_schedules() -> QuerySet[Schedule]:
    return schedules_in_use().filter(supplies_confirmed=False)


@transaction.atomic
def confirm_supplies(answers: Mapping[int, Answer], *, actor: User | None) -> None:
    """Store the answers, by schedule id. They apply to bills already issued too."""
    for schedule in Schedule.objects.filter(pk__in=answers).select_for_update(no_key=True):
        answer = answers[schedule.pk]
        if unknown := {answer.supply, *answer.charges.values()} - set(SUPPLIES):
            raise Refused(f"{min(unknown) or 'A blank'} is not one of {', '.join(SUPPLIES)}.")
        others = {code: supply for code, supply in answer.charges.items() if supply != answer.supply}
        before = (schedule.supplies, schedule.charge_supplies, schedule.supplies_confirmed)
        if before == (answer.supply, others or None, True):
            continue
        schedule.supplies = answer.supply
        schedule.charge_supplies = others or None
        schedule.supplies_confirmed = True
        schedule.save()
        but = "".join(f", but {code} is for {supply}" for code, supply in others.items())
        audit.record("supplies.confirmed", f"{schedule.name} is for {answer.supply}{but}.", actor=actor)
    review_shut_offs()
    enqueue("billing.review_past_due")
